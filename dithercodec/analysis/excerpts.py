"""The small part of a signal that a report shows: a crop, moving or not; or a clip and its error's spectrum."""

import io
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dithercodec.kernels.arrays import Array
from dithercodec.signals.layout import Layout, is_ordinary
from dithercodec.signals.levels import Levels, to_samples
from dithercodec.signals.signal import Signal, no_data_in, present
from dithercodec.writer import write_to

CROP = 96
STRETCH = (1, 99)
"""The percentiles that become black and white."""
MOVING_FRAMES, FRAME_MILLISECONDS = 12, 80
CLIP_SECONDS = 2
SEGMENT = 2048
Region = tuple[slice, ...]


class Excerpt(NamedTuple):
    """What a report shows of one result.

    `spectrum` is the error's power in dB of full scale, in bins from 0 to half the sample rate.
    """

    content: bytes
    media_type: str
    spectrum: Array | None = None


def choose_region(signal: Signal) -> Region:
    """Where dither matters most: a picture's widest smooth gradient, or the middle of a sound."""
    layout = signal.layout
    if layout.medium == "audio":
        length = min(layout.length, CLIP_SECONDS * layout.rate)
        return (slice((layout.length - length) // 2, (layout.length + length) // 2),)
    shown = _visible(signal, signal)
    layout, grey = shown.layout, shown.lines[..., shown.layout.dithered_channels // 2]

    def gradient(region: Region) -> float:
        crop = grey[region].astype(float)
        roughness = np.sqrt(np.mean(np.diff(crop.ravel()) ** 2)) if crop.size > 1 else 0
        return float(crop.std() / (roughness + layout.full_scale / 64))

    rows, columns = (range(0, max(1, side - CROP + 1), max(CROP // 2, side // 16)) for side in grey.shape)
    return max(((slice(top, top + CROP), slice(left, left + CROP)) for top in rows for left in columns), key=gradient)


def excerpt(signal: Signal, reference: Signal, region: Region) -> Excerpt:
    if signal.layout.plane:
        return _moving(signal, region)
    signal = _visible(signal, reference)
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


def _moving(video: Signal, region: Region) -> Excerpt:
    """Some frames from the middle of its first plane, as an animated PNG."""
    from PIL import Image

    count, file = video.layout.frame_count, io.BytesIO()
    frames = video.lines.reshape(count, -1, *video.layout.line)[max(count - MOVING_FRAMES, 0) // 2 :][:MOVING_FRAMES]
    first, *rest = (Image.fromarray(_for_a_screen(frame[region], video.layout)) for frame in frames)
    first.save(file, "PNG", save_all=True, append_images=rest, duration=FRAME_MILLISECONDS)
    return Excerpt(file.getvalue(), "image/png")


def _for_a_screen(rows: Array, layout: Layout) -> Array:
    """A plane of video as a screen shows it.

    Limited range is not stretched, since that would make its levels uneven.
    """
    samples = np.rint(rows / layout.step_of(8)).clip(0, 255).astype(np.uint8)
    return samples[..., 0] if layout.channels == 1 else samples


def _visible(signal: Signal, reference: Signal) -> Signal:
    """The picture to show: the middle frame of a stack.

    For measurements and bands it is the first channel, stretched to the range of the reference.
    """
    layout = signal.layout
    if is_ordinary(layout):
        return signal
    rows = slice(top := layout.frame_count // 2 * layout.height, top + layout.height)
    if layout.plane:
        return Signal.image(_for_a_screen(signal.lines[rows], layout))
    if layout.has_white and not layout.bands:
        return Signal.image(signal.lines[rows], depth=layout.depth)
    ours, theirs = (each.lines[rows, :, 0].astype(float) for each in (signal, reference))
    values = theirs[present(theirs, no_data_in(reference))]
    black, white = np.percentile(values, STRETCH) if values.size else (0, 1)
    shares = (np.nan_to_num(ours, nan=black).clip(black, white) - black) / (white - black or 1)
    return Signal.image(np.rint(255 * shares).astype(np.uint8))


def _spectrum(error: Array) -> Array | None:
    if len(error) < SEGMENT or not error.any():
        return None
    window = np.blackman(SEGMENT)
    segments = np.lib.stride_tricks.sliding_window_view(error, SEGMENT)[:: SEGMENT // 2]
    amplitudes = 2 * np.abs(np.fft.rfft(segments * window)) / window.sum()
    return np.asarray(10 * np.log10(np.mean(amplitudes**2, axis=0) + 1e-30))
