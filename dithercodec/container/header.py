"""The MessagePack payload that opens a .dith file, as docs/specification/format.md specifies it."""

import math
import struct
import zlib
from collections.abc import Sequence
from contextlib import suppress
from typing import Annotated, Any

import msgspec
import numpy as np

from dithercodec.colour.palette import Palette
from dithercodec.container import version_1
from dithercodec.container.fields import Bound, Count, Header, Length, Named, Size, StoredLayout, unpack
from dithercodec.container.recipe import Recipe
from dithercodec.dithering import dither_table
from dithercodec.dithering.exact_mask import MOST_NAMED
from dithercodec.dithering.patterns import PATTERNS
from dithercodec.dithering.tiles import MOST_NUMBERS, Tile
from dithercodec.errors.exceptions import ConfigError, InputError
from dithercodec.materials.any_shape import MOST_FRAMES
from dithercodec.registry.choice import Choice
from dithercodec.registry.contracts import PatternName
from dithercodec.schemes.scheme import RelativeBound
from dithercodec.signals.curve import MOST_PIECES, Curve
from dithercodec.signals.lattice import Lattice
from dithercodec.signals.layout import Layout, Plane, has_one_axis, known_bytes
from dithercodec.signals.levels import Levels
from dithercodec.signals.track import Track, widest_of
from dithercodec.system.limits import Limits

_KNOT = struct.Struct("<Hi")
_INK = struct.Struct("3s3sB")
_LONGEST_FORMAT = 64
_FIRST_NUMBER = bytes(2)
_OF_THE_LAYOUT = ("signed", "frame_axes", "bands", "plane", "limited")
_Plugin = str | Named
_TAKES_FRAMES = {"raw": False, "zstd": False, "fast": True, "context": True}
"""The specification says this of the coders that it defines, so their files need not."""


class _Options(msgspec.Struct, omit_defaults=True, forbid_unknown_fields=True, rename="kebab"):
    """What most files leave out. A reader refuses a key that it does not know, so the format can grow here."""

    origin: float = 0
    codebook: tuple[float, ...] = ()
    linear: bool = False
    from_colour: bool = False
    keep_flat: bool = True
    keep: Annotated[tuple[float, ...], msgspec.Meta(max_length=MOST_NAMED + 1)] = ()
    lattice: tuple[tuple[int, ...], tuple[str, ...]] | None = None
    tile: tuple[tuple[Length, Length, Length], bytes] | None = None
    channel_steps: tuple[float, ...] = ()
    changes: tuple[str, ...] = ()
    palette: bytes = b""
    preview: bool = False
    fits_gamut: bool = False
    signed: bool = False
    frame_axes: Count = 0
    bands: bool = False
    chunk_frames: Length = 1
    frame_steps: bytes = b""
    plane: Plane | None = None
    limited: bool = False
    still: bool = False
    takes_frames: bool | None = None
    one_axis: bool = False
    any_shape: bool = False
    curve: tuple[bool, bytes] | None = None
    relative_bound: tuple[Size, Size] | None = None
    track: tuple[Length, Size, Size] | None = None
    bound_in_steps: Annotated[float, msgspec.Meta(ge=0, le=1e9)] | None = None
    cargo: bool = False
    new_models: bool = False


class _Part(msgspec.Struct, array_like=True, forbid_unknown_fields=True):
    """The fields of one part.

    A small error bound takes the same room as none, so that a bound never makes a file larger.
    """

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
    parts: Annotated[tuple[_Part, ...], msgspec.Meta(min_length=1)]


def pack_header(header: Header) -> bytes:
    # Padded, so that a second generation, whose source may be of another format, is never larger.
    format = (header.format or "").ljust(4)
    first, *others = header.recipes
    parts = _part(first, header.has_cargo), *map(_part, others)
    return msgspec.msgpack.encode(_Fields(format, b"META" in header.sections, parts))


def _part(recipe: Recipe, has_cargo: bool = False) -> _Part:
    layout, levels = recipe.layout, recipe.levels or Levels()
    choices = recipe.dither, recipe.quantizer, recipe.coder, recipe.reconstructor
    plugins: Any = [choice if choice.values else choice.name for choice in choices]
    codebook, keep = (tuple(map(_short, numbers)) for numbers in (levels.codebook, recipe.keep))
    options = _Options(_short(levels.origin), codebook, recipe.linear, recipe.from_colour, recipe.keep_flat, keep)
    options.channel_steps, options.changes, options.cargo = levels.channel_steps, recipe.changes, has_cargo
    for name in _OF_THE_LAYOUT:
        setattr(options, name, getattr(layout, name))
    options.chunk_frames, options.still = recipe.chunk_frames, recipe.still
    options.new_models = recipe.new_models
    options.one_axis, options.any_shape = has_one_axis(layout), recipe.any_shape
    if layout.plane and recipe.takes_frames != _TAKES_FRAMES.get(recipe.coder.name):
        options.takes_frames = recipe.takes_frames
    options.frame_steps = np.array(levels.frame_steps, "<f8").view("<u4").ravel()[1::2].tobytes()
    if levels.lattice:
        options.lattice = levels.lattice.squares, levels.lattice.shifts
    if curve := levels.curve:
        planes = np.array([*curve.values, *curve.steps], "<f8").view(np.uint8).reshape(-1, 8).T
        options.curve = curve.relative, zlib.compress(planes.tobytes(), wbits=-15)
    if track := levels.track:
        options.track = track.hop, _short(track.finest), widest_of(track)
    options.relative_bound, options.bound_in_steps = recipe.relative_bound, recipe.bound_in_steps
    if palette := levels.palette:
        inks = zip(palette.colours, palette.device, palette.indices, strict=True)
        options.palette = b"".join(_INK.pack(bytes(colour), bytes(device), index) for colour, device, index in inks)
        options.preview, options.fits_gamut = palette.preview, recipe.fits_gamut
    if isinstance(recipe.pattern, Tile):
        options.tile = recipe.pattern.shape, zlib.compress(recipe.pattern.data, wbits=-15)
    return _Part(
        StoredLayout.of(layout),
        recipe.chunk_length,
        _short(levels.step) if recipe.levels else 0,
        b"".join(_KNOT.pack(*knot) for knot in recipe.table).removeprefix(_FIRST_NUMBER),
        str(recipe.pattern),
        recipe.seed,
        plugins,
        None if recipe.bound is None else _short(recipe.bound),
        msgspec.to_builtins(options, builtin_types=(bytes,)),  # as a struct, its length would take two bytes more
    )


def unpack_header(payload: bytes, version: int, limits: Limits) -> Header:
    header = version_1.unpack_header(payload) if version == 1 else _unpack_header(payload)
    for recipe in (recipes := header.recipes):
        _check(recipe, limits)
    limits.check("decoded_bytes", sum(known_bytes(recipe.layout) for recipe in recipes))
    if len(recipes) > 1 and any(recipe.layout.medium != "image" for recipe in recipes):
        raise InputError("the header is not valid: only pictures come in several parts")
    _check_cargo(header)
    return header._replace(format=(header.format or "").strip() or None)


def _check_cargo(header: Header) -> None:
    layouts = [recipe.layout for recipe in header.recipes]
    is_video = all(each.plane and each.frame_axes and each.frame_count == layouts[0].frame_count for each in layouts)
    if header.has_cargo and not is_video:
        raise InputError("the header is not valid: only a video has other tracks")
    has_one_group = len({recipe.chunk_frames for recipe in header.recipes}) == 1
    if any(layout.is_open for layout in layouts) and not (header.has_cargo and has_one_group):
        raise InputError("the header is not valid: the planes of a video of unknown length need the same groups")


def check_limits(recipes: Sequence[Recipe], limits: Limits) -> None:
    """Refuse to write what reading would refuse: a header of very many parts, or a chunk of one very long row."""
    limits.check("header_bytes", len(pack_header(Header(tuple(recipes), "", ()))) + _LONGEST_FORMAT)
    for recipe in recipes:
        limits.check("chunk_samples", recipe.largest_chunk)


def _check(recipe: Recipe, limits: Limits) -> None:
    layout = recipe.layout
    layout.check(limits)
    limits.check("chunk_samples", recipe.largest_chunk)
    dither_table.check(recipe.table)
    if isinstance(recipe.pattern, str) and layout.medium not in PATTERNS[recipe.pattern].media:
        raise InputError(f"the header is not valid: the pattern {recipe.pattern} is not for this medium")
    if recipe.any_shape and (layout.medium != "image" or layout.plane or recipe.chunk_frames > MOST_FRAMES):
        raise InputError(
            f"the header is not valid: any-shape is for arrays, with up to {MOST_FRAMES:,} frames to a chunk"
        )
    if flaw := recipe.scheme.flaw(recipe.chunk_length, bool(recipe.keep or recipe.keep_flat), recipe.linear):
        raise InputError(f"the header is not valid: {flaw}")
    try:
        recipe.exact_mask.check()
    except ConfigError as cause:
        raise InputError(f"the header is not valid: {cause}") from cause


def _unpack_header(payload: bytes) -> Header:
    fields = unpack(payload, _Fields, "header")
    recipes, has_cargo = tuple(map(_recipe, fields.parts)), fields.parts[0].options.cargo
    return Header(recipes, fields.format, (b"META",) * fields.has_metadata, has_cargo)


def _recipe(part: _Part) -> Recipe:
    options, knots = part.options, _FIRST_NUMBER + part.table
    layout = part.layout.restored(options.one_axis, **{name: getattr(options, name) for name in _OF_THE_LAYOUT})
    choices = (Choice(plugin, {}) if isinstance(plugin, str) else Choice(*plugin) for plugin in part.plugins)
    dither, quantizer, coder, reconstructor = choices
    return Recipe(
        layout=layout,
        chunk_length=part.chunk_length,
        levels=_levels(part.step, options, layout) if part.step else None,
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
        chunk_frames=options.chunk_frames,
        still=options.still,
        any_shape=options.any_shape,
        new_models=options.new_models,
        takes_frames=_TAKES_FRAMES.get(coder.name) if options.takes_frames is None else options.takes_frames,
        relative_bound=options.relative_bound and RelativeBound(*options.relative_bound),
        bound_in_steps=options.bound_in_steps,
    )


def _levels(step: float, options: _Options, layout: Layout) -> Levels:
    lattice, steps = options.lattice and Lattice(*options.lattice), _frame_steps(options.frame_steps, layout)
    palette, curve = _palette(options), options.curve and _curve(*options.curve)
    track = options.track and _track(*options.track)
    return Levels(step, options.origin, options.codebook, lattice, options.channel_steps, palette, steps, curve, track)


def _track(hop: int, finest: float, widest: float) -> Track:
    """The chunks have the real points."""
    return Track([widest], hop, finest)


def _curve(relative: bool, packed: bytes) -> Curve:
    """Its values and then its steps, as doubles, byte plane by byte plane."""
    try:
        planes = np.frombuffer(zlib.decompressobj(-15).decompress(packed, 16 * (MOST_PIECES + 1)), np.uint8)
        numbers = np.frombuffer(planes.reshape(8, -1).T.tobytes(), "<f8").tolist()
    except (zlib.error, ValueError) as cause:
        raise InputError("the header is not valid: its curve is not a list of numbers") from cause
    pieces = len(numbers) // 2
    return Curve(numbers[: pieces + 1], numbers[pieces + 1 :], relative)


def _frame_steps(data: bytes, layout: Layout) -> tuple[tuple[float, ...], ...]:
    """Each is the upper half of a double."""
    if data and (layout.medium != "image" or len(data) != 4 * layout.frame_count * layout.dithered_channels):
        raise InputError("the header is not valid: it needs a step for each channel of each frame")
    steps = (np.frombuffer(data, "<u4").astype(np.uint64) << 32).view(float)
    return tuple(map(tuple, steps.reshape(-1, layout.dithered_channels).tolist()))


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


def _short(number: float) -> float:
    """A whole number as an int, which takes up to eight bytes less."""
    return int(number) if number % 1 == 0 and abs(number) < 2**53 else float(number)
