"""The orthonormal DCT-II: as a matrix, and for long rows as a list of reflections that each mix two places."""

import math
from collections.abc import Sequence

import numpy as np

from dithercodec import Array

REFLECTION = np.dtype([("first", "i4"), ("second", "i4"), ("cosine", "f4"), ("sine", "f4")])
Steps = list[tuple[int, int, float, float]]


def matrix(length: int) -> Array:
    basis = np.cos(np.pi * np.outer(range(length), np.arange(length) + 0.5) / length)
    return np.asarray(basis / np.linalg.norm(basis, axis=1, keepdims=True), np.float32)


def reflections(length: int) -> Array:
    """The DCT of a `length` that is a power of two, as a list of reflections.

    They work in place, never amplify a rounding error (Plonka and Tasche, 2005), and run backwards they are their own
    inverse.
    """
    _dct_2(range(length), steps := Steps())
    return np.array(steps, REFLECTION)


def _dct_2(places: Sequence[int], steps: Steps) -> list[int]:
    """Adds its steps, and returns the place of each frequency."""
    if not (half := len(places) // 2):
        return [*places]
    front, back = places[:half], places[: half - 1 : -1]
    steps += [_step(*pair, math.pi / 4) for pair in zip(front, back, strict=True)]
    return [place for pair in zip(_dct_2(front, steps), _dct_4(back, steps), strict=True) for place in pair]


def _dct_4(places: Sequence[int], steps: Steps) -> list[int]:
    if not (half := len(places) // 2):
        return [*places]
    pairs = [(places[i], places[-1 - i]) for i in range(half)]
    # A further quarter turn swaps the two results and changes a sign, which makes a sine transform of a cosine one.
    steps += [_step(*pair, math.pi * ((2 * i + 1) / (8 * half) + i % 2 / 2)) for i, pair in enumerate(pairs)]
    cosines = _dct_2([pair[i % 2] for i, pair in enumerate(pairs)], steps)
    sines = _dct_2([pair[1 - i % 2] for i, pair in enumerate(pairs)], steps)
    pairs = list(zip(cosines[1:], sines[:0:-1], strict=True))
    steps += [_step(*pair, math.pi / 4) for pair in pairs]
    return [cosines[0], *(place for pair in pairs for place in pair), sines[0]]


def _step(first: int, second: int, angle: float) -> tuple[int, int, float, float]:
    return first, second, math.cos(angle), math.sin(angle)
