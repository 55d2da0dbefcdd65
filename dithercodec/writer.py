"""A Signal as an ordinary file: which format to use, whether it objects, and what it is spared."""

from contextlib import suppress
from pathlib import PurePath
from typing import BinaryIO

from dithercodec.config.defaults import always_fits
from dithercodec.config.settings import Named, plugin_from
from dithercodec.errors.exceptions import ConfigError, PluginError, naming, unknown
from dithercodec.errors.notices import collecting, warn
from dithercodec.metadata.left_out import warn_left_out
from dithercodec.metadata.orientation import TURNED, exif_orientation, upright
from dithercodec.prepare.channels import without_opaque_alpha
from dithercodec.prepare.display import LARGEST, shown
from dithercodec.registry import discovery, formats
from dithercodec.registry.contracts import Format, blaming
from dithercodec.signals.frames import as_one_picture, as_stacks
from dithercodec.signals.layout import MEDIUM_NOUNS, is_ordinary
from dithercodec.signals.signal import Signal
from dithercodec.system import files


def write(target: files.Place, signal: Signal, *, format: Format | Named | None = None, overwrite: bool = True) -> None:
    """Write `signal` whole or not at all, as `format`, or else as the suffix of `target` says."""
    with files.writing(target, "replace" if overwrite else "refuse") as file:
        write_to(file, signal, format or format_for(target, signal), target)


def write_to(file: BinaryIO, signal: Signal, format: Format | Named, target: files.Place | None = None) -> None:
    format = plugin_from(Format, format)
    signal = _in_form_for(format, signal)
    is_turned = _is_photo(signal) and exif_orientation(signal.metadata) in TURNED
    if is_turned and not format.carries_orientation:
        signal = upright(signal)
    if not format.carries_metadata:
        warn_left_out((tag.name for part in signal.parts for tag in part.metadata), formats.label(type(format)))
    with blaming(format, OSError):
        if target and files.suffix_of(target):
            format = format.for_file(PurePath(files.name_of(target)).stem)
        format.write(file, signal)


def _in_form_for(format: Format, signal: Signal) -> Signal:
    """The signal as the format is to get it. If the format objects even then, that is an error."""
    label = formats.label(type(format))
    usual = always_fits(signal) if signal.layout.plane else None
    if signal.layout.plane and not format.holds_video:
        signal = as_stacks(signal)
    if signal.layout.frame_count == 1 and not (format.holds_any_picture or format.holds_video):
        signal = as_one_picture(signal)
    if LARGEST in dict(signal.metadata) and _objection(format, signal):
        warn(f"its samples are scaled to run from black to white, because {label} has no largest value")
        signal = shown(signal)
    is_photo = _is_photo(signal)
    if is_photo and _objection(format, signal):
        signal = without_opaque_alpha(signal)
    if objection := _objection(format, signal):
        flatten = ", or flatten its alpha with reduce --background" if is_photo and signal.layout.has_alpha else ""
        raise ConfigError(f"{label} {objection}. Write {(usual or always_fits(signal)).upper()} instead{flatten}")
    return signal


def _is_photo(signal: Signal) -> bool:
    return signal.layout.medium == "image" and is_ordinary(signal.layout) and not signal.others


def format_for(target: files.Place | None, signal: Signal) -> Format:
    """What the suffix of `target` asks for; without one, the signal's own format if that holds it exactly."""
    if target and (suffix := files.suffix_of(target)):
        # One that is only read will do if there is no other: its objection says more than "unknown".
        if cls := formats.first_that("write", suffix) or next(formats.with_suffix(suffix), None):
            return discovery.instantiate(cls, {})
        with naming(files.name_of(target)):
            refusal = unknown(
                "suffix", suffix, (each for format in fitting_formats(signal) for each in format.suffixes)
            )
            raise ConfigError("; ".join([str(refusal), *formats.broken()]))
    own = _with_defaults(signal.format)
    if own and not own.reduces_to and not _objection(own, signal):
        return own
    return plugin_from(Format, always_fits(signal))


def _objection(format: Format, signal: Signal) -> str | None:
    """Why a format cannot hold a signal exactly."""
    if signal.layout.medium not in format.media:
        return f"does not hold {MEDIUM_NOUNS[signal.layout.medium]}"
    if format.holds_video and not (signal.layout.plane or format.holds_any_picture):
        return "holds only video" if formats.defines(type(format), "write") else "is only read, not written"
    takes_all = format.holds_any_picture or format.holds_video
    if signal.others and not takes_all:
        return f"holds one picture, not {len(signal.parts)}"
    if not (is_ordinary(signal.layout) or takes_all):
        return f"holds one picture of up to 8 bits or of 16, not {signal.layout}"
    with blaming(format, OSError):
        objection = format.objection(signal)
    return objection or (None if formats.defines(type(format), "write") else "is only read, not written")


def _with_defaults(name: str | None) -> Format | None:
    """The format of that name with its defaults.

    It is None unless the format is installed, works, and needs no parameter.
    """
    with suppress(ConfigError, PluginError):
        return plugin_from(Format, name) if name in discovery.entries(Format) else None
    return None


def fitting_formats(signal: Signal) -> list[Format]:
    """The installed formats in which `write` takes the signal, with their defaults."""
    fitting = []
    for format in filter(None, map(_with_defaults, discovery.entries(Format))):
        with suppress(ConfigError), collecting():
            _in_form_for(format, signal)
            fitting.append(format)
    return fitting
