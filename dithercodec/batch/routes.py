"""Where the output of each file of a batch goes."""

from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from dithercodec.batch.tasks import Copy, Task
from dithercodec.container import records
from dithercodec.errors.exceptions import Error
from dithercodec.registry import formats
from dithercodec.system import files

_WRAPPERS = (".gz", ".fz")


class Route(NamedTuple):
    """A source and its output.

    `root` is the folder whose journal covers `target`. A route with a `problem` is not run. An album's covers and
    notes are copied, whatever the task.
    """

    source: Path
    target: Path | None = None
    root: Path = Path()
    problem: Error | None = None
    is_copied: bool = False
    warnings: tuple[str, ...] = ()


def plan_routes(task: Task, sources: Iterable[Route]) -> list[Route]:
    """The sources with their outputs named. No two share a name, and none is an input."""
    routes, suffixes = [], []
    for route in {route.source.absolute(): route for route in sources}.values():
        try:
            its_task = Copy(limits=task.limits) if route.is_copied else task
            suffixes.append(() if route.problem else its_task.suffixes(route.source))
            routes.append(route)
        except Error as problem:
            suffixes.append(())
            routes.append(route._replace(problem=problem))
    short = [
        output_name(route.target, usual) if route.target and usual else None
        for route, usual in zip(routes, suffixes, strict=True)
    ]
    shared = Counter(_folded(target) for target in short if target)
    read = _inputs(task, *(route.source for route in routes))
    taken: dict[str, Path] = {}
    for place, (route, target, usual) in enumerate(zip(routes, short, suffixes, strict=True)):
        if not (target and route.target):
            routes[place] = route._replace(target=None)
            continue
        if shared[_folded(target)] > 1 and not task.reads_dith:  # a.png.dith and a.wav.dith
            target = _with_suffix(route.target, usual)
        routes[place] = route._replace(target=target, problem=_clash(route.source, target, taken, read))
        taken.setdefault(_folded(target), route.source)
    return routes


def output_name(source: Path, suffixes: tuple[str, ...]) -> Path:
    """photo.png gives photo.dith, and photo.dith or photo.png.dith gives photo.png. sky.fits.gz gives sky.dith."""
    if source.suffix.lower() in _WRAPPERS and is_known(Path(source.stem).suffix.lower()):
        source = source.with_suffix("")
    if source.suffix.lower() in suffixes or not is_known(source.suffix.lower()):
        return _with_suffix(source, suffixes)
    return _with_suffix(source.with_suffix(""), suffixes)


def is_known(suffix: str) -> bool:
    return suffix == records.SUFFIX or any(formats.with_suffix(suffix))


def refuse_overwriting(task: Task, source: str, target: str) -> None:
    read = Path("/dev/stdin" if source == files.STANDARD_STREAM else source)
    written = Path("/dev/stdout" if target == files.STANDARD_STREAM else target)
    if written.is_file() and (problem := _clash(read, written, {}, _inputs(task, read))):
        raise problem


def _with_suffix(path: Path, suffixes: tuple[str, ...]) -> Path:
    return path if path.suffix.lower() in suffixes else path.with_name(path.name + suffixes[0])


def _folded(path: Path) -> str:
    """The path in a form that ignores case, as many file systems do."""
    return str(path.absolute()).casefold()


def identity(path: Path) -> tuple[int, int] | None:
    """A key that is the same for every name of a file, links included."""
    with suppress(OSError):
        status = path.stat()
        return status.st_dev, status.st_ino
    return None


def _inputs(task: Task, *sources: Path) -> set[tuple[int, int] | None]:
    return {identity(path) for path in (*sources, *map(Path, task.also_reads))}


def _clash(source: Path, target: Path, taken: dict[str, Path], read: set[tuple[int, int] | None]) -> Error | None:
    if _folded(target) in taken:
        return Error(f"its output {target} would replace that of {taken[_folded(target)]}").at(source)
    if files.is_stream(target):
        return Error(f"a pipe or a device is in the way of its output {target}").at(source)
    if (found := identity(target)) and found in read:
        return Error(f"its output {target} is an input, which is never replaced. Choose another with -o").at(source)
    return None
