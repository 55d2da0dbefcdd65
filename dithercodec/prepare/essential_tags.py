"""Takes the metadata out of a signal, but not what gives its samples their meaning."""

from dataclasses import replace

from dithercodec.metadata import colour_space, exif, tiff_pages
from dithercodec.metadata.orientation import EXIF, TURNED, exif_orientation
from dithercodec.signals.signal import EXACT, MEASURED, NO_DATA, RECIPE, Signal, Tag

_MEANING = {RECIPE, "channel mask", "ambisonic format", "aiff:CHAN", "wav:chna", "png:pCAL", "png:sTER"}
_MEANING |= {EXACT, MEASURED, NO_DATA, "fits:scale", "tiff:storage", "tiff:262", "tiff:320", "netpbm:maxval"}
_OF_A_VIDEO = ("video:", "stream:", "y4m:frames")


def stripped(signal: Signal) -> Signal:
    """What stays: speakers, calibration, tables, a colour space but sRGB, the way up, timing, no-data, a recipe.

    So do the sound and the subtitles of a video, though not their titles and languages.
    """
    tags = dict(signal.metadata)
    meaning = set(_MEANING)
    if not colour_space.is_srgb(signal.metadata):
        meaning.update(colour_space.COLOUR_TAGS)
    if "wav:chna" in tags:  # it points into the description of the scene
        meaning.add("wav:axml")
    kept = [tag for tag in signal.metadata if tag.name in meaning or tag.name.startswith(_OF_A_VIDEO)]
    no_data = [[tag for tag in page if tag.name == NO_DATA] for page in tiff_pages.later_pages(signal.metadata)]
    if any(no_data):
        kept.append(Tag(tiff_pages.PAGES, tiff_pages.packed(no_data)))
    if (orientation := exif_orientation(signal.metadata) or 1) in TURNED:
        kept.append(Tag(EXIF, exif.orientation_only(orientation)))
    return replace(signal, metadata=tuple(kept), others=tuple(map(stripped, signal.others)))
