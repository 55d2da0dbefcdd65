"""What the formats for video share: frames whose planes lie one after another, and the tags that describe them."""

import re
from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import BinaryIO

from dithercodec import Array, Frame, InputError, Layout, Limits, Signal, Tag, tagging
from dithercodec_builtin.formats.byte_ranges import rows_at

SUBSAMPLINGS = {"444": (1, 1), "422": (1, 2), "420": (2, 2), "440": (2, 1), "411": (1, 4), "410": (4, 4)}
"""The rows and the columns of luma to a sample of chroma."""
USUAL_RATE = "25:1"
_RATIO = r"[1-9]\d{0,8}:[1-9]\d{0,8}"
_SPELLINGS = {
    "video:rate": _RATIO,
    "video:aspect": _RATIO,
    "video:interlacing": "[ptbm]",
    "video:subsampling": "|".join(SUBSAMPLINGS),
    "video:siting": "center|left|topleft|top",
    "video:range": "limited|full",
    "video:colour": r"\d{1,3} \d{1,3} \d{1,3}",
    "video:display": r"-?\d{1,10}( -?\d{1,10}){8}",
    "video:mastering": r"(\d{1,6}\.\d{1,9} ){9}\d{1,6}\.\d{1,9}",
    "video:light": r"\d{1,5} \d{1,5}",
    "video:loops": r"[1-9]\d{0,9}",
    "video:place": r"\d{1,9} \d{1,9}",
    "video:tick": _RATIO,
    "video:times": r"(-?\d{1,15} \d{1,15}\n)++",
    "y4m:header": r"( X[^ \n]*+)++",
    "y4m:frames": r"(( [^\n]*+)?\n)++",
}
"""The valid text of each tag. docs/guides/plugin-formats.md says what they mean."""


def tags_of(texts: Mapping[str, str | None]) -> list[Tag]:
    """The tags for those of the texts that are not empty."""
    return [Tag(name, text.encode("latin-1")) for name, text in texts.items() if text and _is_valid(name, text)]


def texts_in(video: Signal) -> dict[str, str]:
    """The texts of a video's valid tags. A tag with a line for each frame counts only if it has as many lines."""
    texts = {name: data.decode("latin-1") for name, data in video.metadata if name in _SPELLINGS}
    counts = (0, video.layout.frame_count)
    return {name: text for name, text in texts.items() if _is_valid(name, text) and text.count("\n") in counts}


def _is_valid(name: str, text: str) -> bool:
    return bool(re.fullmatch(_SPELLINGS[name], text, re.ASCII))


def fraction_of(text: str) -> Fraction:
    return Fraction(text.replace(":", "/"))


def with_times(frames: Iterable[Frame], texts: dict[str, str]) -> Iterator[tuple[Frame, tuple[Fraction, Fraction]]]:
    """Each frame with its start and its duration in seconds: its own, those in the tags, or those of the rate."""
    period, tick = 1 / fraction_of(texts.get("video:rate", USUAL_RATE)), fraction_of(texts.get("video:tick", "0"))
    stated = (line.split() for line in texts.get("video:times", "").splitlines() if tick)
    for number, frame in enumerate(frames):
        line = next(stated, None)
        yield frame, frame.time or ((int(line[0]) * tick, int(line[1]) * tick) if line else (number * period, period))


def warn_of_others(video: Signal, carried: Container[str], format: str) -> None:
    """A file that has no loops is played once anyway."""
    names = (tag.name for part in video.parts for tag in part.metadata if tag != ("video:loops", b"1"))
    tagging.warn_left_out((name for name in names if name not in carried), format)


def chroma_shape(luma: Sequence[int], subsampling: str) -> tuple[int, ...]:
    return tuple(-(-side // share) for side, share in zip(luma, SUBSAMPLINGS[subsampling], strict=True))


def planes_of(first: Layout, subsampling: str | None, has_alpha: bool) -> list[Layout]:
    """The layouts of the planes of one frame, whose first plane is luma or RGB."""
    size = first.shape[:2]
    chroma = [replace(first, shape=chroma_shape(size, subsampling), plane=name) for name in ("Cb", "Cr") if subsampling]
    return [first, *chroma, *[replace(first, shape=size, plane="A", limited=False)] * has_alpha]


def arrangement_of(video: Signal) -> tuple[str | None, bool] | None:
    """The subsampling and the alpha for which `planes_of` gives its planes; None if there are none such."""
    layouts = [part.layout for part in video.parts]
    if any(each.frame_axes != 1 or each.frame_count != video.layout.frame_count for each in layouts):
        return None
    frames = [replace(each, shape=each.shape[1 : 3 + (each.channels > 1)], frame_axes=0) for each in layouts]
    has_alpha, stated = frames[-1].plane == "A", texts_in(video).get("video:subsampling")
    choices = {"Y": (stated, None, *SUBSAMPLINGS), "RGB": (None,)}.get(frames[0].plane or "", ())
    return next(((each, has_alpha) for each in choices if planes_of(frames[0], each, has_alpha) == frames), None)


def bytes_of(planes: Iterable[Layout]) -> int:
    return sum(plane.size * plane.dtype.itemsize for plane in planes)


def check(planes: Sequence[Layout], frames: int, limits: Limits) -> None:
    planes[0].check(limits)
    limits.check("decoded_bytes", frames * bytes_of(planes))


def video_in(file: BinaryIO, starts: Sequence[int], planes: Sequence[Layout], tags: Iterable[Tag]) -> Signal:
    """The frames that begin at `starts`, with their samples in little-endian order."""

    def pieces(plane: Layout, offset: int) -> Iterator[Array]:
        for number, start in enumerate(starts):
            for rows in rows_at(file, start + offset, plane.dtype.newbyteorder("<"), plane, plane.height):
                yield within_depth(rows, plane, number)

    def part(number: int, plane: Layout) -> Signal:
        stack = replace(plane, shape=(len(starts), *plane.shape), frame_axes=1)
        return Signal.of(stack, partial(pieces, plane, bytes_of(planes[:number])), () if number else tags)

    if not starts:
        raise InputError("it has no frames")
    first, *others = (part(number, plane) for number, plane in enumerate(planes))
    return replace(first, others=tuple(others))


def within_depth(rows: Array, plane: Layout, frame: int) -> Array:
    if plane.depth % 8 and rows.max() > plane.full_scale:
        raise InputError(f"{frame_named(frame)} has samples of more than {plane.depth} bits")
    return rows


def frame_named(number: int) -> str:
    return f"frame {number} (counted from 0)"
