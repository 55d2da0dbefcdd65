"""Tags that describe the samples as they were: each is brought up to date, or left out with a warning."""

import re

from dithercodec.metadata import comments, id3
from dithercodec.metadata.change import Change, Restater
from dithercodec.metadata.dependencies import Aspect
from dithercodec.metadata.fits_header import HEADER, with_bound_withdrawn, with_history
from dithercodec.signals.layout import Layout
from dithercodec.signals.signal import Tag

_STORED_HEADERS = (b"riff", b"aiff", b"w64 ")
"""The ids of the application blocks in which `flac --keep-foreign-metadata` keeps the source's chunks."""
_BYTES_WORD = r"MD5|SHA\d*|CRC\d*|CHECKSUM|ACCURATERIP\w*|CTDB\w*|ITUNSMPB|BIT.?DEPTH|BITS.?PER.?SAMPLE"
_LEVELS_WORD = r"REPLAYGAIN|R128|ITUNNORM|PEAK|LOUDNESS|DYNAMIC.RANGE|RVA[2D]?|RGAD"
_ID3_WITH_LEVELS = (b"TXXX", b"COMM", b"RVA2", b"RVAD", b"RGAD")
XML = ("wav:iXML", "wav:axml", "wav:_PMX")
_XML_DEPTH = re.compile(rb"""(<AUDIO_BIT_DEPTH>\s*|\bbitDepth=["']|audioSampleType(?:=["']|>))\d+(Int|Float)?""")
_XML_LEVELS = re.compile(rb"<(LOUDNESS|loudnessMetadata|BWF_(?:LOUDNESS|MAX)_\w+)\b.{0,9999}?</\1>", re.DOTALL)
_BEXT_VERSION, _BEXT_LOUDNESS, _BEXT_HISTORY = slice(346, 348), slice(412, 422), 602
_NO_LOUDNESS = 5 * b"\xff\x7f"
_CART_LEVEL = slice(680, 684)
RF64_MARKER = 320
"""The size of one. It begins with its flags, and then its frame."""
_HAS_BYTE_OFFSETS = 0b110


def restated(metadata: tuple[Tag, ...], old: Layout, new: Layout, how: str, *, exact: bool) -> tuple[Tag, ...]:
    """The tags for samples that have been changed, or only stored anew if `exact`. `how` goes into their history."""
    aspects = Aspect.BYTES if exact else Aspect.BYTES | Aspect.VALUES
    aspects |= Aspect.DEPTH if _white_of(old) != _white_of(new) else Aspect.NOTHING
    aspects |= Aspect.CHANNELS if old.channels != new.channels else Aspect.NOTHING
    change = Change(aspects)
    return change.applied(metadata, _SoundTags(old, new, how, exact, change.lost).restaters())


def stating_bound(metadata: tuple[Tag, ...], bound: float | None) -> tuple[Tag, ...]:
    """The tags with a note that the samples were quantized, and of any `bound`, in those that have room for one."""
    return tuple(Tag(HEADER, with_history(tag.data, bound)) if tag.name == HEADER else tag for tag in metadata)


def without_bound(metadata: tuple[Tag, ...]) -> tuple[Tag, ...]:
    """The tags of an output for which the bound that they state no longer holds."""
    return tuple(Tag(HEADER, with_bound_withdrawn(tag.data)) if tag.name == HEADER else tag for tag in metadata)


def _white_of(layout: Layout) -> float:
    """The value of white as files store it. Formats that carry a scale hold 2 and 4 bits as 8."""
    return 1 if layout.depth == 1 else layout.full_scale


class _SoundTags:
    """Updates the large tags of a sound, in which only the depth, the levels and the checksums have gone stale."""

    def __init__(self, old: Layout, new: Layout, how: str, exact: bool, lost: list[str]) -> None:
        self._old, self._new, self._exact, self.lost = old, new, exact, lost
        words = _BYTES_WORD if exact else f"{_BYTES_WORD}|{_LEVELS_WORD}"
        self._outdated_name = re.compile(rf"(?<![A-Z])({words})(?![A-Z])", re.IGNORECASE)
        mode = {1: "mono", 2: "stereo"}.get(new.channels, "multitrack")
        # EBU R 98. A comma would end the free text, and the line may be copied into XML.
        text = f"A=PCM,F={new.rate},W={new.depth},M={mode},T=dithercodec; {re.sub('[,<>&]', ';', how)}\r\n"
        self._history = text.encode("ascii", "replace")

    def restaters(self) -> dict[str, Restater]:
        return {
            **dict.fromkeys(id3.NAMES, self._id3),
            **dict.fromkeys(XML, self._xml),
            comments.COMMENTS: self._comments,
            "flac:2": self._application,
            "wav:bext": self._bext,
            "wav:cart": self._cart,
            "wav:r64m": _without_byte_offsets,
        }

    def _application(self, data: bytes) -> bytes | None:
        if data[:4] in _STORED_HEADERS:
            self.lost.append("the stored headers of the source (foreign metadata)")
            return None
        return data if self._exact else None

    def _is_outdated(self, name: str) -> bool:
        if found := self._outdated_name.search(name):
            self.lost.append(f"the {found[1].upper()} tags")
        return bool(found)

    def _comments(self, data: bytes) -> bytes:
        texts = comments.comments_in(Tag(comments.COMMENTS, data))
        kept = [(name, value) for name, value in texts if not self._is_outdated(name)]
        continued = [(name, self._continued(value) if name == "CODING_HISTORY" else value) for name, value in kept]
        return comments.comments_tag(continued).data

    def _id3(self, data: bytes) -> bytes | None:
        def outdated(frame: bytes) -> bool:
            return frame[:4] in _ID3_WITH_LEVELS and self._is_outdated(id3.label(frame))

        if (kept := id3.without(data, outdated)) is not None:
            return kept
        if self._exact or not re.search(rb"(?i)replaygain_|itunnorm", data.replace(b"\0", b"")):
            return data
        self.lost.append("the ID3 tag, whose ReplayGain cannot be taken out")
        return None

    def _bext(self, data: bytes) -> bytes:
        fields = bytearray(data[:_BEXT_HISTORY].ljust(_BEXT_HISTORY, b"\0"))
        states_loudness = (
            int.from_bytes(fields[_BEXT_VERSION], "little") >= 2 and fields[_BEXT_LOUDNESS] != _NO_LOUDNESS
        )
        if states_loudness and not self._exact:
            fields[_BEXT_LOUDNESS] = _NO_LOUDNESS
            self.lost.append("the loudness and the true peak in bext")
        return bytes(fields) + self._continued(data[_BEXT_HISTORY:])

    def _cart(self, data: bytes) -> bytes:
        """Rescale a cart chunk, which states the sample value of its reference level."""
        level = int.from_bytes(data[_CART_LEVEL], "little")
        if len(data) < _CART_LEVEL.stop or self._old.floating or self._new.floating:
            return data
        level = min(round(level * self._new.full_scale / self._old.full_scale), 2**31 - 1)
        return data[: _CART_LEVEL.start] + level.to_bytes(4, "little") + data[_CART_LEVEL.stop :]

    def _xml(self, data: bytes) -> bytes:
        kind = b"Float" if self._new.floating else b"Int"
        data = _XML_DEPTH.sub(lambda found: b"%s%d%s" % (found[1], self._new.depth, kind if found[2] else b""), data)
        data = re.sub(rb"(?<=<BWF_CODING_HISTORY>)[^<]*", lambda found: self._continued(found[0]), data)
        if not self._exact and _XML_LEVELS.search(data):
            self.lost.append("the loudness in XML")
            return _XML_LEVELS.sub(b"", data)
        return data

    def _continued(self, history: bytes) -> bytes:
        lines = history.partition(b"\0")[0].rstrip()
        return lines + b"\r\n" + self._history if lines else self._history


def _without_byte_offsets(markers: bytes) -> bytes:
    """A marker of RF64 may give its place in bytes too. Its frame says the same, and stays true."""
    data = bytearray(markers)
    data[::RF64_MARKER] = bytes(flags & ~_HAS_BYTE_OFFSETS for flags in data[::RF64_MARKER])
    return bytes(data)
