"""YUV4MPEG2: a line that describes the video, and for each frame a line and its planes."""

import re
from array import array
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import BinaryIO

import numpy as np

from dithercodec import Format, Frame, InputError, Layout, Limits, Signal, tagging, warn
from dithercodec_builtin.formats.byte_ranges import read_at, size_of
from dithercodec_builtin.formats.video import planes
from dithercodec_builtin.formats.video.planes import frame_named

SIGNATURE, FRAME = b"YUV4MPEG2 ", b"FRAME"
LONGEST_LINE = 1 << 12
_COLOURS = re.compile(r"(mono|420|422|444|411)(?:p?(9|1[0-6])|(jpeg|mpeg2|paldv)|(alpha))?")
_SITINGS = {"jpeg": "center", "mpeg2": "left", "paldv": "topleft"}
_RANGE = re.compile(r" XCOLORRANGE=(LIMITED|FULL)(?= |$)")
_RESTATED = re.compile(r" X(COLORRANGE|YSCSS)=[^ ]*")
_CARRIED = ("video:rate", "video:aspect", "video:interlacing", "video:range", "y4m:header", "y4m:frames")


@dataclass(frozen=True)
class Y4m(Format):
    """Uncompressed video, as ffmpeg sends and takes it through pipes: grey or YCbCr, of 8 to 16 bits."""

    media = ("image",)
    suffixes = (".y4m",)
    carries_metadata = True
    holds_video = True
    writes_forward = True
    streams = True

    @classmethod
    def recognises(cls, file: BinaryIO) -> bool:
        return file.read(len(SIGNATURE)) == SIGNATURE

    def read(self, file: BinaryIO, limits: Limits) -> Signal:
        layouts, texts = _header(file, limits)
        if _has_short_rows(file, start := file.tell(), layouts):
            raise InputError(
                "damaged: each row of chroma lacks its last byte. FFmpeg 5 writes an odd width so, at over 8 bits. "
                "Use a newer one, or give dithercodec the source itself"
            )
        starts, remarks = _frames(file, start, planes.bytes_of(layouts))
        texts["y4m:frames"] = remarks if remarks.strip() else None
        return planes.video_in(file, starts, layouts, planes.tags_of(texts))

    def read_forward(self, file: BinaryIO, limits: Limits) -> Signal | None:
        """Fields of the frames' own, and FFmpeg 5's short rows, are left to `read`."""
        layouts, texts = _header(file, limits)
        start, line = file.tell(), file.readline(LONGEST_LINE)
        if line != FRAME + b"\n" or _bytes_of_short_rows(layouts):
            return None
        file.seek(start)
        return Signal.video(layouts, None, partial(_arriving, file, layouts, limits), planes.tags_of(texts))

    def objection(self, signal: Signal) -> str | None:
        kinds = "grey, 4:1:1, 4:2:0, 4:2:2 or 4:4:4, and alpha only with 8-bit 4:4:4"
        return None if _colours(signal) else f"holds {kinds}; not the planes of {signal.layout}"

    def write(self, file: BinaryIO, signal: Signal) -> None:
        layout, texts, colours = signal.layout, planes.texts_in(signal), _colours(signal) or ""
        has_siting = _SITINGS.get(colours[3:]) == texts.get("video:siting") or colours[:3] == "444"
        planes.warn_of_others(signal, [*texts.keys() & _CARRIED, *["video:siting"] * has_siting], "Y4M")
        is_standard = colours.startswith(("mono", "444alpha"))  # ffmpeg says the others twice
        extensions = f" XYSCSS={colours.upper()}" * (not is_standard)
        if "video:range" in texts or not layout.limited:
            extensions += f" XCOLORRANGE={'LIMITED' if layout.limited else 'FULL'}"
        header = (
            f"W{layout.line[0]} H{layout.height} F{texts.get('video:rate', planes.USUAL_RATE)} "
            f"I{texts.get('video:interlacing', '?')} A{texts.get('video:aspect', '0:0')} C{colours}{extensions}"
            f"{texts.get('y4m:header', '')}\n"
        )
        file.write(SIGNATURE + header.encode("latin-1"))
        remarks = iter(texts.get("y4m:frames", "").split("\n"))
        for frame in signal.frames():
            if frame.time:
                tagging.warn_left_out(["video:times"], "Y4M")
            file.write(FRAME + next(remarks, "").encode("latin-1") + b"\n")
            file.writelines(plane.astype(plane.dtype.newbyteorder("<"), copy=False).data for plane in frame.planes)


def _header(file: BinaryIO, limits: Limits) -> tuple[list[Layout], dict[str, str | None]]:
    header = file.readline(LONGEST_LINE)
    if not header.endswith(b"\n"):
        raise InputError("truncated or damaged: its header has no end")
    layouts, texts = _described(header[:-1].decode("latin-1"))
    planes.check(layouts, 1, limits)
    return layouts, texts


def _described(header: str) -> tuple[list[Layout], dict[str, str | None]]:
    """The planes of a frame, and the texts of the tags. The range is limited unless it is said to be full."""
    words = [word for word in header.split(" ")[1:] if word]
    fields, stated = {word[0]: word[1:] for word in words}, _RANGE.search(header)
    height, width = (fields.get(key, "") for key in "HW")
    if not re.fullmatch(r"[1-9]\d{0,9} [1-9]\d{0,9}", f"{width} {height}", re.ASCII):
        raise InputError("damaged: its header states no valid width and height")
    if not (colours := _COLOURS.fullmatch(fields.get("C", "420jpeg"))):
        raise InputError(f"its colour space {fields['C']!r} is not one of mono, 420, 422, 444 and 411, at 8 to 16 bits")
    subsampling, depth, siting, alpha = colours.groups()
    limited = not stated or stated[1] == "LIMITED"
    luma = Layout("image", (int(height), int(width)), int(depth or 8), plane="Y", limited=limited)
    return planes.planes_of(luma, None if subsampling == "mono" else subsampling, bool(alpha)), {
        "video:rate": fields.get("F"),
        "video:aspect": fields.get("A"),
        "video:interlacing": fields.get("I"),
        "video:subsampling": subsampling,
        "video:siting": _SITINGS.get(siting),
        "video:range": stated[1].lower() if stated else None,
        "y4m:header": _RESTATED.sub("", "".join(f" {word}" for word in words if word[0] == "X")),
    }


def _has_short_rows(file: BinaryIO, offset: int, layouts: Sequence[Layout]) -> bool:
    """Whether the first frame ends as if a row of chroma had half the bytes of a row of luma."""
    lost = _bytes_of_short_rows(layouts)
    end = offset + len(FRAME) + 1 + planes.bytes_of(layouts) - lost
    return lost > 0 and (end == size_of(file) or read_at(file, end, len(FRAME)) == FRAME)


def _bytes_of_short_rows(layouts: Sequence[Layout]) -> int:
    luma, *others = layouts
    return sum(plane.height for plane in others if plane.depth > 8 and 2 * plane.line[0] == luma.line[0] + 1)


def _arriving(pipe: BinaryIO, layouts: Sequence[Layout], limits: Limits) -> Iterator[Frame]:
    size, number = planes.bytes_of(layouts), 0
    while line := pipe.readline(LONGEST_LINE):
        planes.check(layouts, number + 1, limits)
        stored = [pipe.read(planes.bytes_of([plane])) for plane in layouts]
        _check_frame(line, number, size, sum(map(len, stored)))
        if line[len(FRAME) :].strip():
            warn("some frames have fields of their own, which are left out. To keep them, give the video as a file")
        arrays = (
            np.frombuffer(data, plane.dtype.newbyteorder("<")) for data, plane in zip(stored, layouts, strict=True)
        )
        yield Frame(
            [
                planes.within_depth(samples.reshape(plane.height, -1, 1), plane, number)
                for samples, plane in zip(arrays, layouts, strict=True)
            ]
        )
        number += 1


def _check_frame(line: bytes, number: int, size: int, left: int) -> None:
    """A frame of `size` bytes begins with that line, after which so many are `left`."""
    frame = frame_named(number)
    if line.startswith(SIGNATURE):
        other = line[len(SIGNATURE) :].decode("latin-1").strip()[:80]
        raise InputError(f"another video begins at {frame}, as {other!r}. Split the file there")
    if left and not re.fullmatch(FRAME + rb"( .*)?\n", line):
        raise InputError(f"damaged, or its size or format changes: {frame} does not begin where it should")
    if left < size:
        raise InputError(f"truncated: {frame} lacks {size - left:,} of its {size:,} bytes")


def _frames(file: BinaryIO, offset: int, size: int) -> tuple[Sequence[int], str]:
    """Where the samples of each begin, and the lines before them without their first word."""
    starts, remarks, end = array("q"), bytearray(), size_of(file)
    while offset < end:
        file.seek(offset)
        line = file.readline(LONGEST_LINE)
        _check_frame(line, len(starts), size, end - offset - len(line))
        starts.append(offset + len(line))
        remarks += line[len(FRAME) :]
        offset = starts[-1] + size
    return starts, remarks.decode("latin-1")


def _colours(video: Signal) -> str | None:
    """The header's word for its planes."""
    arrangement, depth = planes.arrangement_of(video), video.layout.depth
    if not arrangement or video.layout.plane != "Y":
        return None
    subsampling, has_alpha = arrangement
    if has_alpha:
        return "444alpha" if (subsampling, depth) == ("444", 8) else None
    if depth > 8:
        word = f"{subsampling}p{depth}" if subsampling else f"mono{depth}"
    else:
        siting = planes.texts_in(video).get("video:siting")
        suffix = next((suffix for suffix, its in _SITINGS.items() if its == siting), "jpeg")
        word = f"420{suffix}" if subsampling == "420" else subsampling or "mono"
    return word if _COLOURS.fullmatch(word) else None
