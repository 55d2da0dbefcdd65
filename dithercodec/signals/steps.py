"""The one form in which the pipeline holds even levels: a step for each frame and channel."""

from dataclasses import dataclass
from functools import cached_property

from dithercodec.kernels.arrays import Array


@dataclass(frozen=True, eq=False)
class Steps:
    """`table` is shaped (frames, channels). An axis of length 1 holds for all, and a step of 0 means exact samples."""

    table: Array
    origin: float

    @cached_property
    def finest(self) -> float:
        return float(self.table[self.table > 0].min())

    @cached_property
    def widest(self) -> float:
        return float(self.table.max())

    @property
    def only(self) -> float | None:
        """The step, if there is just one."""
        return self.widest if self.table.size == 1 else None

    def of_frame(self, frame: int) -> Array:
        """The step of each channel of one frame, or one for them all."""
        row: Array = self.table[frame % len(self.table)]
        return row

    def exact_channels(self, frame: int) -> tuple[int, ...]:
        return tuple(channel for channel, step in enumerate(self.of_frame(frame).tolist()) if not step)
