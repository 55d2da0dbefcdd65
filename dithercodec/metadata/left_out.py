"""The warning for metadata that a format has no place for."""

from collections.abc import Iterable

from dithercodec.errors.notices import warn

_MEANINGS = {
    "recipe": "the way to encode it again without loss",
    "png:iCCP": "colour profile",
    "png:sRGB": "sRGB intent",
    "png:cICP": "colour space",
    "png:cHRM": "chromaticities",
    "png:gAMA": "gamma",
    "png:mDCV": "mastering display",
    "png:cLLI": "light levels",
    "png:sBIT": "significant bits",
    "png:hIST": "histogram",
    "png:sPLT": "suggested palette",
    "png:bKGD": "background colour",
    "png:sTER": "the mark of a stereo pair",
    "png:pHYs": "resolution",
    "png:sCAL": "the size of a pixel",
    "png:pCAL": "calibration",
    "png:oFFs": "position",
    "png:tIME": "date",
    "png:eXIf": "EXIF",
    "png:tEXt": "text",
    "png:zTXt": "text",
    "png:iTXt": "text",
    "wav:cue ": "cue points",
    "wav:r64m": "markers",
    "wav:MD5 ": "the MD5 checksum",
    "wav:mext": "the MPEG details",
    "wav:qlty": "the quality report",
    "wav:levl": "the peak envelope",
    "wav:rgad": "ReplayGain",
    "wav:ovwf": "the overview",
    "aiff:ovwf": "the overview",
    "aiff:hash": "the checksum",
    "aiff:AESD": "the AES channel status",
    "wav:smpl": "loops",
    "wav:LIST": "labels",
    "aiff:CHAN": "channel layout",
    "flac:2": "application data",
    "flac:5": "cue sheet",
    "flac:6": "cover picture",
    "no data": "the no-data value",
    "fits:header": "the FITS header",
    "fits:scale": "BSCALE and BZERO, which turn the samples into physical values",
    "fits:before": "FITS tables and headers",
    "fits:after": "FITS tables and headers",
    "video:rate": "the frame rate",
    "video:aspect": "the pixels' aspect ratio",
    "video:interlacing": "the interlacing",
    "video:siting": "the chroma siting",
    "video:range": "the range of black and white",
    "video:colour": "colour space",
    "video:display": "the rotation",
    "video:times": "the timestamps of its frames",
    "track:tags": "the track's title, language and timecode",
    "video:mastering": "the mastering display",
    "video:light": "light levels",
    "video:loops": "the number of loops",
    "track:chapters": "chapters",
    "y4m:header": "the X fields of the Y4M header",
    "y4m:frames": "the fields of the Y4M frames",
    "flac:4": "text tags",
    "tiff:270": "the OME, ImageJ or tifffile description",
    "tiff:262": "the inverting look-up table",
    "tiff:274": "the orientation",
    "tiff:320": "the look-up table",
    "netpbm:maxval": "the largest value, which stands for white",
    **dict.fromkeys(("tiff:282", "tiff:283", "tiff:296"), "resolution"),
    "tiff:285": "the page's name",
    "tiff:33723": "IPTC",
    "tiff:42112": "GDAL metadata",
    "tiff:pages": "the fields of later pages",
    **dict.fromkeys(("tiff:50838", "tiff:50839"), "ImageJ's labels and overlays"),
    **{f"tiff:{code}": "the place on Earth" for code in (33550, 33922, 34264, 50844)},
    **{f"tiff:{code}": "GeoTIFF keys" for code in (34735, 34736, 34737)},
}
_OF_STORAGE = ("tiff:storage", "exact", "measured", "video:subsampling", "video:tick", "video:place", "track:others")
"""They say how to store the samples, and nothing about them."""


def warn_left_out(names: Iterable[str], format: str) -> None:
    """Say what is not carried into `format`. `names` are those of tags, or words for parts of tags."""
    if words := dict.fromkeys(in_words(name, format) for name in names if name not in _OF_STORAGE):
        warn(f"not carried into {format}: {', '.join(words)}")


def in_words(name: str, format: str) -> str:
    """A PNG chunk's name is for PNG alone. For other formats it is only how their metadata is kept on the way."""
    family, _, short = name.rpartition(":")
    short = ascii(short.strip())[1:-1]
    if name.startswith("attachment:"):
        return f"the attachment {name.partition(':')[2]!r}"
    if name not in _MEANINGS or (family, format) == ("png", "PNG"):
        return short
    is_chunk = family in ("wav", "aiff") and not (short.isupper() and short in _MEANINGS[name])
    return f"{_MEANINGS[name]} ({short})" if is_chunk or name == "recipe" else _MEANINGS[name]
