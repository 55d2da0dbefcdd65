from dataclasses import dataclass
from typing import BinaryIO

from dithercodec import Format, Limits, Signal
from dithercodec_builtin.formats.byte_ranges import begins_with, read_at


@dataclass(frozen=True)
class Tiff(Format):
    """Pictures and stacks of any real type, with their OME, ImageJ and GeoTIFF metadata."""

    media = ("image",)
    suffixes = (".tif", ".tiff")
    carries_metadata = True
    holds_any_picture = True

    @classmethod
    def recognises(cls, file: BinaryIO) -> bool:
        """A DICOM file may begin as a TIFF does, with or without the pages to match."""
        is_marked = begins_with(file, rb"II[*+]\0|MM\0[*+]")
        if is_marked and read_at(file, 128, 4) == b"DICM":
            from dithercodec_builtin.formats.tiff import reader

            return reader.has_pages(file)
        return is_marked

    def read(self, file: BinaryIO, limits: Limits) -> Signal:
        from dithercodec_builtin.formats.tiff import reader

        return reader.read(file, limits)

    def write(self, file: BinaryIO, signal: Signal) -> None:
        from dithercodec_builtin.formats.tiff import writer

        writer.write(file, signal)
