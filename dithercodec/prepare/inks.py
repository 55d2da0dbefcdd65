"""A picture in the terms of a palette, which are 8-bit sRGB; and the inks that suit a picture."""

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from dithercodec.colour.clusters import GOLDEN, clusters_of
from dithercodec.colour.palette import Palette, Rgb, darkest_first, keys_of
from dithercodec.config.palettes import ChosenPalette
from dithercodec.kernels.arrays import Array
from dithercodec.metadata import colour_space
from dithercodec.prepare.channels import in_rgb, with_samples
from dithercodec.signals.signal import Signal

_SAMPLED_PIXELS = 1 << 14
_FLAT = 0.02
"""A colour that has this share of the pixels replaces the ink nearest to it, so that its areas stay clean."""


def ready_for_inks(picture: Signal, chosen: ChosenPalette, preview: bool) -> tuple[Signal, Palette]:
    samples = colour_space.srgb_of(picture)
    if picture.layout.has_alpha:
        alpha = np.rint(picture.lines[..., -1:] * np.float32(255 / picture.layout.full_scale))
        samples = np.dstack([samples, alpha.astype(np.uint8)])
    tags = tuple(tag for tag in picture.metadata if tag.name not in colour_space.COLOUR_TAGS)
    picture = in_rgb(replace(with_samples(picture, samples), metadata=tags))
    return picture, inks_for([picture.lines], 1, chosen, preview)


def inks_for(pictures: Iterable[Array], how_many: int | None, chosen: ChosenPalette, preview: bool) -> Palette:
    """The chosen inks, or those that suit all of so many pictures in 8-bit RGB. Only the latter reads them."""
    return darkest_first(chosen.inks or _picked(pictures, how_many or 1, chosen.how_many), preview)


def _picked(pictures: Iterable[Array], how_many: int, count: int) -> Palette:
    """The pictures' own colours if they are few enough. Indices rise with the light."""
    from PIL import Image

    own: dict[Any, None] | None = {}
    some = bytearray()
    for number, picture in enumerate(pictures):
        pixels = picture.reshape(-1, picture.shape[-1])
        pixels = pixels[pixels[:, 3] > 0, :3] if pixels.shape[1] == 4 else pixels
        if own is not None and len(pixels):
            its = Image.fromarray(pixels[None]).getcolors(count)
            own |= dict.fromkeys(each for _, each in its or ())
            own = own if its and len(own) <= count else None
        share = math.ceil(_SAMPLED_PIXELS * (number + 1) / how_many) - len(some) // 3
        some += _some_of(pixels, min(share, 2 * math.ceil(_SAMPLED_PIXELS / how_many)), number).tobytes()
    found = _clustered(np.frombuffer(some, np.uint8).reshape(-1, 3), count) if own is None else list(own)
    colours = tuple(dict.fromkeys([*found, (0, 0, 0), (255, 255, 255)]))[: max(len(set(found)), 2)]
    indices = tuple(range(len(colours)))
    return replace(darkest_first(Palette(colours, colours, indices), False), indices=indices)


def _some_of(pixels: Array, most: int, number: int) -> Array:
    """Evenly spaced ones. They are others in each frame, by its `number`."""
    places = np.linspace(0, len(pixels) - 1, min(len(pixels), most)).astype(np.intp)
    return pixels.take(places + int(number * GOLDEN % 1 * len(pixels)), axis=0, mode="wrap")


def _clustered(some: Array, count: int) -> list[Rgb]:
    centres, inks = clusters_of(some, count)
    inks = inks.clip(some.min(axis=0), some.max(axis=0))
    _, firsts, counts = np.unique(keys_of(some), return_index=True, return_counts=True)
    is_flat = counts > _FLAT * len(some)
    for _, first in sorted(zip(counts[is_flat], firsts[is_flat], strict=True)):  # the commonest has the last word
        inks[np.square(centres - some[first]).sum(axis=1).argmin()] = some[first]
    return [*map(tuple, inks.tolist())]
