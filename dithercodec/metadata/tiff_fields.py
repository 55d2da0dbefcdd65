"""The fields of ImageJ, OME, tifffile and GDAL that speak of a TIFF's samples. Each begins with a byte for its type."""

import re
import struct

from dithercodec.metadata.dependencies import Aspect

DESCRIPTION, GDAL, TIE_POINTS, MATRIX = "tiff:270", "tiff:42112", "tiff:33922", "tiff:34264"
_OF_OME = Aspect.SCALE | Aspect.CHANNELS | Aspect.PLACE
_IMAGEJ_COUNTS = re.compile(rb"^(images|channels|slices|frames|hyperstack|mode)=.*\n", re.MULTILINE)
_IMAGEJ_LINES = {
    "ImageJ's display range": (rb"m(?:in|ax)", Aspect.SCALE),
    "ImageJ's calibration of the values": (rb"cf|c\d+|vunit|zeroclip", Aspect.SCALE),
    "ImageJ's origin": (rb"[xyz]origin", Aspect.EXTENT),
}
_GDAL_ITEMS = {
    "GDAL's statistics": (rb'name="(?:STATISTICS_\w+|[^"]*(?:actual_range|HISTO)[^"]*)"', Aspect.CONTENT),
    "GDAL's scale, offset and unit": (
        rb'role="(?:scale|offset|unittype)"|name="[^"]*(?:scale_factor|add_offset|units|valid_\w+|_FillValue)"',
        Aspect.SCALE,
    ),
    "GDAL's items for each band": (rb'sample="', Aspect.CHANNELS),
}
_GDAL_ITEM = re.compile(rb"[ \t]*(<Item\b[^<>]*>)[^<]*</Item>\n?")


def sifted_description(field: bytes, changed: Aspect) -> tuple[bytes | None, list[str]]:
    """A description without what has become false, and the names of what was taken out.

    Plain text says nothing of the samples, and stays.
    """
    if b"<OME" in field:
        return (None, ["the OME description"]) if changed & _OF_OME else (field, [])
    if field[1:].startswith((b"ImageJ=", b"SCIFIO=")):
        is_outdated = changed & (Aspect.GEOMETRY | Aspect.CHANNELS)
        return (None, ["the ImageJ description"]) if is_outdated else _sifted_imagej(field, changed)
    if re.match(rb'(?s).(shape=|\{.*"shape":)', field) and changed & (Aspect.CHANNELS | Aspect.PLACE):
        return None, ["tifffile's description of the shape"]
    return field, []


def sifted_gdal(field: bytes, changed: Aspect) -> tuple[bytes, list[str]]:
    lost: list[str] = []

    def kept(item: re.Match[bytes]) -> bytes:
        found = [words for words, (mark, of) in _GDAL_ITEMS.items() if of & changed and re.search(mark, item[1])]
        lost.extend(found[:1])
        return b"" if found else item[0]

    return _GDAL_ITEM.sub(kept, field), lost


def recounted(description: bytes, count: int) -> bytes:
    """An ImageJ stack along one axis keeps that axis. The frames of a hyperstack become plain images."""
    if not description[1:].startswith((b"ImageJ=", b"SCIFIO=")):
        return description
    axes = re.findall(rb"^(channels|slices|frames)=(?!1$)", description, re.MULTILINE)
    version, _, rest = _IMAGEJ_COUNTS.sub(b"", description).partition(b"\n")
    counts = [b"images", *(axes if len(axes) == 1 else ())]
    return b"\n".join([version, *(b"%s=%d" % (name, count) for name in counts), rest])


def tie_points_from(row: int, field: bytes) -> bytes:
    """Each is a column, a row, a height, and the three coordinates there."""
    values = _doubles_in(field)
    values[1::6] = [each - row for each in values[1::6]]
    return field[:1] + struct.pack(f"<{len(values)}d", *values)


def matrix_from(row: int, field: bytes) -> bytes:
    """GeoTIFF's matrix for a picture that now begins at `row`.

    It is 4 x 4, and leads from a column and a row to coordinates.
    """
    values = _doubles_in(field)
    values[3::4] = [offset + row * per_row for per_row, offset in zip(values[1::4], values[3::4], strict=False)]
    return field[:1] + struct.pack(f"<{len(values)}d", *values)


def _sifted_imagej(field: bytes, changed: Aspect) -> tuple[bytes, list[str]]:
    lost = []
    for words, (keys, aspects) in _IMAGEJ_LINES.items():
        if aspects & changed:
            field, count = re.subn(rb"\n(?:%s)=[^\n\0]*" % keys, b"", field)
            lost += [words] if count else []
    return field, lost


def _doubles_in(field: bytes) -> list[float]:
    return list(struct.unpack_from(f"<{(len(field) - 1) // 8}d", field, 1)) if field else []
