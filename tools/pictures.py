"""Draw the pictures in docs/, and print the figures that the pages quote. `make pictures` runs this."""

import io
import warnings

import numpy as np
from PIL import Image

import browsing
import device_pictures
import dithercodec
import material
from dithercodec import Pipeline, Signal
from dithercodec.analysis import grid, paper
from dithercodec.analysis.charts import Curve, draw, panels, rendered
from dithercodec.analysis.curves import curves_against
from dithercodec.analysis.design.plot import draw_dithers
from dithercodec.analysis.experiment import run_experiment
from dithercodec.analysis.figures import RECOMPRESSION, write_figures
from dithercodec.analysis.series import series_of
from dithercodec.studio.samples import strings, sunset
from dithercodec_builtin.quantizers.lattice import SHAPES
from sheets import FOLDER, sheet

PHOTOS = ("camera.png", "astronaut.png", "coffee.png", "chelsea.png")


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


def studio():
    with browsing.studio(material.photo("coffee.png")) as running, browsing.chromium() as driver:
        page = browsing.Page(driver, 1280, 760, "dark").open(running.address)
        page.type("quantizer.bits", 3).type("dither.lambda", 0.75).click("#zoom-in").with_figures()
        page.run("document.activeElement.blur()")
        Image.open(io.BytesIO(driver.get_screenshot_as_png())).save(FOLDER / "studio.png", optimize=True)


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
    measured = write_figures(dithercodec.read(material.photo("camera.png")), FOLDER, 2, True, None)
    print("camera.png, headline:", paper.headline(measured))
    for family in ("l1", "l2"):
        for output, name in [("subtractive", "pique"), ("subtractive", "pique-far"), ("plain", "entropy")]:
            values = paper.column(measured, family, output, name).round(2).tolist()
            print(family, output, name, dict(zip(paper.LAMBDAS, values, strict=True)))


def designs():
    problems = {"norm 1": {"norm": 1}, "norm 2": {"norm": 2}, "norm 1, at most 3.2 bits": {"max_entropy": 3.2}}
    figure, cells = panels(3, 2)
    for column, (title, problem) in enumerate(problems.items()):
        rivals = {name: Pipeline(dither={"name": name, "norm": problem.get("norm", 1)}).dither for name in ("l1", "l2")}
        draw_dithers(cells[column::3], {"designed": dithercodec.design(**problem), **rivals})
        cells[column].set_title(title)
    (FOLDER / "designs.png").write_bytes(rendered(figure, "png"))


def compared(pipeline, grids, seeds=1):
    """Subtractive, as means over some of scikit-image's photos in grey."""
    pipeline = pipeline.override({"grey": True, "keep-flat": False, "reconstruct": "subtractive"})
    points = grid.with_seeds([point for vary in grids for point in grid.points(pipeline, vary)], seeds)
    return series_of([run_experiment("", dithercodec.read(material.photo(name)), points, None) for name in PHOTOS])


def points():
    titles = {"pique-far": "PIQUE, far range", "pique": "PIQUE, close range", "bias": "bias (sample values)"}
    grids = [{"dither": ["l1", "l2"]}, {"dither": ["points"], "dither.count": [2, 3]}]
    pipeline = Pipeline(quantizer={"bits": 2}, metrics=list(titles))
    series = compared(pipeline, [each | {"lambda": paper.LAMBDAS} for each in grids], seeds=5)
    figure, cells = panels(3, 2)
    for column, (name, title) in enumerate(titles.items()):
        by_entropy = curves_against(series, "entropy", name)
        draw(cells[column], by_entropy, RECOMPRESSION, title)
        draw(cells[column + 3], [curve._replace(x=paper.LAMBDAS) for curve in by_entropy], "lambda", title)
    (FOLDER / "points.png").write_bytes(rendered(figure, "png"))
    for each in series:
        for mean in each.means:
            if mean.settings["lambda"] in (0.45, 1):
                print(mean.settings, {name: round(mean.figures[name], 2) for name in ("entropy", *titles)})
        print("  best at close range:", min(mean.figures["pique"] for mean in each.means))


def video():
    pipeline = Pipeline(quantizer={"bits": 2}, reconstruct="subtractive", metrics=["pique-far", "flicker", "bias"])
    titles = {
        "pique-far": "PIQUE, far range",
        "flicker": "flicker (sample values)",
        "bits-per-sample": "bits per sample",
    }
    figure, cells = panels(3, 2)
    for row, still in enumerate((False, True)):
        vary = {"dither": ["l1", "l2", "points"], "lambda": paper.LAMBDAS}
        held = pipeline.override({"still": still})
        series = series_of([run_experiment("", material.clip(), grid.with_seeds(grid.points(held, vary), 3), None)])
        for column, (name, title) in enumerate(titles.items()):
            draw(cells[3 * row + column], curves_against(series, "entropy", name), RECOMPRESSION, title)
            cells[3 * row + column].set_title("still" if still else "fresh")
        for mean in (mean for each in series for mean in each.means if mean.settings["lambda"] in (0, 0.45, 1)):
            print(still, mean.settings, {name: round(mean.figures[name], 2) for name in ("entropy", "bias", *titles)})
    for fresh, held_still in zip(cells[:3], cells[3:], strict=True):
        fresh.sharey(held_still)
        fresh.autoscale()
    (FOLDER / "video.png").write_bytes(rendered(figure, "png"))


def lattices():
    quantizers = {"uniform": "uniform", **{shape: {"name": "lattice", "shape": shape} for shape in SHAPES}}
    photo = Pipeline(grey=True, quantizer={"bits": 8}).reduce(dithercodec.read(material.photo("camera.png")))
    deep = Signal.image(photo.samples.astype(np.uint16) * 255 + 128)  # so that rounding the output adds nothing
    in_theory, measured = [], []
    for colour, (name, quantizer) in enumerate(quantizers.items()):
        found = [dithercodec.theory({"name": "l2", "alpha": alpha / 10}, quantizer=quantizer) for alpha in range(11)]
        in_theory.append(Curve(name, *([each[key] for each in found] for key in ("msce", "mse")), colour))
        pipeline = Pipeline(dither="rectangular", quantizer=quantizer, metrics="psnr", reconstruct="subtractive")
        rows = dithercodec.sweep(deep, pipeline=pipeline, vary={"bits": range(2, 10)})
        measured.append([[row[key] for row in rows] for key in ("bits-per-sample", "psnr")])
    gains = [
        Curve(name, rates[1:-1], (np.array(scores) - np.interp(rates, *measured[0]))[1:-1].tolist(), colour)
        for colour, (name, (rates, scores)) in enumerate(zip(quantizers, measured, strict=True))
    ]
    figure, sides = panels(2)
    draw(sides[0], in_theory, "MSCE (steps²)", "MSE with l2 left in (steps²)")
    draw(sides[1], gains, "bits per sample", "PSNR over uniform of that size (dB)")
    (FOLDER / "lattices.png").write_bytes(rendered(figure, "png"))


def sound_experiment():
    """At 16 bits, whose recompression entropy has room to grow over that of 8-bit codes."""
    tone = np.rint(20000 * np.sin(2 * np.pi * 1000 * np.arange(176_400) / 44100)).astype(np.int16)
    music = Pipeline(dither="none").reduce(strings())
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


def example_files():
    """What the npm package's example page shows and plays. They are small, because every user gets them."""
    folder, notes = FOLDER.parents[1] / "decoder" / "js", strings(22050)
    sound = Signal.audio(notes.samples[: 5 * 22050 // 2, :1].copy(), 22050, depth=24)
    for name, signal, bits in [("picture", sunset(280, 420), 5), ("sound", sound, 10)]:
        (folder / f"{name}.dith").write_bytes(Pipeline(quantizer={"bits": bits}, portable=True).encode(signal))


if __name__ == "__main__":
    warnings.simplefilter("ignore", dithercodec.DitherWarning)
    FOLDER.mkdir(exist_ok=True)
    parts = front_page, gallery, paper_figures, designs, points, video, lattices, sound_experiment, non_uniform
    for part in (*parts, studio, example_files, *device_pictures.PARTS):
        part()
