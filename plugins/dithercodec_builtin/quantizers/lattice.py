from dataclasses import dataclass, replace
from typing import Annotated, Literal

from msgspec import Meta

from dithercodec import Brief, ConfigError, Lattice, Levels, Signal
from dithercodec_builtin.quantizers.uniform import Bits, Even

SHAPES = {
    "a2": Lattice(squares=(1, 3), shifts=("11",)),
    "a3": Lattice(squares=(1, 1, 1), shifts=("111",)),
    "d4": Lattice(squares=(1, 1, 1, 1), shifts=("1111",)),
    # By the Hamming code. So turned, one sample's error stays within 0.71 steps, where the usual form allows 1.
    "e8": Lattice(squares=(1,) * 8, shifts=("11110000", "00111100", "00001111", "01010101")),
}


@dataclass(frozen=True)
class OnLattice(Even):
    """Rounds 2, 3, 4 or 8 samples at once: up to 0.65 dB less noise than `uniform`, but a larger worst error.

    It pays where the file takes over about two bits per sample. Below one, `uniform` is much smaller.
    """

    bits: Bits | None = None
    shape: Annotated[
        Literal["a2", "a3", "d4", "e8"], Meta(description="In 2, 3, 4 or 8 dimensions. e8 gains most.")
    ] = "e8"

    def levels(self, signal: Signal, brief: Brief) -> Levels | None:
        lattice = SHAPES[self.shape]
        even = super().levels(signal, replace(brief, spread=brief.spread * lattice.width))
        if even and even.frame_steps and not self.per_sigma and signal.layout.has_white:
            even = Levels(min(step for steps in even.frame_steps for step in steps if step))
        if even and even.frame_steps:
            raise ConfigError("a lattice has one step for all frames and channels. Give it bits or max-error")
        return even and Levels(even.step, even.origin, lattice=lattice)
