"""The fields of a TIFF page to and from tags. Each is about storage, is carried, or is named in a warning."""

from typing import Any

import numpy as np

from dithercodec import Signal, Tag, tagging
from dithercodec_builtin.formats.pictures import picture_tags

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
    "IPTCNAA": "IPTC",
    "GeoKeyDirectoryTag": "GeoTIFF keys",
    "GDAL_NODATA": "the no-data value",
    "ImageResources": "Photoshop metadata",
    "ImageSourceData": "Photoshop layers",
}
_AS_IN_SRGB = {_WHITE_POINT: (0.3127, 0.329), _PRIMARIES: (0.64, 0.33, 0.3, 0.6, 0.15, 0.06)}
_NO_UNIT = 1


def from_page(page: Any) -> list[Tag]:
    fields = {tag.code: tag for tag in page.tags.values() if tag.code not in _OF_STORAGE}
    if page.is_shaped:  # tifffile keeps the array's shape there
        fields.pop(_DESCRIPTION, None)
    for code, usual in _AS_IN_SRGB.items():
        if code in fields and are_about(fields[code].value, usual):
            del fields[code]
    lost = (tag.name for code, tag in fields.items() if code not in (*_TEXTS, _XMP, _PROFILE))
    tagging.warn_left_out((_NAMES.get(name, f"the field {name}") for name in lost), "the output")
    info = {"icc_profile": page.iccprofile, "xmp": _XMP in fields and fields[_XMP].value}
    if page.resolutionunit in (2, 3):
        info["dpi"] = page.get_resolution(unit="inch")
    else:
        info["aspect"] = page.resolution
    texts = {keyword: fields[code].value for code, keyword in _TEXTS.items() if code in fields}
    return picture_tags.to_tags(info) + [picture_tags.text_tag(key, str(text)) for key, text in texts.items() if text]


def options_for(picture: Signal) -> dict[str, Any]:
    """The arguments of `tifffile.imwrite` that store the picture's metadata."""
    texts = {f"text {keyword}": code for code, keyword in _TEXTS.items() if code != _DESCRIPTION}
    supported = ("icc_profile", "dpi", "aspect", "xmp", *texts)
    info = picture_tags.from_tags(picture.metadata, picture.layout, "TIFF", supported)
    fields = [(code, "s", 0, info[key], True) for key, code in texts.items() if key in info]
    if "xmp" in info:
        fields.append((_XMP, "B", len(info["xmp"]), info["xmp"], True))
    return {
        "iccprofile": info.get("icc_profile"),
        "resolution": info.get("dpi") or info.get("aspect"),
        "resolutionunit": None if "dpi" in info else _NO_UNIT,
        "extratags": fields,
    }


def are_about(rationals: Any, values: tuple[float, ...]) -> bool:
    """Whether a field's numerators and denominators give `values`."""
    pairs = np.ravel(rationals)
    return len(pairs) == 2 * len(values) and np.allclose(pairs[::2], pairs[1::2] * values, rtol=2e-3, atol=0)
