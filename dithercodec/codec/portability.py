"""Whether the decoder in C reads a file. That takes a look at each chunk, but no decoding."""

from collections.abc import Iterator
from contextlib import suppress

from dithercodec.codec.payloads import coder_pieces
from dithercodec.container.portability import library_for, may_need_libraries, unportable_in
from dithercodec.container.records import Container
from dithercodec.errors.exceptions import InputError


def first_unportable(file: Container) -> str | None:
    """Something that the file needs and that decoder lacks, or None if the file is portable."""
    return next(filter(None, _needs(file)), None)


def _needs(file: Container) -> Iterator[str | None]:
    yield from map(unportable_in, file.recipes)
    for part, recipe in enumerate(file.recipes):
        for number in range(recipe.chunk_count) if may_need_libraries(recipe, file.version) else ():
            with suppress(InputError):  # no decoder reads a damaged chunk, and `info` is to describe such a file too
                pieces = coder_pieces(recipe, file.chunk(number, part))
                yield from (library_for(recipe.coder, data, count) for data, count in pieces)
