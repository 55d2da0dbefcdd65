"""The commands that look and compute: info, theory, sweep and figures."""

import re
import shlex
from pathlib import Path
from typing import Any

import click

from dithercodec.cli import options, terminal
from dithercodec.codec.portability import first_unportable
from dithercodec.config import yaml_reader
from dithercodec.config.overrides import split_key
from dithercodec.config.settings import plugin_from
from dithercodec.container import summary
from dithercodec.container.records import Container
from dithercodec.errors.exceptions import naming
from dithercodec.pipeline import Pipeline
from dithercodec.reader import read
from dithercodec.registry import discovery
from dithercodec.registry.contracts import STEP_KEYS, Dither, Metric
from dithercodec.registry.parameters import convert
from dithercodec.system import files
from dithercodec.system.limits import Limits

one_file = click.argument("file", type=click.Path(readable=False))
into_folder = click.option(
    "-o", "--output", metavar="FOLDER", required=True, type=click.Path(readable=False, path_type=Path)
)
seeds = click.option(
    "--seeds", type=click.IntRange(1, 1000), default=1, metavar="N", help="Try N seeds, for means and error bars."
)


@click.command()
@one_file
@options.as_json
@options.limit
def info(file: str, as_json: bool, limits: Limits) -> None:
    """Show what a .dith file holds, and how it was made."""
    with files.reading(file) as opened:
        container = Container(opened, limits)
        unportable = first_unportable(container)
        if as_json:
            terminal.show_json(summary.facts(container, unportable))
        else:
            terminal.table(summary.summary(container, unportable))


@click.command("theory")
@click.option("-c", "--config", metavar="FILE|PRESET", help="Take the dither and the quantizer from a YAML pipeline.")
@options.plugin("--dither", "dither", "Any installed dither. Default: l1.")
@options.plugin("--quantizer", "quantizer", "For a lattice; choose which with --set quantizer.shape=NAME.")
@click.option("--lambda", metavar="L", help="The dither's lambda, by default 0.45; with --optimize, the objective's.")
@click.option("--norm", type=click.IntRange(1, 2), help="What lambda weighs: 1 is MACE^2, 2 is MSCE.")
@click.option("--span", type=float, default=3, show_default=True, help="The width of the uniform input, in steps.")
@click.option(
    "--optimize",
    "parameter",
    metavar="PARAMETER",
    help="Find the value that minimises the objective; the norm is 1 unless given.",
)
@click.option("--between", type=(float, float), metavar="LOW HIGH", help="Where --optimize looks.")
@options.assignments
@options.as_json
def theory_command(parameter: str | None, norm: int | None, between: tuple[float, float] | None, **flags: Any) -> None:
    """Compute a dither's distortion and entropy from its quantile function."""
    from dithercodec.analysis.lattice_theory import lattice_of
    from dithercodec.analysis.theory import optimize, theory

    if between and not parameter:
        raise click.UsageError("--between goes with --optimize")
    if parameter and flags["lambda"] is None:
        raise click.UsageError("--optimize needs --lambda")
    weight = flags.pop("lambda") if parameter else None
    changes = options.overrides(flags) | ({"norm": norm} if norm and not parameter else {})
    _take_only(changes, "theory", "dither", "quantizer")
    if any(split_key(key)[1] in STEP_KEYS for key in changes):
        raise click.UsageError("theory works in steps, so the size of a step would be ignored")
    base = Pipeline.from_yaml(flags["config"]) if flags["config"] else Pipeline()
    options.refuse_repeats([*changes, *([f"dither.{parameter}"] if parameter else [])])
    found = {}
    with options.as_usage():
        pipeline = base.override(changes if base.dither else {"dither": "l1"} | changes)
        if parameter and pipeline.quantizer and lattice_of(pipeline.quantizer, plugin_from(Dither, "none")):
            raise click.UsageError("--optimize is for even levels: a lattice's figures come from a simulation")
        if parameter:
            dither = plugin_from(Dither, pipeline.dither)
            found[parameter] = optimize(
                dither, parameter, lambda_=convert("lambda", weight, float), norm=norm or 1, between=between
            )
            pipeline = pipeline.override({f"dither.{parameter}": found[parameter]})
        found |= theory(plugin_from(Dither, pipeline.dither), span=flags["span"], quantizer=pipeline.quantizer)
    if flags["as_json"]:
        terminal.show_json(found)
    else:
        terminal.table([(name, f"{value:.6f}") for name, value in found.items()])


def _take_only(changes: dict[str, Any], command: str, *plugins: str) -> None:
    for key in (key for key in changes if split_key(key)[0] not in plugins):
        raise click.UsageError(
            f"{command} takes only settings of the {' and the '.join(plugins)}, such as dither.width; not {key}"
        )


@click.command()
@click.argument("inputs", metavar="IN...", nargs=-1, required=True, type=click.Path(readable=False))
@into_folder
@click.option(
    "--vary",
    multiple=True,
    metavar="KEY=V1,V2,...",
    help="A key of the grid; may be repeated. By default lambda for l1 and l2, and --dither over its own parameter.",
)
@seeds
@options.pipeline("encode")
@options.coder
@options.force
@options.running
def sweep(inputs: tuple[str, ...], output: Path, vary: tuple[str, ...], seeds: int, **flags: Any) -> None:
    """Try a grid of settings; write results.csv and report.html.

    The default metrics are pique-far, pique, bias and psnr for pictures, with flicker in place of pique for video;
    spurs, flatness, bias and snr for sound.
    """
    from dithercodec.analysis import grid
    from dithercodec.analysis.answer import Contest
    from dithercodec.analysis.experiment import by_medium
    from dithercodec.analysis.series import series_of
    from dithercodec.analysis.sources import each_source
    from dithercodec.analysis.sweep import run_sweep

    pipeline, axes = options.build_pipeline(flags), list(options.pairs(vary))
    options.refuse_repeats([*options.overrides(flags), *(key for key, _ in axes)])
    with options.as_usage():
        values = {key: _values(text, flags["limits"]) for key, text in axes}
        points = grid.with_seeds(grid.points(pipeline, values), seeds)
        grid.refuse_overruled(options.overrides(flags) if vary else (), pipeline, points)
    command = shlex.join(["dithercodec", *click.get_current_context().meta["arguments"]])
    with options.executor(flags) as executor, terminal.progress("sweep", flags["quiet"], in_logs=True):
        sources = each_source(inputs, flags["limits"])
        experiments = run_sweep(sources, points, executor, output, flags["force"], command)
    if not flags["quiet"]:
        for group in by_medium(experiments).values():
            for sentence in Contest(series_of(group), group[0].metrics[0]).answer():
                terminal.say(sentence)
        if list(values) == ["seed"]:
            terminal.say("Only the seed was varied. For curves with error bars, give --seeds N instead.")
        rows = sum(len(experiment.results) for experiment in experiments)
        terminal.say(f"{rows} rows in {output / 'results.csv'}; open {output / 'report.html'}")


def _values(text: str, limits: Limits) -> list[Any]:
    """Values between commas; a list or a mapping among them is YAML."""
    return (
        list(yaml_reader.parse_value(f"[{text}]", limits))
        if re.search(r"[\[{]", text)
        else [value.strip() for value in text.split(",")]
    )


@click.command()
@one_file
@into_folder
@click.option("--bits", type=click.IntRange(1, 15), default=2, show_default=True, help="Bits per sample.")
@options.plugin("--dither", "dither", "A dither to draw beside l1 and l2, over its own parameter.")
@options.assignments
@seeds
@options.force
@options.running
def figures(file: str, output: Path, seeds: int, **flags: Any) -> None:
    """Draw all the figures of the paper, for a picture of yours."""
    from dithercodec.analysis import grid, paper
    from dithercodec.analysis.answer import Contest
    from dithercodec.analysis.figures import write_figures

    bits, changes = flags.pop("bits"), options.overrides(flags)
    _take_only(changes, "figures", "dither")
    with options.as_usage():
        dither = Pipeline().override(changes).dither
    if dither and discovery.name_of(dither) in grid.FAMILIES:
        raise click.UsageError("l1 and l2 are always drawn, over all of lambda. Name another dither with --dither")
    picture = read(file, limits=flags["limits"])
    with naming(file), options.executor(flags) as executor, terminal.progress("figures", flags["quiet"], in_logs=True):
        measured = write_figures(picture, output, bits, flags["force"], executor, dither, seeds)
    if not flags["quiet"]:
        gap, saving = paper.headline(measured)
        terminal.say(
            f"figures in {output}. At far range, l1 is up to {gap:.0f} PIQUE points better than l2 at equal "
            f"entropy, and needs up to {saving:.0%} less entropy at equal PIQUE"
        )
        if dither:
            terminal.say(f"Of all three: {Contest(measured, plugin_from(Metric, 'pique-far')).wins('entropy')}")


COMMANDS = (info, theory_command, sweep, figures)
