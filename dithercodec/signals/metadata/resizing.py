"""The tags of a picture that has been given another size."""

from dithercodec.signals.metadata import xmp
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
    def resized(tag: Tag) -> Tag:
        if tag.name == EXIF:
            return Tag(EXIF, Exif(tag.data).resized(width, height))
        packet = xmp.xmp_in(tag)
        return xmp.xmp_tag(xmp.resized(packet, width, height)) if packet else tag

    if lost := [_OF_THE_PIXELS[tag.name] for tag in metadata if tag.name in _OF_THE_PIXELS]:
        warn(f"left out, as no longer true of the picture: {', '.join(lost)}")
    return tuple(resized(tag) for tag in metadata if tag.name not in _OF_THE_PIXELS)
