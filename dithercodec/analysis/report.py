"""A sweep as one HTML page that needs no other file, no network and no script."""

from base64 import b64encode
from collections.abc import Iterable, Iterator, Sequence
from html import escape
from pathlib import Path
from string import Template
from typing import Any

import numpy as np

from dithercodec.analysis import curves
from dithercodec.analysis.answer import COSTS, Contest, entrants
from dithercodec.analysis.charts import Curve, Figure, draw, panels, rendered
from dithercodec.analysis.excerpts import Excerpt
from dithercodec.analysis.experiment import Experiment, by_medium
from dithercodec.analysis.scores import label
from dithercodec.analysis.series import Mean, Series, series_of
from dithercodec.version import VERSION

MOST_EXCERPTS = 6
"""The most excerpts in one row of the gallery. A longer curve shows an evenly spaced selection."""


def render(experiments: Sequence[Experiment], command: str) -> str:
    groups = by_medium(experiments)
    answers = (_Comparison(group).opening(title if len(groups) > 1 else "") for title, group in groups.items())
    alone = {group[0].name for group in groups.values() if len(group) == 1}
    sections = (_Comparison([each]).section(answered=each.name in alone) for each in experiments)
    page = Template(Path(__file__).with_name("report.html").read_text("utf-8"))
    return page.substitute(
        answers="\n".join(answers), command=escape(command), version=VERSION, sections="\n".join(sections)
    )


class _Comparison:
    """The results for one file, or their means over several of one medium."""

    def __init__(self, experiments: Sequence[Experiment]) -> None:
        self.experiments, self.first, self.series = experiments, experiments[0], series_of(experiments)
        self.lead = label(self.first.metrics[0])
        self.units = {
            label(metric): f"{label(metric)} ({metric.unit})" if metric.unit else label(metric)
            for metric in self.first.metrics
        }

    def opening(self, medium: str) -> str:
        results = [result for experiment in self.experiments for result in experiment.results]
        seeds = len({result.settings.get("seed") for result in results})
        files = self.first.name if len(self.experiments) == 1 else f"Means over {len(self.experiments)} files"
        chance = (
            f"Means over {seeds} seeds; bars and ± are standard errors."
            if seeds > 1
            else "One seed, and a few points with more to see what chance does: --seeds 5 gives error bars."
        )
        others = (each for each in self.first.metrics[1:] if label(each) != "entropy")
        elsewhere = [f"{label(each)}: {Contest(self.series, each).wins('entropy')}" for each in others]
        fixed = (item for item in results[0].pipeline.items() if all(item in each.pipeline.items() for each in results))
        return f"""<h2>The answer{f" for {medium}" if medium else ""}</h2>
<div class="answer">{_list(Contest(self.series, self.first.metrics[0]).answer())}</div>
<p>{escape(files)}. {chance} A win is a measured score that beats every rival's curve at that cost or less,
by more than the spread between seeds.
Where there are two outputs, the subtractive one counts.</p>
<div class="charts opening">{"".join(self._cost_charts(entrants(self.series)))}</div>
{f"<h3>The other metrics, for the same entropy</h3>{_list(elsewhere)}" if elsewhere else ""}
<h3>Fixed settings</h3><p>{escape("; ".join(f"{key}: {value}" for key, value in fixed))}</p>"""

    def section(self, answered: bool) -> str:
        picture = self.first.signal.layout.medium == "image"
        charts = [*self._cost_charts(self.series), *self._setting_charts()]
        return f"""<section>
<h2>{escape(self.first.name)}</h2>
<p>{escape(str(self.first.signal.layout))}. <b>plain</b> leaves the dither in; <b>subtractive</b> takes it out again.
<b>entropy</b> is that of the output: what it costs to compress it again.</p>
{"" if answered else _list(Contest(self.series, self.first.metrics[0]).answer())}
<h3>Curves</h3><div class="charts">{"".join(charts)}</div>
{"" if picture else f'<h3>Spectra of the error</h3><div class="charts">{"".join(self._spectra())}</div>'}
<h3>{"Crops, magnified" if picture else "Clips of the first channel"}</h3>{"".join(self._gallery())}
<h3>Results</h3><div class="table">{self._table()}</div>
</section>"""

    def _cost_charts(self, series: list[Series]) -> Iterator[str]:
        for cost in (cost for cost in COSTS if cost != self.lead and self._has(self.lead)):
            figure = curves.against(series, (cost, f"{COSTS[cost]} (bits per sample)"), self._title(self.lead))
            yield _chart(figure, f"{self.lead} against {cost}")

    def _setting_charts(self) -> Iterator[str]:
        for y in filter(self._has, (*self.units, "bits-per-sample")):
            yield _chart(curves.along_axes(self.series, self._title(y)), f"{y} for each setting")

    def _has(self, figure: str) -> bool:
        return any(each.having(figure) for each in self.series)

    def _title(self, figure: str) -> dict[str, str]:
        return {figure: self.units.get(figure, figure)}

    def _rows(self, most: int) -> Iterator[tuple[str, list[tuple[str, Mean]]]]:
        """The rows of a gallery, each with its title: up to `most` evenly spaced results of each curve, and one row for
        the single settings.
        """
        singles: dict[str, list[tuple[str, Mean]]] = {}
        for each in self.series:
            if each.axis:
                places = np.linspace(0, len(each.means) - 1, min(most, len(each.means))).round().astype(int)
                shown = [(each.place_of(each.means[place]), each.means[place]) for place in places]
                yield each.full_name, shown
            else:
                singles.setdefault(each.output, []).append((each.name or each.output, each.means[0]))
        yield from singles.items()

    def _spectra(self) -> Iterator[str]:
        top = self.first.signal.layout.rate / 2000
        for title, shown in self._rows(4):
            spectra = [
                Curve(caption, np.linspace(0, top, len(spectrum)).tolist(), spectrum.tolist(), colour)
                for colour, (caption, mean) in enumerate(shown)
                if (spectrum := mean.excerpt.spectrum) is not None
            ]
            if spectra:
                figure, (axes,) = panels()
                draw(axes, spectra, "kHz", f"{title} (dB of full scale)")
                yield _chart(figure, f"the error's spectrum for {title}")

    def _gallery(self) -> Iterator[str]:
        def detail(mean: Mean) -> str:
            return f"{mean.figures['bytes']:,.0f} bytes, {self.lead} {_number(mean.figures.get(self.lead))}"

        yield f'<div class="gallery">{_figure(self.first.source, "source", "")}</div>'
        for title, shown in self._rows(MOST_EXCERPTS):
            figures = (_figure(mean.excerpt, caption, detail(mean)) for caption, mean in shown)
            yield f'<h4>{escape(title)}</h4><div class="gallery">{"".join(figures)}</div>'

    def _table(self) -> str:
        def cell(mean: Mean, name: str) -> str:
            figure = round(mean.figures[name]) if name == "bytes" else mean.figures[name]
            return _number(figure) + (f" ± {_number(float(f'{mean.errors[name]:.2g}'))}" if name in mean.errors else "")

        means = [(each.output, mean) for each in self.series for mean in each.means]
        keys = dict.fromkeys(key for _, mean in means for key in mean.settings)
        rows = [
            {key: mean.settings.get(key) for key in keys}
            | {"reconstruct": output}
            | {name: cell(mean, name) for name in mean.figures}
            for output, mean in means
        ]
        columns = list(dict.fromkeys(key for row in rows for key in row))
        head = "".join(f"<th>{escape(column)}</th>" for column in columns)
        lines = ("".join(f"<td>{escape(_number(row.get(column)))}</td>" for column in columns) for row in rows)
        return f"<table><tr>{head}</tr>{''.join(f'<tr>{line}</tr>' for line in lines)}</table>"


def _list(sentences: Iterable[str]) -> str:
    return f"<ul>{''.join(f'<li>{escape(sentence)}</li>' for sentence in sentences)}</ul>"


def _number(value: Any) -> str:
    return "" if value is None else f"{value:.4g}" if isinstance(value, float) else str(value)


def _address(content: bytes, media_type: str) -> str:
    return f"data:{media_type};base64,{b64encode(content).decode()}"


def _chart(figure: Figure, text: str) -> str:
    wide = ' class="wide"' * (len(figure.axes) > 1)
    return f'<img{wide} src="{_address(rendered(figure, "svg"), "image/svg+xml")}" alt="{escape(text)}">'


def _figure(excerpt: Excerpt, title: str, detail: str) -> str:
    source = _address(excerpt.content, excerpt.media_type)
    picture = excerpt.media_type.startswith("image")
    element = f'<img src="{source}" alt="{escape(title)}">' if picture else f'<audio controls src="{source}"></audio>'
    return f"<figure>{element}<figcaption><b>{escape(title)}</b><br>{escape(detail)}</figcaption></figure>"
