"""The figures of the paper, drawn from the theory and from a picture of the user's."""

from collections.abc import Callable
from concurrent.futures import Executor
from pathlib import Path

import numpy as np

from dithercodec.analysis import paper
from dithercodec.analysis.answer import entrants
from dithercodec.analysis.charts import Curve, Figure, draw, panels, rendered
from dithercodec.analysis.curves import against, along_axes, curves_against
from dithercodec.analysis.grid import Point, with_seeds
from dithercodec.analysis.series import Mean, Series
from dithercodec.analysis.theory import theory
from dithercodec.analysis.trial import Trial
from dithercodec.codec.codes import quantized
from dithercodec.config.defaults import require_medium
from dithercodec.config.settings import Settings, plugin_from
from dithercodec.errors.exceptions import ConfigError
from dithercodec.errors.notices import watching
from dithercodec.pipeline import Pipeline
from dithercodec.prepare import display
from dithercodec.registry.contracts import Dither
from dithercodec.signals.layout import is_ordinary
from dithercodec.signals.signal import Signal
from dithercodec.system import files

RANGES = {"pique": "PIQUE, close range", "pique-far": "PIQUE, far range"}
RECOMPRESSION = "recompression entropy (bits)"
STAGES_LAMBDA = 0.3
LARGEST_MSE = 0.26
"""Just over that of triangular dither. A wider one would flatten the other curves."""


def write_figures(
    picture: Signal,
    folder: Path,
    bits: int,
    force: bool,
    executor: Executor | None,
    dither: Dither | None = None,
    seeds: int = 1,
) -> list[Series]:
    """Write the figures as PNG files, with `dither` beside the paper's, and return what was measured."""
    require_medium("`figures`", ("image",), picture.layout.medium)
    picture = display.for_job(picture, Settings(), "reduce")
    if picture.others or not is_ordinary(picture.layout):
        raise ConfigError(f"`figures` is for a single picture of 8 or 16 bits, not for {picture.layout}")
    figures: dict[str, Callable[[], Figure]] = {
        "1-distortion.png": lambda: _distortion(in_theory),
        "2a-entropy-by-span.png": _entropy_by_span,
        "2b-recompression.png": lambda: along_axes(in_theory, {"recompression-entropy": f"{RECOMPRESSION}, span 3"}),
        "3-stages.png": lambda: _stages(picture, bits),
        "4-pique.png": lambda: along_axes(measured, RANGES),
        "5-entropy.png": lambda: along_axes(measured, {"entropy": "entropy (bits)"}),
        "6-pique-by-entropy.png": lambda: against(subtracted, ("entropy", RECOMPRESSION), RANGES),
    }
    files.check_folder(folder, figures, force)
    points = paper.points(bits, dither)
    measured = paper.experiment(picture, with_seeds(points, seeds), executor)
    subtracted = entrants(measured)
    in_theory = _in_theory(subtracted, points)
    with watching(None):
        files.write_folder(folder, {name: rendered(figure(), "png") for name, figure in figures.items()}, force)
    return measured


def _in_theory(series: list[Series], points: list[Point]) -> list[Series]:
    """The same curves, with the figures that theory gives for a uniform input."""

    def computed(mean: Mean) -> Mean:
        dither = next(point.pipeline.dither for point in points if point.changes == mean.settings)
        return mean._replace(figures=theory(plugin_from(Dither, dither)), errors={})

    return [each._replace(means=list(map(computed, each.means))) for each in series]


def _distortion(in_theory: list[Series]) -> Figure:
    figure, sides = panels(2)
    for axes, (name, title) in zip(sides, {"mace2": "MACE²", "msce": "MSCE"}.items(), strict=True):
        draw(axes, curves_against(in_theory, name, "mse"), f"{title} (steps²)", "MSE (steps²)")
        if axes.get_ylim()[1] > LARGEST_MSE:
            axes.set_ylim(0.075, LARGEST_MSE)
    return figure


def _entropy_by_span() -> Figure:
    figure, (axes,) = panels()
    spans = np.linspace(0.25, 12, 48).tolist()
    lines = [
        ("no dither", "none", "entropy"),
        ("NSD, full dither", "rectangular", "entropy"),
        ("SD, full dither", "rectangular", "recompression-entropy"),
    ]
    curves = [
        Curve(title, spans, [theory(dither, span=span)[name] for span in spans], colour)
        for colour, (title, dither, name) in enumerate(lines)
    ]
    draw(axes, curves, "span of the input (steps)", "entropy (bits)")
    return figure


def _stages(picture: Signal, bits: int) -> Figure:
    def trial(weight: float, output: str) -> Trial:
        plain = Pipeline(quantizer={"bits": bits}, grey=True, keep_flat=False)
        return Trial(plain.override({"lambda": weight, "reconstruct": output}), picture)

    dithered = trial(STAGES_LAMBDA, "subtractive")
    recipe, source = dithered.plan.recipe, dithered.plan.signal
    step = recipe.levels.step if recipe.levels else 0
    dither = np.concatenate([item.chunk.dither for item in quantized(dithered.plan).run(1)]) * step
    stages = {
        "source": source.lines,
        f"source + dither (l1, lambda {STAGES_LAMBDA})": source.lines[..., :1] + dither,
        f"{bits} bits, no dither": trial(0, "plain").output.lines,
        "NSD: the dither left in": trial(STAGES_LAMBDA, "plain").output.lines,
        "SD: the dither subtracted": dithered.output.lines,
        "SD at full dither": trial(1, "subtractive").output.lines,
    }
    figure, cells = panels(3, 2)
    for axes, (title, samples) in zip(cells, stages.items(), strict=True):
        axes.imshow(samples[..., 0], cmap="gray", vmin=0, vmax=source.layout.full_scale)
        axes.set_title(title)
        axes.set_axis_off()
    return figure
