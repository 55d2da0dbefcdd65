"""Video through FFmpeg's decoders. Importing this module needs the extra `video`.

Nothing says beforehand how many frames there are, and each plane is read by itself, several times. So all is decoded
once, into a scratch file.
"""

import logging
import math
from collections.abc import Iterator
from itertools import chain
from typing import BinaryIO, cast

import av
import numpy as np
from av.container import InputContainer

from dithercodec import InputError, Limits, Signal, warn
from dithercodec_builtin.formats.byte_ranges import append, scratch_file
from dithercodec_builtin.formats.libraries import decoding_as
from dithercodec_builtin.formats.video import planes, pyav_tags
from dithercodec_builtin.formats.video.planes import frame_named
from dithercodec_builtin.formats.video.pyav_frames import Pixels

Log = list[tuple[int, str, str]]
"""FFmpeg's log: the level, the author and the text of each line."""
_WITH_ALPHA = {"vp8": "libvpx", "vp9": "libvpx-vp9"}
_QUIET = logging.NullHandler()
"""Without a handler, Python would print what FFmpeg's own threads log."""


def read(file: BinaryIO, demuxer: str, is_whole: bool, limits: Limits) -> Signal:
    # Of some damage, FFmpeg tells only in its log.
    av.logging.set_level(av.logging.get_level() or av.logging.ERROR)
    av.logging.set_skip_repeated(False)
    logging.getLogger("libav").addHandler(_QUIET)
    file.seek(0)
    with av.logging.Capture() as log, decoding_as("video"):
        try:
            box = av.open(file, "r", demuxer, metadata_errors="replace")
        except av.FFmpegError as cause:
            raise _damaged(0, next(_errors(log), cause.strerror)) from cause
        with box:
            covers = av.stream.Disposition.attached_pic
            stream = next((each for each in box.streams.video if not each.disposition & covers), None)
            if stream is None or stream.codec_context is None:
                raise InputError("it has no video track that FFmpeg can decode")
            limits.check("pixels", stream.width * stream.height)
            return _spooled(box, stream, _frames(box, stream, log, is_whole), limits)


def _spooled(box: InputContainer, stream: av.VideoStream, frames: Iterator[av.VideoFrame], limits: Limits) -> Signal:
    scratch = scratch_file()
    pixels, times, is_opaque = Pixels.of(first := next(frames)), [], True
    for number, frame in enumerate(chain([first], frames)):
        if _form(frame) != _form(first):
            raise InputError(f"it changes from {_form(first)} to {_form(frame)} at {frame_named(number)}")
        planes.check(pixels.layouts, number + 1, limits)
        times.append((frame.pts, frame.duration))
        append(scratch, arrays := pixels.planes_in(frame))
        is_opaque = is_opaque and pixels.is_opaque(arrays)
    size, tags = planes.bytes_of(pixels.layouts), pyav_tags.of_video(box, stream, first, pixels, times)
    layouts = pixels.layouts[:-1] if is_opaque else pixels.layouts
    return pyav_tags.with_recipes(planes.video_in(scratch, range(0, len(times) * size, size), layouts, tags), box)


def as_picture(video: Signal) -> Signal:
    """A video of a single frame as a picture."""
    return Signal.image(np.concatenate([part.lines for part in video.parts], axis=-1))


def _form(frame: av.VideoFrame) -> str:
    return f"{frame.width} x {frame.height} {frame.format.name}"


def _frames(box: InputContainer, stream: av.VideoStream, log: Log, is_whole: bool) -> Iterator[av.VideoFrame]:
    """The stream's frames, of which there is at least one.

    Damage and a short file are refused here, since FFmpeg would patch over them.
    """
    decoder, count = _decoder_for(stream), 0
    # A frame that leans on others draws complaints after a cut, though it is whole. One that stands alone does not.
    decoder.options = {"err_detect": "crccheck" + "+explode" * decoder.codec.intra_only}
    try:
        for packet in box.demux(stream):
            if packet.is_corrupt:
                raise _damaged(count, "some of its bytes are missing")
            for frame in decoder.decode(packet):
                if frame.is_corrupt or any(_errors(log, "ffv1")):
                    raise _damaged(count, next(_errors(log, "ffv1"), "it cannot be decoded whole"))
                yield frame
                count += 1
    except av.FFmpegError as cause:
        raise _damaged(count, next(_errors(log), cause.strerror)) from cause
    is_whole = is_whole and all(entry.pos + entry.size <= (box.size or 0) for entry in stream.index_entries)
    if any(_errors(log, box.format.name)):
        is_whole = is_whole and count >= (_frames_stated(box, stream) or math.inf)
    if not (is_whole and count):
        raise _damaged(count, next(_errors(log, box.format.name), "the file ends too soon"))
    if remark := next(_errors(log), None):
        warn(f"part of the file is not valid: {remark}")


def _decoder_for(stream: av.VideoStream) -> av.VideoCodecContext:
    """WebM keeps alpha beside the packets, where FFmpeg's own decoders do not look."""
    has_alpha = any(name.lower() == "alpha_mode" and text == "1" for name, text in stream.metadata.items())
    if not has_alpha or (name := _WITH_ALPHA.get(stream.codec_context.name)) is None:
        return stream.codec_context
    if name not in av.codecs_available:
        raise InputError(
            f"its alpha needs the decoder {name}, which this build of PyAV lacks. Install PyAV's own wheel"
        )
    return cast(av.VideoCodecContext, av.CodecContext.create(name, "r"))


def _frames_stated(box: InputContainer, stream: av.VideoStream) -> int:
    """How many frames the file says it has, by its index or else by its duration; 0 if it has neither."""
    return stream.frames or round((box.duration or 0) / av.time_base * (stream.guessed_rate or 0))


def _errors(log: Log, author: str = "") -> Iterator[str]:
    return (text.strip() for level, name, text in log if level <= av.logging.ERROR and name.startswith(author))


def _damaged(frame: int, cause: str | None) -> InputError:
    return InputError(f"truncated or damaged at {frame_named(frame)}: {cause}")
