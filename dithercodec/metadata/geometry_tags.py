"""The tags of a picture that has been given another size, or turned."""

from dithercodec.metadata import xmp
from dithercodec.metadata.change import Change
from dithercodec.metadata.dependencies import Aspect
from dithercodec.metadata.exif import Exif
from dithercodec.metadata.orientation import EXIF
from dithercodec.signals.signal import Tag


def for_size(metadata: tuple[Tag, ...], width: int, height: int) -> tuple[Tag, ...]:
    return tuple(with_size(tag, width, height) for tag in unplaced(metadata))


def unplaced(metadata: tuple[Tag, ...]) -> tuple[Tag, ...]:
    """The tags without those that say where a pixel lies."""
    return Change(Aspect.GEOMETRY, "no longer true of the picture").applied(metadata)


def with_size(tag: Tag, width: int, height: int) -> Tag:
    if tag.name == EXIF:
        return Tag(EXIF, Exif(tag.data).resized(width, height))
    packet = xmp.xmp_in(tag)
    return xmp.xmp_tag(xmp.resized(packet, width, height)) if packet else tag
