"""The kinds that imageio reads through Pillow, which gives 8 bits. Deeper samples come from their own libraries."""

import io
import re
from dataclasses import replace
from importlib.util import find_spec
from typing import Any

import imageio.v3 as imageio
import numpy as np

from dithercodec import Array, Error, InputError, Layout, Limits, Signal, Tag, tagging, warn
from dithercodec_builtin.formats import boxes
from dithercodec_builtin.formats.libraries import decoding_as, not_installed
from dithercodec_builtin.formats.others import deep
from dithercodec_builtin.formats.pictures import picture_tags

_MODES = {"1": "L", "L": "L", "LA": "LA", "RGB": "RGB", "RGBA": "RGBA", "P": None, "PA": "RGBA"}
"""Pillow's for a file, and the one to ask for. Without one, a palette gives its own colours and alpha."""
_GREATEST_RATIOS = {"TGA": 128, "PCX": 64, "QOI": 64}
"""The most pixels that a byte can stand for."""
_EXTRAS = {"depth_images": "the depth map", "aux": "gain maps and other auxiliary pictures"}
_AS_IN_SRGB = rb"\0[\1\2]\0[\1\2\6\x0d]"
"""Primaries and a transfer, as H.273 numbers them."""


def read(content: bytes, kind: str, limits: Limits) -> Signal:
    if kind == "HEIC" and not find_spec("pillow_heif"):
        raise Error(not_installed("reading HEIC needs pillow-heif", "heic"))
    with decoding_as(kind), imageio.imopen(content, "r", plugin="pillow") as file:
        info = file.metadata(index=0)
        _check(
            info, len(content) * _GREATEST_RATIOS.get(kind, limits.pixels) * (8 if info["mode"] == "1" else 1), limits
        )
        frames, size, depth = list[Array](), 0, deep.depth_of(content, kind)
        in_8_bits = file.iter(mode=_MODES.get(info["mode"]))  # type: ignore[call-arg]
        for frame in deep.frames_in(content, kind, depth) or in_8_bits:
            limits.check("decoded_bytes", size := size + frame.nbytes)
            frames.append(frame.reshape(*frame.shape[:2], -1))
    tagging.warn_left_out((words for key, words in _EXTRAS.items() if info.get(key)), "the output")
    tags = picture_tags.to_tags(info) + _colour_space(content, info)
    first, *others = pictures = [tagging.upright(deep.picture(frame, kind, depth, tags)) for frame in frames]
    if not others or any(other.layout != first.layout for other in others):
        return replace(first, others=tuple(others))
    if re.match(rb"(?s)....ftyp(avis|msf1|hev[cx])", content):
        warn(f"its {len(frames)} frames are read as a stack, and their timing is left out")
    layout = replace(first.layout, shape=(len(frames), *first.layout.shape), frame_axes=1)
    return Signal.of(layout, np.stack([each.samples for each in pictures]), first.metadata)


def _check(info: dict[str, Any], most_pixels: int, limits: Limits) -> None:
    width, height = info["shape"]
    Layout("image", (height, width), 8).check(limits)
    if width * height > most_pixels:
        raise InputError(f"truncated or damaged: it is too short for {width:,} x {height:,} pixels")
    if info["mode"] not in _MODES and not info["mode"].startswith("I;16"):
        raise InputError(f"a {info['mode']} picture is not supported. Convert it to RGB first")


def _colour_space(content: bytes, info: dict[str, Any]) -> list[Tag]:
    """Wide colours and high dynamic range are stated by numbers, which Pillow does not show."""
    found = re.search(rb"(?s)colrnclx(\0.\0.)", boxes.header_box(io.BytesIO(content), b"meta"))
    if not found or re.fullmatch(_AS_IN_SRGB, found[1]) or info.get("icc_profile"):
        return []
    return [Tag("png:cICP", found[1][1::2] + b"\0\1")]
