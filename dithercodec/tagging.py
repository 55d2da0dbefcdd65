"""For the authors of formats: how to make and read the tags that formats share. See docs/guides/plugin-formats.md."""

from dithercodec.metadata.chapters import chapters_in, chapters_tag
from dithercodec.metadata.colour_space import gamma_tag, profile_in, profile_tag
from dithercodec.metadata.comments import comments_in, comments_tag
from dithercodec.metadata.exif import exif_dpi
from dithercodec.metadata.id3 import id3_in
from dithercodec.metadata.left_out import warn_left_out
from dithercodec.metadata.orientation import upright
from dithercodec.metadata.sample_tags import restated
from dithercodec.metadata.xmp import xmp_in, xmp_tag
from dithercodec.signals.signal import EXACT, MEASURED, NO_DATA, RECIPE, UNLESS_ASKED

__all__ = [
    "EXACT",
    "MEASURED",
    "NO_DATA",
    "RECIPE",
    "UNLESS_ASKED",
    "chapters_in",
    "chapters_tag",
    "comments_in",
    "comments_tag",
    "exif_dpi",
    "gamma_tag",
    "id3_in",
    "profile_in",
    "profile_tag",
    "restated",
    "upright",
    "warn_left_out",
    "xmp_in",
    "xmp_tag",
]
