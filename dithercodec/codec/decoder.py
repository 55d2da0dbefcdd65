"""Container -> coder -> reconstructor (- dither) -> chunks -> Signal."""

import io
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from dithercodec.codec.output import lines_needed, output_of
from dithercodec.codec.payloads import uncoded
from dithercodec.codec.salvage import with_gaps_filled
from dithercodec.config.defaults import require_medium
from dithercodec.config.settings import Named, plugin_from
from dithercodec.container.recipe import Recipe
from dithercodec.container.recipe_tag import recipe_tag
from dithercodec.container.records import Container, Payload
from dithercodec.errors.exceptions import ConfigError, InputError, PluginError
from dithercodec.errors.notices import warn
from dithercodec.kernels.arrays import Array
from dithercodec.metadata.sample_tags import without_bound
from dithercodec.prepare.selection import LineReader, cut_parts
from dithercodec.registry import discovery
from dithercodec.registry.choice import Choice
from dithercodec.registry.contracts import Coder, Reconstructor
from dithercodec.signals.signal import Signal, carrying, loaded, together
from dithercodec.system.limits import DEFAULT_LIMITS, Limits
from dithercodec.system.parallel import Flow


class OpenedPart(NamedTuple):
    """One part of a file, not yet decoded. `read` decodes some of its lines, from only the chunks that hold them."""

    signal: Signal
    read: LineReader


def decode(
    data: bytes,
    *,
    reconstruct: Reconstructor | Named | None = None,
    recipe: bool = True,
    salvage: bool = False,
    threads: int | None = None,
    limits: Limits = DEFAULT_LIMITS,
    only: slice | None = None,
) -> Signal:
    """The signal in the bytes of a .dith file.

    `reconstruct` replaces the reconstructor that the file names. With `recipe`, the signal carries what
    `encode` needs to find the same codes again. With `salvage`, damaged chunks become mid-grey or
    silence, and a DitherWarning lists them. `only` picks frames, or the rows of a single picture. For sound
    and video its ends may be times: `slice("90s", "105.5s")`.
    """
    if not isinstance(data, bytes | bytearray | memoryview):
        raise InputError(f"decode takes the bytes of a .dith file, not {type(data).__name__}. For a path, use read()")
    file = Container(io.BytesIO(data), limits, salvage=salvage)
    return loaded(decoded(file, reconstruct=reconstruct, recipe=recipe, threads=threads, only=only))


def decoded(
    file: Container,
    *,
    reconstruct: Reconstructor | Named | None = None,
    recipe: bool = True,
    threads: int | None = None,
    only: slice | None = None,
) -> Signal:
    """The signal in `file`, decoded as it is read. A recipe is for a whole signal, so `only` gives none."""
    opened = (opened_part(file, n, reconstruct, recipe and only is None, threads) for n in range(len(file.recipes)))
    parts, readers = zip(*opened, strict=True)
    return together(parts) if only is None else cut_parts(parts, only, readers)


def opened_part(
    file: Container,
    number: int,
    reconstruct: Reconstructor | Named | None = None,
    recipe: bool = False,
    threads: int | None = None,
) -> OpenedPart:
    stored, metadata = file.recipes[number], file.metadata[number]
    coder, reconstructor = _coder(stored.coder), _reconstructor(stored, reconstruct)

    def read(lines: range) -> Iterator[Array]:
        needed = lines_needed(stored, reconstructor, lines)
        numbers = stored.numbers_with(needed)
        chunks = Flow[Payload](file.payloads(numbers, number), len(numbers)).then(partial(uncoded, stored, coder))
        return with_gaps_filled(stored, output_of(stored, reconstructor, chunks, needed, threads), lines, file.losses)

    if reconstruct is not None and Choice.of(reconstructor) != stored.reconstructor:
        metadata = without_bound(metadata)
    if recipe:
        metadata += (recipe_tag(replace(stored, reconstructor=Choice.of(reconstructor)), file, number),)
    levels = None if file.salvage else stored.scheme.output_levels  # what is lost is grey, which may be no level
    whole = partial(read, range(stored.layout.length))
    signal = Signal(stored.layout, whole, metadata, file.format, levels)
    return OpenedPart(carrying(signal, file.cargo if file.has_cargo and not number else None), read)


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


def _reconstructor(recipe: Recipe, asked: Reconstructor | Named | None) -> Reconstructor:
    if asked is None:
        try:
            return recipe.reconstructor.create(Reconstructor)
        except ConfigError as error:
            raise PluginError(f"{error}. The file asks for it; install it, or choose with --reconstruct") from error
    reconstructor = plugin_from(Reconstructor, asked)
    name = discovery.name_of(reconstructor)
    require_medium(f"the reconstructor {name!r}", reconstructor.media, recipe.layout.medium)
    recipe.scheme.check_reconstructor(reconstructor)
    if (recipe.bound is None or recipe.linear) and name != recipe.reconstructor.name:
        warn(f"the codes were chosen for the reconstructor {recipe.reconstructor.name!r}; {name!r} may do worse")
    return reconstructor
