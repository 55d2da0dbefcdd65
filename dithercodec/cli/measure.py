"""The command `measure`, for a file or for a folder."""

import sys
from collections import defaultdict
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import click

from dithercodec.analysis import scores
from dithercodec.batch.comparison import References, files_in
from dithercodec.cli import options, terminal
from dithercodec.config import yaml_reader
from dithercodec.config.settings import parse, plugin_from
from dithercodec.errors.exceptions import Error, InputError, NotApplicableError, naming
from dithercodec.errors.notices import counted
from dithercodec.prepare.sound import amplified
from dithercodec.reader import open_signal
from dithercodec.registry.contracts import Metric
from dithercodec.signals.signal import Signal
from dithercodec.system import files
from dithercodec.system.limits import Limits


@click.command()
@click.argument("file", type=click.Path(readable=False))
@click.option(
    "--reference", metavar="FILE", type=click.Path(readable=False), help="The original, or the folder of originals."
)
@options.plugin("--metric", "metric", "May be repeated. By default, all that apply.", multiple=True)
@click.option(
    "--gain", type=float, metavar="DB", help="Sound: change the level of the reference, as it was for the master."
)
@options.as_json
@options.threads
@options.limit
def measure(
    file: str,
    reference: str | None,
    metric: tuple[str, ...],
    gain: float | None,
    as_json: bool,
    threads: int | None,
    limits: Limits,
) -> None:
    """Score a picture, a sound, a video, a .dith file, or each file of a folder."""
    with options.as_usage():
        asked = [plugin_from(Metric, yaml_reader.parse_value(name, limits)) for name in metric]
        gain = parse({"gain": gain})["gain"] if gain is not None else None
    if gain is not None and not reference:
        raise click.UsageError("--gain changes the level of the reference, so it needs --reference")
    if (
        reference
        and Path(file).exists()
        and Path(reference).exists()
        and Path(file).is_dir() != Path(reference).is_dir()
    ):
        raise click.UsageError("give two files, or two folders")
    metrics = {scores.label(each): each for each in asked or scores.installed_metrics()}
    scorer = _Scorer(metrics, bool(asked), gain, threads, limits)
    if Path(file).is_dir():
        _measure_folder(scorer, Path(file), Path(reference) if reference else None, as_json)
    else:
        _measure_file(scorer, file, reference, as_json)


class _Scores(NamedTuple):
    values: dict[str, float]
    left_out: list[str]
    """Which metrics have no value, and why."""
    notes: list[str]
    """What was done to the reference, to make it comparable."""


@dataclass(frozen=True)
class _Scorer:
    metrics: dict[str, Metric]
    are_asked_for: bool
    gain: float | None
    threads: int | None
    limits: Limits

    def scores_of(self, file: str | Path, reference: str | Path | None, folder: References | None = None) -> _Scores:
        with ExitStack() as stack:
            original = self.open_reference(reference, stack) if reference else None
            signal = self._open(file, stack)
            notes = _notes(signal, original, self.gain) if original else []
            if folder and reference and original and (track := folder.nearer_track(Path(reference), signal, original)):
                original, notes = track, [*notes, "the tracks were resampled as one gapless album"]
            values, reasons = scores.scores(signal, original, self.metrics.values())
        by_reason = {reason: [name for name in reasons if reasons[name] == reason] for reason in reasons.values()}
        left_out = [f"{', '.join(names)} not measured: {reason}" for reason, names in by_reason.items()]
        return _Scores(values, left_out, notes)

    def open_reference(self, source: str | Path, stack: ExitStack) -> Signal:
        signal = self._open(source, stack)
        return amplified(signal, self.gain) if self.gain and signal.layout.medium == "audio" else signal

    def _open(self, source: str | Path, stack: ExitStack) -> Signal:
        return open_signal(stack.enter_context(files.reading(source)), files.name_of(source), self.limits, self.threads)


def _notes(signal: Signal, reference: Signal, gain: float | None) -> list[str]:
    ours, theirs = signal.layout, reference.layout
    is_picture, is_resampled = theirs.medium == "image", ours.rate != theirs.rate
    notes = {
        "the picture is grey, so it was compared with the reference in grey": (
            is_picture and theirs.dithered_channels > ours.channels
        ),
        "--gain is for sound, so it was not applied to pictures": is_picture and gain is not None,
        f"the reference was resampled from {theirs.rate} Hz": is_resampled,
        "the errors of sound are shares of full scale": is_resampled or (gain and not is_picture),
    }
    return [note for note, holds in notes.items() if holds]


def _measure_file(scorer: _Scorer, file: str, reference: str | None, as_json: bool) -> None:
    values, left_out, notes = scorer.scores_of(file, reference)
    if as_json:
        terminal.show_json(values)
    else:
        terminal.table([(name, f"{value:.6g}", _meaning(scorer.metrics[name])) for name, value in values.items()])
    if scorer.are_asked_for and left_out:
        raise NotApplicableError("; ".join(left_out)).at(files.name_of(file))
    for note in (*left_out, *notes):
        terminal.say(note, aside=as_json)


def _meaning(metric: Metric) -> str:
    return f"{metric.unit}; {metric.better} is better".lstrip("; ")


def _measure_folder(scorer: _Scorer, folder: Path, originals: Path | None, as_json: bool) -> None:
    """A bad file is reported, and the rest go on."""
    paths, found = files_in(folder), dict[str, _Scores]()
    references = References(originals, scorer.open_reference, scorer.limits) if originals else None
    if not paths or (references and not references.paths):
        raise InputError("there is no picture, sound or .dith file in this folder").at(originals if paths else folder)
    with references.stack if references else ExitStack(), terminal.progress("measure", quiet=False):
        for path in counted(paths, len(paths)):
            name = path.relative_to(folder)
            try:
                with naming(str(path)):
                    found[name.as_posix()] = scorer.scores_of(
                        path, references.match(name) if references else None, references
                    )
            except Error as error:
                terminal.fail(str(error))
    for path in references.unmatched if references else ():
        terminal.warn([f"it has no counterpart in {folder}"], path)
    _show_folder(found, as_json, with_left_out=scorer.are_asked_for)
    for metric in scorer.metrics if scorer.are_asked_for and found else ():
        if not any(metric in each.values for each in found.values()):
            raise NotApplicableError(f"{metric} applies to none of its files").at(folder)
    if len(found) < len(paths):
        sys.exit(1)


def _show_folder(found: dict[str, _Scores], as_json: bool, with_left_out: bool) -> None:
    """Files that have the same metrics share a table, so that sounds and pictures each get their own."""
    if as_json:
        terminal.show_json({name: each.values for name, each in found.items()})
    else:
        tables = defaultdict(list)
        for name, each in found.items():
            tables[tuple(each.values)].append([name, *(f"{value:.6g}" for value in each.values.values())])
        for metrics in filter(None, tables):
            terminal.table([["file", *metrics], *tables[metrics]])
    notes = [note for each in found.values() for note in each.notes]
    notes += [f"{name}: {note}" for name, each in found.items() for note in each.left_out if with_left_out]
    for note in dict.fromkeys(notes):
        terminal.say(note, aside=as_json)
