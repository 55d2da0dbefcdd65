"""What a batch has finished, so that running it again can skip that."""

import json
from contextlib import suppress
from pathlib import Path

import xxhash

from dithercodec import files
from dithercodec.batch.tasks import Task
from dithercodec.version import VERSION

NAME = ".dithercodec-journal"


def stamp(task: Task, source: Path, target: Path) -> str:
    """Changes with the task's settings, or with any byte of the source or of the output."""
    with files.reading(source) as one, files.reading(target) as other:
        facts = f"{VERSION} {task!r} {files.digest(one)} {files.digest(other)}"
    return xxhash.xxh3_128_hexdigest(facts.encode(errors="replace"))


class Journal:
    """One line for each finished output, added as it finishes. Losing it costs only time."""

    def __init__(self, root: Path) -> None:
        self._root = root
        self._stamps: dict[str, str] = {}
        with suppress(OSError):
            for line in (root / NAME).read_bytes().splitlines():
                with suppress(ValueError, TypeError):  # cut short by a kill
                    name, known = json.loads(line)
                    self._stamps[name] = known

    def known(self, target: Path) -> str | None:
        return self._stamps.get(self._name(target))

    def record(self, target: Path, new: str) -> None:
        if new != self.known(target):
            with suppress(OSError), (self._root / NAME).open("a") as file:
                print(json.dumps([self._name(target), new]), file=file)

    def _name(self, target: Path) -> str:
        return target.relative_to(self._root).as_posix()
