"""What the commands print: messages, tables, JSON and progress."""

import json
import math
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import click

from dithercodec.errors.notices import watching

_ENDLESS = 1 << 24
"""So many parts are only the upper limit of a video from a pipe. Its bar pulses, and promises no time."""


def escaped(text: str) -> str:
    """Control characters are shown as escapes: a file's name or its header must not steer the terminal."""
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)


def say(line: str, *, aside: bool = False) -> None:
    print(escaped(line), file=sys.stderr if aside else sys.stdout, flush=True)


def warn(warnings: Iterable[str], file: object = None) -> None:
    for warning in warnings:
        say(f"warning: {file}: {warning}" if file else f"warning: {warning}", aside=True)


def fail(message: str) -> None:
    say(f"error: {message}", aside=True)


def table(rows: Sequence[Sequence[str]], indent: str = "") -> None:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        say(indent + "  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip())


def show_json(values: Mapping[str, Any]) -> None:
    click.echo(json.dumps(_finite(values), indent=2, default=repr))


def _finite(value: Any) -> Any:
    """JSON has no NaN or infinity."""
    if isinstance(value, Mapping):
        return {key: _finite(each) for key, each in value.items()}
    return None if isinstance(value, float) and not math.isfinite(value) else value


@contextmanager
def progress(label: str, quiet: bool, *, in_logs: bool = False) -> Iterator[None]:
    """A bar on a terminal, once there is more than one part. With `in_logs`, a line for each quarter elsewhere."""
    if quiet or not sys.stderr.isatty():

        def log(done: int, total: int) -> None:
            if 4 * done // total > 4 * (done - 1) // total:
                say(f"{label}: {done} of {total}", aside=True)

        with watching(log if in_logs and not quiet else None):
            yield
        return

    bar: Any = None

    def advance(done: int, total: int) -> None:
        nonlocal bar
        if bar is None and total > 1:
            from rich.console import Console
            from rich.progress import Progress

            bar = Progress(console=Console(stderr=True), transient=True, redirect_stdout=sys.stdout.isatty())
            bar.add_task(label, total=None)
            bar.start()
        if bar:
            bar.update(bar.task_ids[0], completed=done, total=total if total < _ENDLESS else None)

    try:
        with watching(advance):
            yield
    finally:
        if bar:
            bar.stop()
