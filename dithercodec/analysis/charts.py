"""The one look of every chart. Importing this module needs the extra `report`."""

import io
import warnings
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from dithercodec.signals.errors import missing_extra

try:
    from matplotlib import rc_context
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
except ImportError as cause:
    raise missing_extra("charts need matplotlib", "report") from cause

__all__ = ["Axes", "Curve", "Figure", "draw", "panels", "rendered"]

# Okabe and Ito's palette, which stays distinct with colour blindness.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")


class Curve(NamedTuple):
    """Without `x`, a level line at the one value of `y`."""

    label: str
    x: Sequence[Any] | None
    y: Sequence[float]
    colour: int
    dashed: bool = False


def panels(columns: int = 1, rows: int = 1) -> tuple[Figure, list[Axes]]:
    figure = Figure((4.8 * columns, 3.6 * rows), layout="constrained")
    return figure, list(figure.subplots(rows, columns, squeeze=False).flat)


def draw(axes: Axes, curves: Iterable[Curve], x_label: str, y_label: str) -> None:
    for curve in curves:
        style: dict[str, Any] = {"color": COLOURS[curve.colour % len(COLOURS)], "label": _literal(curve.label)}
        style |= {"linestyle": "--" if curve.dashed else "-", "linewidth": 1.4 if len(curve.y) < 200 else 0.7}
        if curve.x is None:
            axes.axhline(curve.y[0], **style)
            continue
        x = [_literal(value) if isinstance(value, str) else value for value in curve.x]
        style |= {"linestyle": ""} if isinstance(x[0], str) else {}
        joined = len(x) > 1 and style["linestyle"]
        size = 3.5 if joined else 8
        axes.plot(x, curve.y, marker="s" if curve.dashed else "o", markersize=0 if len(x) > 40 else size, **style)
    axes.set(xlabel=_literal(x_label), ylabel=_literal(y_label))
    axes.grid(color="#e6e6e6")
    axes.set_axisbelow(True)
    for side in ("top", "right"):
        axes.spines[side].set_visible(False)
    if 0 < len(axes.lines) <= 16:
        axes.legend(fontsize=8, framealpha=0.7, edgecolor="none")


def rendered(figure: Figure, format: str) -> bytes:
    """The same bytes for the same figure: no date, and no random names."""
    file = io.BytesIO()
    with rc_context({"svg.hashsalt": "dithercodec", "svg.fonttype": "none"}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # an SVG keeps text as text, for the browser's fonts
        figure.savefig(file, format=format, dpi=100, metadata={"Date": None} if format == "svg" else {"Software": None})
    return file.getvalue()


def _literal(text: str) -> str:
    """matplotlib reads text between dollar signs as a formula."""
    return text.replace("$", r"\$")
