"""What a batch has finished, so that running it again can skip that."""

import json
from contextlib import suppress
from pathlib import Path

import xxhash

from dithercodec.batch.tasks import Task
from dithercodec.system import files
from dithercodec.version import VERSION

NAME = ".dithercodec-journal"


def digest(path: Path) -> str:
    with files.reading(path) as file:
        return files.digest(file)


def stamp(task: Task, source_digest: str, target: Path) -> str:
    """A digest that changes with the task's settings, or with any byte of the source or of the output.

    Take the source's digest before the work: if the source is saved again meanwhile, the output is out of date.
    """
    facts = f"{VERSION} {task!r} {source_digest} {digest(target)}"
    return xxhash.xxh3_128_hexdigest(facts.encode(errors="replace"))


class Journal:
    """A file with one line for each finished output, added as it finishes. Losing it costs only time."""

    def __init__(self, root: Path) -> None:
        self._root = root
        self._usable = not files.is_stream(root / NAME)
        self._stamps: dict[str, str] = {}
        with suppress(OSError):
            content = (root / NAME).read_bytes() if self._usable else b""
            for line in content.splitlines():
                with suppress(ValueError, TypeError):  # cut short by a kill
                    name, known = json.loads(line)
                    self._stamps[name] = known

    def known(self, target: Path) -> str | None:
        return self._stamps.get(self._name(target))

    def record(self, target: Path, new: str) -> None:
        if self._usable and new != self.known(target):
            with suppress(OSError), (self._root / NAME).open("a") as file:
                print(json.dumps([self._name(target), new]), file=file)

    def _name(self, target: Path) -> str:
        return target.relative_to(self._root).as_posix()
