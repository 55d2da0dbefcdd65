"""The warning for metadata that a format has no place for."""

from collections.abc import Iterable

from dithercodec.notices import warn

_MEANINGS = {
    "recipe": "the way to encode it again without loss",
    "png:iCCP": "colour profile",
    "png:gAMA": "gamma",
    "png:pHYs": "resolution",
    "png:eXIf": "EXIF",
    "png:tEXt": "text",
    "png:zTXt": "text",
    "png:iTXt": "text",
    "wav:cue ": "cue points",
    "wav:smpl": "loops",
    "wav:LIST": "labels",
    "flac:5": "cue sheet",
    "flac:6": "cover picture",
}


def warn_left_out(names: Iterable[str], format: str) -> None:
    """`names` are those of tags, or words for parts of tags."""
    words = []
    for name in dict.fromkeys(names):
        short = ascii(name.rpartition(":")[2].strip())[1:-1]
        words.append(f"{_MEANINGS[name]} ({short})" if name in _MEANINGS else short)
    if words:
        warn(f"not carried into {format}: {', '.join(words)}")
