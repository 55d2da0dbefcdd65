"""The tags of a signal of which only some frames or rows are left."""

import re
from collections.abc import Mapping
from functools import partial

from dithercodec.metadata import comments, fits_header, id3, tiff_fields, tiff_pages
from dithercodec.metadata.change import Change, Restater
from dithercodec.metadata.dependencies import Aspect
from dithercodec.metadata.geometry_tags import with_size
from dithercodec.metadata.sample_tags import restated
from dithercodec.metadata.time_tags import BEXT_TIME, COUNTING_COMMENT, Retiming
from dithercodec.signals.layout import Layout
from dithercodec.signals.signal import Tag

_A_LINE_TO_A_FRAME = ("video:times", "y4m:frames")
_TRACK, _TIMECODE = "track:tags", re.compile("TIMECODE")
_ID3_WITH_TIMES = (b"TLEN", b"CHAP", b"CTOC", b"ETCO", b"SYLT")


def shortened(metadata: tuple[Tag, ...], old: Layout, new: Layout, first: int) -> tuple[Tag, ...]:
    """`first` is the frame or the row that it now begins with."""
    change = Change(Aspect.EXTENT, "not true of a part")
    if old.medium == "audio":
        metadata = restated(metadata, old, new, f"frames {first} to {first + new.length - 1}", exact=False)
        return change.applied(metadata, _of_sound(change, first))
    metadata = tuple(with_size(tag, new.line[0], new.height) for tag in metadata)
    if old.frame_count == 1:
        return change.applied(metadata, _of_fits(old, new, first) | _of_rows(first))
    metadata = tiff_pages.from_page(metadata, first, new.frame_count)
    return change.applied(metadata, _of_fits(old, new, first) | _of_frames(change, first, new.frame_count))


def _of_fits(old: Layout, new: Layout, first: int) -> dict[str, Restater]:
    """Where several axes have become one, no coordinate is true of it."""
    if new.frame_axes != old.frame_axes:
        return {}
    cut_axis = next(axis for axis, side in enumerate(old.shape) if side != new.shape[axis])
    return {fits_header.HEADER: partial(fits_header.moved, axis=len(old.shape) - cut_axis, first=first)}


def _of_rows(first: int) -> dict[str, Restater]:
    return {
        tiff_fields.TIE_POINTS: partial(tiff_fields.tie_points_from, first),
        tiff_fields.MATRIX: partial(tiff_fields.matrix_from, first),
    }


def _of_frames(change: Change, first: int, count: int) -> dict[str, Restater]:
    def some_lines(data: bytes) -> bytes:
        return b"".join(line + b"\n" for line in data.split(b"\n")[first : first + count])

    return {
        tiff_fields.DESCRIPTION: partial(tiff_fields.recounted, count=count),
        **dict.fromkeys(_A_LINE_TO_A_FRAME, some_lines),
        **dict.fromkeys((tiff_fields.TIE_POINTS, tiff_fields.MATRIX, "tiff:50844", "png:oFFs"), bytes),  # unmoved
        **dict.fromkeys((comments.COMMENTS, _TRACK) if first else (), partial(_without_comments, _TIMECODE, change)),
    }


def _of_sound(change: Change, first: int) -> Mapping[str, Restater]:
    """The time of day moves on. Whatever else counts frames goes."""

    def later(bext: bytes) -> bytes:
        time = slice(BEXT_TIME, BEXT_TIME + 8)
        moved = (int.from_bytes(bext[time], "little") + first) % 2**64
        return bext[: time.start] + moved.to_bytes(8, "little") + bext[time.stop :]

    def tells_time(frame: bytes) -> bool:
        change.lost += (found := [f"the ID3 frame {name.decode()}" for name in _ID3_WITH_TIMES if frame[:4] == name])
        return bool(found)

    def unless_it_counts(retime: Restater, data: bytes) -> bytes | None:
        return data if retime(data) == data else None

    return {
        **{name: partial(unless_it_counts, retime) for name, retime in Retiming(2, 1).restaters().items()},
        **dict.fromkeys(id3.NAMES, lambda data: id3.without(data, tells_time) or data),
        "wav:bext": later,
        comments.COMMENTS: partial(_without_comments, COUNTING_COMMENT, change),
    }


def _without_comments(names: re.Pattern[str], change: Change, data: bytes) -> bytes:
    texts = comments.comments_in(Tag(comments.COMMENTS, data))
    change.lost += (found := [name for name, _ in texts if names.fullmatch(name)])
    return comments.comments_tag(text for text in texts if text[0] not in found).data
