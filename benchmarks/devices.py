"""Palettes, panels and CD masters, against what makers and engineers use today."""

import shutil
from functools import partial

import dithering
import epaper_dithering
import numpy as np
import soundfile
from PIL import Image

import dithercodec
from dithercodec import Pipeline, Signal
from harness import SINGLE, TOOL, Row, best_times, command, peak_megabytes, run, time_share, typical_times

PALETTES = {
    "six ideal colours": [(0, 0, 0), (255, 255, 255), (255, 0, 0), (0, 255, 0), (0, 0, 255), (255, 255, 0)],
    "six measured colours": list(epaper_dithering.SPECTRA_7_3_6COLOR.colors.values()),
    "16 CGA colours": [tuple(170 * (code >> bit & 1) + 85 * (code >> 3) for bit in (2, 1, 0)) for code in range(16)],
}
ORDERED_TARGETS = {"six ideal colours": 1.15, "six measured colours": 0.5, "16 CGA colours": 0.5}


def on_epaper(inks, samples, **options):
    palette = epaper_dithering.ColorPalette({str(place): ink for place, ink in enumerate(inks)}, accent="2")
    return epaper_dithering.dither_image(Image.fromarray(samples), palette, **options).convert("RGB")


def peers(inks):
    """Those that diffuse or search, and those that are ordered; by name, each from samples to a picture."""
    modes = {mode.name.lower(): partial(on_epaper, inks, mode=mode) for mode in epaper_dithering.DitherMode}
    ordered = {"epaper-dithering": modes.pop("ordered")}
    best = {f"epaper-dithering, {name}": mode for name, mode in modes.items()}
    best["epaper-dithering's search"] = partial(on_epaper, inks, dbs=True)
    for found, methods in [(best, dithering.available_methods()), (ordered, dithering.available_matrices())]:
        for method in methods:
            for linear in (False, True):
                peer = partial(dithering.dither, method=method, palette=inks, linear=linear, serpentine=True)
                found[f"dithering, {method}{', linear' * linear}"] = peer
    return best, ordered


def swatch(inputs, inks):
    Image.fromarray(np.uint8([inks])).save(path := inputs.scratch / "swatch.png")
    return path


def palette_colours(inputs):
    def score(dither):
        pairs = ((Signal.image(np.asarray(dither(photo.samples))), photo) for photo in inputs.photos)
        return np.mean([dithercodec.measure(*pair, "delta-e-far")["delta-e-far"] for pair in pairs])

    for name, inks in PALETTES.items():
        for pattern, rivals, most in zip((None, "blue"), peers(inks), (1.08, ORDERED_TARGETS[name]), strict=True):
            pipeline = Pipeline(palette=inks, gamut="clip", pattern=pattern)
            ours = score(lambda samples, pipeline=pipeline: pipeline.reduce(Signal.image(samples)).samples)
            theirs, peer = min((score(dither), peer) for peer, dither in rivals.items())
            how = "blue noise, against the best ordered peer" if pattern else "against the best peer"
            yield Row(
                f"`delta-e-far` on {name}, {how}", f"{ours:.2f}", f"{theirs:.2f} ({peer})", ours / theirs, f"<= {most}"
            )


def palette_times(inputs):
    photos, output, folder = inputs.photos, inputs.scratch / "inked.png", inputs.scratch / "inked"
    for name, inks in PALETTES.items():
        pipeline, remap = (
            Pipeline(palette=inks, gamut="clip"),
            ("-dither", "FloydSteinberg", "-remap", swatch(inputs, inks)),
        )
        times = best_times(
            lambda pipeline=pipeline: [pipeline.reduce(photo, threads=1) for photo in photos],
            lambda inks=inks: [on_epaper(inks, photo.samples, dbs=True) for photo in photos],
            rounds=2,
        )
        yield time_share(f"The photos on {name}, in Python, against epaper-dithering's search", *times, "<= 0.1")
        ours = partial(command, TOOL, "reduce", "--palette", remap[-1], "--gamut", "clip", *SINGLE)
        for title, source in [("one photo", inputs.photo_paths[0]), ("the mosaic", inputs.mosaic_path)]:
            jobs = ours(source, "-o", output), command("convert", source, *remap, output)
            times = typical_times(*jobs, rounds=15 if title == "one photo" else 3)
            yield time_share(f"`reduce` of {title} on {name}, against ImageMagick's `-remap`", *times, "<= 1")

        def afresh(ours=ours):
            shutil.rmtree(folder, ignore_errors=True)
            ours(*inputs.photo_paths, "-o", folder)()

        times = typical_times(afresh, command("mogrify", "-path", folder, *remap, *inputs.photo_paths), rounds=5)
        yield time_share(f"All the photos in one call on {name}, against `mogrify`", *times, "<= 1")


def panel(inputs):
    source, raw = inputs.scratch / "phone.jpg", inputs.scratch / "panel.bin"
    Image.fromarray(np.tile(inputs.mosaic.samples, (1, 2, 1))[:3024, :4032]).save(source, quality=92)
    ours = command(TOOL, "reduce", source, "-c", "epaper-6colour", "--size", "800x480", "-o", raw, *SINGLE)
    fit = "-auto-orient", "-resize", "800x480", "-gravity", "center", "-extent", "800x480"
    remap = "-dither", "FloydSteinberg", "-remap", swatch(inputs, PALETTES["six measured colours"])
    for title, steps, target in [
        ("resize and remap", (source, *fit), "<= 1"),
        ("in linear light, as we do", (source, "-colorspace", "RGB", *fit, "-colorspace", "sRGB"), ""),
        ("decoding at half size, which is not linear", ("-define", "jpeg:size=1600x960", source, *fit), ""),
    ]:
        theirs = command("convert", *steps, *remap, inputs.scratch / "panel.bmp")
        times = typical_times(ours, theirs, rounds=15)
        yield time_share(f"A 12-megapixel JPEG to an 800 x 480 `.bin`, against ImageMagick: {title}", *times, target)
    assert raw.stat().st_size == 800 * 480 // 2


def cd_master(inputs):
    album, output, long = (inputs.scratch / name for name in ("album", "cd", "long.flac"))
    album.mkdir()
    run("sox", inputs.long_sound(12), "--comment", "ALBUM=Loops", long, "vol", 0.7, "rate", "-v", 96000)
    for track in range(4):
        run("sox", long, album / f"{track}.flac", "trim", 180 * track, 180)
    master = TOOL, "reduce", "-c", "cd-master", "--rate", 44100, "-f"

    def ours():
        shutil.rmtree(output, ignore_errors=True)
        run(*master, album, "-o", output, "--threads", 1)

    def by_sox():
        for track in album.iterdir():
            run("sox", track, "-b", 16, inputs.scratch / "sox.flac", "rate", "-v", 44100, "dither", "-s")

    times = best_times(ours, by_sox, rounds=3)
    assert soundfile.SoundFile(output / "3.flac").album == "Loops"
    yield time_share("A 12-minute album at 96 kHz to CD FLAC, against SoX's `rate -v` and `dither -s`", *times, "<= 1")
    short, whole = (peak_megabytes(*master, each, "-o", output / "x.flac") for each in (album / "0.flac", long))
    yield Row(
        "The same command's peak memory for 12 minutes, over that for 3",
        f"{whole:.0f} MB",
        f"{short:.0f} MB",
        whole / short,
        "<= 1.1",
    )
    yield Row(
        "The resampler's worst alias of a loud tone, in dB over flat dither's noise in 1 Hz", "", "", _alias(), "<= 0"
    )


def _alias():
    """The resampler's whole output for tones above the new band, against the noise of 16 bits in a band of 1 Hz."""
    powers = []
    for hertz in (22100, 22500, 25000, 30000, 44000, 47000):
        tone = Signal.audio(0.99 * np.sin(2 * np.pi * hertz * np.arange(2 * 96000) / 96000), 96000)
        powers.append(Pipeline(rate=44100, quantizer={"bits": 64}).reduce(tone).samples[4410:-4410].var())
    return 10 * np.log10(max(powers) / (2.0**-30 / 4 / 22050))
