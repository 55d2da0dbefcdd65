"""A sweep as one HTML page that needs no other file, no network and no script."""

import math
from base64 import b64encode
from collections.abc import Iterator, Sequence
from html import escape
from pathlib import Path
from string import Template
from typing import Any

import numpy as np

from dithercodec.analysis.charts import Curve, draw, panels, rendered
from dithercodec.analysis.excerpts import Excerpt
from dithercodec.analysis.experiment import Experiment, Result
from dithercodec.analysis.measuring import label

MOST_EXCERPTS = 6
"""In one row of the gallery; a longer curve shows an even selection."""


def render(experiments: Sequence[Experiment]) -> str:
    page = Template(Path(__file__).with_name("report.html").read_text("utf-8"))
    return page.substitute(sections="\n".join(_Section(experiment).html() for experiment in experiments))


class _Section:
    """The results for one file, as curves along one key; each mix of the other keys is a series."""

    def __init__(self, experiment: Experiment) -> None:
        self.experiment, results = experiment, experiment.results
        keys = list(dict.fromkeys(key for result in results for key in result.settings))
        numeric = [key for key in keys if not any(isinstance(r.settings.get(key), str) for r in results)]
        self.axis = max(numeric or keys or [""], key=lambda key: len({r.settings.get(key) for r in results}))
        self.series: dict[tuple[str, str], list[Result]] = {}
        along_axis = sorted(results, key=lambda r: r.settings.get(self.axis, 0)) if numeric else results
        for result in along_axis:
            others = {key: value for key, value in result.settings.items() if key != self.axis}
            self.series.setdefault((_words(others), result.output), []).append(result)
        self.families = list(dict.fromkeys(family for family, _ in self.series))
        self.units = {
            label(metric): f"{label(metric)} ({metric.unit})" if metric.unit else label(metric)
            for metric in experiment.metrics
        }

    def html(self) -> str:
        experiment = self.experiment
        lead = experiment.metrics[0]
        picture = experiment.signal.layout.medium == "image"
        return f"""<section>
<h2>{escape(experiment.name)}</h2>
<p>{escape(str(experiment.signal.layout))}. For {escape(label(lead))}, {escape(lead.better)} is better.
<b>plain</b> leaves the dither in; <b>subtractive</b> takes it out again.
<b>entropy</b> is that of the output: what it costs to compress it again.</p>
<h3>Curves</h3><div class="charts">{"".join(self._charts())}</div>
{"" if picture else f'<h3>Spectra of the error</h3><div class="charts">{"".join(self._spectra())}</div>'}
<h3>{"Crops, magnified" if picture else "Clips of the first channel"}</h3>{"".join(self._gallery())}
<h3>Results</h3><div class="table">{self._table()}</div>
</section>"""

    def _charts(self) -> Iterator[str]:
        lead = label(self.experiment.metrics[0])
        pairs = [("entropy", lead), ("bits-per-sample", lead)]
        for x, y in pairs + [(self.axis, y) for y in (*self.units, "bits-per-sample") if self.axis]:
            if curves := list(self._curves(x, y)):
                yield _chart(curves, self.units.get(x, x), self.units.get(y, y))

    def _curves(self, x: str, y: str) -> Iterator[Curve]:
        for (family, output), results in self.series.items():
            shown = [r.settings | r.figures for r in results if math.isfinite(r.figures.get(y, math.nan))]
            if not shown:
                continue
            # Points that share no numeric axis are not joined, and each needs its own name and colour.
            apart = x != self.axis and any(isinstance(point.get(self.axis), str) for point in shown)
            groups = [[point] for point in shown] if apart else [shown]
            first_colour = self.families.index(family) * len(groups)
            if output not in ("plain", "subtractive"):
                first_colour += 2 * len(self.families)
            for colour, group in enumerate(groups, first_colour):
                own_name = str(group[0].get(self.axis, "")) if apart else ""
                name = ", ".join(filter(None, (family, own_name, output)))
                xs = [point[x] for point in group] if x in group[0] else None
                yield Curve(name, xs, [point[y] for point in group], colour, output == "plain")

    def _spectra(self) -> Iterator[str]:
        for key, results in self.series.items():
            spectra = [(r, r.excerpt.spectrum) for r in _selection(results, 4) if r.excerpt.spectrum is not None]
            curves = [
                Curve(
                    self._point(result),
                    np.linspace(0, self.experiment.signal.layout.rate / 2000, len(spectrum)).tolist(),
                    spectrum.tolist(),
                    colour,
                )
                for colour, (result, spectrum) in enumerate(spectra)
            ]
            if curves:
                yield _chart(curves, "kHz", f"{', '.join(filter(None, key))} (dB of full scale)")

    def _gallery(self) -> Iterator[str]:
        lead = label(self.experiment.metrics[0])
        yield f'<div class="gallery">{_figure(self.experiment.source, "source", "")}</div>'
        for key, results in self.series.items():
            figures = (
                _figure(
                    r.excerpt, self._point(r), f"{r.figures['bytes']:,} bytes, {lead} {_number(r.figures.get(lead))}"
                )
                for r in _selection(results, MOST_EXCERPTS)
            )
            yield f'<h4>{escape(", ".join(filter(None, key)))}</h4><div class="gallery">{"".join(figures)}</div>'

    def _table(self) -> str:
        rows = self.experiment.rows()
        columns = list(dict.fromkeys(key for row in rows for key in row if key != "file"))
        head = "".join(f"<th>{escape(column)}</th>" for column in columns)
        lines = ("".join(f"<td>{escape(_number(row.get(column)))}</td>" for column in columns) for row in rows)
        return f"<table><tr>{head}</tr>{''.join(f'<tr>{line}</tr>' for line in lines)}</table>"

    def _point(self, result: Result) -> str:
        on_axis = {key: value for key, value in result.settings.items() if key == self.axis}
        return _words(on_axis or result.settings) or result.output


def _selection(results: list[Result], most: int) -> list[Result]:
    return [results[round(place)] for place in np.linspace(0, len(results) - 1, min(most, len(results)))]


def _words(settings: dict[str, Any]) -> str:
    return ", ".join(str(value) if key == "dither" else f"{key} {value}" for key, value in settings.items())


def _number(value: Any) -> str:
    if value is None or isinstance(value, bool):
        return "yes" if value else ""
    return f"{value:.4g}" if isinstance(value, float) else str(value)


def _address(content: bytes, media_type: str) -> str:
    return f"data:{media_type};base64,{b64encode(content).decode()}"


def _chart(curves: list[Curve], x_label: str, y_label: str) -> str:
    figure, (axes,) = panels()
    draw(axes, curves, x_label, y_label)
    source, text = _address(rendered(figure, "svg"), "image/svg+xml"), escape(f"{y_label} against {x_label}")
    return f'<img src="{source}" alt="{text}">'


def _figure(excerpt: Excerpt, title: str, detail: str) -> str:
    source = _address(excerpt.content, excerpt.media_type)
    picture = excerpt.media_type.startswith("image")
    element = f'<img src="{source}" alt="{escape(title)}">' if picture else f'<audio controls src="{source}"></audio>'
    return f"<figure>{element}<figcaption><b>{escape(title)}</b><br>{escape(detail)}</figcaption></figure>"
