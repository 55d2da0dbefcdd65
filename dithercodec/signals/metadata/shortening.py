"""The tags of a signal of which only some frames or rows are left."""

from dithercodec.signals.layout import Layout
from dithercodec.signals.metadata import comments, placing
from dithercodec.signals.metadata.left_out import in_words
from dithercodec.signals.metadata.resizing import with_size
from dithercodec.signals.metadata.restating import restated
from dithercodec.signals.metadata.timing import BEXT_TIME, COUNTING_COMMENT, Retiming
from dithercodec.signals.notices import warn
from dithercodec.signals.signal import Tag


def shortened(metadata: tuple[Tag, ...], old: Layout, new: Layout, first: int) -> tuple[Tag, ...]:
    """`first` is the frame or the row that it now begins with."""
    if old.medium == "image":
        resized = (with_size(tag, new.line[0], new.height) for tag in metadata)
        moved = [placing.from_frame(tag, old, new, first) for tag in resized]
    else:
        metadata = restated(metadata, old, new, f"frames {first} to {first + new.length - 1}", exact=False)
        moved = [_of_sound(tag, first) for tag in metadata]
    if lost := [tag.name for tag, now in zip(metadata, moved, strict=True) if not now]:
        words = dict.fromkeys(placing.OF_THE_PIXELS.get(name) or in_words(name, "") for name in lost)
        warn(f"left out, as not true of a part: {', '.join(words)}")
    return tuple(filter(None, moved))


def _of_sound(tag: Tag, first: int) -> Tag | None:
    """The time of day moves on. Whatever else counts frames goes."""
    if tag.name == "wav:bext":
        time = slice(BEXT_TIME, BEXT_TIME + 8)
        later = (int.from_bytes(tag.data[time], "little") + first) % 2**64
        return Tag(tag.name, tag.data[: time.start] + later.to_bytes(8, "little") + tag.data[time.stop :])
    if tag.name == comments.COMMENTS:
        texts = comments.comments_in(tag)
        if counting := [name for name, _ in texts if COUNTING_COMMENT.fullmatch(name)]:
            warn(f"left out, as not true of a part: {', '.join(counting)}")
        return comments.comments_tag(text for text in texts if text[0] not in counting)
    counts_frames = Retiming(2, 1).tags((tag,)) != (tag,)
    return None if counts_frames else tag
