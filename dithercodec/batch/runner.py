"""Runs a task over many files. A bad file is reported, and the rest go on."""

from collections import defaultdict
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import pairwise
from pathlib import Path
from typing import Literal, NamedTuple

from dithercodec.batch.albums import place_in_album, with_stale_lists
from dithercodec.batch.inputs import Finder
from dithercodec.batch.journal import Journal, digest, stamp
from dithercodec.batch.routes import Route, plan_routes
from dithercodec.batch.tasks import Copy, Task
from dithercodec.errors.exceptions import Error, naming
from dithercodec.errors.notices import collecting
from dithercodec.system import files
from dithercodec.system.executors import run_all

Status = Literal["done", "skipped", "failed"]


@dataclass(frozen=True)
class Outcome:
    """What became of one file. `message` is the summary line, or the error."""

    source: Path
    target: Path | None
    status: Status
    message: str
    warnings: tuple[str, ...] = ()


class _Order(NamedTuple):
    """One file, or the tracks of an album that are joined. They succeed or fail together.

    Paths are absolute, because a worker elsewhere has its own working folder.
    """

    task: Task
    sources: list[Path]
    targets: list[Path]
    """Empty for a task that writes nothing."""
    known_stamps: list[str | None]


class _Result(NamedTuple):
    status: Status
    messages: list[str]
    stamps: Sequence[str] = ()
    warnings: tuple[str, ...] = ()


def run_batch(
    finder: Finder, inputs: Sequence[Path], force: bool, executor: Executor | None
) -> Generator[Outcome, None, None]:
    """The outcome of each file, as it finishes."""
    task, journal_of = finder.task, cache(Journal)
    if finder.output_folder:
        files.check_folder(finder.output_folder, (), force)
    routes = with_stale_lists(plan_routes(task, finder.sources(inputs)))
    folders = _in_folders([route for route in routes if not route.is_copied])
    following = {route.source: after.source for tracks in folders for route, after in pairwise(tracks)}

    groups = folders if task.joins_tracks else [[route] for route in routes if not route.is_copied]
    task = replace(task, threads=1) if len(groups) > 1 else task  # the files are what runs in parallel
    groups += [[route] for route in routes if route.is_copied]
    yield from (outcome for group in groups if _has_problem(group) for outcome in _refused(group))
    groups = [group for group in groups if not _has_problem(group)]

    orders = [
        _Order(
            Copy(limits=task.limits) if group[0].is_copied else task,
            [route.source.absolute() for route in group],
            [route.target.absolute() for route in group if route.target],
            [journal_of(route.root).known(route.target) for route in group if route.target],
        )
        for group in groups
    ]
    for place, result in run_all(partial(_process, force), orders, executor, _failed):
        for route, new_stamp in zip(groups[place], result.stamps, strict=False):
            assert route.target
            journal_of(route.root).record(route.target, new_stamp)
        for outcome in _outcomes(groups[place], result):
            if outcome.status == "done" and outcome.source in following:
                at_seam = task.seam_warnings(outcome.source, following[outcome.source])
                yield replace(outcome, warnings=outcome.warnings + at_seam)
            else:
                yield outcome


def run_remotely(task: Task, source: Path, target: Path | None, force: bool, executor: Executor | None) -> Outcome:
    """One file, whose output is named by the caller and kept in no journal."""
    order = _Order(task, [source.absolute()], [target.absolute()] if target else [], [None])
    ((_, result),) = run_all(partial(_process, force), [order], executor, _failed)
    return next(_outcomes([Route(source, target)], result))


def _in_folders(routes: Sequence[Route]) -> list[list[Route]]:
    """The routes of each folder, in the order of an album's tracks."""
    folders = defaultdict(list)
    for route in sorted(routes, key=lambda route: place_in_album(route.source)):
        folders[route.source.absolute().parent].append(route)
    return list(folders.values())


def _has_problem(group: Sequence[Route]) -> bool:
    return any(route.problem for route in group)


def _refused(group: Sequence[Route]) -> Iterator[Outcome]:
    messages = [str(route.problem or _with_its_album(route.source)) for route in group]
    return _outcomes(group, _Result("failed", messages))


def _with_its_album(track: Path) -> Error:
    return Error("not written, because the tracks of a gapless album are written together").at(track)


def _outcomes(group: Sequence[Route], result: _Result) -> Iterator[Outcome]:
    """The first track of an album gets the warnings of all."""
    warnings = tuple(f"in this album, {text}" if len(group) > 1 else text for text in result.warnings)
    for route, message in zip(group, result.messages, strict=True):
        foreseen = route.warnings if result.status == "done" else ()
        yield Outcome(route.source, route.target, result.status, message, foreseen + warnings)
        warnings = ()


def _process(force: bool, order: _Order) -> _Result:
    with collecting() as warnings:
        try:
            result = _carried_out(order, force)
        except Exception as cause:
            result = _failed(order, cause if isinstance(cause, Error) else Error(f"{type(cause).__name__}: {cause}"))
    return result._replace(warnings=tuple(warnings))


def _carried_out(order: _Order, force: bool) -> _Result:
    task, sources, targets, known = order
    if not targets:
        return _Result("done", task.run_together(sources, sources, "refuse"))
    as_found = " ".join(map(digest, sources))

    def stamps() -> list[str]:
        return [stamp(task, as_found, target) for target in targets]

    if all(known) and all(target.is_file() for target in targets) and known == stamps():
        return _Result("skipped", ["up to date"] * len(sources))
    for target in targets:
        with naming(str(target)):
            target.parent.mkdir(parents=True, exist_ok=True)
    # "match", since a worker may have died between writing this very output and saying so.
    lines = task.run_together(sources, targets, "replace" if force else "match")
    return _Result("done", lines, stamps())


def _failed(order: _Order, problem: Error) -> _Result:
    """The file that `problem` names gets it as its message, or else the first."""
    named = (
        place
        for paths in (order.sources, order.targets)
        for place, path in enumerate(paths)
        if str(path) == problem.where
    )
    culprit = next(named, 0)
    errors = [
        problem.at(path) if place == culprit else _with_its_album(path) for place, path in enumerate(order.sources)
    ]
    return _Result("failed", list(map(str, errors)))
