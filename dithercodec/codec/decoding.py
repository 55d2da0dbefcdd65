"""Container -> coder -> reconstructor (- dither) -> chunks -> Signal."""

import io
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from dithercodec.codec.chunks import uncoded
from dithercodec.codec.reconstructing import output_of
from dithercodec.codec.salvage import with_gaps_filled
from dithercodec.config.defaults import NOTHING_BETWEEN_INKS, require_medium
from dithercodec.config.settings import Named, plugin_from
from dithercodec.container.recipe import Choice, Recipe
from dithercodec.container.recipe_tag import recipe_tag
from dithercodec.container.records import Container, Payload
from dithercodec.registry import discovery
from dithercodec.registry.contracts import Coder, Reconstructor
from dithercodec.signals.errors import ConfigError, InputError, PluginError
from dithercodec.signals.layout import Array
from dithercodec.signals.limits import DEFAULT_LIMITS, Limits
from dithercodec.signals.notices import warn
from dithercodec.signals.signal import Signal, loaded
from dithercodec.system.parallel import Flow


def decode(
    data: bytes,
    *,
    reconstruct: Reconstructor | Named | None = None,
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
    file: Container,
    *,
    reconstruct: Reconstructor | Named | None = None,
    recipe: bool = True,
    threads: int | None = None,
) -> Signal:
    """The signal in `file`, decoded as it is read."""
    stored = file.recipe
    coder, reconstructor = _coder(stored.coder), _reconstructor(stored, reconstruct)

    def pieces() -> Iterator[Array]:
        payloads = Flow[Payload](file.payloads(), len(stored.starts))
        chunks = payloads.then(partial(uncoded, stored, coder))
        yield from with_gaps_filled(file, output_of(stored, reconstructor, chunks, threads))

    followed = replace(stored, reconstructor=Choice.of(reconstructor))
    metadata = (*file.metadata, recipe_tag(followed, file)) if recipe else file.metadata
    inks = stored.levels if stored.palette and not file.salvage else None  # what is lost is grey, not an ink
    return Signal(stored.layout, pieces, metadata, file.format, inks)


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
    if recipe.palette and reconstructor.subtracts:
        raise ConfigError(NOTHING_BETWEEN_INKS)
    if (recipe.bound is None or recipe.linear) and name != recipe.reconstructor.name:
        warn(f"the codes were chosen for the reconstructor {recipe.reconstructor.name!r}; {name!r} may do worse")
    return reconstructor
