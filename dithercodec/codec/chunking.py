"""How large the chunks of a signal are."""

import math
from collections.abc import Sequence
from dataclasses import replace

from dithercodec.container.recipe import Recipe
from dithercodec.signals.layout import Layout

STRIP = 32
"""Coders work on this many rows at once, so a chunk of a multiple wastes no lanes."""
LARGEST_SOUND_CHUNK = 3 << 18
"""In samples, whatever the coder would like: sound is promised to stream in little memory."""
DRAWN_CHUNK_PIXELS, LARGEST_DRAWN_CHUNK = 1 << 22, 3 << 22
"""Each chunk of text has to spell out its letters anew, so a drawn picture gets few. The second is in samples."""
GROUP_FRAMES, GROUP_BYTES = 16, 32 << 20
"""So many frames share their chunks, and help one another, if they fit so much memory. Small ones fill a chunk."""
VIDEO_FRAMES, VIDEO_BYTES = 32, 72 << 20
"""The same for all planes of a video together. Each group begins with a frame that costs about twice the others."""
VIDEO_ROWS, VIDEO_CHUNK = 144, range(1 << 18, 1 << 22)
"""A band of fewer rows would lose too much motion. In samples, a smaller chunk would not pay for its tables."""


def for_video(layout: Layout, planes: Sequence[Layout]) -> tuple[int, int]:
    """The frames to a group, which are the same for all planes, and the rows to a band."""
    by_memory = VIDEO_BYTES // sum(plane.size // plane.frame_count * plane.dtype.itemsize for plane in planes)
    by_chunk = planes[0].lines_in(VIDEO_CHUNK.stop) // min(VIDEO_ROWS, planes[0].height)
    frames = _evened(layout.frame_count, max(min(VIDEO_FRAMES, by_memory, by_chunk), 1))
    fewest, most = (layout.lines_in(samples // frames) for samples in (VIDEO_CHUNK.start, VIDEO_CHUNK.stop))
    rows = _evened(layout.height, min(max(VIDEO_ROWS, 2 * fewest), most))
    return frames, 16 * math.ceil(rows / 16) if rows > 16 else rows


def for_drawing(layout: Layout, samples: int) -> int:
    """The samples of a drawn picture's chunk, where a photo's would have `samples`."""
    larger = min(8 * samples, DRAWN_CHUNK_PIXELS * layout.channels, LARGEST_DRAWN_CHUNK)
    return larger if layout.frame_count == 1 else samples


def even_chunk_frames(layout: Layout, samples: int) -> int:
    """The frames to a group, so that groups are about equal."""
    frame = layout.size // layout.frame_count or 1
    with_whole_strips = layout.lines_in(samples) // STRIP
    large = min(GROUP_FRAMES, GROUP_BYTES // (frame * layout.dtype.itemsize), with_whole_strips)
    return _evened(layout.frame_count, max(samples // frame, large, 1))


def even_chunk_length(layout: Layout, samples: int) -> int:
    """Chunks of about equal length, so that the last is not too short for a coder to learn from."""
    longest = layout.lines_in(min(samples, LARGEST_SOUND_CHUNK) if layout.medium == "audio" else samples)
    length = _evened(layout.height, longest)
    in_whole_strips = STRIP * math.ceil(length / STRIP)
    return in_whole_strips if length > 4 * STRIP or (layout.frame_axes and length > STRIP) else length


def in_whole_vectors(recipe: Recipe) -> Recipe:
    lines = recipe.lines_to_a_vector
    return replace(recipe, chunk_length=max(recipe.chunk_length // lines, 1) * lines)


def _evened(total: int, most: int) -> int:
    return max(1, math.ceil(total / max(1, math.ceil(total / most))))
