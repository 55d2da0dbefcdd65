"""Timing, peak memory, and the rows of the table."""

import operator
import os
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple
from unittest.mock import patch

import numpy as np

import dithercodec

os.environ.setdefault("DITHERCODEC_SIMD", "avx2")  # what most readers have

TOOL = str(Path(sys.executable).with_name("dithercodec"))
SINGLE = "-f", "--threads", 1
ONE_THREAD = {**os.environ, "MAGICK_THREAD_LIMIT": "1", "OPENBLAS_NUM_THREADS": "1"}


class Row(NamedTuple):
    """`target` is like "<= 0.78", or empty for a figure that is only reported."""

    what: str
    ours: str
    peer: str
    figure: float
    target: str = ""

    @property
    def missed(self):
        if not self.target:
            return False
        sign, limit = self.target.split()
        return not {"<=": operator.le, ">=": operator.ge}[sign](self.figure, float(limit))

    def __str__(self):
        verdict = f"{self.target}, **missed**" if self.missed else self.target
        return f"| {self.what} | {self.ours} | {self.peer} | {self.figure:.3g} | {verdict} |"


def code_paths():
    """By name, the value of DITHERCODEC_SIMD for each build of the kernels that this CPU can run."""
    from dithercodec.kernels.rounding_kernel import instruction_set

    found = {}
    for name, simd, kernels in [("AVX-512", "on", "avx512"), ("AVX2", "avx2", "avx2"), ("Portable", "off", "portable")]:
        with patch.dict(os.environ, DITHERCODEC_SIMD=simd):
            found |= {name: simd} if instruction_set() == kernels else {}
    return found


def times_in_turn(*jobs, rounds):
    """A row of times for each round. The jobs take turns, so that a busy spell of the machine hits them all."""
    times = np.empty((rounds, len(jobs)))
    for turn, place in np.ndindex(times.shape):
        start = time.perf_counter()
        jobs[place]()
        times[turn, place] = time.perf_counter() - start
    return times


def best_times(*jobs, rounds=5):
    return times_in_turn(*jobs, rounds=rounds).min(axis=0)


def typical_times(ours, theirs, rounds):
    """Those of the round with the median ratio. For short processes, the least times are luck."""
    rounds_by_ratio = sorted(times_in_turn(ours, theirs, rounds=rounds), key=lambda pair: pair[0] / pair[1])
    return rounds_by_ratio[rounds // 2]


def geometric_mean(values):
    return np.exp(np.log(values).mean(axis=0))


def size_row(what, ours, theirs, most=None):
    return Row(
        f"{what}, share of the size", f"{ours:,} B", f"{theirs:,} B", ours / theirs, f"<= {most}" if most else ""
    )


def speed_up(what, ours, theirs, target=""):
    return Row(f"{what}, times as fast", f"{ours:.3g} s", f"{theirs:.3g} s", theirs / ours, target)


def time_share(what, ours, theirs, target=""):
    return Row(f"{what}, share of the time", f"{ours:.3g} s", f"{theirs:.3g} s", ours / theirs, target)


def run(*command, env=ONE_THREAD):
    done = subprocess.run([str(word) for word in command], capture_output=True, text=True, env=env)
    if done.returncode:
        sys.exit(f"{command} failed: {done.stderr}")
    return done


def command(*words):
    return lambda: run(*words)


def peak_megabytes(*words):
    """Through GNU time: a child of this large process would start from its parent's peak."""
    return int(run("time", "-f", "%M", *words).stderr.split()[-1]) * 1024 / 1e6


def verify(output, source, bound):
    """Stop unless two arrays, signals or files agree within `bound`, in the source's sample values."""
    if isinstance(source, Path):
        output, source = dithercodec.read(output), dithercodec.read(source)
    if isinstance(source, dithercodec.Signal):
        worst = dithercodec.measure(output, source, ["max-error"])["max-error"]
    else:
        worst = np.abs(output.reshape(source.shape).astype(float) - source).max()
    if worst > bound:
        sys.exit(f"a round trip is off by {worst}, where {bound} is allowed")
