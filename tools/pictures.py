"""Draw the pictures in docs/, and print the figures that the pages quote. `make pictures` runs this."""

import io
import warnings
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFont

import dithercodec
import material
from dithercodec import Pipeline, Signal
from dithercodec.analysis import paper
from dithercodec.analysis.charts import Curve, draw, panels, rendered
from dithercodec.analysis.figures import write_figures

FOLDER = Path(__file__).parents[1] / "docs" / "pictures"
CAPTION = 44


def sheet(name, cells, columns):
    """Pictures side by side, pixel for pixel, each over its caption."""
    height, width = cells[0][0].shape[:2]
    page = Image.new("RGB", (columns * (width + 8) - 8, -(-len(cells) // columns) * (height + CAPTION)), "white")
    for place, (samples, caption) in enumerate(cells):
        left, top = place % columns * (width + 8), place // columns * (height + CAPTION)
        page.paste(Image.fromarray(samples.squeeze()), (left, top))
        ImageDraw.Draw(page).text((left + 2, top + height + 4), caption, "black", ImageFont.load_default(15))
    page.save(FOLDER / name, optimize=True)


def reduced(source, **settings):
    output, file = Pipeline(**settings).reduce(source), io.BytesIO()
    dithercodec.write(file, output)
    return output.samples, f"{file.tell() / 1000:.0f} kB PNG"


def front_page():
    source, bits, crop = dithercodec.read(material.photo("coffee.png")), {"bits": 2}, np.s_[10:330, 150:450]
    cells = []
    for title, dither in {"2 bits, no dither": "none", "2 bits, white dither left in": "rectangular"}.items():
        samples, _ = reduced(source, quantizer=bits, dither=dither, pattern="white")
        cells.append((samples[crop], title))
    data = Pipeline(quantizer=bits, dither={"lambda": 1}).encode(source)
    for name in ("subtractive", "smooth"):
        samples = dithercodec.decode(data, reconstruct=name).samples
        cells.append((samples[crop], f"2 bits, dithercodec: {name}"))
    sheet("comparison.png", cells, 4)


def gallery():
    source = Signal.image(dithercodec.read(material.photo("astronaut.png")).samples[20:260, 100:360])
    one_bit = {"grey": True, "quantizer": {"bits": 1}}
    diffusion = {"name": "error-diffusion", "bits": 1}
    kinds = {
        "1 bit, --dither none": one_bit | {"dither": "none"},
        **{f"1 bit, --pattern {name}": one_bit | {"pattern": name} for name in ("white", "bayer", "blue")},
        **{
            f"1 bit, {kernel}": one_bit | {"quantizer": diffusion | {"kernel": kernel}}
            for kernel in ("floyd-steinberg", "atkinson", "stucki")
        },
        "1 bit, floyd-steinberg, --linear": one_bit | {"quantizer": diffusion, "linear": True},
        "2 bits, blue": {"quantizer": {"bits": 2}},
        "2 bits, blue, --lambda 0.6": {"quantizer": {"bits": 2}, "dither": {"lambda": 0.6}},
        "2 bits, error-diffusion": {"quantizer": diffusion | {"bits": 2}},
        "2 bits, lloyd-max": {"quantizer": {"name": "lloyd-max", "bits": 2}},
    }
    found = {title: reduced(source, **settings) for title, settings in kinds.items()}
    sheet("gallery.png", [(samples, f"{title}\n{size}") for title, (samples, size) in found.items()], 4)


def paper_figures():
    photo = dithercodec.read(material.photo("camera.png"))
    print("camera.png, headline:", write_figures(photo, FOLDER, 2, True, None))
    rows = paper.experiment(photo, 2)
    for family in ("l1", "l2"):
        for output, name in [("subtractive", "pique"), ("subtractive", "pique-far"), ("plain", "entropy")]:
            values = paper.column(rows, family, output, name).round(2).tolist()
            print(family, output, name, dict(zip(paper.LAMBDAS, values, strict=True)))


def sound_experiment():
    """At 16 bits, whose recompression entropy has room to grow over that of 8-bit codes."""
    tone = np.rint(20000 * np.sin(2 * np.pi * 1000 * np.arange(176_400) / 44100)).astype(np.int16)
    music = Pipeline(dither="none").reduce(material.music())
    figure, sides = panels(2)
    for axes, (title, source) in zip(sides, {"tone": Signal.audio(tone, 44100), "music": music}.items(), strict=True):
        rows = dithercodec.sweep(source, pipeline=Pipeline(quantizer={"bits": 8}, reconstruct="subtractive"))
        curves = []
        for colour, family in enumerate(("l1", "l2")):
            found = {row["lambda"]: row for row in rows if row["dither"] == family}
            curves.append(
                Curve(family, *([row[key] for row in found.values()] for key in ("entropy", "spurs")), colour)
            )
            for weight in (0, 0.45, 0.75, 0.9, 1):
                print(
                    title,
                    family,
                    weight,
                    [round(found[weight][key], 2) for key in ("spurs", "entropy", "bits-per-sample")],
                )
        draw(axes, curves, "recompression entropy (bits)", f"spurs (dB), {title}")
    (FOLDER / "sound.png").write_bytes(rendered(figure, "png"))


def non_uniform():
    """A normal signal at a tenth of full scale and 5 bits, with full dither and with none."""
    source = Signal.audio(np.random.default_rng(0).normal(0, 0.1, 1_000_000), 8000)
    for name in ("uniform", "mu-law", "lloyd-max"):
        figures = []
        for dither, output in [("none", "plain"), ("rectangular", "plain"), ("rectangular", "subtractive")]:
            pipeline = Pipeline(quantizer={"name": name, "bits": 5}, dither=dither, reconstruct=output, coder="raw")
            error = dithercodec.decode(pipeline.encode(source)).samples - source.samples
            figures.append(f"{10 * np.log10(source.samples.var() / np.mean(error**2)):.1f} dB")
        size = np.abs(source.samples)
        swing = 10 * np.log10(np.mean(error[size > 0.2] ** 2) / np.mean(error[size < 0.02] ** 2))
        print(name, *figures, f"correlation {np.corrcoef(error, source.samples)[0, 1]:.4f}, swing {swing:.1f} dB")


if __name__ == "__main__":
    warnings.simplefilter("ignore", dithercodec.DitherWarning)
    FOLDER.mkdir(exist_ok=True)
    for part in (front_page, gallery, paper_figures, sound_experiment, non_uniform):
        part()
