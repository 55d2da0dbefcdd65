"""The tasks that run a pipeline. They stand apart, so that a decode starts without importing the encoder."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO

from dithercodec.batch.tasks import Task, ToOrdinaryFile, in_words, is_long
from dithercodec.codec import encoder, repeat
from dithercodec.codec.decoder import decoded
from dithercodec.codec.plan import Plan
from dithercodec.codec.planner import make_plan
from dithercodec.codec.reducer import reduced
from dithercodec.config.defaults import USUALLY_FITS, always_fits, asks_for_rgb, for_colours, media_of, streams
from dithercodec.config.settings import files_named, plugin_from
from dithercodec.container import records
from dithercodec.container.header import check_limits
from dithercodec.container.records import Container
from dithercodec.container.summary import bound_in_words, of_each_part, size_in_words
from dithercodec.errors.exceptions import Error
from dithercodec.errors.notices import collecting, warn
from dithercodec.materials.video import VideoPlane
from dithercodec.pipeline import Pipeline
from dithercodec.reader import is_sound, open_signal
from dithercodec.registry import discovery, formats
from dithercodec.registry.contracts import Format, Metric
from dithercodec.signals.layout import MEDIA, Medium
from dithercodec.signals.signal import Signal, sample_count
from dithercodec.system import files
from dithercodec.writer import write_to

if TYPE_CHECKING:  # analysis is imported only for a target or a metric, which keeps start-up short
    from dithercodec.analysis.target import Target


@dataclass(frozen=True, kw_only=True, eq=False)
class Encode(Task):
    pipeline: Pipeline
    goal: "Target | None" = None

    def _needs(self) -> Iterator[Collection[Medium]]:
        yield media_of(self.pipeline)
        yield self.goal.metric.media if self.goal else MEDIA

    @property
    def also_reads(self) -> list[str]:
        return files_named(self.pipeline)

    def suffixes(self, source: files.Place) -> tuple[str, ...]:
        return (records.SUFFIX,)

    def run(self, source: files.Place, target: files.Place, existing: files.Existing) -> str:
        with self._opened(source, streams(self.pipeline) and not self.goal) as (input_file, signal):
            pipeline, how = self.pipeline, ""
            if self.goal:
                from dithercodec.analysis.target import Search

                found = Search(signal, self.goal, pipeline, self.threads).run()
                pipeline = pipeline.override({**found, "metrics": (self.goal.metric, *pipeline.metrics)})
                how = "".join(f"{key} {value}, " for key, value in found.items())
            plan = repeat.plan_encoding(pipeline, signal, self.limits)
            check_limits([part.recipe for part in plan.parts], self.limits)
            if isinstance(plan, repeat.Repeat):
                how += "using the recipe in the file, "
            with files.writing(target, existing, lambda: _is_long_video(signal) and not pipeline.metrics) as file:
                file.writelines(encoder.encode(plan, self.threads))
                bounds = of_each_part(bound_in_words(part.recipe) for part in plan.parts)
                line = f"{how}{_sizes(input_file, file, plan.signal)}, {bounds}"
                if pipeline.metrics:
                    output = decoded(Container(file, self.limits), recipe=False, threads=self.threads)
                    line += scores_in_words(output, plan.signal, pipeline.metrics)
                return line


@dataclass(frozen=True, kw_only=True, eq=False)
class Reduce(ToOrdinaryFile):
    pipeline: Pipeline

    def _needs(self) -> Iterator[Collection[Medium]]:
        yield from super()._needs()
        yield media_of(self.pipeline)

    @property
    def takes_video(self) -> bool:
        return not self.format or self.format.holds_video or self.format.holds_any_picture

    @property
    def also_reads(self) -> list[str]:
        return files_named(self.pipeline)

    def suffixes(self, source: files.Place) -> tuple[str, ...]:
        with files.reading(source) as file, collecting():  # what there is to warn of is said when it runs
            found = formats.of_file(file, files.suffix_of(source))
            if found and (fitting := _fits_all_of(found)):
                usual = _usual_format(discovery.name_of(found), fitting)
            else:
                signal = open_signal(file, files.name_of(source), self.limits)
                usual = _usual_format(signal.format, always_fits(signal))
        usual = VideoPlane.usual_format if usual == "y4m" and asks_for_rgb(self.pipeline) else usual
        return (self.format or plugin_from(Format, usual)).suffixes

    def run(self, source: files.Place, target: files.Place, existing: files.Existing) -> str:
        pipeline, named = self.pipeline, self._named_format(target)
        if named and named.reduces_to:
            pipeline = pipeline.override(for_colours(pipeline, named.reduces_to))
        with self._opened(source, streams(pipeline) and self._streams_to(target)) as (input_file, signal):
            plan = make_plan(pipeline, in_usual_format(signal), "reduce", self.limits)
            output = reduced(plan, self.threads)
            at_once = _is_long_video(output) and self._format_for(output, target).writes_forward
            with files.writing(target, existing, lambda: at_once) as file:
                line = self._write(output, plan, input_file, file, target)
                return line + scores_in_words(output, plan.signal, self.pipeline.metrics)

    def seam_warnings(self, source: Path, following: Path) -> tuple[str, ...]:
        if self.joins_tracks or not (is_sound(source) and is_sound(following)):
            return ()
        from dithercodec.prepare.seams import runs_into

        with suppress(Error), collecting(), files.reading(source) as first, files.reading(following) as second:
            if runs_into(self._open(first, source), self._open(second, following)):
                return (f"it runs into {following.name}. To keep the seam free of a click, give --gapless",)
        return ()

    def _source(self, file: BinaryIO, source: files.Place) -> Signal:
        return in_usual_format(self._open(file, source))

    def _write(self, output: Signal, plan: Plan, input_file: BinaryIO, file: BinaryIO, target: files.Place) -> str:
        """Write `output` to `file`, and return a line about it."""
        write_to(file, output, self._format_for(output, target), target)
        line = f"{in_words(output)}, {_sizes(input_file, file, output)}"
        if plan.recipe.lossless:
            return line + (", already on the levels" if plan.recipe.levels else ", samples unchanged")
        return f"{line}, {bound_in_words(plan.recipe)}" if plan.recipe.exact else line


def _is_long_video(signal: Signal) -> bool:
    return signal.layout.plane is not None and is_long(signal)


def _fits_all_of(format: type[Format]) -> str | None:
    """A format that holds whatever `format` reads, if that can be told without opening the file."""
    if format.holds_video:
        return VideoPlane.usual_format
    medium = formats.only_medium(format)
    return USUALLY_FITS[medium] if medium and not format.holds_any_picture else None


def in_usual_format(source: Signal) -> Signal:
    """The signal, marked with the format in which `reduce` writes it if no other is asked for."""
    return replace(source, format=_usual_format(source.format, always_fits(source)))


def _usual_format(source_format: str | None, fitting: str) -> str:
    return source_format if source_format in ("flac", "y4m") else fitting


def _sizes(source: BinaryIO, output: BinaryIO, signal: Signal) -> str:
    return f"{files.size_of(source):,} -> {size_in_words(files.size_of(output), sample_count(signal))}"


def scores_in_words(output: Signal, reference: Signal, metrics: Sequence[Metric]) -> str:
    if not metrics:
        return ""
    from dithercodec.analysis.scores import scores

    values, reasons = scores(output, reference, metrics)
    for name, reason in reasons.items():
        warn(f"{name} does not apply: {reason}")
    return "".join(f", {name} {value:.4g}" for name, value in values.items())
