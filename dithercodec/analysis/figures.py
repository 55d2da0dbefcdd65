"""The figures of the paper, drawn from the theory and from a picture of the user's."""

from collections.abc import Callable
from concurrent.futures import Executor
from pathlib import Path

import numpy as np

from dithercodec.analysis import paper
from dithercodec.analysis.charts import Curve, Figure, draw, panels, rendered
from dithercodec.analysis.grid import FAMILIES
from dithercodec.analysis.theory import theory
from dithercodec.analysis.trial import Trial
from dithercodec.config.defaults import require_medium
from dithercodec.pipeline import Pipeline
from dithercodec.signals.notices import watching
from dithercodec.signals.signal import Signal
from dithercodec.system import files

OUTPUTS = {"subtractive": "SD", "plain": "NSD"}
RANGES = {"pique": "PIQUE, close range", "pique-far": "PIQUE, far range"}
STAGES_LAMBDA = 0.3


def write_figures(
    picture: Signal, folder: Path, bits: int, force: bool, executor: Executor | None
) -> tuple[float, float]:
    """Write the figures as PNG files, and return the headline."""
    require_medium("`figures`", ("image",), picture.layout.medium)
    figures: dict[str, Callable[[], Figure]] = {
        "1-distortion.png": _distortion,
        "2a-entropy-by-span.png": _entropy_by_span,
        "2b-recompression.png": _recompression,
        "3-stages.png": lambda: _stages(picture, bits),
        "4-pique.png": lambda: _measured(rows, "lambda", RANGES, OUTPUTS),
        "5-entropy.png": lambda: _measured(rows, "lambda", {"entropy": "entropy (bits)"}, OUTPUTS),
        "6-pique-by-entropy.png": lambda: _measured(rows, "entropy", RANGES, {"subtractive": "SD"}),
    }
    files.check_folder(folder, figures, force)
    rows = paper.experiment(picture, bits, executor)
    with watching(None):
        files.write_folder(folder, {name: rendered(figure(), "png") for name, figure in figures.items()}, force)
    return paper.headline(rows)


def _over_lambda(family: str, *names: str) -> list[list[float]]:
    found = [theory({"name": family, "lambda": value}) for value in paper.LAMBDAS]
    return [[figures[name] for figures in found] for name in names]


def _distortion() -> Figure:
    figure, sides = panels(2)
    for axes, (name, title) in zip(sides, {"mace2": "MACE²", "msce": "MSCE"}.items(), strict=True):
        found = {family: _over_lambda(family, name, "mse") for family in FAMILIES}
        curves = [Curve(family, x, y, colour) for colour, (family, (x, y)) in enumerate(found.items())]
        draw(axes, curves, f"{title} (steps²)", "MSE (steps²)")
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


def _recompression() -> Figure:
    figure, (axes,) = panels()
    curves = [
        Curve(family, paper.LAMBDAS, _over_lambda(family, "recompression-entropy")[0], colour)
        for colour, family in enumerate(FAMILIES)
    ]
    draw(axes, curves, "lambda", "recompression entropy at span 3 (bits)")
    return figure


def _stages(picture: Signal, bits: int) -> Figure:
    def trial(weight: float, output: str) -> Trial:
        plain = Pipeline(quantizer={"bits": bits}, grey=True, keep_flat=False)
        return Trial(plain.override({"lambda": weight, "reconstruct": output}), picture)

    dithered = trial(STAGES_LAMBDA, "subtractive")
    recipe, source = dithered.plan.recipe, dithered.plan.signal
    step = recipe.levels.step if recipe.levels else 0
    dither = np.concatenate([recipe.dither_at(start) for start in recipe.starts]) * step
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


def _measured(rows: paper.Rows, x: str, titles: dict[str, str], outputs: dict[str, str]) -> Figure:
    figure, sides = panels(len(titles))
    for axes, (y, title) in zip(sides, titles.items(), strict=True):
        curves = [
            Curve(
                f"{family}, {short}",
                paper.column(rows, family, output, x).tolist(),
                paper.column(rows, family, output, y).tolist(),
                colour,
                output == "plain",
            )
            for colour, family in enumerate(FAMILIES)
            for output, short in outputs.items()
        ]
        draw(axes, curves, "recompression entropy (bits)" if x == "entropy" else x, title)
    return figure
