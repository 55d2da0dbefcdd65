"""One plane of a video: its luma, a chroma, its alpha, or its RGB."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from dithercodec.kernels.arrays import Array
from dithercodec.materials.arrangement import Arrangement, InFrames
from dithercodec.materials.material import ChunkShape, Job, evened
from dithercodec.materials.stack import Stack
from dithercodec.signals.columns import HEAD
from dithercodec.signals.frames import first_frames
from dithercodec.signals.layout import Layout
from dithercodec.signals.signal import Signal
from dithercodec.signals.steps import Steps

USUAL_ERROR = 2
"""What `encode` allows by default, at 8 bits."""
GROUP_FRAMES, GROUP_BYTES = 32, 72 << 20
"""The limits of a group of frames, for all planes together. Its first frame costs about twice as much as the others."""
FEWEST_ROWS = 144
"""A band of fewer rows would lose too much motion."""
CHUNK_SAMPLES = range(1 << 18, 1 << 22)
"""A smaller chunk would not pay for its tables."""
MOSTLY_STILL = 0.9
"""The share of samples that stay exactly as they were, as on a screen or in an animation."""
PARTLY_STILL = 0.45
"""With a smaller share, a still dither saves less than a tenth."""
DEPTHS = (8, 9, 10, 12, 14, 16)
"""The depths that FFmpeg reads."""


class VideoPlane(Stack):
    usual_format = "mkv"
    may_be_drawn = False
    parts_take_turns = True

    @classmethod
    def defaults(cls, job: Job) -> dict[str, Any]:
        """Neutral chroma lies in ragged patches, whose masks would be costly. So flat areas are not kept."""
        return super().defaults(job) | {"keep-flat": False}

    def default_error(self, job: Job) -> float | None:
        return USUAL_ERROR << self.layout.depth - 8 if job == "encode" else None

    def check_options(self, keys: Sequence[str]) -> None:
        """They all work on whole frames, before the planes are parted."""

    @property
    def has_colours(self) -> bool:
        return self.layout.plane == "RGB"

    @property
    def states_levels(self) -> bool:
        return self.layout.depth == 8 and self.has_colours

    def stands_for_all(self, signal: Signal) -> Signal:
        return first_frames(signal, HEAD)

    def needs_picks(self, job: Job) -> bool:
        return False

    def chunk_shape(self, samples: int, parts: Sequence[Layout]) -> ChunkShape:
        """All planes have the same groups of frames, so that they can stream in step."""
        layout, first = self.layout, parts[0]
        by_memory = GROUP_BYTES // sum(part.size // part.frame_count * part.dtype.itemsize for part in parts)
        by_chunk = first.lines_in(CHUNK_SAMPLES.stop) // min(FEWEST_ROWS, first.height)
        frames = evened(layout.frame_count, max(min(GROUP_FRAMES, by_memory, by_chunk), 1))
        fewest, most = (layout.lines_in(limit // frames) for limit in (CHUNK_SAMPLES.start, CHUNK_SAMPLES.stop))
        rows = evened(layout.height, min(max(FEWEST_ROWS, 2 * fewest), most))
        return ChunkShape(frames, 16 * math.ceil(rows / 16) if rows > 16 else rows)

    @property
    def has_awkward_shape(self) -> bool:
        return False

    def arrangement(self, takes_frames: bool) -> Arrangement:
        return InFrames() if takes_frames else super().arrangement(takes_frames)

    def is_worth_copying(self, frames: list[Array], size: int, is_drawn: bool) -> bool:
        if len(frames) == 1:
            return super().is_worth_copying(frames, size, is_drawn)
        return _unchanged(frames) > MOSTLY_STILL

    def hardly_moves(self, frames: list[Array]) -> bool:
        return len(frames) > 1 and _unchanged(frames[:8]) > PARTLY_STILL

    def is_never_dithered(self, job: Job, is_remade: bool) -> bool:
        """Alpha is exact, as in a picture. Only `reduce` has to bring it to the depth of the other planes."""
        return self.layout.plane == "A" and (job == "encode" or (is_remade and self.layout.depth == 8))

    def reduced_layout(self, steps: Steps | None, source: Layout, is_bounded: bool) -> Layout:
        layout = self.layout
        if steps is None or is_bounded:
            return layout
        fitting = (depth for depth in DEPTHS if layout.step_of(depth) <= steps.finest * (1 + 1e-9))
        return replace(layout, depth=min(next(fitting, layout.depth), layout.depth))

    def scale_to(self, reduced: Layout) -> float:
        return 1 / self.layout.step_of(reduced.depth) if reduced.limited else super().scale_to(reduced)

    def origin_in(self, reduced: Layout, origin: float) -> float:
        """Neutral chroma is not in proportion to full scale, so the levels move with it."""
        scale = self.scale_to(reduced)
        return round(scale * origin + reduced.black - scale * self.layout.black, 9)


def _unchanged(frames: list[Array]) -> float:
    return float(np.mean([a[::8] == b[::8] for a, b in pairwise(frames)]))
