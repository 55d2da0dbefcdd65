"""The small part of a signal that a report shows: a crop, or a clip and its error's spectrum."""

import io
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dithercodec.signals.layout import Array
from dithercodec.signals.levels import Levels, to_samples
from dithercodec.signals.signal import Signal
from dithercodec.writing import write_to

CROP = 96
CLIP_SECONDS = 2
SEGMENT = 2048
Region = tuple[slice, ...]


class Excerpt(NamedTuple):
    """`spectrum` is the error's power in dB of full scale, in bins from 0 to half the sample rate."""

    content: bytes
    media_type: str
    spectrum: Array | None = None


def choose_region(signal: Signal) -> Region:
    """Where dither matters most: a picture's widest smooth gradient, or the middle of a sound."""
    layout = signal.layout
    if layout.medium == "audio":
        length = min(layout.length, CLIP_SECONDS * layout.rate)
        return (slice((layout.length - length) // 2, (layout.length + length) // 2),)
    grey = signal.lines[..., layout.dithered_channels // 2]

    def gradient(region: Region) -> float:
        crop = grey[region].astype(float)
        roughness = np.sqrt(np.mean(np.diff(crop.ravel()) ** 2)) if crop.size > 1 else 0
        return float(crop.std() / (roughness + layout.full_scale / 64))

    rows, columns = (range(0, max(1, side - CROP + 1), max(CROP // 2, side // 16)) for side in grey.shape)
    return max(((slice(top, top + CROP), slice(left, left + CROP)) for top in rows for left in columns), key=gradient)


def excerpt(signal: Signal, reference: Signal, region: Region) -> Excerpt:
    layout, part, file = signal.layout, signal.lines[region], io.BytesIO()
    if layout.medium == "image":
        write_to(file, Signal(replace(layout, shape=part.shape), part), "png")
        return Excerpt(file.getvalue(), "image/png")
    # The first channel alone, at 16 or 24 bits, is what every browser plays.
    clip = replace(layout, shape=(len(part), 1), depth=16 if layout.depth <= 16 else 24, floating=False)
    samples = to_samples(Levels(clip.full_scale / layout.full_scale), part[:, :1], clip)
    write_to(file, Signal(clip, samples), "wav")
    error = (part[:, 0].astype(float) - reference.lines[region][:, 0]) / layout.full_scale
    return Excerpt(file.getvalue(), "audio/wav", _spectrum(error))


def _spectrum(error: Array) -> Array | None:
    if len(error) < SEGMENT or not error.any():
        return None
    window = np.blackman(SEGMENT)
    segments = np.lib.stride_tricks.sliding_window_view(error, SEGMENT)[:: SEGMENT // 2]
    amplitudes = 2 * np.abs(np.fft.rfft(segments * window)) / window.sum()
    return np.asarray(10 * np.log10(np.mean(amplitudes**2, axis=0) + 1e-30))
