"""A sweep over files, and the two files that it writes."""

import csv
import io
import os
from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import Executor
from pathlib import Path
from typing import Any

from dithercodec.analysis import grid
from dithercodec.analysis.experiment import Experiment, run_experiment
from dithercodec.analysis.sources import Source, each_source
from dithercodec.errors.exceptions import naming
from dithercodec.pipeline import Pipeline
from dithercodec.signals.signal import Signal
from dithercodec.system import files
from dithercodec.system.limits import DEFAULT_LIMITS, Limits

OUTPUTS = ("results.csv", "report.html")


def sweep(
    sources: Source | Iterable[Source],
    folder: str | os.PathLike[str] | None = None,
    *,
    pipeline: Pipeline | None = None,
    vary: Mapping[str, Sequence[Any]] | None = None,
    executor: Executor | None = None,
    force: bool = False,
    limits: Limits = DEFAULT_LIMITS,
    seeds: int = 1,
) -> list[dict[str, Any]]:
    """Try a grid of settings, and return one row for each source, point, seed and reconstructor.

    `vary` gives the grid. By default it is lambda for l1 and l2, beside the pipeline's own dither over its own
    parameter.

    With a `folder`, the rows go to results.csv in it, beside a report.html.
    """
    points = grid.with_seeds(grid.points(pipeline or Pipeline(), vary), seeds)
    command = f"dithercodec.sweep(..., vary={vary!r}, seeds={seeds}), from Python"
    return _rows(run_sweep(each_source(sources, limits), points, executor, folder, force, command))


def run_sweep(
    sources: Iterable[tuple[str, Signal]],
    points: Sequence[grid.Point],
    executor: Executor | None,
    folder: str | os.PathLike[str] | None,
    force: bool,
    command: str,
) -> list[Experiment]:
    if folder is not None:
        from dithercodec.analysis.report import render  # first, so that a missing extra costs no work

        files.check_folder(Path(folder), OUTPUTS, force)
    experiments, probes = [], [] if folder is None else grid.probes(points)  # only a report names a winner
    for name, signal in sources:
        with naming(name):
            experiments.append(run_experiment(name, signal, points, executor, probes))
    if folder is not None:
        texts = _csv(_rows(experiments)), render(experiments, command)
        contents = {name: text.encode(errors="replace") for name, text in zip(OUTPUTS, texts, strict=True)}
        files.write_folder(Path(folder), contents, force)
    return experiments


def _rows(experiments: list[Experiment]) -> list[dict[str, Any]]:
    return [row for experiment in experiments for row in experiment.rows]


def _csv(rows: list[dict[str, Any]]) -> str:
    columns = list(dict.fromkeys(key for row in rows for key in row))
    table = io.StringIO()
    csv.writer(table).writerows(map(_cell, line) for line in (columns, *(map(row.get, columns) for row in rows)))
    return table.getvalue()


def _cell(value: Any) -> Any:
    """Text that a spreadsheet would run as a formula gets the apostrophe that keeps it text."""
    if isinstance(value, bool):
        return str(value).lower()
    risky = isinstance(value, str) and (
        value.lstrip().startswith(("=", "+", "-", "@")) or value.startswith(("\t", "\r"))
    )
    return f"'{value}" if risky else value
