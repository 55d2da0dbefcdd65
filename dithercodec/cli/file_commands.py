"""The commands that work through files: encode, decode, reduce and verify."""

import os
import re
import sys
from collections import Counter
from collections.abc import Callable
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

import click

from dithercodec.batch import routes, tasks
from dithercodec.cli import options, terminal
from dithercodec.config.overrides import split_key
from dithercodec.config.settings import plugin_from
from dithercodec.errors.exceptions import Error
from dithercodec.errors.notices import collecting
from dithercodec.registry import discovery, formats
from dithercodec.registry.contracts import Format, Reconstructor
from dithercodec.registry.parameters import key_of
from dithercodec.system import files
from dithercodec.system.files import STANDARD_STREAM

sources = options.together(
    click.argument("inputs", metavar="IN...", nargs=-1, required=True, type=click.Path(readable=False)),
    click.option("--include", multiple=True, metavar="GLOB", help="Of a folder, take only these; may be repeated."),
    click.option("--exclude", multiple=True, metavar="GLOB", help="Of a folder, pass over these; may be repeated."),
)
format_option = options.plugin(
    "--format",
    "format",
    "For a folder or a pipe, where no suffix says it: one of `plugins list formats`. "
    "Default: that of the source; for reduce PNG, WAV, FLAC, Y4M or MKV.",
)
strip = click.option(
    "--strip-metadata", is_flag=True, help="Leave out EXIF, tags, cue points and the like. What the samples mean stays."
)


def output_option(required: bool = False) -> Callable[[options.F], options.F]:
    where = "" if required else " By default, beside the input."
    return click.option(
        "-o",
        "--output",
        metavar="OUT",
        required=required,
        type=click.Path(readable=False),
        help=f"A file, a folder, or - for stdout.{where}",
    )


def _span(_context: click.Context, _parameter: click.Parameter, text: str | None) -> slice | None:
    if text is None:
        return None
    from dithercodec.prepare.times import is_time

    ends = [int(end) if re.fullmatch(r"-?\d{1,18}", end) else end or None for end in text.split(":")]
    if len(ends) != 2 or any(isinstance(end, str) and not is_time(end) for end in ends):
        raise click.BadParameter(f"expected A:B, as in 10:12, 10: or :12, or times, as in 90s:2m5.5s; not {text!r}")
    return slice(*ends)


@click.command()
@sources
@output_option()
@options.pipeline("encode")
@options.coder
@options.portable
@click.option(
    "--target", metavar="'METRIC<=X'", help="Find the smallest file that meets this, over the parameters not given."
)
@strip
@options.force
@options.running
def encode(**flags: Any) -> None:
    """Encode pictures, sounds and video to .dith files.

    IN is a file, a folder, or - for stdin. The default is lossy: an 8-bit picture keeps 4 bits and 16-bit
    sound 12, under full dither, so that no sample is off by more than 8. Measurements, such as floating point
    and 16-bit FITS, OME, ImageJ and GeoTIFF, get 4 steps to a deviation of their noise, and 8-bit video is off by at
    most 2. With no pipeline options, a file that `decode` wrote is encoded by its own recipe, and loses nothing more.
    """
    from dithercodec.batch.pipeline_tasks import Encode

    goal = None
    if flags["target"]:
        from dithercodec.analysis.target import Target

        with options.as_usage():
            goal = Target.parse(flags["target"])
    _run(Encode(pipeline=options.build_pipeline(flags), goal=goal, **_common(flags)), flags)


@click.command()
@sources
@output_option()
@options.plugin("--reconstruct", "reconstructor", "Default: the one that the file names, usually subtractive.")
@format_option
@click.option("--set", "assignments", multiple=True, metavar="format.KEY=VALUE", help="A parameter of the format.")
@click.option(
    "--recipe/--no-recipe", default=True, help="Leave the recipe for encoding again in the output; on by default."
)
@click.option(
    "--only",
    metavar="A:B",
    callback=_span,
    help="Frames A to B - 1, counted from 0; rows, for a single picture. Sound and video also take times: 90s:2m5.5s.",
)
@click.option("--salvage", is_flag=True, help="Recover the intact chunks of a damaged file, and list the rest.")
@strip
@options.force
@options.running
def decode(**flags: Any) -> None:
    """Decode .dith files to the format of their source, or of OUT's suffix."""
    with options.as_usage():
        reconstruct = plugin_from(Reconstructor, flags["reconstruct"]) if flags["reconstruct"] else None
    format, others = _format(flags)
    if others:
        raise click.UsageError(f"decode takes only the format's settings, as format.KEY=VALUE; not {others[0]}")
    _run(tasks.Decode(reconstruct=reconstruct, format=format, **_common(flags, "recipe", "salvage", "only")), flags)


@click.command()
@sources
@output_option(required=True)
@options.pipeline("reduce")
@click.option("--coder", hidden=True)
@click.option(
    "--gapless", is_flag=True, help="Treat a folder's tracks, in the order of their names, as one stretch of sound."
)
@format_option
@strip
@options.force
@options.running
def reduce(**flags: Any) -> None:
    """Reduce the depth or the colours, into an ordinary file or the bytes for a device."""
    from dithercodec.batch.pipeline_tasks import Reduce

    if flags["coder"]:
        raise click.UsageError("reduce writes an ordinary file, so it has no use for --coder")
    format, others = _format(flags)
    pipeline = options.build_pipeline(flags | {"assignments": others})
    task = Reduce
    if flags["gapless"]:
        from dithercodec.batch.gapless import ReduceGapless

        task = ReduceGapless
    _run(task(pipeline=pipeline, format=format, **_common(flags)), flags)


@click.command()
@sources
@options.running
def verify(**flags: Any) -> None:
    """Check every checksum of .dith files, and decode every chunk."""
    _run(tasks.Verify(**_common(flags)), {**flags, "output": None, "force": False})


COMMANDS = (encode, decode, reduce, verify)


def _common(flags: options.Flags, *more: str) -> options.Flags:
    return {name: flags[name] for name in ("limits", "threads", "strip_metadata", *more) if name in flags}


def _format(flags: options.Flags) -> tuple[Format | None, list[str]]:
    """The format that --format and --set ask for, and the assignments that are about something else."""
    ours = [text for text in flags["assignments"] if key_of(text).startswith("format.")]
    others = [text for text in flags["assignments"] if text not in ours]
    if not (flags["format"] or ours):
        return None, others
    with options.as_usage():
        name, suffix = flags["format"], files.suffix_of(flags["output"] or "")
        cls = discovery.load(Format, name) if name else formats.first_that("write", suffix)
        if cls is None:
            raise click.UsageError(f"--set {ours[0]} needs --format, or an output whose suffix says the format")
        if not formats.defines(cls, "write"):
            raise click.UsageError(f"{formats.label(cls)} is only read, not written")
        values = {split_key(key)[1]: value for key, value in options.overrides({"assignments": ours}).items()}
        return discovery.instantiate(cls, values), others


def _run(task: tasks.Task, flags: options.Flags) -> None:
    inputs, output = flags["inputs"], flags["output"]
    piped = STANDARD_STREAM in inputs or (output and files.descriptor_of(output) is not None)
    into_folder = output not in (None, STANDARD_STREAM) and (Path(output).is_dir() or output.endswith(("/", os.sep)))
    many = len(inputs) > 1 or Path(inputs[0]).is_dir()
    if piped and (many or into_folder or flags["scheduler"]):
        raise click.UsageError(
            "a stream is one file on this machine, so it goes with no folder, second input or --scheduler"
        )
    if many and not into_folder and output and routes.is_known(files.suffix_of(output)):
        raise click.UsageError(f"several inputs need a folder for -o, and {output} looks like a file")
    if not many and (flags["include"] or flags["exclude"]):
        raise click.UsageError("--include and --exclude choose among the files of a folder")
    if not many and task.joins_tracks:
        raise click.UsageError("--gapless joins the tracks of an album. Give their folder, or several files")
    with terminal.progress(str(click.get_current_context().command.name), flags["quiet"]):
        if many:
            _run_many(task, flags)
        else:
            _run_one(task, inputs[0], _target(task, inputs[0], output, into_folder), flags)


def _target(task: tasks.Task, source: str, output: str | None, into_folder: bool) -> str | None:
    if output and _is_stdout(output) and sys.stdout.isatty():
        raise click.UsageError(f"-o {output} writes binary data. Send it to a pipe or a file")
    if isinstance(task, tasks.Verify) or (output and not into_folder):
        return output
    if source == STANDARD_STREAM or (files.is_stream(Path(source)) and isinstance(task, tasks.ToOrdinaryFile)):
        raise click.UsageError(f"reading from {files.name_of(source)} needs -o with the name of a file")
    target = routes.output_name(Path(source), task.suffixes(source))
    if output:
        files.write_folder(Path(output), {}, False)
    return str(Path(output) / target.name if output else target)


def _run_one(task: tasks.Task, source: str, target: str | None, flags: options.Flags) -> None:
    if target:
        routes.refuse_overwriting(task, source, target)
        if not flags["force"] and target != STANDARD_STREAM:
            files.refuse_existing(Path(target))
    if flags["scheduler"]:
        from dithercodec.batch.runner import run_remotely

        with options.executor(flags) as executor:
            outcome = run_remotely(task, Path(source), Path(target) if target else None, flags["force"], executor)
        line, warnings = outcome.message, list(outcome.warnings)
        if outcome.status == "failed":
            raise Error(line)
    else:
        with collecting() as warnings:
            line = task.run(source, target or source, "replace" if flags["force"] else "refuse")
    terminal.warn(warnings, files.name_of(source))
    if not flags["quiet"]:
        name = files.name_of(target, "stdout") if target else files.name_of(source)
        terminal.say(f"{name}: {line}", aside=bool(target and _is_stdout(target)))


def _is_stdout(target: str) -> bool:
    """Whether the target is stdout under any name. A summary printed there would end up in the data."""
    with suppress(OSError):
        return target == STANDARD_STREAM or os.path.samestat(Path(target).stat(), os.fstat(1))
    return False


def _run_many(task: tasks.Task, flags: options.Flags) -> None:
    from dithercodec.batch.inputs import Finder
    from dithercodec.batch.runner import run_batch

    counts: Counter[str] = Counter()
    finder = Finder(task, Path(flags["output"]) if flags["output"] else None, flags["include"], flags["exclude"])
    with (
        options.executor(flags) as executor,
        closing(run_batch(finder, [*map(Path, flags["inputs"])], flags["force"], executor)) as outcomes,
    ):
        for outcome in outcomes:
            is_copy = outcome.status == "done" and outcome.source in finder.copied
            counts["copied" if is_copy else outcome.status] += 1
            terminal.warn(outcome.warnings, outcome.source)
            if outcome.status == "failed":
                terminal.fail(outcome.message)
            elif outcome.status == "done" and not flags["quiet"]:
                terminal.say(f"{outcome.target or outcome.source}: {outcome.message}")
    if not flags["quiet"]:
        line = f"{counts['done']} done, {counts['skipped']} skipped as up to date, {counts['failed']} failed"
        line += f", {counts['copied']} copied unchanged" if counts["copied"] else ""
        passed = [(reason, path) for reason, paths in finder.passed_over.items() for path in paths]
        for reason, path in passed:
            terminal.say(f"{path}: passed over ({reason})")
        reasons = ", ".join(f"{reason}: {len(paths)}" for reason, paths in finder.passed_over.items())
        terminal.say(f"{line}, {len(passed)} passed over ({reasons})" if passed else line)
    if counts["failed"]:
        sys.exit(1)
