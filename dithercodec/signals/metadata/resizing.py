"""The tags of a picture that has been given another size."""

from dithercodec.signals.metadata import placing, xmp
from dithercodec.signals.metadata.exif import Exif
from dithercodec.signals.metadata.orientation import EXIF
from dithercodec.signals.notices import warn
from dithercodec.signals.signal import Tag

_OF_THE_PIXELS = {
    "png:sCAL": "the size of a pixel",
    "png:oFFs": "the position",
    "png:sTER": "the mark of a stereo pair",
}


def for_size(metadata: tuple[Tag, ...], width: int, height: int) -> tuple[Tag, ...]:
    return tuple(with_size(tag, width, height) for tag in _without(metadata, _OF_THE_PIXELS | placing.OF_THE_PIXELS))


def unplaced(metadata: tuple[Tag, ...]) -> tuple[Tag, ...]:
    """For a picture that has been turned."""
    return _without(metadata, placing.OF_THE_PIXELS)


def with_size(tag: Tag, width: int, height: int) -> Tag:
    if tag.name == EXIF:
        return Tag(EXIF, Exif(tag.data).resized(width, height))
    packet = xmp.xmp_in(tag)
    return xmp.xmp_tag(xmp.resized(packet, width, height)) if packet else tag


def _without(metadata: tuple[Tag, ...], meanings: dict[str, str]) -> tuple[Tag, ...]:
    if lost := dict.fromkeys(meanings[tag.name] for tag in metadata if tag.name in meanings):
        warn(f"left out, as no longer true of the picture: {', '.join(lost)}")
    return tuple(tag for tag in metadata if tag.name not in meanings)
