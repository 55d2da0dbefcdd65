"""Some of the frames of a stack or a sound, or some of the rows of a picture."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from numbers import Integral

from dithercodec.errors.exceptions import ConfigError
from dithercodec.kernels.arrays import Array
from dithercodec.signals.layout import Layout
from dithercodec.signals.signal import RECIPE, Signal, pieces_of, together

LineReader = Callable[[range], Iterable[Array]]


def cut_parts(parts: Sequence[Signal], only: slice, readers: Sequence[LineReader] = ()) -> Signal:
    """Parts with as many frames or rows as the first are cut like it, and the others stay whole.

    `readers` give each part's lines without reading those before them.
    """
    from dithercodec.prepare.cut_tracks import with_tracks_cut

    count, unit = _extent(parts[0].layout)
    picked = _picked(only, parts[0])
    skipping: list[LineReader] = [partial(_skipping, part) for part in parts]
    cut = together(
        _cut(part, picked, read) if _extent(part.layout) == (count, unit) else part
        for part, read in zip(parts, readers or skipping, strict=True)
    )
    return with_tracks_cut(cut, parts[0], picked) if parts[0].layout.plane else cut


def _extent(layout: Layout) -> tuple[int, str]:
    if layout.frame_count > 1 or layout.plane:
        return layout.frame_count, "frames"
    return layout.height, "rows" if layout.medium == "image" else "frames"


def _picked(only: slice, signal: Signal) -> range:
    from dithercodec.prepare.times import frame_at, is_time

    ends = (only.start, only.stop) if isinstance(only, slice) and only.step in (None, 1) else [""]
    if not all(isinstance(end, Integral | None) or is_time(end) for end in ends):
        raise ConfigError(
            "only takes a slice of whole numbers or times without a step, "
            f"such as slice(10, 12) or slice('90s', '105.5s'); not {only!r}"
        )
    count, unit = _extent(signal.layout)
    start, stop = (frame_at(end, signal) if isinstance(end, str) else end for end in ends)
    if not (picked := range(count)[start:stop]):
        asked = _spelled(*ends) + (f", which is frames {_spelled(start, stop)}," if any(map(is_time, ends)) else "")
        raise ConfigError(f"only {asked} leaves nothing: there are {count:,} {unit}, counted from 0")
    return picked


def _spelled(*ends: object) -> str:
    return ":".join("" if end is None else str(end) for end in ends)


def _cut(signal: Signal, picked: range, read: LineReader) -> Signal:
    from dithercodec.metadata.selection_tags import shortened

    layout = signal.layout
    stack, frame = layout.shape[: layout.frame_axes], layout.shape[layout.frame_axes :]
    if len(picked) == _extent(layout)[0]:
        return signal
    if layout.frame_count == 1:
        lines, shape = picked, (*stack, len(picked), *frame[1:])
    else:
        lines = range(picked.start * layout.height, picked.stop * layout.height)
        # Axes of length 1 stay. Several longer ones become one.
        stack = tuple(min(side, len(picked)) for side in stack) if max(stack) == math.prod(stack) else (len(picked),)
        shape = (*stack, *frame)
    new = replace(layout, shape=shape, frame_axes=len(stack))
    tags = shortened(tuple(tag for tag in signal.metadata if tag.name != RECIPE), layout, new, picked.start)
    return replace(signal, layout=new, _source=partial(read, lines), metadata=tags)


def _skipping(signal: Signal, lines: range) -> Iterator[Array]:
    done = 0
    for piece in pieces_of(signal):
        if done + len(piece) > lines.start:
            yield piece[max(lines.start - done, 0) : lines.stop - done]
        if (done := done + len(piece)) >= lines.stop:
            return
