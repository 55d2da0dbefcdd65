"""The command `design`."""

from pathlib import Path
from typing import Any

import click

from dithercodec.cli import options, terminal
from dithercodec.config.overrides import split_key
from dithercodec.config.settings import files_named, plugin_from
from dithercodec.errors.exceptions import Error
from dithercodec.registry.contracts import Dither
from dithercodec.system import files

MOST_SHOWN = 8
PLOT_SUFFIXES = (".png", ".svg")
Figures = dict[str, dict[str, float]]


@click.command(options_metavar="[OPTIONS] [--on FILE...]")
@click.argument("more", metavar="", nargs=-1, type=click.Path(readable=False))
@click.option("-o", "--output", metavar="FILE.yaml", required=True, help="The pipeline to write, for -c.")
@click.option("--on", metavar="FILE...", multiple=True, help="Design for these pictures or sounds, and for --metric.")
@click.option("--norm", type=click.IntRange(1, 2), help="What lambda weighs: 1 is MACE^2, 2 is MSCE. Default: 1.")
@click.option("--max-entropy", metavar="H", help="A cap on the recompression entropy, in bits.")
@click.option("--span", type=float, default=3, show_default=True, help="The width of the uniform input, in steps.")
@click.option("--plot", metavar="FILE.png", help="Draw the dither beside l1 and l2; PNG or SVG.")
@options.pipeline("encode")
@options.coder
@options.as_json
@options.force
@options.threads
@options.limit
@options.quiet
def design(on: tuple[str, ...], more: tuple[str, ...], output: str, plot: str | None, **flags: Any) -> None:
    """Find the best dither, and write it as a pipeline.

    By default it minimises (1 - lambda) MSE + lambda A over all distributions, at lambda 0.45. With --on it makes the
    best of --metric on your files instead, and --lambda is only that of l1 and l2 beside it. The other settings go into
    the pipeline.
    """
    from dithercodec.analysis.design import problems
    from dithercodec.analysis.design.audition import Audition
    from dithercodec.analysis.grid import FAMILIES
    from dithercodec.analysis.theory import Objective, checked_span, theory
    from dithercodec.config.yaml_writer import to_yaml

    weight, sources = flags.pop("lambda"), (*on, *more)
    pipeline = options.build_pipeline(flags)
    _check_usage(on, more, output, plot, flags)
    with options.as_usage():
        objective, span = Objective.given(weight, flags["norm"]), checked_span(flags["span"])
        cap = problems.checked_cap(flags["max_entropy"])
    if plot:
        from dithercodec.analysis.design.plot import plotted  # first, so that a missing extra costs no work
    _check_outputs([output, plot], [*sources, flags["config"], *files_named(pipeline)], flags["force"])

    audition = Audition(sources, pipeline.metrics[0], pipeline, flags["threads"], flags["limits"]) if on else None
    with terminal.progress("design", flags["quiet"], in_logs=bool(on)):
        if audition:
            dither = problems.design_on(audition, cap)
        else:
            dither = problems.design(lambda_=objective.weight, norm=objective.norm, max_entropy=cap, span=span)
    rivals = {"lambda": objective.weight} | ({} if on else {"norm": objective.norm})
    dithers = {"designed": dither} | {name: plugin_from(Dither, {"name": name, **rivals}) for name in FAMILIES}
    in_theory = {name: theory(each, span=span) for name, each in dithers.items()}
    scores = {
        name: audition.figures(each) if audition else {"objective": objective.of(in_theory[name])}
        for name, each in dithers.items()
    }

    contents = {output: to_yaml(pipeline.override({"dither": dither}), Path(output).parent).encode()}
    contents |= {plot: plotted(dithers, files.suffix_of(plot)[1:])} if plot else {}
    files.write_together(contents.items(), flags["force"])
    if flags["as_json"]:
        terminal.show_json(in_theory["designed"] | (scores["designed"] if on else {}))
    elif not flags["quiet"] and files.descriptor_of(output) != 1:
        _show(scores, in_theory, objective.weight)
        terminal.say(f"{_in_words(dither)}. Use it with -c {output}")


def _check_usage(on: tuple[str, ...], more: tuple[str, ...], output: str, plot: str | None, flags: Any) -> None:
    of_the_dither = [key for key in options.overrides(flags) if split_key(key)[0] == "dither"]
    mistakes = {
        "files go after --on": more and not on,
        "--on needs exactly one --metric": on and len(flags["metric"]) != 1,
        "--metric needs files to measure. Name them with --on": flags["metric"] and not on,
        "--norm would be ignored with --on, where the metric is the objective": on and flags["norm"],
        "--threads would be ignored without --on": flags["threads"] and not on,
        f"{', '.join(of_the_dither)} would be ignored, because the dither is what is designed": of_the_dither,
        "--plot draws a .png or an .svg file": plot and files.suffix_of(plot) not in PLOT_SUFFIXES,
        "--plot and -o name the same file": plot and Path(plot).resolve() == Path(output).resolve(),
        "--json and -o cannot both go to stdout": flags["as_json"] and files.descriptor_of(output) == 1,
    }
    for mistake in filter(mistakes.get, mistakes):
        raise click.UsageError(mistake)


def _check_outputs(outputs: list[str | None], inputs: list[str | None], force: bool) -> None:
    """Now, before long work."""
    existing = [Path(name) for name in inputs if name and Path(name).is_file()]
    for path in map(Path, filter(None, outputs)):
        if path.is_file() and any(map(path.samefile, existing)):
            raise Error("this is an input, which is never replaced. Choose another name").at(path)
        if path.is_dir() or not path.parent.is_dir():
            raise Error("this is a folder" if path.is_dir() else "its folder does not exist").at(path)
        if not force:
            files.refuse_existing(path)


def _show(scores: Figures, in_theory: Figures, weight: float) -> None:
    def rows(figures: Figures) -> list[list[str]]:
        return [[key, *(f"{column[key]:.6g}" for column in figures.values())] for key in figures["designed"]]

    head = ["", "designed", f"l1, lambda {weight:g}", f"l2, lambda {weight:g}"]
    terminal.table([head, *rows(scores), ["for a uniform input:", "", "", ""], *rows(in_theory)])


def _in_words(dither: Any) -> str:
    if len(dither.offsets) > MOST_SHOWN:
        return f"{len(dither.offsets)} offsets, from {dither.offsets[0]:.3f} to {dither.offsets[-1]:.3f} steps"
    masses = zip(dither.offsets, dither.weights, strict=True)
    return "Offsets: " + ", ".join(
        f"{round(offset, 3) + 0:+.3f} ({weight / sum(dither.weights):.0%})" for offset, weight in masses
    )
