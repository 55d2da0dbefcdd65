"""PBM, PGM and PPM. Pillow would cut 16-bit colour to 8, and the header is all there is to them."""

import re
from dataclasses import dataclass
from typing import Any, BinaryIO, ClassVar

import numpy as np

from dithercodec import Array, Format, InputError, Layout, Limits, Signal, Tag, tagging, warn
from dithercodec_builtin.formats.byte_ranges import begins_with, read_at
from dithercodec_builtin.formats.pictures.indexed import packed

_COMMENT = rb"#[^\r\n]*+"
_NUMBER = rb"(?:\s|%s)++(\d{1,10}+)" % _COMMENT
_LAST_SPACE = rb"(?:%s)?\s" % _COMMENT
_GREY_DEPTHS = {1: 1, 3: 2, 15: 4}
"""The depths below 8 bits, keyed by the number that stands for white."""
_LARGEST = "netpbm:maxval"
"""The tag with that number as text, if it is not the white of the samples' type."""


class _Netpbm(Format):
    media = ("image",)
    carries_metadata = True
    holds_any_picture = True  # for the depths from 9 to 15
    digits: ClassVar[bytes]
    """After the P: that of the form in text, and that of the binary one, which is the one written."""
    channels: ClassVar[int] = 1
    bilevel: ClassVar[bool] = False

    @classmethod
    def recognises(cls, file: BinaryIO) -> bool:
        return begins_with(file, rb"P[%s][\s#]" % cls.digits)

    def read(self, file: BinaryIO, limits: Limits) -> Signal:
        content = read_at(file, 0, -1)
        header = re.match(b"P." + _NUMBER * (2 if self.bilevel else 3) + _LAST_SPACE, content)
        if not header:
            raise InputError("truncated or damaged: its header is not valid")
        width, height, white, *_ = *map(int, header.groups()), 1
        if not 0 < white < 1 << 16:
            raise InputError(f"damaged: its largest sample is stated as {white}, not as one from 1 to 65535")
        usual = {255: 8, 65535: 16, **(_GREY_DEPTHS if self.channels == 1 else {})}
        layout = Layout("image", (height, width, self.channels), usual.get(white) or max(white.bit_length(), 9))
        layout.check(limits)
        numbers_in = self._from_text if content[1] == self.digits[0] else self._from_bytes
        numbers = numbers_in(content[header.end() :], layout, white).reshape(layout.shape)
        if numbers.max() > white:
            raise InputError(f"damaged: a sample is {numbers.max()}, where the largest is stated as {white}")
        if white not in usual:
            tags = Tag(_LARGEST, b"%d" % white), Tag(tagging.MEASURED, b"")
            return Signal.of(layout, numbers.astype(layout.dtype), tags)
        samples = np.rint(np.linspace(0, layout.full_scale, white + 1)).astype(layout.dtype)
        return Signal.of(layout, (samples[::-1] if self.bilevel else samples)[numbers])

    def objection(self, signal: Signal) -> str | None:
        layout = signal.layout
        if signal.others:
            return f"holds one picture, not {len(signal.parts)}"
        if layout.frame_count > 1 or layout.bands or layout.dtype.kind != "u" or layout.depth > 16:
            return f"holds one picture of up to 16 bits, not {layout}"
        if layout.has_alpha:
            return "has no alpha"
        if layout.channels > self.channels and (signal.lines != signal.lines[..., :1]).any():
            return "has no colour: reduce with --grey"
        if self.bilevel and ((signal.lines > 0) & (signal.lines < layout.full_scale)).any():
            return "holds only black and white: reduce with --bits 1"
        return None

    def write(self, file: BinaryIO, signal: Signal) -> None:
        layout = signal.layout
        depth = layout.depth if self.channels == 1 else max(layout.depth, 8)
        stated = dict(signal.metadata).get(_LARGEST, b"")
        white = min(int(stated), 2**depth - 1) if re.fullmatch(rb"[1-9]\d{0,4}", stated) else 2**depth - 1
        tagging.warn_left_out(
            (tag.name for tag in signal.metadata if tag.name != _LARGEST), self.suffixes[0][1:].upper()
        )
        file.write(b"P%c\n%d %d\n" % (self.digits[1], layout.line[0], layout.length))
        if not self.bilevel:
            file.write(b"%d\n" % white)
        for block in signal.blocks():
            if self.bilevel:
                file.write(packed((block[..., 0] == 0).view(np.uint8), 1).data)
            else:
                numbers = block.take(range(self.channels), axis=-1, mode="clip") >> max(8 - depth, 0)
                file.write(np.minimum(numbers, white).astype(_stored_type(white)).tobytes())

    def _from_bytes(self, data: bytes, layout: Layout, white: int) -> Array:
        height, width, _ = layout.shape
        size = height * -(-width // 8) if self.bilevel else layout.size * _stored_type(white).itemsize
        _account_for(len(data), size, data[size:])
        numbers = np.frombuffer(memoryview(data)[:size], _stored_type(white))
        return np.unpackbits(numbers.reshape(height, -1), axis=1, count=width) if self.bilevel else numbers

    def _from_text(self, data: bytes, layout: Layout, white: int) -> Array:
        words = re.findall(rb"\S" if self.bilevel else rb"\S+", re.sub(_COMMENT, b"", data))
        words, rest = words[: layout.size], words[layout.size :]
        _account_for(len(words), layout.size, b" ".join(rest))
        for word in (word for word in words if not word.isdigit() or len(word) > 10):
            raise InputError(f"damaged: {word[:20].decode('latin-1')!r} stands where a sample should")
        return np.array([*map(int, words)])


def _stored_type(white: int) -> np.dtype[Any]:
    return np.dtype(">u2" if white > 255 else "u1")


def _account_for(present: int, needed: int, rest: bytes) -> None:
    if present < needed:
        raise InputError(f"truncated: it has {100 * present // needed}% of its pixels")
    if re.match(rb"\s*P ?[1-7]", rest):
        raise InputError("several pictures in one file are not supported. Save them as separate files")
    if rest.strip():
        warn("what follows the picture is left out")


@dataclass(frozen=True)
class Pbm(_Netpbm):
    """Black and white after a short header, with 1 for black, as printers take it."""

    suffixes = (".pbm",)
    digits = b"14"
    bilevel = True


@dataclass(frozen=True)
class Pgm(_Netpbm):
    """Grey of up to 16 bits after a short header."""

    suffixes = (".pgm",)
    digits = b"25"


@dataclass(frozen=True)
class Ppm(_Netpbm):
    """RGB of 8 or 16 bits after a short header."""

    suffixes = (".ppm",)
    digits = b"36"
    channels = 3
