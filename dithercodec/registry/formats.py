"""Which of the installed formats a file or a suffix calls for. They are imported one by one, until one fits."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import chain
from typing import BinaryIO, Literal

from dithercodec.errors.exceptions import Error, PluginError
from dithercodec.registry import discovery
from dithercodec.registry.contracts import Format, blaming
from dithercodec.signals.layout import Medium

Ability = Literal["recognises", "read", "read_forward", "write"]


def defines(format: type[Format], method: Ability) -> bool:
    return next(base for base in format.__mro__ if method in vars(base)) is not Format


def label(format: type[Format]) -> str:
    """The format's name in messages."""
    return discovery.name_of(format).rpartition(":")[2].upper()


def only_medium(format: type[Format]) -> Medium | None:
    return format.media[0] if len(format.media) == 1 else None


def usable(suffix: str = "") -> Iterator[type[Format]]:
    """The formats that can be loaded, in order of precedence: one whose name is `suffix`, the built-in ones, and the
    others.
    """
    entries, hint = discovery.entries(Format), suffix.removeprefix(".")

    def precedence(name: str) -> tuple[bool, bool, bool]:
        is_likely = name[:2] == hint[:2]  # as jpeg is for .jpg: asking it early saves imports
        return name == hint, discovery.is_built_in(entries[name][0]), is_likely

    for name in sorted(entries, key=precedence, reverse=True):
        with suppress(PluginError):
            yield discovery.load(Format, name)


def broken() -> list[str]:
    """Why each format that is not usable cannot be loaded.

    They stop nothing, and are named where no format is found.
    """
    return [str(loaded) for loaded in discovery.load_all(Format).values() if isinstance(loaded, Error)]


def with_suffix(suffix: str) -> Iterator[type[Format]]:
    return _fallbacks_last(format for format in (usable(suffix) if suffix else ()) if suffix in format.suffixes)


def _fallbacks_last(formats: Iterable[type[Format]]) -> Iterator[type[Format]]:
    held = []
    for format in formats:
        if format.is_fallback:
            held.append(format)
        else:
            yield format
    yield from held


def first_that(method: Ability, suffix: str) -> type[Format] | None:
    """The first format that has `suffix` and defines `method`."""
    return next((format for format in with_suffix(suffix) if defines(format, method)), None)


def of_file(file: BinaryIO, suffix: str) -> type[Format] | None:
    """The format that recognises a file's content.

    The suffix only says which to ask first, and stands in for a format that has no signature.
    """
    signed = (format for format in chain(with_suffix(suffix), usable()) if defines(format, "recognises"))
    unsigned = (format for format in with_suffix(suffix) if not defines(format, "recognises"))
    readers = (format for format in _fallbacks_last(chain(signed, unsigned)) if defines(format, "read"))
    return next((format for format in readers if recognises(format, file)), None)


def of_start(start: BinaryIO, suffix: str) -> type[Format] | None:
    """The format that recognises the first bytes of a pipe, if it can read one."""
    readers = (format for format in usable(suffix) if defines(format, "read_forward") and defines(format, "recognises"))
    return next((format for format in readers if recognises(format, start)), None)


def recognises(format: type[Format], file: BinaryIO) -> bool:
    file.seek(0)
    with blaming(format, OSError):
        return bool(format.recognises(file))
