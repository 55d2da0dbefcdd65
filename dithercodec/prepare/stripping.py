"""Takes the metadata out of a signal, but not what gives its samples their meaning."""

from dataclasses import replace

from dithercodec.signals import colour
from dithercodec.signals.metadata import exif
from dithercodec.signals.metadata.orientation import EXIF, TURNED, exif_orientation
from dithercodec.signals.signal import EXACT, NO_DATA, RECIPE, Signal, Tag

_MEANING = {RECIPE, "channel mask", "ambisonic format", "aiff:CHAN", "wav:chna", "png:pCAL", "png:sTER"}
_MEANING |= {EXACT, NO_DATA, "fits:scale", "tiff:storage"}
_OF_A_VIDEO = ("video:", "y4m:frames")


def stripped(signal: Signal) -> Signal:
    """What stays: speakers, calibration, a colour space other than sRGB, the way up, timing, no-data, and a recipe."""
    tags = dict(signal.metadata)
    meaning = set(_MEANING)
    if not colour.is_srgb(signal.metadata):
        meaning.update(colour.COLOUR_TAGS)
    if "wav:chna" in tags:  # it points into the description of the scene
        meaning.add("wav:axml")
    kept = [tag for tag in signal.metadata if tag.name in meaning or tag.name.startswith(_OF_A_VIDEO)]
    if (orientation := exif_orientation(signal.metadata) or 1) in TURNED:
        kept.append(Tag(EXIF, exif.orientation_only(orientation)))
    return replace(signal, metadata=tuple(kept), others=tuple(map(stripped, signal.others)))
