"""The MessagePack payloads that open a .dith file, as docs/format.md specifies them."""

import math
import struct
import zlib
from contextlib import suppress
from typing import Annotated, Any

import msgspec

from dithercodec.container import version_1
from dithercodec.container.fields import Bound, Count, Header, Length, Named, StoredLayout, unpack
from dithercodec.container.recipe import Choice, Recipe
from dithercodec.dithering import dither_table
from dithercodec.dithering.keeping import MOST_NAMED
from dithercodec.dithering.patterns import PATTERNS
from dithercodec.dithering.tiles import MOST_NUMBERS, Tile
from dithercodec.registry.contracts import PatternName
from dithercodec.signals.errors import ConfigError, InputError
from dithercodec.signals.lattice import Lattice
from dithercodec.signals.levels import Levels, is_rgb
from dithercodec.signals.limits import Limits
from dithercodec.signals.palette import Palette
from dithercodec.signals.signal import Tag

_KNOT = struct.Struct("<Hi")
_INK = struct.Struct("3s3sB")
_FIRST_NUMBER = bytes(2)
_Plugin = str | Named


class _Options(msgspec.Struct, omit_defaults=True, forbid_unknown_fields=True, rename="kebab"):
    """What most files leave out. A reader refuses a key that it does not know, so the format can grow here."""

    origin: float = 0
    codebook: tuple[float, ...] = ()
    linear: bool = False
    from_colour: bool = False
    keep_flat: bool = True
    keep: Annotated[tuple[float, ...], msgspec.Meta(max_length=MOST_NAMED)] = ()
    lattice: tuple[tuple[int, ...], tuple[str, ...]] | None = None
    tile: tuple[tuple[Length, Length, Length], bytes] | None = None
    channel_steps: tuple[float, ...] = ()
    changes: tuple[str, ...] = ()
    palette: bytes = b""
    preview: bool = False
    fits_gamut: bool = False


class _Part(msgspec.Struct, array_like=True, forbid_unknown_fields=True):
    """It takes the same room with a small error bound as with none, so that a bound never makes a file larger."""

    layout: StoredLayout
    chunk_length: Length
    step: float
    table: bytes
    pattern: str
    seed: Count
    plugins: tuple[_Plugin, _Plugin, _Plugin, _Plugin]
    bound: Bound
    options: _Options


class _Fields(msgspec.Struct, array_like=True, forbid_unknown_fields=True):
    format: str
    has_metadata: bool
    parts: tuple[_Part]


def pack_header(header: Header) -> bytes:
    recipe, levels = header.recipe, header.recipe.levels or Levels()
    choices = recipe.dither, recipe.quantizer, recipe.coder, recipe.reconstructor
    plugins: Any = [choice if choice.values else choice.name for choice in choices]
    codebook, keep = (tuple(map(_short, numbers)) for numbers in (levels.codebook, recipe.keep))
    options = _Options(_short(levels.origin), codebook, recipe.linear, recipe.from_colour, recipe.keep_flat, keep)
    options.channel_steps, options.changes = levels.channel_steps, recipe.changes
    if levels.lattice:
        options.lattice = levels.lattice.squares, levels.lattice.shifts
    if palette := levels.palette:
        inks = zip(palette.colours, palette.device, palette.indices, strict=True)
        options.palette = b"".join(_INK.pack(bytes(colour), bytes(device), index) for colour, device, index in inks)
        options.preview, options.fits_gamut = palette.preview, recipe.fits_gamut
    if isinstance(recipe.pattern, Tile):
        options.tile = recipe.pattern.shape, zlib.compress(recipe.pattern.data, wbits=-15)
    part = _Part(
        StoredLayout.of(recipe.layout),
        recipe.chunk_length,
        _short(levels.step) if recipe.levels else 0,
        b"".join(_KNOT.pack(*knot) for knot in recipe.table).removeprefix(_FIRST_NUMBER),
        str(recipe.pattern),
        recipe.seed,
        plugins,
        None if recipe.bound is None else _short(recipe.bound),
        options,
    )
    # Padded, so that a second generation, whose source may be of another format, is never larger.
    return msgspec.msgpack.encode(_Fields((header.format or "").ljust(4), b"META" in header.sections, (part,)))


def unpack_header(payload: bytes, version: int, limits: Limits) -> Header:
    recipe, format, sections = version_1.unpack_header(payload) if version == 1 else _unpack_header(payload)
    layout = recipe.layout
    layout.check(limits)
    limits.check("chunk_samples", min(recipe.chunk_length, layout.length) * math.prod(layout.line))
    dither_table.check(recipe.table)
    if isinstance(recipe.pattern, str) and layout.medium not in PATTERNS[recipe.pattern].media:
        raise InputError(f"the header is not valid: the pattern {recipe.pattern} is not for this medium")
    if recipe.chunk_length % recipe.lines_to_a_vector:
        raise InputError("the header is not valid: its chunks would cut the vectors of its lattice")
    if is_rgb(recipe.levels) and (layout.medium, layout.dithered_channels) != ("image", 3):
        raise InputError("the header is not valid: its levels are for a picture in colour")
    if recipe.palette and (layout.depth != 8 or recipe.keep or recipe.keep_flat or recipe.linear):
        raise InputError("the header is not valid: a palette is for 8 bits, and goes with no kept samples")
    try:
        recipe.keeping.check()
    except ConfigError as cause:
        raise InputError(f"the header is not valid: {cause}") from cause
    return Header(recipe, (format or "").strip() or None, sections)


def _unpack_header(payload: bytes) -> Header:
    fields = unpack(payload, _Fields, "header")
    (part,) = fields.parts
    options, knots = part.options, _FIRST_NUMBER + part.table
    choices = (Choice(plugin, {}) if isinstance(plugin, str) else Choice(*plugin) for plugin in part.plugins)
    dither, quantizer, coder, reconstructor = choices
    recipe = Recipe(
        layout=part.layout.restored(),
        chunk_length=part.chunk_length,
        levels=_levels(part.step, options) if part.step else None,
        table=() if len(knots) % _KNOT.size else tuple(_KNOT.iter_unpack(knots)),
        pattern=_pattern(part.pattern, options),
        seed=part.seed,
        dither=dither,
        quantizer=quantizer,
        coder=coder,
        reconstructor=reconstructor,
        linear=options.linear,
        keep_flat=options.keep_flat,
        bound=part.bound,
        keep=options.keep,
        from_colour=options.from_colour,
        changes=options.changes,
        fits_gamut=options.fits_gamut,
    )
    return Header(recipe, fields.format, (b"META",) * fields.has_metadata)


def _levels(step: float, options: _Options) -> Levels:
    lattice = options.lattice and Lattice(*options.lattice)
    return Levels(step, options.origin, options.codebook, lattice, options.channel_steps, _palette(options))


def _palette(options: _Options) -> Palette | None:
    if not options.palette:
        return None
    if len(options.palette) % _INK.size:
        raise InputError("the header is not valid: its palette ends in the middle of an ink")
    colours, device, indices = zip(*_INK.iter_unpack(options.palette), strict=True)
    return Palette(tuple(map(tuple, colours)), tuple(map(tuple, device)), indices, options.preview)


def _pattern(name: str, options: _Options) -> PatternName | Tile:
    if options.tile is None and name in PATTERNS:
        return name
    if options.tile and (count := math.prod(options.tile[0])) <= MOST_NUMBERS:
        shape, packed = options.tile
        with suppress(zlib.error):
            if len(data := zlib.decompressobj(-15).decompress(packed, 2 * count + 1)) == 2 * count:
                return Tile(name, shape, data)
    raise InputError(f"the header is not valid: the pattern {name!r} has no tile that fits it")


def pack_metadata(metadata: tuple[Tag, ...]) -> bytes:
    return msgspec.msgpack.encode(metadata)


def unpack_metadata(payload: bytes) -> tuple[Tag, ...]:
    return unpack(payload, tuple[Tag, ...], "metadata")


def _short(number: float) -> float:
    """A whole number as an int, which takes up to eight bytes less."""
    return int(number) if number % 1 == 0 and abs(number) < 2**53 else float(number)
