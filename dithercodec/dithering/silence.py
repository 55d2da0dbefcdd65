"""Runs of digital silence, which are neither dithered nor quantized."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from dithercodec.signals.layout import Array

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
        for channel, (firsts, stops) in self._by_channel.items():
            overlapping = slice(stops.searchsorted(start, "right"), firsts.searchsorted(start + len(block)))
            for first, stop in zip(firsts[overlapping].tolist(), stops[overlapping].tolist(), strict=True):
                block[max(first - start, 0) : stop - start, channel] = 0
        return block

    @cached_property
    def _by_channel(self) -> dict[int, tuple[Array, Array]]:
        """Firsts and stops, both rising even if a file's runs overlap, so that a block finds its own by bisection."""
        channels, firsts, stops = _in_order(self.runs).T
        found, starts, counts = np.unique(channels, return_index=True, return_counts=True)
        return {
            int(channel): (firsts[start:end].copy(), np.maximum.accumulate(stops[start:end]))
            for channel, start, end in zip(found, starts, starts + counts, strict=True)
        }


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
        return Silence(_in_order(np.concatenate(self._found)))


def _in_order(runs: Array) -> Array:
    channels, firsts, _ = runs.T
    return runs[np.lexsort((firsts, channels))]
