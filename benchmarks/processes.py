"""Time and peak memory of whole commands."""

import shutil
import sys

import dithercodec
from harness import SINGLE, TOOL, Row, best_times, command, peak_megabytes, run, time_share, verify


def sound_coding(inputs):
    source, (packed, back, wav) = (
        inputs.long_sound(5),
        (inputs.scratch / name for name in ("5.dith", "5.wav", "sox.wav")),
    )
    encode, decode, sox, flac, tenfold = best_times(
        command(TOOL, "encode", source, "-o", packed, *SINGLE),
        command(TOOL, "decode", packed, "-o", back, *SINGLE),
        command("sox", source, "-b", 16, wav, "dither"),
        command("flac", "-8", "-f", wav),
        command(TOOL, "encode", inputs.long_sound(50), "-o", inputs.scratch / "50.dith", *SINGLE),
        rounds=4,
    )
    verify(back, source, 128)
    verify(wav.with_suffix(".flac"), source, 1.5 * 256)
    yield time_share("`encode`, 5 minutes of 24 bits to 16, against SoX and `flac -8`", encode, sox + flac, "<= 1")
    yield time_share("`decode` of that file, against its `encode`", decode, encode, "<= 1")
    yield time_share("`encode`, 50 minutes, against 5 minutes", tenfold, encode, "<= 11")


def exact_sound(inputs):
    source, packed, back, flac = (inputs.scratch / name for name in ("cd.wav", "cd.dith", "cd-back.wav", "cd.flac"))
    run("sox", "-R", inputs.long_sound(10), "-b", 16, source)
    encode, flac_8, decode, flac_d = best_times(
        command(TOOL, "encode", source, "-o", packed, "--coder", "fast", "--bits", 16, *SINGLE),
        command("flac", "-8", "-f", source, "-o", flac),
        command(TOOL, "decode", packed, "-o", back, *SINGLE),
        command("flac", "-d", "-f", flac, "-o", inputs.scratch / "cd-flac.wav"),
        rounds=7,
    )
    verify(back, source, 0)
    yield time_share("`encode` with `fast`, 10 minutes of CD sound, lossless, against `flac -8`", encode, flac_8)
    yield time_share("`decode` of that file, against `flac -d`", decode, flac_d, "<= 1.3")


def reducing_sound(inputs):
    source, output = inputs.long_sound(20), inputs.scratch / "reduced.wav"
    for title, ours, theirs, bound, most in [("", [], [], 1.5, 1), (" -s", ["-c", "cd-master"], ["-s"], 40, 0.7)]:
        sox = command("sox", source, "-b", 16, inputs.scratch / "sox.wav", "dither", *theirs)
        times = best_times(command(TOOL, "reduce", source, "-o", output, *ours, *SINGLE), sox)
        verify(output, source, bound * 256)
        yield time_share(
            f"`reduce`{', shaped' * bool(ours)}, 20 minutes, against `sox dither{title}`", *times, f"<= {most}"
        )


def reducing_pictures(inputs):
    source, output = inputs.mosaic_path, inputs.scratch / "reduced.png"
    for bits in (1, 2, 4):
        magick = command("convert", source, "-ordered-dither", f"o8x8,{2**bits}", inputs.scratch / "magick.png")
        times = best_times(command(TOOL, "reduce", source, "-o", output, "--bits", bits, *SINGLE), magick)
        verify(output, source, 255 / (2**bits - 1))
        yield time_share(f"`reduce`, mosaic to {bits} bit{'s' * (bits > 1)}, against ImageMagick", *times, "<= 0.5")


def small_files(inputs):
    folder, output = inputs.scratch / "small", inputs.scratch / "small-packed"
    folder.mkdir(exist_ok=True)
    for number in range(1000):
        tile = inputs.mosaic.samples[number // 40 * 64 :, number % 40 * 64 :][:64, :64]
        dithercodec.write(folder / f"{number}.png", dithercodec.Signal.image(tile))

    def all_at_once():
        shutil.rmtree(output, ignore_errors=True)
        run(TOOL, "encode", folder, "-o", output, *SINGLE)

    one = command(TOOL, "encode", folder / "0.png", "-o", inputs.scratch / "0.dith", "-f")
    single, imports = best_times(one, command(sys.executable, "-c", "import numpy, soundfile, stevedore"), rounds=15)
    yield time_share("`encode` of a small file, against importing numpy, soundfile, stevedore", single, imports, "<= 2")
    (batch,) = best_times(all_at_once, rounds=3)
    verify(output / "999.dith", folder / "999.png", 8)
    yield time_share("1,000 small files in one call, against a call for each", batch, 1000 * single, "<= 0.05")


def memory(inputs):
    packed = inputs.scratch / "memory.dith"
    picture_limit = round(3 * inputs.mosaic.layout.size / 1e6 + 100)
    for title, source, most in [
        ("a minute of sound", inputs.long_sound(1), 150),
        ("an hour of sound", inputs.long_sound(60), 150),
        ("the mosaic", inputs.mosaic_path, picture_limit),
    ]:
        back = inputs.scratch / f"memory{source.suffix}"
        jobs = {"encode": (source, packed), "decode": (packed, back), "reduce": (source, back)}
        peaks = {name: peak_megabytes(TOOL, name, one, "-o", other, "-f") for name, (one, other) in jobs.items()}
        ours = ", ".join(f"{name} {peak:.0f}" for name, peak in peaks.items())
        yield Row(f"{title.capitalize()}, peak MB", ours, "", max(peaks.values()), f"<= {most}")


def one_row(inputs):
    source, packed, back = (inputs.scratch / name for name in ("row.png", "row.dith", "row-back.png"))
    dithercodec.write(source, dithercodec.Signal.image(inputs.mosaic.samples[..., 1].reshape(1, -1)[:, :1_000_000]))
    run(TOOL, "encode", source, "-o", packed, "-f")
    for title, words in {
        "`decode` with `smooth`": ("decode", packed, "-o", back, "--reconstruct", "smooth", "-f"),
        "`measure`": ("measure", back, "--reference", source),
    }.items():
        yield Row(f"{title}, one row of 1,000,000 pixels, peak MB", "", "", peak_megabytes(TOOL, *words))
