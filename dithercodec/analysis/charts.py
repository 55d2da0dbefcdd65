"""The one look of every chart. Importing this module needs the extra `report`."""

import io
import math
import warnings
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from dithercodec.errors.exceptions import missing_extra

try:
    from matplotlib import rc_context
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
except ImportError as cause:
    raise missing_extra("charts need matplotlib", "report") from cause

__all__ = ["COLOURS", "Axes", "Curve", "Figure", "draw", "panels", "rendered", "style"]

# Okabe and Ito's palette, which stays distinct with colour blindness.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")


class Curve(NamedTuple):
    """A line on a chart. Without `x`, it is a horizontal line at the one value of `y`."""

    label: str
    x: Sequence[Any] | None
    y: Sequence[float]
    colour: int
    dashed: bool = False
    errors: Sequence[float] = ()


def panels(columns: int = 1, rows: int = 1, *, shared: bool = False) -> tuple[Figure, list[Axes]]:
    """A figure and its panels. If `shared`, the panels of a row have one scale, and are narrower."""
    figure = Figure((1.8 + 3 * columns if shared else 4.8 * columns, 3.6 * rows), layout="constrained")
    return figure, list(figure.subplots(rows, columns, squeeze=False, sharey="row" if shared else "none").flat)


def draw(axes: Axes, curves: Iterable[Curve], x_label: str, y_label: str) -> None:
    for curve in (curve for curve in curves if curve.y):
        colour = COLOURS[curve.colour % len(COLOURS)]
        look: dict[str, Any] = {"color": colour, "label": _literal(curve.label)}
        look |= {"linestyle": "--" if curve.dashed else "-", "linewidth": 1.4 if len(curve.y) < 200 else 0.7}
        if curve.x is None:
            axes.axhline(curve.y[0], **look)
            continue
        x = [_literal(value) if isinstance(value, str) else value for value in curve.x]
        size = 0 if len(x) > 40 else 3.5 if len(x) > 1 else 8
        markers = "sPX" if curve.dashed else "o^D"  # for when the colours run out
        axes.plot(x, curve.y, marker=markers[curve.colour // len(COLOURS) % 3], markersize=size, **look)
        if any(curve.errors):
            axes.errorbar(x, curve.y, curve.errors, fmt="none", ecolor=colour, elinewidth=1, capsize=3)
        if not isinstance(x[0], str):
            axes.locator_params("x", nbins=6)  # close values have long labels
    style(axes, x_label, y_label)


def style(axes: Axes, x_label: str, y_label: str) -> None:
    axes.set(xlabel=_literal(x_label), ylabel=_literal(y_label))
    axes.grid(color="#e6e6e6")
    axes.set_axisbelow(True)
    for side in ("top", "right"):
        axes.spines[side].set_visible(False)


def _add_legend(figure: Figure) -> None:
    """Add one legend for all panels. It gets its own room beneath them, so that it hides no data."""
    handles = {name: line for axes in figure.axes for line, name in zip(*axes.get_legend_handles_labels(), strict=True)}
    if handles:
        inches = 0.65 + 0.065 * max(map(len, handles))
        columns = max(1, int(figure.get_figwidth() / inches))
        figure.set_figheight(figure.get_figheight() + 0.1 + 0.17 * math.ceil(len(handles) / columns))
        figure.legend(handles.values(), handles, loc="outside lower center", ncols=columns, fontsize=8, frameon=False)


def rendered(figure: Figure, format: str) -> bytes:
    """The figure's file, with a legend. It has no date and no random names, so its bytes are always the same."""
    _add_legend(figure)
    file = io.BytesIO()
    with rc_context({"svg.hashsalt": "dithercodec", "svg.fonttype": "none"}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # an SVG keeps text as text, for the browser's fonts
        figure.savefig(file, format=format, dpi=100, metadata={"Date": None} if format == "svg" else {"Software": None})
    return file.getvalue()


def _literal(text: str) -> str:
    """matplotlib reads text between dollar signs as a formula."""
    return text.replace("$", r"\$")
