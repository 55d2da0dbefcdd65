"""Ordinary files to and from `Signal`. Each format is a module, imported when a file needs it."""

import re
from dataclasses import replace
from importlib import import_module
from pathlib import PurePath
from typing import BinaryIO, NamedTuple

from dithercodec.codec.decoding import decoded
from dithercodec.container.records import MAGIC, Container
from dithercodec.signals.errors import ConfigError, InputError, naming, unknown
from dithercodec.signals.layout import MEDIUM_NOUNS, Layout, Medium
from dithercodec.signals.limits import DEFAULT_LIMITS, Limits
from dithercodec.signals.metadata.orientation import TURNED, exif_orientation, upright
from dithercodec.signals.signal import Signal, loaded, named
from dithercodec.system import files


class Format(NamedTuple):
    medium: Medium
    signature: bytes
    suffixes: tuple[str, ...]


FORMATS = {
    "png": Format("image", rb"\x89PNG\r\n\x1a\n", (".png",)),
    "tiff": Format("image", rb"II[*+]\0|MM\0[*+]", (".tif", ".tiff")),
    "jpeg": Format("image", rb"\xff\xd8\xff", (".jpg", ".jpeg")),
    "bmp": Format("image", rb"BM.{12}[\x0c\x28\x34\x38\x40\x6c\x7c]\0", (".bmp",)),
    "webp": Format("image", rb"RIFF....WEBP", (".webp",)),
    "wav": Format("audio", rb"(RIF[FX]|RF64|BW64)....WAVE", (".wav", ".wave", ".rf64")),
    "flac": Format("audio", rb"fLaC", (".flac",)),
    "aiff": Format("audio", rb"FORM....AIF[FC]", (".aiff", ".aif", ".aifc")),
}
MEDIA_BY_SUFFIX = {suffix: kind.medium for kind in FORMATS.values() for suffix in kind.suffixes}
ALWAYS_FITS = {"image": "png", "audio": "wav"}
DITH = "dith"


def read(source: files.Place, *, limits: Limits = DEFAULT_LIMITS) -> Signal:
    """The signal in a picture, a sound or a .dith file. The format is told by content."""
    with files.reading(source) as file:
        return loaded(open_signal(file, files.name_of(source), limits))


def write(target: files.Place, signal: Signal, *, format: str | None = None, overwrite: bool = True) -> None:
    """Write `signal` whole or not at all, as `format`, or else as the suffix of `target` says."""
    with files.writing(target, "replace" if overwrite else "refuse") as file:
        write_to(file, signal, format or format_for(target, signal))


def open_signal(file: BinaryIO, name: str, limits: Limits, threads: int | None = None) -> Signal:
    """A signal that stays in `file` until its samples are asked for."""
    with naming(name):
        found, check_unchanged = sniff(file), files.watch(file)
        if found == DITH:
            return named(decoded(Container(file, limits), threads=threads), name)
        if found is None:
            kinds = ", ".join(kind.upper() for kind in FORMATS)
            raise InputError(_unreadable(file) or f"not a file that dithercodec reads ({kinds})")
        signal: Signal = import_module(f"{__name__}.{found}").read(file, limits)
        limits.check("metadata_bytes", sum(len(tag.data) for tag in signal.metadata))
        check_unchanged()
        return named(replace(signal, format=found), name, check_unchanged)


def sniff(file: BinaryIO) -> str | None:
    """The format that the first bytes of `file` announce."""
    head = files.read_at(file, 0, 16)
    if head.startswith(MAGIC):
        return DITH
    if head.startswith(b"ID3"):  # some programs put such a tag in front of FLAC; mostly it is MP3
        tag_size = import_module(f"{__name__}.flac")._id3_size(file)
        return "flac" if files.read_at(file, tag_size, 4) == b"fLaC" else None
    return next((name for name, kind in FORMATS.items() if re.match(kind.signature, head, re.DOTALL)), None)


def suffix_of(target: files.Place) -> str:
    return PurePath(files.name_of(target)).suffix.lower()


def format_for(target: files.Place | None, signal: Signal) -> str:
    """What the suffix of `target` asks for; without one, the signal's own format if that holds it exactly."""
    if target and (suffix := suffix_of(target)):
        for name, kind in FORMATS.items():
            if suffix in kind.suffixes:
                return name
        with naming(files.name_of(target)):
            fitting = (kind for name, kind in FORMATS.items() if not _objection(name, signal.layout))
            raise unknown("suffix", suffix, [suffix for kind in fitting for suffix in kind.suffixes])
    if signal.format in FORMATS and not _objection(signal.format, signal.layout):
        return signal.format
    return ALWAYS_FITS[signal.layout.medium]


def write_to(file: BinaryIO, signal: Signal, name: str) -> None:
    if name not in FORMATS:
        raise unknown("format", name, FORMATS)
    if objection := _objection(name, signal.layout):
        raise ConfigError(f"{name.upper()} {objection}. Write {ALWAYS_FITS[signal.layout.medium].upper()} instead")
    if name != "png" and signal.layout.medium == "image" and exif_orientation(signal.metadata) in TURNED:
        signal = upright(signal)
    import_module(f"{__name__}.{name}").write(file, signal)


def _objection(name: str, layout: Layout) -> str | None:
    """Why a format cannot hold a signal exactly."""
    if FORMATS[name].medium != layout.medium:
        return f"does not hold {MEDIUM_NOUNS[layout.medium]}"
    too_much = {
        "bmp": layout.depth > 8 or layout.has_alpha,
        "webp": layout.depth > 8 or max(layout.shape) > 16383,
        "flac": layout.depth > 24 or layout.channels > 8 or layout.rate > 655_350 or not layout.length,
        "aiff": layout.size * layout.depth // 8 >= 1 << 31,
    }
    if name == "jpeg":
        return "would change the samples again"
    return f"cannot hold this signal ({layout})" if too_much.get(name) else None


def _unreadable(file: BinaryIO) -> str | None:
    head = files.read_at(file, 0, 4)
    if head == b"GIF8":
        return "GIF, animated or not, is not supported. Save its frames as PNG"
    if head.startswith(b"ID3"):
        return "not a file that dithercodec reads: it looks like MP3"
    return None if head else "the file is empty"
