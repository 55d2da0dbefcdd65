"""Pipes as files that only go forward."""

import io
import shutil
from typing import TYPE_CHECKING, BinaryIO

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer

_PIECE = 1 << 20


class Pipe(io.BufferedIOBase):
    """An input that cannot seek. Until `let_go`, it keeps what it has read, so that it can be read again."""

    def __init__(self, stream: BinaryIO) -> None:
        self._stream, self._held, self._keeps = stream, bytearray(), True
        self._place = self.received = 0

    def let_go(self) -> None:
        self._keeps = False

    def copy_to(self, file: BinaryIO) -> None:
        """All of it, from its start."""
        assert self._keeps
        file.write(self._held)
        shutil.copyfileobj(self._stream, file)

    def reaches(self, offset: int) -> bool:
        """Whether it has so many bytes. This waits for them."""
        while self.received < offset and (piece := self._stream.read(min(offset - self.received, _PIECE))):
            self._held += piece
            self.received += len(piece)
        return self.received >= offset

    def read(self, size: int | None = -1, /) -> bytes:
        self.reaches(1 << 63 if size is None or size < 0 else self._place + size)
        start = len(self._held) - (self.received - self._place)
        stop = len(self._held) if size is None or size < 0 else start + size
        with memoryview(self._held) as held:
            data = bytes(held[start:stop])
        self._place += len(data)
        if not self._keeps:
            del self._held[:stop]
        return data

    def seek(self, offset: int, whence: int = io.SEEK_SET, /) -> int:
        """Only within what it still holds."""
        if whence != io.SEEK_SET or not 0 <= self.received - offset <= len(self._held):
            raise io.UnsupportedOperation("a pipe cannot seek")
        self._place = offset
        return offset

    def tell(self) -> int:
        return self._place

    def readable(self) -> bool:
        return True


class Outlet(io.RawIOBase):
    """An output that cannot seek, but knows how much it has sent."""

    def __init__(self, stream: BinaryIO) -> None:
        self._stream, self._sent = stream, 0

    def write(self, data: "ReadableBuffer", /) -> int:
        self._stream.write(data)
        self._stream.flush()
        self._sent += (size := memoryview(data).nbytes)
        return size

    def tell(self) -> int:
        return self._sent

    def writable(self) -> bool:
        return True
