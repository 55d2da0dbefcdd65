"""What format version 1 stored in another way: its header, and its silences."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from dithercodec.container.fields import Bound, Count, Header, Length, Named, StoredLayout, unpack
from dithercodec.container.recipe import Recipe
from dithercodec.dithering.dither_table import Table
from dithercodec.errors.exceptions import InputError
from dithercodec.kernels.arrays import Array
from dithercodec.materials.arrangement import Decode
from dithercodec.registry.choice import Choice
from dithercodec.registry.contracts import PatternName
from dithercodec.schemes.choice import scheme_of
from dithercodec.schemes.scheme import Scheme
from dithercodec.schemes.verbatim import Verbatim
from dithercodec.signals.layout import Layout
from dithercodec.signals.levels import Levels


class _Fields(NamedTuple):
    layout: StoredLayout
    format: str
    chunk_length: Length
    levels: tuple[float, float, tuple[float, ...]] | None
    table: Table
    pattern: PatternName
    seed: Count
    plugins: tuple[Named, Named, Named, Named]
    linear: bool
    keep_silence: bool
    bound: Bound
    has_metadata: bool
    has_silence: bool


class _BitPatterns(Verbatim):
    """Exact floats were given to the coder as their bit patterns, without being split."""

    def unpack(self, data: bytes, dither: Array, kept: Array | None, decode: Decode) -> Array:
        return decode(data, dither)

    def for_coder(self, data: bytes, shape: tuple[int, ...]) -> tuple[bytes, tuple[int, ...]]:
        return data, self.code_shape(shape)


class _Recipe(Recipe):
    @cached_property
    def scheme(self) -> Scheme:
        return scheme_of(self.levels, self.material) if self.levels else _BitPatterns(self.material)


def unpack_header(payload: bytes) -> Header:
    fields = unpack(payload, _Fields, "header")
    dither, quantizer, coder, reconstructor = (Choice(*named) for named in fields.plugins)
    recipe = _Recipe(
        layout=fields.layout.restored(),
        chunk_length=fields.chunk_length,
        levels=Levels(*fields.levels) if fields.levels else None,
        table=fields.table,
        pattern=fields.pattern,
        seed=fields.seed,
        dither=dither,
        quantizer=quantizer,
        coder=coder,
        reconstructor=reconstructor,
        linear=fields.linear,
        keep_flat=fields.keep_silence,
        bound=fields.bound,
    )
    return Header((recipe,), fields.format, (b"META",) * fields.has_metadata + (b"MUTE",) * fields.has_silence)


class Silences:
    """The runs of a `MUTE` record: each a channel, a first frame, and the frame after the last."""

    def __init__(self, payload: bytes, layout: Layout) -> None:
        numbers = np.array(unpack(payload, list[Count], "list of silences"), np.int64)
        channels, firsts, stops = runs = numbers[: len(numbers) // 3 * 3].reshape(-1, 3).T
        fit = (channels < layout.channels) & (firsts < stops) & (stops <= layout.length)
        if layout.medium != "audio" or len(numbers) % 3 or not fit.all():
            raise InputError("the list of silences does not fit the signal")
        # Firsts and stops both rise, even if runs overlap, so that a chunk finds its own by bisection.
        channels, firsts, stops = runs[:, np.lexsort((firsts, channels))]
        found, starts, counts = np.unique(channels, return_index=True, return_counts=True)
        self._by_channel = {
            int(channel): (firsts[start:end].copy(), np.maximum.accumulate(stops[start:end]))
            for channel, start, end in zip(found, starts, starts + counts, strict=True)
        }

    def mask(self, start: int, shape: tuple[int, ...]) -> Array:
        """The exact mask of the chunk that begins at frame `start`."""
        mask = np.zeros(shape, np.uint8)
        for channel, (firsts, stops) in self._by_channel.items():
            overlapping = slice(stops.searchsorted(start, "right"), firsts.searchsorted(start + len(mask)))
            for first, stop in zip(firsts[overlapping].tolist(), stops[overlapping].tolist(), strict=True):
                mask[max(first - start, 0) : stop - start, channel] = 1
        return mask
