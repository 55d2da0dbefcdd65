"""The rules by which dithered samples become codes."""

from collections.abc import Callable

import numpy as np

from dithercodec.colour.palette import Palette
from dithercodec.container.recipe import Recipe
from dithercodec.dithering import dither_table, verbatim
from dithercodec.dithering.nearest import nearest_codes
from dithercodec.errors.exceptions import PluginError
from dithercodec.kernels.arrays import Array
from dithercodec.metadata import colour_space
from dithercodec.registry.contracts import Feedback, Quantizer, blaming
from dithercodec.signals.layout import Layout
from dithercodec.signals.levels import Levels
from dithercodec.signals.signal import Signal

Rule = Callable[[Array, Array, Array | None], Array]
"""From a chunk's samples without alpha, its dither and its mask, to its codes."""


def exact(layout: Layout) -> Rule:
    return lambda samples, _dither, _kept: verbatim.to_codes(samples, layout)


def nearest(levels: Levels) -> Rule:
    return lambda samples, dither, kept: nearest_codes(levels, samples, dither, kept)


def on_palette(palette: Palette, recipe: Recipe, quantizer: Quantizer, feedback: Feedback | None) -> Rule:
    """The chunks' dither is uniform here, since a pixel's inks have to share out the pattern's numbers."""
    from dithercodec.colour.gamut import mixer
    from dithercodec.dithering.ink_choice import picker

    mixes_of = mixer(palette, recipe.fits_gamut)
    if feedback is None:
        pick = picker(palette, recipe.table)
        return lambda samples, uniform, _kept: pick(mixes_of(samples), uniform)
    rule, offsets_of = fed_back(mixes_of, quantizer, feedback), dither_table.to_offsets(recipe.table)
    return lambda samples, uniform, kept: rule(samples, offsets_of(dither_table.from_uniform(uniform)), kept)


def fed_back(positions_of: Callable[[Array], Array], quantizer: Quantizer, feedback: Feedback) -> Rule:
    """The quantizer's own rule, which must see the chunks in order."""

    def rule(samples: Array, dither: Array, _kept: Array | None) -> Array:
        with blaming(quantizer):
            codes = np.asarray(feedback(positions_of(samples), dither))
        if codes.shape != dither.shape or codes.dtype.kind not in "iu":
            raise PluginError(
                f"the feedback of the quantizer {type(quantizer).__name__} must return integer codes "
                "shaped like its positions"
            )
        return np.array(codes, np.int32, order="C")

    return rule


def in_linear_light(levels: Levels, picture: Signal, rule: Rule) -> Rule:
    """Moves each sample to its position by light, where a `rule` for whole numbers then rounds it."""
    positions = _linear_positions(levels, picture)
    if levels.channel_steps:
        return lambda samples, dither, kept: rule(positions[samples, np.arange(3)], dither, kept)
    return lambda samples, dither, kept: rule(positions[:, 0][samples], dither, kept)


def _linear_positions(levels: Levels, picture: Signal) -> Array:
    """For every sample value, the position at which a mix of the two levels around it gives the same light."""
    to_light, white = colour_space.curve_of(picture.metadata).to_light, picture.layout.full_scale
    values = np.arange(white + 1)[:, None].repeat(len(levels.channel_steps) or 1, axis=1)
    below = np.floor(levels.positions(values) + 1e-9)
    dark, bright = (to_light(levels.values(codes).clip(0, white) / white) for codes in (below, below + 1))
    share = (to_light(values / white) - dark) / np.maximum(bright - dark, 1e-12)
    return np.asarray(below + np.where(bright > dark, share.clip(0, 1), 0))
