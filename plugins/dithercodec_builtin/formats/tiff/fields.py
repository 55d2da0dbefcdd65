"""The fields of a TIFF page to and from tags. Each is about storage, is carried, or is named in a warning."""

from collections.abc import Iterable
from typing import Any, Literal

import msgspec
import numpy as np

from dithercodec import Signal, Tag, tagging
from dithercodec_builtin.formats.pictures import picture_tags
from dithercodec_builtin.formats.tiff import tables

_DESCRIPTION, _WHITE_POINT, _PRIMARIES, _XMP, _PROFILE = 270, 318, 319, 700, 34675
_TEXTS = {
    269: "Title",
    _DESCRIPTION: "Description",
    271: "Make",
    272: "Source",
    306: "Creation Time",
    315: "Author",
    33432: "Copyright",
}
_OF_STORAGE = {
    *(254, 255, 297, 330),  # what kind of page it is, and the others
    *(256, 257, 274, 282, 283, 296, 32997),  # size, orientation and resolution
    *(258, 277, 280, 281, *range(338, 342), 32995, 32996),  # the type and the range of the samples
    *(*range(262, 266), 320, *range(529, 533)),  # their meaning: photometry, halftoning, palette, YCbCr
    *(266, 273, 278, 279, 284, 288, 289, *range(322, 326), 32998),  # strips, tiles and planes
    *(259, 292, 293, 317, 326, 327, 328, 347, *range(512, 522)),  # compression: fax, predictor, JPEG
    *(305, 316),  # the program and the computer
    *(260, 261, 275, 276),  # unassigned among those
}
"""How the pixels are laid out, scaled and compressed, and by what program. None of it outlives them."""
_NAMES = {
    "ExifTag": "EXIF",
    "GPSTag": "GPS",
    "GDAL_NODATA": "the no-data value",
    "ImageResources": "Photoshop metadata",
    "ImageSourceData": "Photoshop layers",
}
_AS_IN_SRGB = {_WHITE_POINT: (0.3127, 0.329), _PRIMARIES: (0.64, 0.33, 0.3, 0.6, 0.15, 0.06)}
_NO_UNIT, _UNITS = 1, range(1, 6)

STORAGE, PAGES, DESCRIPTION = "tiff:storage", "tiff:pages", "tiff:270"
_ORIENTATION, _NO_DATA, _RECIPE = 274, 42113, 65420
_AS_THEY_ARE = {
    *(285, 33723),  # the page's name, and IPTC
    *(33550, 33922, 34264, 34735, 34736, 34737, 42112, 50844),  # GeoTIFF and GDAL
    *(50838, 50839),  # ImageJ
}
"""The fields that only TIFF has, and that point to no place in the file. Each is the tag `tiff:CODE`."""
_OF_EACH_PAGE = (*(_AS_THEY_ARE - {33723, 50838, 50839}), _NO_DATA)
"""The fields that a later page of a stack may have of its own, besides its texts and its resolution."""
_CARRIED = {*_AS_THEY_ARE, *_TEXTS, _XMP, _PROFILE}
_RESOLUTION = (282, 283, 296)
OF_A_STACK = (_ORIENTATION, _PROFILE)
"""The fields in which the pages of a stack cannot differ."""
_ASCII, _LONG, _UNDEFINED = 2, 4, 7
_ITEMS = {1: "u1", _ASCII: "u1", 3: "u2", _LONG: "u4", _UNDEFINED: "u1", 11: "f4", 12: "f8"}
"""The NumPy type of the items of each type of field."""
_FIELD_OF_TAG = {
    **{f"tiff:{code}": (code, b"") for code in (*_AS_THEY_ARE, *_RESOLUTION, _DESCRIPTION, _ORIENTATION)},
    tagging.NO_DATA: (_NO_DATA, bytes([_ASCII])),
    tagging.RECIPE: (_RECIPE, bytes([_UNDEFINED])),
}
"""The code of the field that each tag becomes, and the field's type unless the tag begins with that."""
Fields = dict[int, bytes]
"""Fields keyed by their codes. Each is one byte for the type, and the values in little-endian order."""


class Storage(msgspec.Struct, omit_defaults=True):
    """How a picture of this `shape` was stored, as far as other programs show or need that."""

    shape: tuple[int, ...] = ()
    order: Literal["<", ">"] = "<"
    compressed: bool = True
    planar: bool = False
    photometric: int | None = None
    extrasamples: tuple[int, ...] = ()
    colormap: tuple[tuple[int, ...], ...] = ()
    """Only read, from .dith files that have it here and not as the tag `tiff:320`."""
    resolution: tuple[tuple[int, int], tuple[int, int], int] | None = None
    inverted: bool = False
    """Whether 0 stood for white in a photo, whose samples run from black to white all the same."""


def from_page(page: Any, is_raw: bool, is_single: bool, is_turned: bool) -> list[Tag]:
    """`is_raw` if the samples are the stored numbers, `is_single` for one picture, `is_turned` if it is set upright."""
    fields = _about_the_picture(page)
    if is_single and page.is_shaped and page.parent.shaped_metadata[0] == {"shape": list(page.shape)}:  # no news
        fields.pop(_DESCRIPTION, None)
    if not is_turned and page.tags.valueof(_ORIENTATION, 1) != 1:
        fields[_ORIENTATION] = page.tags[_ORIENTATION]
    whole = {*_AS_THEY_ARE, _ORIENTATION, *[_DESCRIPTION] * _states_axes(page.description.encode())}
    tags = [Tag(f"tiff:{code}", _packed(fields.pop(code))) for code in sorted(whole & fields.keys())]
    if _NO_DATA in fields and is_raw:
        tags.append(Tag(tagging.NO_DATA, str(fields.pop(_NO_DATA).value).encode()))
    if _RECIPE in fields:
        tags.append(Tag(tagging.RECIPE, _packed(fields.pop(_RECIPE))[1:]))
    _warn_left_out(tag for code, tag in sorted(fields.items()) if code not in (*_TEXTS, _XMP, _PROFILE))
    info = {"icc_profile": page.iccprofile, "xmp": _XMP in fields and fields[_XMP].value}
    texts = {keyword: fields[code].value for code, keyword in _TEXTS.items() if code in fields}
    shared = picture_tags.to_tags(info | _density(resolution_of(page)))
    return shared + [picture_tags.text_tag(key, str(text)) for key, text in texts.items() if text] + tags


def of_later_page(page: Any, first: Any) -> Fields:
    """The fields in which a later page differs from the first, such as a time or a place on Earth."""
    fields = _about_the_picture(page)
    own = {code: fields.pop(code) for code in _OF_EACH_PAGE if code in fields}
    # Of a field that the first page has too and that is not carried, a warning has told already.
    news = (code for code in fields if code in _CARRIED or code not in first.tags)
    differing = {code: fields[code] for code in news if differs(page, first, code)}
    own |= {code: differing.pop(code) for code in _TEXTS if code in differing}
    _warn_left_out(differing.values(), " of a later page")
    return {code: _packed(tag) for code, tag in sorted(own.items())} | _resolution_fields(page)


def unless_shared(own_fields: list[Fields], first: Any) -> list[Fields]:
    """The later pages' own fields. Their resolutions are left out if all have that of the `first`, or none."""
    shared = _resolution_fields(first)
    if any(own.get(code, shared.get(code)) != shared.get(code) for own in own_fields for code in _RESOLUTION):
        return own_fields
    return [{code: data for code, data in own.items() if code not in _RESOLUTION} for own in own_fields]


def _resolution_fields(page: Any) -> Fields:
    """Each fraction as two long numbers."""
    stated = zip(_RESOLUTION, resolution_of(page) or (), strict=False)
    return {code: bytes([_LONG]) + np.array(numbers).astype("<u4").tobytes() for code, numbers in stated}


def differs(page: Any, first: Any, code: int) -> bool:
    """Whether `page` has the field, and `first` has it not or with another value."""
    return code in page.tags and (code not in first.tags or _packed(page.tags[code]) != _packed(first.tags[code]))


def _about_the_picture(page: Any) -> dict[int, Any]:
    fields = {tag.code: tag for tag in reversed(page.tags.values()) if tag.code not in _OF_STORAGE}
    for code, usual in _AS_IN_SRGB.items():
        if code in fields and are_about(fields[code].value, usual):
            del fields[code]
    return fields


def _warn_left_out(fields: Iterable[Any], whose: str = "") -> None:
    tagging.warn_left_out((_NAMES.get(tag.name, f"the field {tag.name}") + whose for tag in fields), "the output")


def resolution_of(page: Any) -> tuple[tuple[int, int], tuple[int, int], int] | None:
    across, down = (tuple(np.ravel(page.tags.valueof(code, ())).tolist()) for code in (282, 283))
    is_valid = len(across) == len(down) == 2 and all(isinstance(each, int) and each >= 0 for each in across + down)
    return (across, down, int(page.resolutionunit)) if is_valid and across[1] and down[1] else None


def options_for(picture: Signal, storage: Storage) -> dict[str, Any]:
    """The arguments of `TiffWriter.write` that store the picture's metadata."""
    fields, others = Fields(), []
    for tag in picture.metadata:
        if tag.name in _FIELD_OF_TAG:
            code, kind = _FIELD_OF_TAG[tag.name]
            fields[code] = kind + tag.data
        elif tag.name not in (STORAGE, PAGES, tables.COLOURS, tables.INVERTED):
            others.append(tag)
    texts = {f"text {keyword}": code for code, keyword in _TEXTS.items()}
    if any(_states_axes(tag.data.removeprefix(b"Description\0").lstrip(b"\0")) for tag in others):
        del texts["text Description"]  # it came as plain text, so nothing has kept it true
    supported = ("icc_profile", "dpi", "aspect", "xmp", *texts)
    info = picture_tags.from_tags(tuple(others), picture.layout, "TIFF", supported)
    fields = {code: bytes([_ASCII]) + info[key] for key, code in texts.items() if key in info} | fields
    fields |= {_XMP: b"\1" + info["xmp"]} if "xmp" in info else {}
    density = {
        "resolution": info.get("dpi") or info.get("aspect"),
        "resolutionunit": None if "dpi" in info else _NO_UNIT,
    }
    # The shared tag is rounded. As long as it is unchanged, the exact figures are true too.
    rounded = dict(picture_tags.to_tags(_density(storage.resolution))).get("png:pHYs")
    if storage.resolution and rounded == dict(others).get("png:pHYs"):
        density = _exact_density(*storage.resolution)
    return {"iccprofile": info.get("icc_profile"), **density, **as_options(fields)}


def as_options(fields: Fields) -> dict[str, Any]:
    def extra(code: int, data: bytes) -> tuple[int, int, int, Any, bool]:
        values = np.frombuffer(data, "<" + _ITEMS[data[0]], offset=1)
        return code, data[0], len(values), values.tobytes() if values.itemsize == 1 else values.tolist(), True

    extras = [extra(code, data) for code, data in fields.items() if code not in (_DESCRIPTION, *_RESOLUTION)]
    description = fields.get(_DESCRIPTION, b"")[1:].rstrip(b"\0")
    if is_shaped(description):  # each frame gets its page
        description = description.replace(b', "truncated": true', b"")
    options: dict[str, Any] = {"description": description or None, "extratags": extras}
    if fields.keys() >= set(_RESOLUTION):
        across, down, (unit,) = (extra(code, fields[code])[3] for code in _RESOLUTION)
        options |= _exact_density(across, down, unit)
    return options


def _exact_density(across: Iterable[int], down: Iterable[int], unit: int) -> dict[str, Any]:
    return {"resolution": (tuple(across), tuple(down)), "resolutionunit": unit if unit in _UNITS else _NO_UNIT}


def is_shaped(description: bytes) -> bool:
    """Whether it is tifffile's own."""
    return description.startswith(b"shape=") or (description.startswith(b"{") and b'"shape":' in description)


def _density(resolution: tuple[tuple[int, int], tuple[int, int], int] | None) -> dict[str, Any]:
    if resolution is None:
        return {}
    to_inches = {2: 1, 3: 2.54}.get(resolution[2])
    return {"dpi" if to_inches else "aspect": [(to_inches or 1) * above / below for above, below in resolution[:2]]}


def _states_axes(description: bytes) -> bool:
    return description.startswith((b"ImageJ=", b"SCIFIO=")) or is_shaped(description) or b"<OME" in description


def _packed(tag: Any) -> bytes:
    """From the file, because tifffile has turned some values into objects."""
    file = tag.parent
    file.filehandle.seek(tag.valueoffset)
    kind, data = int(tag.dtype), file.filehandle.read(tag.valuebytecount)
    if kind not in _ITEMS or tag.code == 33723:  # IPTC calls its bytes long numbers, which must not be swapped
        return bytes([_UNDEFINED]) + bytes(data)
    return bytes([kind]) + np.frombuffer(data, file.byteorder + _ITEMS[kind]).astype("<" + _ITEMS[kind]).tobytes()


def are_about(rationals: Any, values: tuple[float, ...]) -> bool:
    """Whether a field's numerators and denominators give `values`."""
    pairs = np.ravel(rationals)
    return len(pairs) == 2 * len(values) and np.allclose(pairs[::2], pairs[1::2] * values, rtol=2e-3, atol=0)
