"""The MessagePack payloads that open a .dith file, as docs/format.md specifies them."""

import math
from typing import Annotated, Any, NamedTuple, TypeVar

import msgspec
import numpy as np

from dithercodec.container.recipe import Choice, Recipe
from dithercodec.dithering import dither_table
from dithercodec.dithering.patterns import PATTERNS, PatternName
from dithercodec.dithering.silence import Silence
from dithercodec.signals.errors import InputError
from dithercodec.signals.layout import Layout, Medium
from dithercodec.signals.levels import Levels
from dithercodec.signals.limits import Limits
from dithercodec.signals.signal import Tag

T = TypeVar("T")
Count = Annotated[int, msgspec.Meta(ge=0, le=2**63 - 1)]
Named = tuple[str, dict[str, Any]]


class Header(NamedTuple):
    recipe: Recipe
    format: str | None
    has_metadata: bool
    has_silence: bool


class _Fields(NamedTuple):
    layout: tuple[Medium, tuple[Count, ...], bool, int, bool, int]
    format: str
    chunk_length: Annotated[int, msgspec.Meta(ge=1, le=2**63 - 1)]
    levels: tuple[float, float, tuple[float, ...]] | None
    table: dither_table.Table
    pattern: PatternName
    seed: Count
    plugins: tuple[Named, Named, Named, Named]
    linear: bool
    keep_silence: bool
    bound: Annotated[float, msgspec.Meta(ge=0, le=1e300)] | None
    has_metadata: bool
    has_silence: bool


def pack_header(header: Header) -> bytes:
    recipe = header.recipe
    layout, levels = recipe.layout, recipe.levels
    shape = (layout.length, *layout.line)
    plugins: Any = (recipe.dither, recipe.quantizer, recipe.coder, recipe.reconstructor)
    fields = _Fields(
        # Both take the same room for an array as for a file, so that a second generation is never larger.
        (layout.medium, shape, shape != layout.shape, layout.depth, layout.floating, layout.rate),
        (header.format or "").ljust(4),
        recipe.chunk_length,
        (_short(levels.step), _short(levels.origin), tuple(map(_short, levels.codebook))) if levels else None,
        recipe.table,
        recipe.pattern,
        recipe.seed,
        plugins,
        recipe.linear,
        recipe.keep_silence,
        None if recipe.bound is None else _short(recipe.bound),
        header.has_metadata,
        header.has_silence,
    )
    return msgspec.msgpack.encode(fields)


def unpack_header(payload: bytes, limits: Limits) -> Header:
    fields = _unpack(payload, _Fields, "header")
    medium, shape, squeezed, depth, floating, rate = fields.layout
    layout = Layout(medium, shape[:-1] if squeezed else shape, depth, floating, rate)
    if shape != (layout.length, *layout.line):
        raise InputError(f"the header is not valid: the shape {shape} lacks its channels")
    layout.check(limits)
    limits.check("chunk_samples", min(fields.chunk_length, layout.length) * math.prod(layout.line))
    dither_table.check(fields.table)
    if layout.medium not in PATTERNS[fields.pattern].media:
        raise InputError(f"the header is not valid: the pattern {fields.pattern} is not for this medium")
    dither, quantizer, coder, reconstructor = (Choice(*named) for named in fields.plugins)
    recipe = Recipe(
        layout=layout,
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
        keep_silence=fields.keep_silence,
        bound=fields.bound,
    )
    return Header(recipe, fields.format.strip() or None, fields.has_metadata, fields.has_silence)


def pack_metadata(metadata: tuple[Tag, ...]) -> bytes:
    return msgspec.msgpack.encode(metadata)


def unpack_metadata(payload: bytes) -> tuple[Tag, ...]:
    return _unpack(payload, tuple[Tag, ...], "metadata")


def pack_silence(silence: Silence) -> bytes:
    return msgspec.msgpack.encode(silence.runs.ravel().tolist())


def unpack_silence(payload: bytes, layout: Layout) -> Silence:
    numbers = np.array(_unpack(payload, list[Count], "list of silences"), np.int64)
    if layout.medium == "audio" and len(numbers) % 3 == 0:
        channel, first, stop = numbers.reshape(-1, 3).T
        if ((channel < layout.channels) & (first < stop) & (stop <= layout.length)).all():
            return Silence(numbers.reshape(-1, 3))
    raise InputError("the list of silences does not fit the signal")


def _short(number: float) -> float:
    """A whole number as an int, which takes up to eight bytes less."""
    return int(number) if number % 1 == 0 and abs(number) < 2**53 else float(number)


def _unpack(payload: bytes, shape: type[T], what: str) -> T:
    try:
        return msgspec.msgpack.decode(payload, type=shape)
    except (msgspec.DecodeError, ValueError, TypeError, OverflowError, RecursionError) as cause:
        raise InputError(f"the {what} is not valid: {cause}") from cause
