import hashlib
from dataclasses import dataclass, field
from typing import Annotated

from msgspec import Meta

from dithercodec import Array, InputError, Pattern, read


@dataclass(frozen=True)
class Picture(Pattern):
    """The thresholds in a picture, such as a halftone screen or a noise texture. `--pattern FILE.png` means this."""

    file: Annotated[str, Meta(min_length=1, description="Grey, or RGB for a tile to each channel. Alpha is not used.")]
    digest: str = field(init=False)
    """A hash of the samples, so that a batch notices when the file has changed."""
    samples: Array = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        super().__post_init__()
        picture = read(self.file)
        if picture.layout.medium != "image":
            raise InputError("a pattern must be a picture, and this is sound").at(self.file)
        if picture.layout.frame_count > 1 or picture.others:
            raise InputError("a pattern must be a single picture, and this has several").at(self.file)
        samples = picture.lines[..., : picture.layout.dithered_channels]
        object.__setattr__(self, "samples", samples)
        object.__setattr__(self, "digest", hashlib.sha256(repr(samples.shape).encode() + samples.tobytes()).hexdigest())

    def thresholds(self) -> Array:
        return self.samples
