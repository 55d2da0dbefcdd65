"""Container -> coder -> reconstructor (- dither) -> Signal."""

import io
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from dithercodec.codec.quantizing import Chunk
from dithercodec.codec.reconstructing import reconstruct_samples
from dithercodec.codec.repeat import recipe_tag
from dithercodec.config.defaults import require_medium
from dithercodec.config.settings import plugin_from
from dithercodec.container.recipe import Choice, Recipe
from dithercodec.container.records import Container
from dithercodec.dithering import verbatim
from dithercodec.registry import discovery
from dithercodec.registry.contracts import Coder, Reconstructor, blaming
from dithercodec.signals.errors import ConfigError, InputError, PluginError
from dithercodec.signals.layout import Array, Layout
from dithercodec.signals.limits import DEFAULT_LIMITS, Limits
from dithercodec.signals.notices import warn
from dithercodec.signals.signal import Signal, loaded
from dithercodec.system.parallel import ordered_map

ReconstructorLike = Reconstructor | str | Mapping[str, Any]


def decode(
    data: bytes,
    *,
    reconstruct: ReconstructorLike | None = None,
    recipe: bool = True,
    salvage: bool = False,
    threads: int | None = None,
    limits: Limits = DEFAULT_LIMITS,
) -> Signal:
    """The signal in the bytes of a .dith file.

    `reconstruct` replaces the reconstructor that the file names. With `recipe`, the signal carries what
    `encode` needs to find the same codes again. With `salvage`, damaged chunks become mid-grey or
    silence, and a DitherWarning lists them.
    """
    if not isinstance(data, bytes | bytearray | memoryview):
        raise InputError(f"decode takes the bytes of a .dith file, not {type(data).__name__}. For a path, use read()")
    file = Container(io.BytesIO(data), limits, salvage=salvage)
    return loaded(decoded(file, reconstruct=reconstruct, recipe=recipe, threads=threads))


def decoded(
    file: Container, *, reconstruct: ReconstructorLike | None = None, recipe: bool = True, threads: int | None = None
) -> Signal:
    """The signal in `file`, decoded as it is read."""
    steps, layout = file.recipe, file.recipe.layout
    coder = _coder(steps.coder)
    reconstructor = _reconstructor(steps, reconstruct)

    def fetch(number: int) -> tuple[int, bytes | None]:
        try:
            return steps.starts[number], file.chunk(number)
        except InputError:
            if not file.salvage:
                raise
            return steps.starts[number], None

    def restore(item: tuple[int, bytes | None]) -> Array | range:
        start, data = item
        if data is None:
            return range(start, min(start + steps.chunk_length, layout.length))
        return reconstruct_chunk(steps, reconstructor, _unpack(steps, coder, start, data))

    def pieces() -> Iterator[Array]:
        lost: list[range] = []
        count = len(steps.starts)
        for piece in ordered_map(restore, map(fetch, range(count)), count, threads):
            if isinstance(piece, range):
                lost.append(piece)
            yield _filler(layout, len(piece)) if isinstance(piece, range) else piece
        for loss in (*file.losses, *_describe(lost, layout)):
            warn(f"lost to damage: {loss}")

    tags = (recipe_tag(replace(steps, reconstructor=Choice.of(reconstructor))),) if recipe else ()
    return Signal(layout, pieces, file.metadata + tags, file.format)


def reconstruct_chunk(recipe: Recipe, reconstructor: Reconstructor, chunk: Chunk) -> Array:
    """The samples of one chunk."""
    samples = reconstruct_samples(recipe, reconstructor, chunk.start, chunk.codes, chunk.dither)
    return samples if chunk.alpha is None else np.concatenate([samples, chunk.alpha], axis=-1)


def _unpack(recipe: Recipe, coder: Coder, start: int, data: bytes) -> Chunk:
    def codes(part: bytes, dither: Array) -> Array:
        with blaming(coder):
            found = np.asarray(coder.decode(part, dither), np.int32)
        if found.shape != dither.shape:
            raise PluginError(f"the coder {recipe.coder.name!r} gave codes shaped {found.shape}, not {dither.shape}")
        return found

    dither = recipe.dither_at(start)
    if not recipe.layout.has_alpha:
        return Chunk(start, codes(data, dither), dither, None)
    split = 4 + int.from_bytes(data[:4], "little")
    alpha = codes(data[split:], np.zeros((*dither.shape[:-1], 1), np.float32))
    return Chunk(start, codes(data[4:split], dither), dither, verbatim.from_codes(alpha, recipe.layout))


def _coder(choice: Choice) -> Coder:
    try:
        return choice.create(Coder)
    except ConfigError as error:
        if choice.name in discovery.entries(Coder):
            raise
        raise PluginError(
            f"the file needs the coder {choice.name!r}, which is not installed. Install the package that "
            f"provides it. Installed: {', '.join(discovery.entries(Coder))}"
        ) from error


def _reconstructor(recipe: Recipe, asked: ReconstructorLike | None) -> Reconstructor:
    if asked is None:
        try:
            return recipe.reconstructor.create(Reconstructor)
        except ConfigError as error:
            raise PluginError(f"{error}. The file asks for it; install it, or choose with --reconstruct") from error
    reconstructor = plugin_from(Reconstructor, asked)
    name = discovery.name_of(reconstructor)
    require_medium(f"the reconstructor {name!r}", reconstructor.media, recipe.layout.medium)
    if (recipe.bound is None or recipe.linear) and name != recipe.reconstructor.name:
        warn(f"the codes were chosen for the reconstructor {recipe.reconstructor.name!r}; {name!r} may do worse")
    return reconstructor


def _filler(layout: Layout, length: int) -> Array:
    samples = np.zeros((length, *layout.line), layout.dtype)
    if layout.medium == "image":
        samples[...] = layout.full_scale
        samples[..., : layout.dithered_channels] = layout.unit * (1 << layout.depth - 1)
    return samples


def _describe(lost: list[range], layout: Layout) -> Iterator[str]:
    """Each unbroken stretch of lost chunks."""
    starts, stops = {part.start for part in lost}, {part.stop for part in lost}
    for first, stop in zip(sorted(starts - stops), sorted(stops - starts), strict=True):
        if layout.medium == "image":
            yield f"rows {first} to {stop - 1}, now grey"
        else:
            yield f"frames {first} to {stop - 1} ({first / layout.rate:.2f} to {stop / layout.rate:.2f} s), now silent"
