"""What gives the samples their meaning is never stripped."""

import struct
from dataclasses import replace

import imagecodecs
import pytest

from dithercodec import Tag
from dithercodec.metadata.exif import orientation_only
from dithercodec.prepare.essential_tags import stripped
from dithercodec.tagging import gamma_tag, profile_tag
from samples import LINEAR_PROFILE, SRGB_PROFILE, picture


@pytest.mark.parametrize(
    ("tags", "stay"),
    [
        ([Tag("channel mask", b"\x30\0\0\0"), Tag("ambisonic format", bytes(14))], True),
        ([gamma_tag(1)], True),
        ([profile_tag(LINEAR_PROFILE)], True),
        ([profile_tag(imagecodecs.cms_profile("adobergb"))], True),
        ([Tag("png:cICP", b"\x09\x10\0\1")], True),
        ([Tag("png:cHRM", struct.pack(">8I", 31270, 32900, 68000, 32000, 26500, 69000, 15000, 6000))], True),
        ([Tag("png:eXIf", orientation_only(6))], True),
        ([Tag("png:eXIf", orientation_only(1))], False),
        ([profile_tag(SRGB_PROFILE), gamma_tag(2.2)], False),
        ([profile_tag(b"junk")], False),
    ],
)
def test_stripping_keeps_what_the_samples_mean(tags, stay):
    private = [Tag(name, data + b"home" * (name == "png:eXIf")) for name, data in tags]
    source = replace(picture(), metadata=(Tag("png:tEXt", b"Place\0home"), *private))
    assert stripped(source).metadata == tuple(tags) * stay
