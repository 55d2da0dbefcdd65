"""Sound metadata for each format. A format's own tags pass untouched; text tags are also translated."""

import re
from collections.abc import Iterable, Iterator

from dithercodec import Tag, tagging
from dithercodec_builtin.formats import iff
from dithercodec_builtin.formats.sound import id3_frames
from dithercodec_builtin.formats.sound.speakers import AMBISONIC, CHANNEL_MASK, mask_of, mask_tags
from dithercodec_builtin.formats.texts import text_in

Text = tuple[str, bytes]
"""A text tag under its Vorbis name, where it has one."""

WAV_RECIPE = "dith"
_APPLICATION, _COMMENTS, _PICTURE = 2, 4, 6
_MASK_COMMENT = "WAVEFORMATEXTENSIBLE_CHANNEL_MASK"
FLAC_MASKS = {1: 0x4, 2: 0x3, 3: 0x7, 4: 0x33, 5: 0x607, 6: 0x60F, 7: 0x70F, 8: 0x63F}
"""The speakers that a FLAC file implies by its number of channels."""

# Vorbis comment -> the INFO chunk of WAV, the text chunk of AIFF
_INFO = {
    "TITLE": "INAM",
    "ARTIST": "IART",
    "ALBUM": "IPRD",
    "DATE": "ICRD",
    "GENRE": "IGNR",
    "COMMENT": "ICMT",
    "COPYRIGHT": "ICOP",
    "TRACKNUMBER": "ITRK",
    "ENCODER": "ISFT",
}
_OTHER_NAMES = {
    **dict.fromkeys(("TRACK", "TRACK NUMBER"), "TRACKNUMBER"),
    **dict.fromkeys(("ALBUM_ARTIST", "ALBUM ARTIST"), "ALBUMARTIST"),
    **dict.fromkeys(("YEAR", "RECORDED DATE"), "DATE"),
    "DISC": "DISCNUMBER",
    "COMMENTS": "COMMENT",
}
_OF_THE_FILE = ("MAJOR_BRAND", "MINOR_VERSION", "COMPATIBLE_BRANDS", "ITUNSMPB")
_AIFF = {"TITLE": "NAME", "ARTIST": "AUTH", "COPYRIGHT": "(c) ", "COMMENT": "ANNO"}


def from_flac(blocks: list[tuple[int, bytes]], channels: int) -> list[Tag]:
    tags, mask = [], FLAC_MASKS[channels]
    for kind, data in blocks:
        if kind == _APPLICATION and data[:4] == WAV_RECIPE.encode():
            tags.append(Tag(tagging.RECIPE, data[4:]))
        elif kind == _COMMENTS:
            texts = tagging.comments_in(Tag(f"flac:{kind}", data))
            for name, value in texts:
                if name == _MASK_COMMENT and re.fullmatch(rb"0[xX][0-9a-fA-F]{1,8}", value):
                    mask = int(value, 16)
            if texts := [text for text in texts if text[0] != _MASK_COMMENT]:
                tags.append(tagging.comments_tag(texts))
        else:
            tags.append(Tag(f"flac:{kind}", data))
    return mask_tags(mask, channels) + tags


def from_texts(texts: Iterable[tuple[str, str]]) -> list[Tag]:
    """The tags for texts that are named as FFmpeg, APE or CAF name them, which is nearly as Vorbis does."""
    named = ((_OTHER_NAMES.get(name.upper(), name.upper()), text.encode()) for name, text in texts if text)
    comments = [(name, text) for name, text in named if re.fullmatch("[ -<>-}]+", name) and name not in _OF_THE_FILE]
    return [tagging.comments_tag(comments)] if comments else []


def for_flac(metadata: tuple[Tag, ...], channels: int) -> list[tuple[int, bytes]]:
    """The metadata blocks, by kind."""
    blocks, texts, from_id3, lost = [], list[Text](), list[Text](), []
    if (mask := mask_of(metadata, channels)) != FLAC_MASKS[channels]:
        texts.append((_MASK_COMMENT, b"0x%04X" % mask))
    for tag in (tag for tag in metadata if tag.name != CHANNEL_MASK):
        if len(tag.data) >= (1 << 24) - 4:
            lost.append(tag.name)
        elif tag.name == tagging.RECIPE:
            blocks.append((_APPLICATION, WAV_RECIPE.encode() + tag.data))
        elif found := _texts(tag):
            texts += found
        elif frames := tagging.id3_in(tag):
            for frame, body in frames:
                from_id3 += (found := id3_frames.comments_of(frame, body))
                if (picture := id3_frames.picture_of(frame, body)) and len(picture) < 1 << 24:
                    blocks.append((_PICTURE, picture))
                elif not found:
                    lost.append(f"the ID3 frame {frame}")
        elif re.fullmatch(r"flac:([2-9]|[1-9]\d)", tag.name, re.ASCII):
            blocks.append((int(tag.name[5:]), tag.data))
        else:
            lost.append(tag.name)
    tagging.warn_left_out(lost, "FLAC")
    texts = [text for text in texts if text[0] not in dict(from_id3)] + from_id3  # taggers cut the other copy short
    return [(_COMMENTS, tagging.comments_tag(texts).data), *blocks]


def for_wav(metadata: tuple[Tag, ...]) -> list[tuple[str, bytes]]:
    """The chunks, by id. The channel mask belongs to the fmt chunk, and is not among them."""
    named = [Tag(f"wav:{WAV_RECIPE}", tag.data) if tag.name == tagging.RECIPE else tag for tag in metadata]
    chunks, texts = _sorted_out([tag for tag in named if tag.name not in (CHANNEL_MASK, AMBISONIC)], "wav", _INFO)
    info = b"".join(iff.pack(name, value + b"\0", "<") for name, value in texts)
    return [*chunks, ("LIST", b"INFO" + info)] if info else chunks


def for_aiff(metadata: tuple[Tag, ...]) -> list[tuple[str, bytes]]:
    """The chunks, by id."""
    chunks, texts = _sorted_out(list(metadata), "aiff", _AIFF)
    return chunks + texts


def _sorted_out(tags: list[Tag], family: str, ids: dict[str, str]) -> tuple[list[Text], list[Text]]:
    """The chunks that a format takes as they are, and other formats' texts under its `ids`.

    Only ID3 has a place for a cover. Players that find it look nowhere else, so it gets all the texts too.
    """
    chunks, texts, lost = [], [], []
    has_id3 = any(tag.name.lower().endswith(":id3 ") for tag in tags)
    covers = [] if has_id3 else [tag for tag in tags if tag.name == f"flac:{_PICTURE}"]
    if covers:
        every_text = [text for tag in tags for text in _texts(tag)]
        chunks.append(
            ("id3 " if family == "wav" else "ID3 ", id3_frames.tag_with([tag.data for tag in covers], every_text))
        )
    for tag in (tag for tag in tags if tag.name != iff.PEAKS and tag not in covers):
        if re.fullmatch(family + r":[ -~]{4}", tag.name) or tag.name.lower() in ("wav:id3 ", "aiff:id3 "):
            chunks.append((tag.name[-4:], tag.data))
        elif found := _texts(tag):
            texts += [(ids[name], value) for name, value in found if name in ids]
            lost += [f"the tag {name}" for name, _ in found if name not in ids and not covers]
        else:
            lost.append(tag.name)
    tagging.warn_left_out(lost, family.upper())
    return chunks, texts


def _texts(tag: Tag) -> list[Text]:
    if comments := tagging.comments_in(tag):
        return comments
    if tag.name == "wav:LIST" and tag.data.startswith(b"INFO"):
        return list(_info(tag.data))
    return [(name, _utf8(tag.data)) for name, chunk in _AIFF.items() if tag.name == f"aiff:{chunk}"]


def _info(data: bytes) -> Iterator[Text]:
    names, offset = {chunk: name for name, chunk in _INFO.items()} | {"IPRT": "TRACKNUMBER"}, 4
    while data[offset : offset + 4].isalnum() and offset + 8 <= len(data):
        chunk, size = (data[offset : offset + 4].decode(), int.from_bytes(data[offset + 4 : offset + 8], "little"))
        yield names.get(chunk, chunk), _utf8(data[offset + 8 : offset + 8 + size])
        offset += 8 + size
        offset += data[offset : offset + 1] == b"\0"


def _utf8(text: bytes) -> bytes:
    return text_in(text.rstrip(b"\0")).encode()
