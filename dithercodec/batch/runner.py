"""Runs a task over many files. A bad file is reported, and the rest go on."""

from collections.abc import Generator, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path
from typing import Literal, NamedTuple

from dithercodec.batch.inputs import Finder
from dithercodec.batch.journal import Journal, digest, stamp
from dithercodec.batch.routes import plan_routes
from dithercodec.batch.tasks import Task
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
    source: Path
    target: Path | None
    known_stamp: str | None


def run_batch(
    finder: Finder, inputs: Sequence[Path], force: bool, executor: Executor | None
) -> Generator[Outcome, None, None]:
    """The outcome of each file, as it finishes."""
    task = finder.task
    if finder.output_folder:
        files.check_folder(finder.output_folder, (), force)
    planned = plan_routes(task, finder.sources(inputs))
    yield from (Outcome(route.source, route.target, "failed", str(route.problem)) for route in planned if route.problem)
    routes, journal_of = [route for route in planned if not route.problem], cache(Journal)
    # Absolute paths, because a worker elsewhere has its own working folder.
    orders = [
        _Order(
            route.source.absolute(),
            route.target and route.target.absolute(),
            journal_of(route.root).known(route.target) if route.target else None,
        )
        for route in routes
    ]
    task = replace(task, threads=1) if len(routes) > 1 else task  # the files are what runs in parallel
    for place, (outcome, new_stamp) in run_all(partial(_process, task, force), orders, executor, _lost):
        route = routes[place]
        if route.target and new_stamp:
            journal_of(route.root).record(route.target, new_stamp)
        yield replace(outcome, source=route.source, target=route.target)


def run_remotely(task: Task, source: Path, target: Path | None, force: bool, executor: Executor | None) -> Outcome:
    """One file, whose output is named by the caller and kept in no journal."""
    order = _Order(source.absolute(), target and target.absolute(), None)
    ((_, (outcome, _)),) = run_all(partial(_process, task, force), [order], executor, _lost)
    return outcome


def _lost(order: _Order, error: Error) -> tuple[Outcome, str | None]:
    return Outcome(order.source, order.target, "failed", str(error.at(order.source))), None


def _process(task: Task, force: bool, order: _Order) -> tuple[Outcome, str | None]:
    source, target, known = order
    with collecting() as warnings:
        try:
            if target is None:
                return Outcome(source, None, "done", task.run(source, source, "refuse"), tuple(warnings)), None
            as_found = digest(source)
            if known and target.is_file() and known == stamp(task, as_found, target):
                return Outcome(source, target, "skipped", "up to date"), known
            with naming(str(target)):
                target.parent.mkdir(parents=True, exist_ok=True)
            # "match", since a worker may have died between writing this very output and saying so.
            line = task.run(source, target, "replace" if force else "match")
            return Outcome(source, target, "done", line, tuple(warnings)), stamp(task, as_found, target)
        except Exception as cause:
            problem = cause if isinstance(cause, Error) else Error(f"{type(cause).__name__}: {cause}")
            return Outcome(source, target, "failed", str(problem.at(source)), tuple(warnings)), None
