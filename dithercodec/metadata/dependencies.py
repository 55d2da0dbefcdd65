"""What each kind of tag depends on, and so which changes of a signal make it false."""

from enum import Flag, auto

from dithercodec.signals.signal import NO_DATA


class Aspect(Flag):
    """Something about a signal that a job may change."""

    NOTHING = 0
    BYTES = auto()
    """How the samples are stored."""
    VALUES = auto()
    """The exact values of the samples."""
    DEPTH = auto()
    """The number that stands for white."""
    GAPS = auto()
    """Which samples have the no-data value."""
    TONE = auto()
    """What a value stands for, as after a gamma or on a palette."""
    CHANNELS = auto()
    GEOMETRY = auto()
    """The size of a picture's pixels, and which way up it is."""
    EXTENT = auto()
    """Which of the frames or rows there are."""
    RATE = auto()

    SCALE = DEPTH | TONE
    PLACE = GEOMETRY | EXTENT
    TIMING = RATE | EXTENT
    CONTENT = VALUES | SCALE | CHANNELS | PLACE | RATE
    ANYTHING = CONTENT | BYTES


_TAGS_THAT_DEPEND_ON = {
    Aspect.ANYTHING: ("wav:MD5 ", "wav:mext", "wav:qlty", "wav:levl", "wav:ovwf", "aiff:ovwf", "aiff:hash"),
    Aspect.BYTES: ("aiff:AESD",),
    Aspect.VALUES: ("wav:rgad", "png:cLLI"),
    Aspect.TONE: ("png:pCAL",),
    Aspect.SCALE: ("fits:scale",),
    Aspect.SCALE | Aspect.CHANNELS: ("tiff:320", "netpbm:maxval"),
    Aspect.SCALE | Aspect.CHANNELS | Aspect.GAPS: (NO_DATA,),
    Aspect.SCALE | Aspect.CHANNELS | Aspect.PLACE: ("tiff:50838", "tiff:50839"),
    Aspect.CHANNELS: ("tiff:262", "wav:chna", "aiff:CHAN"),
    Aspect.GEOMETRY: ("png:sCAL", "png:sTER", "tiff:33550"),
    Aspect.PLACE: ("png:oFFs", "fits:header", "tiff:33922", "tiff:34264", "tiff:50844"),
    Aspect.EXTENT: ("wav:acid", "wav:tlst", "video:times", "y4m:frames"),
    Aspect.TIMING: (
        *("wav:bext", "wav:cart", "wav:cue ", "wav:r64m", "wav:plst", "wav:smpl", "wav:LIST", "wav:guan"),
        *("wav:iXML", "wav:axml", "wav:_PMX", "aiff:MARK", "flac:5"),
    ),
    Aspect.NOTHING: (
        *("wav:id3 ", "wav:ID3 ", "wav:inst", "wav:DISP", "wav:CSET", "aiff:id3 ", "aiff:ID3 ", "flac:4", "flac:6"),
        *("aiff:NAME", "aiff:AUTH", "aiff:(c) ", "aiff:ANNO", "aiff:COMT", "aiff:INST", "aiff:MIDI"),
    ),
}
_DEPENDENCIES = {name: aspects for aspects, names in _TAGS_THAT_DEPEND_ON.items() for name in names}
_CARRIED_UNREAD = ("wav:", "aiff:", "flac:")
"""The formats whose readers hand on chunks that they do not know. Those of pictures pick what may be copied."""


def dependencies_of(name: str) -> Aspect:
    """A chunk that is not listed may say anything about the sound. A plugin answers for the tags that it names."""
    return _DEPENDENCIES.get(name, Aspect.CONTENT if name.startswith(_CARRIED_UNREAD) else Aspect.NOTHING)
