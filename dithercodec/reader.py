"""A file as a Signal: through the decoder if it is a .dith file, and else through the format that recognises it."""

import io
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from typing import BinaryIO, cast

from dithercodec.codec.decoder import decoded
from dithercodec.config.settings import Named, plugin_from
from dithercodec.container.records import Container, is_dith
from dithercodec.errors.exceptions import ConfigError, Error, InputError, PluginError, naming
from dithercodec.errors.notices import collecting
from dithercodec.prepare.selection import cut_parts
from dithercodec.registry import discovery, formats
from dithercodec.registry.contracts import Format, blaming
from dithercodec.signals.layout import Medium, known_bytes
from dithercodec.signals.signal import Signal, guarded, loaded, together
from dithercodec.system import files
from dithercodec.system.limits import DEFAULT_LIMITS, Limits
from dithercodec.system.pipes import Pipe

SHORT = 1 << 18
"""A pipe that ends within so many bytes is read whole."""


def read(
    source: files.Place,
    *,
    limits: Limits = DEFAULT_LIMITS,
    format: Format | Named | None = None,
    only: slice | None = None,
) -> Signal:
    """The signal in a picture, a sound or a .dith file. Unless `format` is given, it is told by content.

    `only` picks frames, or the rows of a single picture. Of a .dith file, just the chunks that hold them are read.
    """
    name = files.name_of(source)
    with files.reading(source) as file:
        if format is None:
            return loaded(open_signal(file, name, limits, only=only))
        return loaded(_cut(read_as(_suited(plugin_from(Format, format), file), file, name, limits), only))


def open_signal(
    file: BinaryIO, name: str, limits: Limits, threads: int | None = None, only: slice | None = None
) -> Signal:
    """A signal that stays in `file` until its samples are asked for."""
    with naming(name):
        if is_dith(file):
            return guarded(decoded(Container(file, limits), threads=threads, only=only), partial(naming, name))
        format = formats.of_file(file, files.suffix_of(name))
        if format is None:
            raise InputError(_why_unknown(file))
        return _cut(read_as(discovery.instantiate(format, {}), file, name, limits), only)


def arriving_video(pipe: Pipe, name: str, limits: Limits) -> Signal | None:
    """The video in a pipe, to be read as it comes; None if it holds anything else, or its format needs the whole."""
    with naming(name):
        found = formats.of_start(io.BytesIO(_start_of(pipe)), files.suffix_of(name))
        format = discovery.instantiate(found, {}) if found else None
    return _checked(format, format.read_forward, cast(BinaryIO, pipe), name, limits) if format else None


def arriving_dith(pipe: Pipe, limits: Limits) -> Container | None:
    """The .dith video in a pipe, to be decoded as it comes; None if it holds anything else."""
    from dithercodec.container.arriving import Arriving

    if not is_dith(io.BytesIO(_start_of(pipe))):
        return None
    container = Arriving(pipe, limits)
    return container if container.recipe.material.parts_take_turns else None


def _start_of(pipe: Pipe) -> bytes:
    """Its first bytes, or none if it is so short that there is no harm in waiting for its end."""
    start = pipe.read(SHORT)
    return start if len(start) == SHORT else b""


def medium_in(file: BinaryIO, name: str, format: type[Format] | None, limits: Limits) -> Medium:
    """The medium of a file in `format`. The file is opened only if the format does not settle it."""
    return (format and formats.only_medium(format)) or open_signal(file, name, limits).layout.medium


def is_sound(source: files.Place) -> bool:
    """Whether a file is in a format for sound. Its samples are not read."""
    with suppress(Error), collecting(), files.reading(source) as file:
        format = formats.of_file(file, files.suffix_of(source))
        return format is not None and formats.only_medium(format) == "audio"
    return False


def read_as(format: Format, file: BinaryIO, name: str, limits: Limits) -> Signal:
    """What `format` makes of `file`, checked, and with errors that name the file and the plugin."""
    signal = _checked(format, format.read, file, name, limits)
    if signal is None:
        raise _no_signal(format).at(name)
    return signal


def _checked(
    format: Format, read: Callable[[BinaryIO, Limits], Signal | None], file: BinaryIO, name: str, limits: Limits
) -> Signal | None:
    check_unchanged = files.watch(file)

    @contextmanager
    def guard() -> Iterator[None]:
        with naming(name), blaming(format, OSError):
            yield
            check_unchanged()

    with guard():
        file.seek(0)
        if (signal := read(file, limits)) is None:
            return None
        if not isinstance(signal, Signal):
            raise _no_signal(format)
        for part in signal.parts:
            part.layout.check(limits)
            limits.check("metadata_bytes", sum(len(tag.data) for tag in part.metadata))
        limits.check("decoded_bytes", sum(known_bytes(part.layout) for part in signal.parts))
    return guarded(together(replace(part, format=discovery.name_of(format)) for part in signal.parts), guard)


def _no_signal(format: Format) -> PluginError:
    return PluginError(f"the format {type(format).__name__} must return a Signal from read(). Use Signal.of")


def _cut(signal: Signal, only: slice | None) -> Signal:
    return signal if only is None else cut_parts(signal.parts, only)


def _suited(format: Format, file: BinaryIO) -> Format:
    cls = type(format)
    if not formats.defines(cls, "read"):
        raise ConfigError(f"{formats.label(cls)} is only written, not read")
    if not formats.recognises(cls, file):
        raise InputError(f"it is not {formats.label(cls)}")
    return format


def _why_unknown(file: BinaryIO) -> str:
    file.seek(0)
    if not file.read(1):
        return "the file is empty"
    readable = sorted(formats.label(format) for format in formats.usable() if formats.defines(format, "read"))
    return "; ".join([f"not a file that dithercodec reads ({', '.join(readable)})", *formats.broken()])
