"""A picture made lighter or darker, or laid on a background. Both work on the values as coded, as editors do."""

import numpy as np

from dithercodec.colour.palette import Rgb
from dithercodec.kernels.arrays import Array
from dithercodec.prepare.channels import in_rgb, with_samples
from dithercodec.signals.signal import Signal


def with_gamma(picture: Signal, gamma: float) -> Signal:
    layout, white = picture.layout, picture.layout.full_scale
    table = np.rint(white * (np.arange(white + 1) / white) ** (1 / gamma)).astype(layout.dtype)
    samples = np.concatenate([table.take(block) for block in picture.blocks()])
    if layout.has_alpha:
        samples[..., -1] = picture.lines[..., -1]
    return with_samples(picture, samples)


def flattened(picture: Signal, background: Rgb) -> Signal:
    picture, behind = able_to_show(picture, background)
    white = int(picture.layout.full_scale)

    def flatten(block: Array) -> Array:
        alpha = block[..., -1:].astype(np.uint32)
        return np.asarray((block[..., :-1] * alpha + behind * (white - alpha) + white // 2) // white, block.dtype)

    return with_samples(picture, np.concatenate([flatten(block) for block in picture.blocks()]))


def able_to_show(picture: Signal, colour: Rgb) -> tuple[Signal, Array]:
    """The picture, in RGB unless the colour is a grey; and the colour as its samples."""
    picture = picture if len(set(colour)) == 1 else in_rgb(picture)
    layout = picture.layout
    return picture, np.array(colour[: layout.dithered_channels], layout.dtype) * int(layout.full_scale // 255)
