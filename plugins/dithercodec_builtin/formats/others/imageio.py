"""Which files imageio is asked to read."""

import re
from dataclasses import dataclass
from typing import BinaryIO

from dithercodec import Format, InputError, Limits, Signal
from dithercodec_builtin.formats.byte_ranges import read_at

_SIGNATURES = {
    "AVIF": rb"....ftyp(avi[fs]|m[is]f1.{4,20}avif)",
    "HEIC": rb"....ftyp(hei[cxms]|hev[cx]|m[is]f1)",
    "JPEG 2000": rb"\0\0\0\x0cjP  \r\n\x87\n|\xff\x4f\xff\x51",
    "DICOM": rb".{128}DICM",
    "QOI": rb"qoif",
    "PCX": rb"\x0a[\0\2\3\5]\x01[\1\x08]",
    "TGA": rb".(\x01[\1\x09].{4}[\x0f\x10\x18\x20]|\0[\2\3\x0a\x0b].{5}).{4}((?!\0\0)..){2}[\1\x08\x0f\x10\x18\x20]",
}
"""Only of kinds whose depth can be told. TGA has no signature, so its header must make sense."""


@dataclass(frozen=True)
class Imageio(Format):
    """AVIF, JPEG 2000, TGA, DICOM, QOI and PCX, and with the extra 'heic' HEIC too. They are only read."""

    media = ("image",)
    suffixes = (".avif", ".heic", ".heif", ".jp2", ".j2k", ".j2c", ".jpf", ".tga", ".dcm", ".qoi", ".pcx")
    is_fallback = True

    @classmethod
    def recognises(cls, file: BinaryIO) -> bool:
        return _kind_of(file) is not None

    def read(self, file: BinaryIO, limits: Limits) -> Signal:
        if (kind := _kind_of(file)) is None:
            raise InputError(f"it is none of {', '.join(_SIGNATURES)}")
        content = read_at(file, 0, -1)
        if kind == "DICOM":
            from dithercodec_builtin.formats.others import dicom

            return dicom.read(content, limits)
        from dithercodec_builtin.formats.others import photos

        return photos.read(content, kind, limits)


def _kind_of(file: BinaryIO) -> str | None:
    head = read_at(file, 0, 132)
    return next((kind for kind, signature in _SIGNATURES.items() if re.match(signature, head, re.DOTALL)), None)
