"""A sweep's results as curves: means over seeds and files, each along its own parameter."""

import math
from collections.abc import Iterable, Mapping, Sequence
from statistics import fmean
from typing import Any, NamedTuple

import numpy as np

from dithercodec.analysis.excerpts import Excerpt
from dithercodec.analysis.experiment import Experiment, Result


class Mean(NamedTuple):
    """The mean results of one setting.

    With several seeds, `errors` has the standard error of each figure. The excerpt is that of the first result.
    """

    settings: dict[str, Any]
    figures: dict[str, float]
    errors: dict[str, float]
    excerpt: Excerpt


class Series(NamedTuple):
    """A curve of `means` that differ only in the setting `axis`, in rising order. A single setting has no axis.

    `spreads` has the deviation of each figure from seed to seed, pooled over all the series with its output.
    """

    name: str
    output: str
    axis: str | None
    means: list[Mean]
    spreads: Mapping[str, float] = {}

    def having(self, figure: str) -> list[Mean]:
        return [mean for mean in self.means if math.isfinite(mean.figures.get(figure, math.nan))]

    @property
    def full_name(self) -> str:
        return ", ".join(filter(None, (self.name, self.output)))

    def name_among(self, others: Sequence["Series"]) -> str:
        """The series' name. It includes the reconstructor only if the `others` differ in that."""
        return self.name if all(other.output == self.output for other in others) else self.full_name

    def place_of(self, mean: Mean) -> str:
        return in_words({self.axis: mean.settings[self.axis]}) if self.axis else ""


def series_of(experiments: Sequence[Experiment]) -> list[Series]:
    """The results as curves.

    Settings with the same plugins and the same keys make a family, whose most varied number is its axis.
    """
    families: dict[tuple[Any, ...], list[Mean]] = {}
    for (output, *settings), results in _repeats(each for one in experiments for each in one.results).items():
        names = ((key, value if isinstance(value, str) else None) for key, value in settings)
        families.setdefault((output, *names), []).append(_mean(dict(settings), results))
    found: dict[tuple[str, str], Series] = {}
    spreads = _spreads(each for one in experiments for each in (*one.results, *one.probes))
    for (output, *_), means in families.items():
        counts = {key: len({mean.settings[key] for mean in means}) for key in means[0].settings}
        axis = max((key for key in counts if counts[key] > 1), key=counts.__getitem__, default=None)
        for mean in sorted(means, key=lambda mean: mean.settings[axis] if axis else 0):
            name = in_words({key: value for key, value in mean.settings.items() if key != axis})
            found.setdefault((name, output), Series(name, output, axis, [], spreads[output])).means.append(mean)
    return list(found.values())


def in_words(settings: dict[str, Any]) -> str:
    words = (
        str(value) if key == "dither" else f"{key.removeprefix('dither.')} {value}" for key, value in settings.items()
    )
    return ", ".join(words)


def _spreads(results: Iterable[Result]) -> dict[str, dict[str, float]]:
    """The deviation from seed to seed, by reconstructor and figure. A setting that no seed changes does not count."""
    variances: dict[str, dict[str, list[float]]] = {}
    for (output, *_), repeats in _repeats(results).items():
        by_figure, seeds = variances.setdefault(output, {}), len({each.settings.get("seed") for each in repeats})
        for name, error in _mean({}, repeats).errors.items():
            if error:
                by_figure.setdefault(name, []).append(seeds * error**2)
    return {output: {name: math.sqrt(fmean(each[name])) for name in each} for output, each in variances.items()}


def _repeats(results: Iterable[Result]) -> dict[tuple[Any, ...], list[Result]]:
    """The results that differ only in their file or their seed."""
    repeats: dict[tuple[Any, ...], list[Result]] = {}
    for result in results:
        settings = (item for item in result.settings.items() if item[0] != "seed")
        repeats.setdefault((result.output, *settings), []).append(result)
    return repeats


def _mean(settings: dict[str, Any], results: list[Result]) -> Mean:
    """Files are averaged first, so that the errors are those of chance, and not the differences between files."""
    seeds = dict.fromkeys(result.settings.get("seed") for result in results)
    runs = [[result.figures for result in results if result.settings.get("seed") == seed] for seed in seeds]
    figures, errors = {}, {}
    for name in (name for name in results[0].figures if all(name in result.figures for result in results)):
        by_seed = [sum(file[name] for file in run) / len(run) for run in runs]
        figures[name] = fmean(by_seed) if np.isfinite(by_seed).all() else sum(by_seed)
        if len(runs) > 1 and math.isfinite(figures[name]):
            errors[name] = float(np.std(by_seed, ddof=1)) / math.sqrt(len(runs))
    return Mean(settings, figures, errors, results[0].excerpt)
