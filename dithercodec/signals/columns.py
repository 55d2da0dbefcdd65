"""One decoder for several readers: each plane of a video is read by itself, but its frames are decoded whole."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import islice
from typing import Any

from dithercodec.errors.exceptions import InputError

Row = Sequence[Any]
HEAD = 2
"""So many rows are kept, so that a look at the start costs no pass."""


class Columns:
    """The columns of some rows. Readers of different columns that keep in step share one pass over the rows.

    Up to `most_waiting` rows wait for a column that nobody reads yet. A reader that comes later gets a new pass.
    If it is None, the rows come from a pipe: they all wait, and there is no second pass.
    """

    def __init__(self, rows: Callable[[], Iterable[Row]], width: int, most_waiting: int | None) -> None:
        self._rows, self._width, self._most_waiting = rows, width, most_waiting
        self._head: list[Row] | None = None
        self._latest: _Pass | None = None

    def read(self, column: int) -> Iterator[Any]:
        if self._head is None:
            rows = iter(self._rows())
            self._head, self._latest = list(islice(rows, HEAD)), _Pass(rows, self._width, self._most_waiting)
        yield from (row[column] for row in self._head)
        if len(self._head) < HEAD:
            return
        if not (self._latest and column in self._latest.unread):
            if self._most_waiting is None:
                raise InputError("a video of unknown length can be read only once")
            self._latest = _Pass(islice(self._rows(), HEAD, None), self._width, self._most_waiting)
        yield from self._latest.read(column)


class _Pass:
    def __init__(self, rows: Iterator[Row], width: int, most_waiting: int | None) -> None:
        self._rows, self._most_waiting = rows, most_waiting
        self._waiting: dict[int, deque[Any]] = {column: deque() for column in range(width)}
        self.unread = set(self._waiting)
        """The columns that a reader can still have from their start."""

    def read(self, column: int) -> Iterator[Any]:
        self.unread.remove(column)
        waiting = self._waiting[column]
        try:
            while waiting or self._advance():
                yield waiting.popleft()
        except BaseException:
            # It was only a look. Whoever reads next is to share a pass with this column's next reader.
            self._give_up(column, *self.unread)
            raise

    def _advance(self) -> bool:
        if (row := next(self._rows, None)) is None:
            return False
        for column, waiting in self._waiting.items():
            waiting.append(row[column])
        if self._most_waiting and any(len(self._waiting[column]) > self._most_waiting for column in self.unread):
            self._give_up(*self.unread)
        return True

    def _give_up(self, *columns: int) -> None:
        for column in columns:
            del self._waiting[column]
        self.unread.clear()
