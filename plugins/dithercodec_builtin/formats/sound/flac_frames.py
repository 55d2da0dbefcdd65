"""The headers of a FLAC stream's blocks. Each may state its own rate, channels and depth, and decoders do not mind."""

import re
from collections.abc import Iterator
from itertools import accumulate
from typing import BinaryIO, NamedTuple

from dithercodec import InputError, warn
from dithercodec_builtin.formats.byte_ranges import read_at

_SYNC = re.compile(rb"\xff[\xf8\xf9](?=[\x10-\xff][\x00-\xaf])")
_WINDOW, _LONGEST_HEADER, _LONGEST_BLOCK = 1 << 20, 16, 4 << 20
_SIZES = (0, 192, *(576 << n for n in range(4)), 0, 0, *(256 << n for n in range(8)))
_RATES = (0, 88200, 176400, 192000, 8000, 16000, 22050, 24000, 32000, 44100, 48000, 96000)
_STATED_RATES = {12: (1, 1000), 13: (2, 1), 14: (2, 10), 15: (0, 0)}
"""For each rate code: how many bytes state the rate, and their unit in hertz."""
_DEPTHS = (0, 8, 12, 0, 16, 20, 24, 32)
_TRAILERS = {b"TAG": "ID3v1", b"ID3": "ID3", b"APETAGEX": "APE", b"LYRICS": "Lyrics3"}


class Form(NamedTuple):
    rate: int
    channels: int
    depth: int

    def __str__(self) -> str:
        return f"{self.rate} Hz, {self.channels} x {self.depth} bits"


class _Header(NamedTuple):
    """`number` counts blocks or, where their size varies, frames."""

    offset: int
    number: int
    frames: int
    form: Form


def count_frames(file: BinaryIO, start: int, form: Form, stated: int) -> int:
    """The frames in the blocks from `start` on, all of which must have `form`. `stated` is 0 if it is not known."""
    total, last, strays = 0, None, dict[int, _Header]()
    for header in _headers(file, start, form):
        if last and (header.form != form or header.number - last.number not in (1, last.frames)):
            strays[header.offset] = header  # most likely samples that happen to look like a header
            continue
        if header.form != form:
            raise InputError(f"its header states {form}, but at frame 0 it is {header.form}")
        if last and len(strays) > 1:
            _what_follows(file, last, strays, total)
        total, last, strays = total + header.frames, header, {}
    trailer = _what_follows(file, last, strays, total) if last else None
    if total < stated:
        raise InputError(f"truncated or damaged: {stated - total:,} of {stated:,} frames are missing")
    if stated not in (0, total):
        raise InputError(f"its header states {stated:,} frames, but it has {total:,}")
    if not stated and trailer is None and read_at(file, start, 1):
        raise InputError(f"truncated or damaged near frame {total:,}")
    if trailer:
        warn(f"the {trailer} tag after the FLAC stream is left out")
    return total


def _what_follows(file: BinaryIO, block: _Header, strays: dict[int, _Header], frame: int) -> str | None:
    """The name of the tag after `block`, empty at the file's end, or None. More sound there is refused."""
    data = read_at(file, block.offset, _LONGEST_BLOCK)
    # A block ends in its checksum, so it can end only where the checksum so far is zero.
    for end in (place for place, crc in enumerate(_checksums(data, _CRC_16)) if place and not crc):
        stray = strays.get(block.offset + end)
        if stray and stray.form != block.form:
            raise InputError(f"at frame {frame:,} it changes from {block.form} to {stray.form}. Split it there")
        if stray:
            raise InputError(f"damaged: at frame {frame:,}, block {stray.number:,} follows block {block.number:,}")
        if data.startswith(b"fLaC", end):
            raise InputError(f"a second FLAC stream follows at frame {frame:,}. Split it there")
        if name := next((name for mark, name in _TRAILERS.items() if data.startswith(mark, end)), None):
            return name
        if end == len(data):
            return ""
    return None


def _headers(file: BinaryIO, start: int, usual: Form) -> Iterator[_Header]:
    while window := read_at(file, start, _WINDOW + _LONGEST_HEADER):
        for place in (found.start() for found in _SYNC.finditer(window) if found.start() < _WINDOW):
            if header := _parse(window[place : place + _LONGEST_HEADER].ljust(_LONGEST_HEADER), start + place, usual):
                yield header
        start += _WINDOW


def _parse(data: bytes, offset: int, usual: Form) -> _Header | None:
    """RFC 9639, section 9.1. A rate or a depth of 0 is the stream's."""
    size_code, rate_code = data[2] >> 4, data[2] & 15
    channel_code, depth_code, reserved = data[3] >> 4, (data[3] >> 1) & 7, data[3] & 1
    ones = 8 - (data[4] ^ 0xFF).bit_length()  # the number is coded as UTF-8 is
    if ones in (1, 8) or reserved:
        return None
    size_at = 4 + max(ones, 1)
    rate_at = size_at + {6: 1, 7: 2}.get(size_code, 0)
    rate_bytes, unit = _STATED_RATES.get(rate_code, (0, 0))
    *_, crc = _checksums(data[: rate_at + rate_bytes + 1], _CRC_8)
    if crc:
        return None
    number = data[4] & (0x7F >> ones)
    for byte in data[5:size_at]:
        number = (number << 6) | (byte & 0x3F)
    frames = _SIZES[size_code] or 1 + int.from_bytes(data[size_at:rate_at])
    rate = _RATES[rate_code] if rate_code < len(_RATES) else unit * int.from_bytes(data[rate_at:][:rate_bytes])
    channels = channel_code + 1 if channel_code < 8 else 2
    return _Header(offset, number, frames, Form(rate or usual.rate, channels, _DEPTHS[depth_code] or usual.depth))


def _checksums(data: bytes, table: list[int]) -> Iterator[int]:
    """The CRC of the first 0, 1, 2 ... bytes, in the top of 16 bits."""
    return accumulate(data, lambda crc, byte: ((crc & 0xFF) << 8) ^ table[(crc >> 8) ^ byte], initial=0)


def _crc_table(polynomial: int) -> list[int]:
    table = [byte << 8 for byte in range(256)]
    for _ in range(8):
        table = [((crc & 0x7FFF) << 1) ^ (polynomial if crc & 0x8000 else 0) for crc in table]
    return table


_CRC_8, _CRC_16 = _crc_table(0x0700), _crc_table(0x8005)
