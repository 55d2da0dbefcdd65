"""A sweep over files, and the two files that it writes."""

import csv
import io
import os
from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import Executor
from pathlib import Path
from typing import Any

from dithercodec.analysis import grid
from dithercodec.analysis.experiment import run_experiment
from dithercodec.pipeline import Pipeline
from dithercodec.reading import read
from dithercodec.signals.errors import naming
from dithercodec.signals.limits import DEFAULT_LIMITS, Limits
from dithercodec.signals.signal import Signal
from dithercodec.system import files

Source = str | os.PathLike[str] | Signal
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
) -> list[dict[str, Any]]:
    """One row for each source, point of the grid `vary`, and output. By default lambda, for l1 and l2.

    With a `folder`, the rows go to results.csv in it, beside a report.html.
    """
    points = grid.points(pipeline or Pipeline(), vary)
    if folder is not None:
        from dithercodec.analysis.report import render  # first, so that a missing extra costs no work

        files.check_folder(Path(folder), OUTPUTS, force)
    experiments = []
    for place, source in enumerate([sources] if isinstance(sources, str | os.PathLike | Signal) else sources, 1):
        name = f"signal {place}" if isinstance(source, Signal) else files.name_of(source)
        with naming(name):
            signal = source if isinstance(source, Signal) else read(source, limits=limits)
            experiments.append(run_experiment(name, signal, points, executor))
    rows = [row for experiment in experiments for row in experiment.rows()]
    if folder is not None:
        texts = _csv(rows), render(experiments)
        contents = {name: text.encode(errors="replace") for name, text in zip(OUTPUTS, texts, strict=True)}
        files.write_folder(Path(folder), contents, force)
    return rows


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
