"""FITS. Each image is a part, and all else is carried as the bytes that it is."""

import zlib
from dataclasses import dataclass
from typing import BinaryIO

from dithercodec import Format, Limits, Signal
from dithercodec_builtin.formats.byte_ranges import read_at

SIGNATURE, GZIP = b"SIMPLE  =", b"\x1f\x8b"


@dataclass(frozen=True)
class Fits(Format):
    """Astronomy's images and cubes, also as .fz and .gz. Masks, tables and headers stay. Needs the extra 'fits'."""

    media = ("image",)
    suffixes = (".fits", ".fit", ".fts")
    carries_metadata = True
    holds_any_picture = True
    needs_module = "astropy"

    @classmethod
    def recognises(cls, file: BinaryIO) -> bool:
        head = read_at(file, 0, 4096)
        try:
            head = zlib.decompressobj(31).decompress(head, 80) if head.startswith(GZIP) else head
        except zlib.error:
            return False
        return head.startswith(SIGNATURE)

    def read(self, file: BinaryIO, limits: Limits) -> Signal:
        from dithercodec_builtin.formats.science import fits_reader

        is_zipped = read_at(file, 0, 2) == GZIP
        return fits_reader.read(fits_reader.unzipped(file, limits) if is_zipped else file, limits)

    def objection(self, signal: Signal) -> str | None:
        if any(part.layout.channels > 1 for part in signal.parts):
            return "has no colours, alpha or bands"
        return "has no 16-bit floating point" if any(part.layout.dtype == "f2" for part in signal.parts) else None

    def write(self, file: BinaryIO, signal: Signal) -> None:
        from dithercodec_builtin.formats.science import fits_writer

        fits_writer.write(file, signal)
