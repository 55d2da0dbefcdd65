"""FFmpeg's frames as planes, and back. No sample is converted. Importing this module needs the extra `video`."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import av
import numpy as np

from dithercodec import Array, InputError, Layout
from dithercodec_builtin.formats.video.planes import planes_of

LIMITED_RANGE, FULL_RANGE = 1, 2
RECIPE_KEY = "DITHERCODEC_RECIPE_{}"
"""Among a file's tags, by the number of the plane."""
TRACK = "track:tags"
"""The tag with the texts of the video's own track, in the form of Vorbis comments."""
_PLANAR = re.compile(r"(?:yuv[aj]?(\d{3})p|gray|gbra?p)(9|1[0-6])?([lb]e)?")
_PACKED = re.compile(r"(ya8|ya16|rgb24|rgb48|rgba|rgba64)([lb]e)?")
_REPACKED = {"uyvy422": "yuv422p", "yuyv422": "yuv422p", "nv12": "yuv420p", "monob": "gray", "monow": "gray"}


class Pixels(NamedTuple):
    """`format` is FFmpeg's name for the form in which frames are read."""

    format: str
    layouts: list[Layout]
    subsampling: str | None

    @classmethod
    def of(cls, frame: av.VideoFrame) -> "Pixels":
        name = _REPACKED.get(frame.format.name, frame.format.name)
        is_rgb = frame.format.is_rgb or frame.format.has_palette
        if not (_PLANAR.fullmatch(name) or _PACKED.fullmatch(name)):
            if not is_rgb or frame.format.is_bayer or frame.format.components[0].bits > 8:
                raise InputError(f"its pixel format, {name}, is not supported. Change it with ffmpeg -pix_fmt")
            name = "rgba"
        components = av.VideoFormat(name).components
        subsampling = planar[1] if (planar := _PLANAR.fullmatch(name)) else None
        is_limited = frame.color_range == LIMITED_RANGE or (subsampling and frame.color_range != FULL_RANGE)
        limited = bool(is_limited) and not is_rgb and "yuvj" not in name
        shape = (frame.height, frame.width, *[3] * is_rgb)
        first = Layout("image", shape, components[0].bits, plane="RGB" if is_rgb else "Y", limited=limited)
        return cls(name, planes_of(first, subsampling, len(components) in (2, 4)), subsampling)

    def is_opaque(self, frame: av.VideoFrame) -> bool:
        """Whether it is RGB with an alpha that says nothing, as those of GIF often are."""
        has_alpha = [each.plane for each in self.layouts] == ["RGB", "A"]
        return has_alpha and self._channels_of(frame)[3].min() == self.layouts[1].full_scale

    def planes_in(self, frame: av.VideoFrame) -> list[Array]:
        """Copies, each with a channel axis. A decoder may draw the next frame over this one."""
        channels = self._channels_of(frame)
        groups = [channels[:3], channels[3:]] if self.layouts[0].plane == "RGB" else [[each] for each in channels]
        return [np.stack(group, axis=-1, dtype=self.layouts[0].dtype) for group in groups if group]

    def _channels_of(self, frame: av.VideoFrame) -> list[Array]:
        return _channels(frame if frame.format.name == self.format else frame.reformat(format=self.format))


def name_for(first: Layout, subsampling: str | None, has_alpha: bool) -> str:
    """The name of the pixel format in which FFV1 takes such planes."""
    alpha, depth = "a" * has_alpha, f"{first.depth}le" * (first.depth > 8)
    if first.plane == "RGB":
        return f"gbr{alpha}p{depth}" if depth else f"bgr{alpha or 0}"
    if subsampling:
        return f"yuv{alpha}{subsampling}p{depth}"
    return f"ya{depth or 8}" if has_alpha else f"gray{depth}"


def frame_of(arrays: Sequence[Array], format: str) -> av.VideoFrame:
    """From planes that have a channel axis."""
    frame = av.VideoFrame(arrays[0].shape[1], len(arrays[0]), format)
    sources = [channel for array in arrays for channel in np.moveaxis(array, -1, 0)]
    for target, source in zip(_channels(frame), sources, strict=False):
        target[...] = source
    return frame


def _channels(frame: av.VideoFrame) -> list[Array]:
    """Views of its samples: Y, Cb and Cr, or R, G and B; and then any alpha."""
    form = frame.format
    kind = np.dtype(np.uint8 if form.components[0].bits == 8 else ">u2" if form.is_big_endian else "<u2")
    count = 1 if form.is_planar else form.padded_bits_per_pixel // (8 * kind.itemsize)
    channels = []
    for plane in frame.planes:
        rows = np.frombuffer(memoryview(plane), kind).reshape(plane.height, -1)[:, : plane.width * count]
        channels += [rows[:, place::count] for place in range(count)]
    order = {"gbr": (2, 0, 1), "bgr": (2, 1, 0)}.get(form.name[:3], ())
    return [*(channels[place] for place in order), *channels[len(order) :]]
