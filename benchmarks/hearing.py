"""Sound whose step follows the music, beside WavPack's hybrid mode; and albums, FLAC and pipes."""

import subprocess
import time

import numpy as np

import dithercodec
from dithercodec import Pipeline
from harness import SINGLE, TOOL, Row, best_times, command, geometric_mean, run, size_row, time_share, verify

WAVPACK = "wavpack", "-q", "-y", "-hh", "-x3"
TRANSPARENT = "-c", "transparent"
FLOOR = 1e-6
"""Smaller distances are the model's own rounding. One of 0 would make any geometric mean 0."""


def _at_16_bits(inputs):
    for source in inputs.sound_paths:
        run("sox", "-R", source, "-b", 16, path := inputs.scratch / f"{source.stem}-cd.wav")
        yield path


def _distance(output, source):
    return max(dithercodec.measure(output, source, "zimtohrli")["zimtohrli"], FLOOR)


def _wavpack_at(size, path):
    """WavPack's result at the lowest rate that makes its file at least `size` bytes long."""
    packed, back = path.with_suffix(".wv"), path.with_suffix(".back.wav")
    low, high = 2.0, 16.0
    for _ in range(11):
        run(*WAVPACK, f"-b{(middle := (low + high) / 2):.3f}", path, "-o", packed)
        low, high = (middle, high) if packed.stat().st_size < size else (low, middle)
    run(*WAVPACK, f"-b{high:.3f}", path, "-o", packed)
    run("wvunpack", "-q", "-y", packed, "-o", back)
    return dithercodec.read(back), packed.stat().st_size


def against_wavpack(inputs):
    bits, distances, sizes = [], [], []
    for path in _at_16_bits(inputs):
        source = dithercodec.read(path)
        data = Pipeline.from_yaml("transparent").encode(source)
        theirs, their_size = _wavpack_at(len(data), path)
        bits.append(8 * len(data) / source.layout.size)
        distances.append([_distance(dithercodec.decode(data), source), _distance(theirs, source)])
        sizes.append([len(data), their_size])
    distances = np.array(distances)
    shares = distances[:, 0] / distances[:, 1]
    yield size_row("`transparent`, against `wavpack -hh -x3 -b` at the nearest rate", *np.sum(sizes, axis=0))
    for title, (ours, theirs), most in [
        ("Its distance, as a geometric mean", geometric_mean(distances), 0.5),
        ("The same, for the recording on which we do worst", distances[shares.argmax()], 1.1),
    ]:
        yield Row(f"{title}, share of WavPack's", f"{ours:.2g}", f"{theirs:.2g}", ours / theirs, f"<= {most}")
    yield Row("`transparent`, mean bits per sample", "", "", np.mean(bits), "<= 3.7")
    yield Row("`transparent`, the largest distance", "", "", distances[:, 0].max(), "<= 0.00007")


def ways_to_archive(inputs):
    paths = list(_at_16_bits(inputs))
    sources = [dithercodec.read(path) for path in paths]
    for path in paths:
        run("flac", "-8", "-f", "--no-padding", "--no-seektable", path)
    flac = sum(path.with_suffix(".flac").stat().st_size for path in paths)
    for title, pipeline in {
        "`--max-error 0`": Pipeline(quantizer={"max-error": 0}),
        "`--max-error 2`": Pipeline(quantizer={"max-error": 2}),
        "The default, which is 12 bits": Pipeline(),
        "`transparent` with a margin of 6": Pipeline(quantizer={"name": "adaptive", "margin": 6}),
        "`transparent`": Pipeline.from_yaml("transparent"),
    }.items():
        encoded = [pipeline.encode(source) for source in sources]
        worst = max(map(_distance, map(dithercodec.decode, encoded), sources))
        size = sum(map(len, encoded))
        yield Row(f"{title}, against `flac -8`, share of the size", f"{size:,} B", f"{flac:,} B", size / flac)
        if worst > FLOOR:
            yield Row("The same, the largest distance", "", "", worst)
    pairs = []
    for path, source in zip(paths, sources, strict=True):
        dithercodec.write(ours := inputs.scratch / "ours.flac", source)
        verify(ours, path, 0)
        pairs.append((ours.stat().st_size, path.with_suffix(".flac").stat().st_size))
    worst = max(pairs, key=lambda pair: pair[0] / pair[1])
    yield size_row("FLAC that we write, against `flac -8`, where we do worst", *worst, 1.01)


def transparent_speed(inputs):
    source, packed, fixed, back = (
        inputs.scratch / name for name in ("10.wav", "10.dith", "10-fixed.dith", "10-back.wav")
    )
    run("sox", "-R", inputs.long_sound(10), "-b", 16, source)
    run(TOOL, "encode", source, "-o", fixed, "-f")
    encode, wavpack, decode, decode_fixed = best_times(
        command(TOOL, "encode", source, "-o", packed, *TRANSPARENT, *SINGLE),
        command(*WAVPACK, "-b3.2", source, "-o", inputs.scratch / "10.wv"),
        command(TOOL, "decode", packed, "-o", back, *SINGLE),
        command(TOOL, "decode", fixed, "-o", inputs.scratch / "10-fixed.wav", *SINGLE),
        rounds=3,
    )
    verify(back, source, 4096)
    yield time_share("`encode -c transparent`, 10 minutes, against `wavpack -hh -x3 -b`", encode, wavpack, "<= 1")
    yield time_share("`decode` of that file, against that of a fixed step", decode, decode_fixed, "<= 1.3")
    header, samples, last = np.median(
        [_arrivals(TOOL, "decode", packed, "-o", "-", "--threads", 2) for _ in range(15)], 0
    )
    yield time_share("Its first bytes in a pipe, on two threads, against its last", header, last, "<= 0.25")
    yield time_share("The same for its first samples", samples, last)


def _arrivals(*words):
    """The seconds until a command has sent a byte, more than a header, and all."""
    start, times = time.perf_counter(), []
    with subprocess.Popen([*map(str, words), "-q"], stdout=subprocess.PIPE) as process:
        for size in (1, 1 << 12):
            process.stdout.read(size)
            times.append(time.perf_counter() - start)
        while process.stdout.read(1 << 20):
            pass
    assert process.returncode == 0
    return *times, time.perf_counter() - start


def seams(inputs):
    whole, album = inputs.scratch / "live.wav", inputs.scratch / "live"
    album.mkdir()
    run("sox", inputs.long_sound(1), whole, "vol", 0.7, "rate", "-v", 96000)
    for track in range(4):
        run("sox", whole, album / f"{track}.wav", "trim", f"{1_440_007 * track}s", *["1440007s"][: 3 - track])
    master = TOOL, "reduce", "-c", "cd-master", "--rate", 44100, "-f"
    run(*master, whole, "-o", one_piece := inputs.scratch / "live-cd.wav")
    run(*master, album, "--gapless", "-o", tracks := inputs.scratch / "live-cd")
    joined = np.concatenate([dithercodec.read(path).samples for path in sorted(tracks.glob("*.wav"))])
    worst = np.abs(joined.astype(int) - dithercodec.read(one_piece).samples).max()
    yield Row("The largest difference of a `--gapless` album from its master in one piece", "", "", worst, "<= 0")
