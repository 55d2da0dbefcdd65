"""A picture in the terms of a palette, which are 8-bit sRGB; and the inks that suit a picture."""

from dataclasses import replace
from typing import Any

import numpy as np

from dithercodec.colour.palette import Palette, Rgb, darkest_first, keys_of
from dithercodec.config.palettes import ChosenPalette
from dithercodec.kernels.arrays import Array
from dithercodec.metadata import colour_space
from dithercodec.prepare.channels import in_rgb, with_samples
from dithercodec.signals.signal import Signal

_SAMPLED_PIXELS = 1 << 16
_SPREAD = 0.4
_FLAT = 0.02
"""A colour that has this share of the pixels replaces the ink nearest to it, so that its areas stay clean."""


def ready_for_inks(picture: Signal, chosen: ChosenPalette, preview: bool) -> tuple[Signal, Palette]:
    samples = colour_space.srgb_of(picture)
    if picture.layout.has_alpha:
        alpha = np.rint(picture.lines[..., -1:] * np.float32(255 / picture.layout.full_scale))
        samples = np.dstack([samples, alpha.astype(np.uint8)])
    tags = tuple(tag for tag in picture.metadata if tag.name not in colour_space.COLOUR_TAGS)
    picture = in_rgb(replace(with_samples(picture, samples), metadata=tags))
    return picture, darkest_first(chosen.inks or _picked(picture.lines, chosen.how_many), preview)


def _picked(samples: Array, count: int) -> Palette:
    """The picture's own colours if they are few enough. Indices rise with the light."""
    from PIL import Image

    pixels = samples.reshape(-1, samples.shape[-1])
    pixels = pixels[pixels[:, 3] > 0, :3] if pixels.shape[1] == 4 else pixels
    own = Image.fromarray(pixels[None]).getcolors(count) if len(pixels) else []
    found: list[Any] = _clustered(pixels, count) if own is None else [each for _, each in own]
    colours = tuple(dict.fromkeys([*found, (0, 0, 0), (255, 255, 255)]))[: max(len(set(found)), 2)]
    indices = tuple(range(len(colours)))
    return replace(darkest_first(Palette(colours, colours, indices), False), indices=indices)


def _clustered(pixels: Array, count: int) -> list[Rgb]:
    """Pillow's k-means. Only what lies between inks can be mixed, so its centres are then moved apart a little."""
    from PIL import Image

    some = pixels[np.linspace(0, len(pixels) - 1, min(len(pixels), _SAMPLED_PIXELS)).astype(np.intp)]
    clusters = Image.fromarray(some[None]).quantize(count, Image.Quantize.MAXCOVERAGE, len(some) // 64)
    centres = np.array([each for _, each in clusters.convert("RGB").getcolors(count) or ()])
    spread = centres + (centres - centres.mean(axis=0)) * _SPREAD / np.cbrt(count)
    inks = np.rint(spread.clip(some.min(axis=0), some.max(axis=0))).astype(int)
    _, firsts, counts = np.unique(keys_of(some), return_index=True, return_counts=True)
    is_flat = counts > _FLAT * len(some)
    for _, first in sorted(zip(counts[is_flat], firsts[is_flat], strict=True)):  # the commonest has the last word
        inks[np.square(centres - some[first]).sum(axis=1).argmin()] = some[first]
    return [*map(tuple, inks.tolist())]
