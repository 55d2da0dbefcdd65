"""Whole clips: GIFs against ffmpeg's, a still dither against a fresh one, and ten minutes against one."""

import os
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
from PIL import Image

import dithercodec
from dithercodec import Pipeline, Signal
from harness import TOOL, Row, best_times, command, geometric_mean, run, size_row, time_share, typical_times
from video import Y4M, clips

FFMPEG = "ffmpeg", "-y", "-v", "error"
PALETTE_USE = "split[a][b];[a]palettegen[p];[b][p]paletteuse"
EXACT, USUAL = "neighbor+accurate_rnd+full_chroma_int", "bicubic"
"""How ffmpeg is to make RGB. Its usual way is about one value too dark, in its own GIFs too."""
SCORED_FRAMES = 12


def _rgb(path, size, flags):
    words = (
        *FFMPEG,
        "-i",
        path,
        "-sws_flags",
        flags,
        "-vsync",
        "passthrough",
        "-pix_fmt",
        "rgb24",
        "-f",
        "rawvideo",
        "-",
    )
    return np.frombuffer(subprocess.check_output(list(map(str, words))), np.uint8).reshape(-1, *size[::-1], 3)


def _delta_e_far(gif, source, flags):
    with Image.open(gif) as opened:
        pairs = list(zip(_rgb(gif, opened.size, flags), _rgb(source, opened.size, flags), strict=True))
    some = (map(Signal.image, pair) for pair in pairs[:: -(-len(pairs) // SCORED_FRAMES)])
    return np.mean([dithercodec.measure(*pair, "delta-e-far")["delta-e-far"] for pair in some])


def _gif_figures(source, scratch):
    """Pairs of ours and ffmpeg's: bytes, both scores, and seconds."""
    both = ours, theirs = scratch / "ours.gif", scratch / "theirs.gif"
    times = typical_times(
        command(TOOL, "reduce", source, "-o", ours, "-f"), command(*FFMPEG, "-i", source, "-vf", PALETTE_USE, theirs), 3
    )
    scores = ([_delta_e_far(gif, source, flags) for gif in both] for flags in (EXACT, USUAL))
    return [[gif.stat().st_size for gif in both], *scores, times]


def gifs(inputs):
    by_clip = {path.stem: _gif_figures(path, inputs.scratch) for path in clips(inputs)}
    sizes, exact, usual, times = geometric_mean(list(by_clip.values()))

    def score_row(what, ours, theirs, target=""):
        return Row(f"{what}, share of `delta-e-far`", f"{ours:.2f}", f"{theirs:.2f}", ours / theirs, target)

    yield size_row("All clips", *map(round, sizes), 0.95)
    yield score_row("All clips, from the exact colours", *exact, "<= 0.9")
    yield score_row("All clips, from ffmpeg's usual conversion", *usual)
    yield time_share("All clips", *times, "<= 2")
    for name, figures in by_clip.items():
        yield size_row(f"The clip {name}", *map(round, figures[0]))
    source, sizes = _longest(inputs), []
    for amount in (0, 0.5, 1):
        run(TOOL, "reduce", source, "-o", gif := inputs.scratch / "ours.gif", "-f", "--lambda", amount)
        sizes.append((amount, gif.stat().st_size, _delta_e_far(gif, source, EXACT)))
    for amount, size, score in sizes[:-1]:
        yield size_row(f"{source.stem} at lambda {amount}, against lambda 1", size, sizes[-1][1])
        yield score_row("The same", score, sizes[-1][2])


def _longest(inputs):
    return max(clips(inputs), key=lambda path: path.stat().st_size)


def still_dither(inputs):
    inset = "[0]scale=640:360[a];[a][1]overlay=100+2*n:50,format=yuv420p"
    slide = "-loop", 1, "-i", inputs.photo_paths[-1], "-f", "lavfi", "-i", "testsrc2=s=160x120", "-filter_complex"
    made = {}
    for name, noise in {"A photo with a moving inset": 0, "The same with faint noise": 1, "With more noise": 4}.items():
        made[name] = inputs.scratch / f"slide-{noise}.y4m"
        run(*FFMPEG, *slide, f"{inset},noise=alls={noise}:allf=t", "-frames:v", 60, *Y4M, made[name])
    for name, path in (made | {f"The clip {path.stem}": path for path in clips(inputs)}).items():
        source = dithercodec.read(path)
        yield size_row(name, *(len(Pipeline(still=still).encode(source)) for still in (True, False)))


def _tape(inputs, seconds, size):
    """The longest clip over and over, as H.264 with sound."""
    sources = "-stream_loop", -1, "-i", _longest(inputs), "-f", "lavfi", "-i", "anoisesrc"
    codecs = "-s", size, "-c:v", "libx264", "-preset", "ultrafast", "-c:a", "flac"
    run(*FFMPEG, *sources, *codecs, "-t", seconds, path := inputs.scratch / f"tape-{seconds}.mkv")
    return path


def _peaks(line, folder):
    """The megabytes of memory and of temporary files that the {tool} takes in a shell's `line`."""
    folder.mkdir(exist_ok=True)
    report, temporary = folder.with_name("peak.txt"), 0
    words = "bash", "-o", "pipefail", "-c", line.replace("{tool}", f"command time -f %M -o {report} {TOOL} ")
    with subprocess.Popen(words, env=os.environ | {"TMPDIR": str(folder)}, stdout=subprocess.DEVNULL) as job:
        while job.poll() is None:
            with suppress(OSError):  # the files have no names, and come and go
                held = (link for link in Path("/proc").glob("[0-9]*/fd/*") if folder in link.resolve().parents)
                temporary = max(temporary, sum(link.stat().st_size for link in held))
            time.sleep(0.2)
    if job.returncode:
        sys.exit(f"{line} failed")
    return int(report.read_text()) * 1024 / 1e6, temporary / 1e6


def long_clips(inputs):
    packed, piped, back, gif = (inputs.scratch / name for name in ("t.dith", "p.dith", "t.mkv", "t.gif"))
    jobs = {
        "`encode`, from MKV": f"{{tool}} encode {{tape}} -o {packed} -fq --fresh",
        "`decode`, to MKV": f"{{tool}} decode {packed} -o {back} -fq",
        "`encode`, from pipe to pipe": "ffmpeg -v error -i {tape} -f yuv4mpegpipe - | {tool} encode - -o - -q --fresh"
        f" | cat > {piped}",
        "`decode`, from pipe to pipe": f"cat {piped} | {{tool}} decode - -o - -q --no-recipe | wc -c",
        "`reduce`, to GIF": f"{{tool}} reduce {{tape}} -o {gif} -fq 2> /dev/null",
    }
    short, long = (
        [_peaks(line.replace("{tape}", str(tape)), inputs.scratch / "temporary") for line in jobs.values()]
        for tape in (_tape(inputs, seconds, "320x180") for seconds in (60, 600))
    )
    for name, (one, _), (ten, _) in zip(jobs, short, long, strict=True):
        yield Row(f"{name}, share of the memory", f"{ten:.0f} MB", f"{one:.0f} MB", ten / one, "<= 1.1")
    ten, one = (max(temporary for _, temporary in peaks) for peaks in (long, short))
    yield Row("The most temporary space of any of them, MB", f"{ten:.0f}", f"{one:.0f}", ten, f"<= {1.1 * one:.0f}")


def decoding_to_mkv(inputs):
    packed, back = inputs.scratch / "t.dith", inputs.scratch / "t.mkv"
    run(TOOL, "encode", _tape(inputs, 30, "640x360"), "-o", packed, "-f")
    for name, flags in {"at its defaults": "", "as we write it": "-level 3 -slicecrc 1 -g 1"}.items():
        piped = f"{TOOL} decode {packed} -o - --format y4m | ffmpeg -y -i - -c:v ffv1 {flags} {back}"
        jobs = command(TOOL, "decode", packed, "-o", back, "-f"), command("bash", "-o", "pipefail", "-c", piped)
        yield time_share(f"`decode` to MKV, against Y4M into FFV1 {name}", *best_times(*jobs, rounds=3), "<= 1.3")
