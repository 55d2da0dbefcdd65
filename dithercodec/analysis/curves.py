"""Series as the curves of a chart. Importing this module needs the extra `report`."""

from collections.abc import Mapping, Sequence

from dithercodec.analysis.charts import Curve, Figure, draw, panels
from dithercodec.analysis.experiment import OUTPUTS
from dithercodec.analysis.grid import FAMILIES
from dithercodec.analysis.series import Series


def against(series: Sequence[Series], x: tuple[str, str], titles: Mapping[str, str]) -> Figure:
    """A panel for each figure in `titles`, against the figure and title `x`."""
    figure, sides = panels(len(titles))
    for axes, (y, title) in zip(sides, titles.items(), strict=True):
        draw(axes, curves_against(series, x[0], y), x[1], title)
    return figure


def curves_against(series: Sequence[Series], x: str, y: str) -> list[Curve]:
    return [_curve(series, each, [mean.figures[x] for mean in each.having(y)], y) for each in series]


def along_axes(series: Sequence[Series], titles: Mapping[str, str]) -> Figure:
    """A row for each figure in `titles`, with a panel for each parameter, on one scale. A single setting is a level."""
    keys = list(dict.fromkeys(each.axis for each in series if each.axis))
    figure, cells = panels(len(keys) or 1, len(titles), shared=True)
    for row, (y, title) in enumerate(titles.items()):
        if not keys:
            draw(cells[row], [_curve(series, each, [each.name], y) for each in series], "", title)
        for column, key in enumerate(keys):
            curves = [
                _curve(series, each, [mean.settings[key] for mean in each.having(y)] if each.axis else None, y)
                for each in series
                if each.axis in (key, None)
            ]
            draw(cells[row * len(keys) + column], curves, key.removeprefix("dither."), "" if column else title)
    return figure


def _curve(series: Sequence[Series], one: Series, x: Sequence[object] | None, y: str) -> Curve:
    """The two usual outputs of a setting share a colour, and l1 and l2 keep theirs beside any rival."""

    def family(each: Series) -> tuple[bool, str, str]:
        return each.name not in FAMILIES, each.name, "" if each.output in OUTPUTS else each.output

    families = sorted(dict.fromkeys(map(family, series)), key=lambda each: each[0])
    name = one.name_among(series)
    means = one.having(y)
    errors = [mean.errors.get(y, 0) for mean in means]
    return Curve(
        name, x, [mean.figures[y] for mean in means], families.index(family(one)), one.output == "plain", errors
    )
