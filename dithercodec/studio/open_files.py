"""The files that the studio has open. The page knows each by a number, and never by a path."""

import itertools
import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from dithercodec.batch.tasks import in_words
from dithercodec.errors.exceptions import Error, InputError, naming
from dithercodec.errors.notices import collecting
from dithercodec.reader import open_signal
from dithercodec.signals.signal import Signal
from dithercodec.studio import pixels, sound
from dithercodec.studio.holding import Recent, held
from dithercodec.system import files
from dithercodec.system.limits import Limits

_LONGEST_NAME = 200
"""In bytes. That leaves room for what an export adds to it."""


@dataclass(frozen=True)
class OpenFile:
    number: int
    path: Path
    given: str
    """What the user calls it: the path on the command line, or the name of an upload."""
    facts: dict[str, Any]
    """What the page is told of it."""


class OpenFiles:
    """Uploads and exports lie in `folder`. A file from the command line is read where it is, and never written."""

    def __init__(self, folder: Path, limits: Limits) -> None:
        self._folder, self._limits = folder, limits
        self._numbers = itertools.count(1)
        self._open: dict[int, OpenFile] = {}
        self._signals = Recent[Signal](2)

    def all(self) -> list[OpenFile]:
        return list(self._open.values())

    def get(self, number: int) -> OpenFile:
        if not (file := self._open.get(number)):
            raise Error("that file is no longer open. Reload the page")
        return file

    def add(self, path: Path, given: str, *, is_sample: bool = False) -> OpenFile:
        with naming(given), collecting() as warnings:
            if files.is_stream(path) or given == files.STANDARD_STREAM:
                raise InputError("the studio reads a file many times, so it takes no pipe. Save it first")
            signal = self._signal(path, given)
            if not signal.layout.size:
                raise InputError("there are no samples to show")
            number, layout = next(self._numbers), signal.layout
            facts = {
                "number": number,
                "name": Path(given).name,
                "about": in_words(signal),
                "medium": layout.medium,
                "depth": layout.depth,
                "isSample": is_sample,
                "warnings": warnings,
                "sound": sound.outline(signal) if layout.medium == "audio" else None,
                "ranges": [pixels.display_range(part) for part in signal.parts],
            }
        self._open[number] = OpenFile(number, path, given, facts)
        return self._open[number]

    def close(self, number: int) -> None:
        if file := self._open.pop(number, None):
            self.discard(file.path)

    def signal(self, file: OpenFile) -> Signal:
        with collecting():  # what there is to warn of was said when it was opened
            return self._signal(file.path, file.given)

    def _signal(self, path: Path, given: str) -> Signal:
        def read() -> Signal:
            with path.open("rb") as file:
                return held(open_signal(file, given, self._limits))

        with naming(given):
            return self._signals.get(version_of(path), read)

    def new_place(self, name: str) -> Path:
        """A path for a new file of that name, in a folder of its own."""
        return Path(tempfile.mkdtemp(dir=self._folder)) / plain_name(name)

    def discard(self, place: Path) -> None:
        """Remove what lies at a path from `new_place`. Any other path is left alone."""
        if place.parent.parent == self._folder:
            shutil.rmtree(place.parent, ignore_errors=True)

    @contextmanager
    def on_trial(self, name: str) -> Iterator[Path]:
        """A new place, which is removed again if the block fails or is cancelled."""
        with self.discarded_on_failure(place := self.new_place(name)):
            yield place

    @contextmanager
    def discarded_on_failure(self, place: Path) -> Iterator[None]:
        try:
            yield
        except BaseException:
            self.discard(place)
            raise

    def without_folders(self, message: str) -> str:
        """A message that names uploads and exports as the user knows them."""
        return re.sub(re.escape(str(self._folder)) + r"[/\\]\w+[/\\]", "", message)


def version_of(path: Path) -> tuple[Path, int, int]:
    """A key that changes when the file does."""
    status = path.stat()
    return path, status.st_mtime_ns, status.st_size


def plain_name(name: str) -> str:
    """The last part of a name that the page gives, in a form that a file can have."""
    last = re.sub(r"[\x00-\x1f\x7f]", "_", re.split(r"[/\\]", name)[-1])
    last = last.encode(errors="replace")[-_LONGEST_NAME:].decode(errors="ignore")
    return last if last.strip(".") else "file"
