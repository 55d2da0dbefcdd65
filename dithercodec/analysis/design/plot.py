"""A designed dither beside the paper's. Importing this module needs the extra `report`."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from dithercodec.analysis.charts import COLOURS, Axes, panels, rendered, style
from dithercodec.dithering.dither_table import sample_quantile
from dithercodec.registry.contracts import Dither

BARS = 41


def plotted(dithers: Mapping[str, Dither], format: str) -> bytes:
    figure, sides = panels(2)
    draw_dithers(sides, dithers)
    return rendered(figure, format)


def draw_dithers(sides: list[Axes], dithers: Mapping[str, Dither]) -> None:
    """Draw the distributions on one panel, and the quantile functions on the other.

    The first dither is drawn as a broad line under the rest.
    """
    offsets = {name: sample_quantile(dither) for name, dither in dithers.items()}
    reach = 1.1 * max(0.05, *(np.abs(each).max() for each in offsets.values()))
    for place, (name, each) in enumerate(offsets.items()):
        look: dict[str, Any] = {"color": COLOURS[(place - 1) % len(offsets)], "label": name, "linewidth": 1.3}
        look |= {} if place else {"alpha": 0.45, "linewidth": 5}
        counts, edges = np.histogram(each, BARS, (-reach, reach))
        sides[0].stairs(counts / len(each), edges, fill=not place, **(look if place else look | {"linewidth": 0}))
        sides[1].plot(np.linspace(0, 1, len(each[::32])), each[::32], **look)
    style(sides[0], "offset (steps)", "probability")
    style(sides[1], "u", "quantile (steps)")
