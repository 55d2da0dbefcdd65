"""A dither's score on the user's own files, through the real pipeline."""

import math
from collections.abc import Iterable
from statistics import fmean

from dithercodec.analysis.design.verdicts import Verdict
from dithercodec.analysis.scores import label, measure, sign_of
from dithercodec.analysis.sources import Source, each_source
from dithercodec.analysis.trial import Trial
from dithercodec.config.settings import plugin_from
from dithercodec.errors.exceptions import ConfigError, InputError, NotApplicableError, naming
from dithercodec.errors.notices import collecting
from dithercodec.pipeline import Pipeline
from dithercodec.registry.contracts import Dither, Metric
from dithercodec.signals.signal import Signal, loaded
from dithercodec.system.limits import Limits
from dithercodec.system.parallel import Flow

OUTPUT_ENTROPY = "output-entropy"


class Audition:
    """The files are read and prepared once. Whatever is wrong with one is raised here, before the long work."""

    def __init__(
        self,
        sources: Source | Iterable[Source],
        metric: Metric,
        pipeline: Pipeline,
        threads: int | None,
        limits: Limits,
    ) -> None:
        self.metric, self._pipeline, self._threads = metric, pipeline, threads
        self._signals: list[Signal] = []
        full = pipeline.override({"dither": plugin_from(Dither, "rectangular")})
        for name, signal in each_source(sources, limits):
            with naming(name):
                trial = Trial(full, signal, threads)
                if trial.plan.recipe.exact:
                    raise InputError("nothing would be dithered, because the levels hold every sample. Try fewer bits")
                self._signals.append(loaded(trial.plan.signal))
                measure(trial.output, self._signals[-1], [metric])
        if not self._signals:
            raise ConfigError("there are no files to design for")

    def figures(self, dither: Dither) -> dict[str, float]:
        """The metric, and the entropy of the output, as means over the files."""
        pipeline, alone = self._pipeline.override({"dither": dither}), len(self._signals) == 1

        def on(signal: Signal) -> list[float]:
            with collecting():  # what there is to warn of has been said
                output = Trial(pipeline, signal, self._threads if alone else 1).output
                scores = measure(output, signal, [self.metric, "entropy"])
            return [scores[label(self.metric)], scores["entropy"]]

        found = Flow[Signal](self._signals, len(self._signals)).then(on).run(self._threads)
        return dict(zip((label(self.metric), OUTPUT_ENTROPY), map(fmean, zip(*found, strict=True)), strict=True))

    def judge(self, dither: Dither) -> Verdict:
        try:
            score, entropy = self.figures(dither).values()
        except (NotApplicableError, ConfigError):  # as when no dither at all has silenced a quiet tone
            return Verdict(math.inf, math.inf, dither)
        return Verdict(sign_of(self.metric) * score, entropy, dither)
