"""The bytes that a display's or a printer's driver takes."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Annotated, BinaryIO, Literal, NamedTuple

import numpy as np
from msgspec import Meta

from dithercodec import Array, ConfigError, Format, Signal
from dithercodec_builtin.formats.pictures.indexed import fewest_bits, ink_indices, packed, shades_of

Planes = Annotated[tuple[Annotated[int, Meta(ge=0, le=255)], ...], Meta(min_length=1)]
_WIDTHS = (1, 2, 4, 8, 16, 24)


class _Numbering(NamedTuple):
    """The numbers that a pixel may have, and the function that gives those of a block."""

    used: range | list[int]
    numbers: Callable[[Array], Array]


@dataclass(frozen=True)
class Bin(Format):
    """For a device, with no header: each pixel's index or level, in rows from the top that are padded to a byte."""

    bits: (
        Annotated[Literal[1, 2, 4, 8, 16, 24], Meta(description="To a pixel; by default the fewest that will do.")]
        | None
    ) = None
    bit_order: (
        Annotated[Literal["msb", "lsb"], Meta(description="Where in a byte its first pixel is; msb if not given.")]
        | None
    ) = None
    byte_order: (
        Annotated[
            Literal["little", "big"], Meta(description="If not given, little for 16 bits, and big, or RGB, for 24.")
        ]
        | None
    ) = None
    invert: Annotated[bool, Meta(description="Flip every bit of every pixel.")] = False
    planes: Annotated[
        bool | Planes,
        Meta(description="A 1-bit picture for each ink or level, with 1 where it is; or for those listed: [1, 2]."),
    ] = False

    media = ("image",)
    suffixes = (".bin",)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.planes and self.bits:
            raise ConfigError("give bits or planes, not both")

    def objection(self, signal: Signal) -> str | None:
        if signal.layout.has_alpha:
            return "has no alpha"
        if signal.layout.depth > 8:
            return "holds at most 8 bits of each colour"
        if signal.levels and signal.levels.palette and signal.levels.palette.preview:
            return "holds only the numbers of inks, so it cannot show a preview"
        return None

    def write(self, file: BinaryIO, signal: Signal) -> None:
        file.writelines(self.pieces(signal))

    def pieces(self, picture: Signal) -> Iterator[bytes]:
        numbering = _numbering(picture)
        bits = self._bits_for(numbering)
        if not self.planes:
            yield from (self._bytes(numbering.numbers(block), bits) for block in picture.blocks())
        for ink in numbering.used if self.planes is True else self.planes or ():
            yield from (self._bytes(numbering.numbers(block) == ink, bits) for block in picture.blocks())

    def _bits_for(self, numbering: _Numbering) -> int:
        """The bits of a pixel. It refuses parameters that do not suit the picture."""
        needed = fewest_bits(numbering.used[-1] + 1, _WIDTHS)
        if self.planes and needed > 8:
            raise ConfigError("planes are for a picture of up to 256 inks or levels")
        if isinstance(self.planes, tuple) and (strangers := set(self.planes) - set(numbering.used)):
            raise ConfigError(f"there is no ink {min(strangers)} for a plane. The picture has {list(numbering.used)}")
        bits = 1 if self.planes else self.bits or needed
        if self.bits and self.bits < needed:
            raise ConfigError(f"format.bits is {self.bits}, and this picture needs {needed}")
        idle = {"bit-order": self.bit_order and bits >= 8, "byte-order": self.byte_order and bits <= 8}
        for key in filter(idle.get, idle):
            raise ConfigError(f"format.{key} would be ignored, since a pixel has {bits} bits")
        return bits

    def _bytes(self, numbers: Array, bits: int) -> bytes:
        numbers = numbers.astype("<u4") ^ np.uint32((2**bits - 1) * self.invert)
        if bits <= 8:
            return packed(numbers.astype(np.uint8), bits, low_first=self.bit_order == "lsb").tobytes()
        low_first = numbers.astype("<u4", copy=False).view(np.uint8).reshape(-1, 4)[:, : bits // 8]
        order = self.byte_order or ("little" if bits == 16 else "big")
        return np.ascontiguousarray(low_first if order == "little" else low_first[:, ::-1]).tobytes()


def _numbering(picture: Signal) -> _Numbering:
    """How pixels become numbers.

    Without a palette, the levels of a pixel's colours stand side by side, with red on top.
    """
    if picture.levels and (palette := picture.levels.palette):
        return _Numbering(sorted(palette.indices), partial(ink_indices, palette))
    shades = shades_of(picture)
    widths = [(len(each) - 1).bit_length() for each in shades]
    tables = [
        np.searchsorted(each, np.arange(256)).astype(np.uint32) << sum(widths[channel + 1 :])
        for channel, each in enumerate(shades)
    ]

    def numbers(block: Array) -> Array:
        return np.asarray(sum(table[block[..., channel]] for channel, table in enumerate(tables)))

    return _Numbering(range(sum(int(table[each[-1]]) for table, each in zip(tables, shades, strict=True)) + 1), numbers)
