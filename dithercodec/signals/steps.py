"""The one form in which the pipeline holds even levels: a step for each frame and channel."""

from functools import cached_property

from dithercodec.kernels.arrays import Array


class Steps:
    """`table` is shaped (frames, channels). An axis of length 1 holds for all, and a step of 0 means exact samples."""

    def __init__(self, table: Array, origin: float) -> None:
        self.table, self.origin = table, origin

    @cached_property
    def finest(self) -> float:
        return float(self.table[self.table > 0].min())

    @cached_property
    def widest(self) -> float:
        return float(self.table.max())

    @cached_property
    def only(self) -> float | None:
        """The step, if there is just one."""
        return self.widest if self.table.size == 1 else None

    def of_frame(self, frame: int) -> Array:
        """The step of each channel of one frame, or one for them all."""
        row: Array = self.table[frame % len(self.table)]
        return row

    @cached_property
    def has_exact_channels(self) -> bool:
        return not self.table.all()

    def exact_channels(self, frame: int) -> tuple[int, ...]:
        if not self.has_exact_channels:
            return ()
        return tuple(channel for channel, step in enumerate(self.of_frame(frame).tolist()) if not step)
