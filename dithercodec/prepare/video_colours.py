"""The planes of a frame as a picture, and back. Chroma is repeated rather than blended, so that its dither shows."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from dithercodec.colour.ycbcr_kernel import ONE, mix_rgb
from dithercodec.errors.exceptions import InputError
from dithercodec.kernels.arrays import Array
from dithercodec.signals.cargo import Frame
from dithercodec.signals.layout import Layout, frame_of
from dithercodec.signals.signal import Signal

BT_601 = (0.299, 0.114)
"""The weights of red and blue in luma. FFmpeg assumes these where a video states none."""
_WEIGHTS = {b"1": (0.2126, 0.0722), b"4": (0.3, 0.11), b"7": (0.212, 0.087)}
_WEIGHTS |= dict.fromkeys((b"9", b"10"), (0.2627, 0.0593))
"""By their numbers in H.273."""
_ARRANGEMENTS = (("Y",), ("Y", "Cb", "Cr"), ("RGB",))


@dataclass(frozen=True)
class Planes:
    """The layouts of the planes of one frame, and the `weights` of red and blue in its luma."""

    layouts: tuple[Layout, ...]
    weights: tuple[float, float]

    @classmethod
    def of(cls, video: Signal) -> "Planes":
        matrix = dict(video.metadata).get("video:colour", b"").rpartition(b" ")[2]
        planes = cls(tuple(frame_of(part.layout) for part in video.parts), _WEIGHTS.get(matrix, BT_601))
        if tuple(each.plane for each in planes.layouts[: len(planes.layouts) - planes.has_alpha]) not in _ARRANGEMENTS:
            raise InputError(f"its planes do not make a picture: {'; '.join(map(str, planes.layouts))}")
        return planes

    @property
    def has_alpha(self) -> bool:
        return self.layouts[-1].plane == "A"

    @property
    def has_chroma(self) -> bool:
        return len(self.layouts) > 2

    @cached_property
    def shifts(self) -> tuple[int, int]:
        """A chroma sample serves 2 to the power of so many rows, and of so many columns."""
        luma, chroma = (each.shape[:2] for each in self.layouts[:2])
        down, across = (
            next((shift for shift in range(3) if -(-whole >> shift) == own), 0)
            for whole, own in zip(luma, chroma, strict=True)
        )
        return down, across

    def picture(self, arrays: Sequence[Array], depth: int) -> Array:
        """Grey or RGB and any alpha, of 8 or 16 bits."""
        first, white = self.layouts[0], 2**depth - 1
        if self.has_chroma:
            colours = np.empty((*first.shape[:2], 3), f"u{depth // 8}")
            to_rgb = white * np.linalg.inv(self._from_rgb)[:3] + (0, 0, 0, 0.5)
            luma, blue, red = (np.ascontiguousarray(each[..., 0]) for each in arrays[:3])
            mix_rgb(luma, blue, red, *self.shifts, np.rint(ONE * to_rgb).astype(np.int64), colours)
        else:
            colours = _stretched(arrays[0], first, depth)
        return np.dstack([colours, _stretched(arrays[-1], self.layouts[-1], depth)]) if self.has_alpha else colours

    def region(self, arrays: Sequence[Array], region: tuple[slice, slice]) -> Array:
        """Those rows and columns of the picture, in 8 bits. No others are converted."""
        rows, columns = (np.arange(span.start, span.stop) for span in region)
        shifts = (self.shifts if layout.plane in ("Cb", "Cr") else (0, 0) for layout in self.layouts)
        picked = [
            each[np.ix_(rows >> down, columns >> across)] for each, (down, across) in zip(arrays, shifts, strict=True)
        ]
        layouts = (replace(layout, shape=each.shape) for layout, each in zip(self.layouts, picked, strict=True))
        return replace(self, layouts=tuple(layouts)).picture(picked, 8)

    def planes(self, picture: Array) -> list[Array]:
        """The planes of a picture that has their size and their channels."""
        white = np.iinfo(picture.dtype).max
        if not self.has_chroma:
            own = picture[..., : self.layouts[0].channels]
            colours = [_squeezed(own, self.layouts[0], white)]
        else:
            rgb, rows = picture[..., :3].astype(np.float32) / white, self._from_rgb.astype(np.float32)
            few = _averaged(rgb, *self.shifts)
            mixes = (_mixed(each, row) for each, row in zip((rgb, few, few), rows, strict=False))
            colours = [_rounded(mix, layout) for mix, layout in zip(mixes, self.layouts, strict=False)]
        return [*colours, _squeezed(picture[..., -1:], self.layouts[-1], white)] if self.has_alpha else colours

    @cached_property
    def _from_rgb(self) -> Array:
        """From R, G and B between 0 and 1, and a 1, to the samples of Y, Cb and Cr, and a 1."""
        (of_red, of_blue), (luma, chroma) = self.weights, self.layouts[:2]
        light = np.array([of_red, 1 - of_red - of_blue, of_blue])
        half = (224 << chroma.depth - 8 if chroma.limited else chroma.full_scale) / 2
        blue, red = (np.array([0, 0, 1]) - light) / (1 - of_blue), (np.array([1, 0, 0]) - light) / (1 - of_red)
        rows = (luma.white - luma.black) * light, half * blue, half * red, np.zeros(3)
        return np.column_stack([rows, (luma.black, chroma.black, chroma.black, 1)])


def in_rgb_like(video: Signal, other: Signal) -> Signal:
    """A video with chroma as RGB, if the `other` is a video in RGB. Anything else stays as it is."""
    if (video.layout.plane, other.layout.plane) != ("Y", "RGB") or not (source := Planes.of(video)).has_chroma:
        return video
    rgb = Layout("image", (*source.layouts[0].shape[:2], 3), 8 if other.layout.depth == 8 else 16, plane="RGB")

    def frames() -> Iterator[Frame]:
        for frame in video.frames():
            yield Frame([source.picture(frame.planes, rgb.depth)[..., :3], *frame.planes[3:]])

    return Signal.video([rgb, *source.layouts[3:]], video.layout.frame_count, frames)


def _stretched(samples: Array, layout: Layout, depth: int) -> Array:
    """So that they run from 0 to the white of that depth."""
    if (layout.black, layout.white) == (0, 2**depth - 1):
        return samples
    shares = (samples.astype(np.float32) - layout.black) / (layout.white - layout.black)
    return np.asarray(np.rint((2**depth - 1) * shares.clip(0, 1)), f"u{depth // 8}")


def _squeezed(samples: Array, layout: Layout, white: int) -> Array:
    if (layout.black, layout.white) == (0, white):
        return np.ascontiguousarray(samples)
    return _rounded(layout.black + samples * np.float32((layout.white - layout.black) / white), layout)


def _rounded(values: Array, layout: Layout) -> Array:
    return np.asarray(np.rint(values).clip(0, layout.full_scale), layout.dtype)


def _mixed(rgb: Array, row: Array) -> Array:
    return np.asarray(row[0] * rgb[..., 0:1] + row[1] * rgb[..., 1:2] + row[2] * rgb[..., 2:3] + row[3])


def _averaged(rgb: Array, down: int, across: int) -> Array:
    rows, columns = 1 << down, 1 << across
    whole = np.pad(rgb, ((0, -len(rgb) % rows), (0, -rgb.shape[1] % columns), (0, 0)), "edge")
    return np.asarray(sum(whole[y::rows, x::columns] for y, x in np.ndindex(rows, columns)) / (rows * columns))
