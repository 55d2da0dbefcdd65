"""Runs of digital silence, which are neither dithered nor quantized."""

from dataclasses import dataclass, field

import numpy as np

from dithercodec.signal import Array

SHORTEST_RUN = 1024


@dataclass(frozen=True, eq=False)
class Silence:
    """Each row of `runs` is a channel, a first frame, and the frame after the last."""

    runs: Array = field(default_factory=lambda: np.empty((0, 3), np.int64))

    def __bool__(self) -> bool:
        return bool(len(self.runs))

    def erase(self, block: Array, start: int) -> Array:
        """Zero the silent samples of a block that begins at frame `start`, in place."""
        if not self:
            return block
        overlapping = self.runs[(self.runs[:, 1] < start + len(block)) & (self.runs[:, 2] > start)]
        for channel, first, stop in overlapping.tolist():
            block[max(first - start, 0) : stop - start, channel] = 0
        return block


class RunFinder:
    """Finds the runs of True in each channel of a mask that arrives block by block."""

    def __init__(self, channels: int, shortest: int = SHORTEST_RUN) -> None:
        self._shortest = shortest
        self._frames = 0
        self._open = np.full(channels, -1)  # where each channel's unfinished run began
        self._found = [Silence().runs]

    def feed(self, mask: Array) -> None:
        changes = np.diff(mask, axis=0, prepend=[self._open >= 0])
        frames, channels = np.divmod(np.flatnonzero(changes), len(self._open))
        for channel in np.flatnonzero(np.bincount(channels)):
            edges = frames[channels == channel] + self._frames
            if self._open[channel] >= 0:
                edges = np.insert(edges, 0, self._open[channel])
            self._open[channel] = edges[-1] if len(edges) % 2 else -1
            runs = edges[: len(edges) // 2 * 2].reshape(-1, 2)
            if len(runs := runs[runs[:, 1] - runs[:, 0] >= self._shortest]):
                self._found.append(np.insert(runs, 0, channel, axis=1))
        self._frames += len(mask)

    def finish(self) -> Silence:
        self.feed(np.zeros((1, len(self._open)), bool))
        runs = np.concatenate(self._found)
        return Silence(runs[np.lexsort((runs[:, 1], runs[:, 0]))])
