"""A sound as the page plays and draws it: its outline, a passage of it or of its error, and their spectra."""

from typing import Annotated, Any

import numpy as np
from msgspec import Meta, Struct

from dithercodec.errors.exceptions import InputError
from dithercodec.kernels.arrays import Array
from dithercodec.signals.signal import Signal
from dithercodec.studio.results import Result

LONGEST_SECONDS = 30
MOST_CHANNELS = 6
"""A browser mixes up to 5.1 down for its speakers. Further channels are not played."""
FLOOR_DB = -210
"""Below the noise of 24 bits in one bin."""
_OUTLINE_COLUMNS = 1200
_SEGMENT, _MOST_SEGMENTS = 4096, 256


class Passage(Struct, frozen=True, forbid_unknown_fields=True):
    """`start` and `stop` count frames of the source."""

    start: Annotated[int, Meta(ge=0)]
    stop: int
    error: bool = False


def outline(sound: Signal) -> dict[str, Any]:
    """What the page needs to draw a whole sound, and to choose a passage of it."""
    layout, samples = sound.layout, sound.samples.reshape(-1)
    starts = np.unique(np.linspace(0, len(samples), _OUTLINE_COLUMNS, endpoint=False).astype(np.intp))
    highest, lowest = (each.reduceat(samples, starts).astype(float) for each in (np.maximum, np.minimum))
    return {
        "rate": layout.rate,
        "frames": layout.length,
        "longest": LONGEST_SECONDS * layout.rate,
        "peaks": np.round(np.maximum(highest, -lowest) / layout.full_scale, 5).tolist(),
    }


def samples_of(result: Result, passage: Passage) -> Array:
    """Float32 shares of full scale, a row for each channel. All sides get the source's rate, to play in step."""
    layout, rate, count = result.source.layout, result.output.layout.rate, passage.stop - passage.start
    if layout.medium != "audio" or passage.stop > layout.length or not 0 < count <= LONGEST_SECONDS * layout.rate:
        raise InputError(f"a passage lies within a sound, and is up to {LONGEST_SECONDS} s long")
    frames = slice(*(round(end * rate / layout.rate) for end in (passage.start, passage.stop)))

    def shares(sound: Signal) -> Array:
        return np.asarray(sound.lines[frames, :MOST_CHANNELS] / sound.layout.full_scale)

    samples = shares(result.output) - shares(result.reference) if passage.error else shares(result.output)
    if rate != layout.rate:
        import soxr

        samples = soxr.resample(np.pad(samples, ((0, rate // layout.rate + 2), (0, 0))), rate, layout.rate, "VHQ")
        samples = np.pad(samples[:count], ((0, max(count - len(samples), 0)), (0, 0)))
    return np.ascontiguousarray(samples.T, "<f4")


def spectrum(samples: Array) -> list[float]:
    """The mean power in dB of full scale, in even bins from 0 to half the rate."""
    count = min(2 * samples.shape[1] // _SEGMENT + 1, _MOST_SEGMENTS)
    return list(np.round(_in_db(_powers(samples, _SEGMENT, count).mean(axis=0)), 1).tolist())


def spectrogram(samples: Array, columns: int, rows: int) -> bytes:
    """A byte for each cell, from 0 at `FLOOR_DB` to 255 at full scale. The top row is half the rate."""
    levels = 255 * (1 - _in_db(_powers(samples, 2 * rows, columns)[:, :0:-1]) / FLOOR_DB)
    return bytes(levels.T.clip(0, 255).astype(np.uint8).tobytes())


def _powers(samples: Array, length: int, count: int) -> Array:
    """The spectra of `count` evenly spaced segments, averaged over the channels. A sine at full scale has 1."""
    from scipy.signal.windows import blackmanharris

    padded = np.pad(samples, ((0, 0), (0, max(length - samples.shape[1], 0))))
    starts = np.linspace(0, padded.shape[1] - length, count).astype(np.intp)
    window = blackmanharris(length, sym=False)
    segments = np.lib.stride_tricks.sliding_window_view(padded, length, axis=1)[:, starts]
    return np.asarray(np.mean(np.abs(np.fft.rfft(segments * (2 * window / window.sum()))) ** 2, axis=0))


def _in_db(powers: Array) -> Array:
    return np.asarray(10 * np.log10(np.maximum(powers, 10 ** (FLOOR_DB / 10))))
