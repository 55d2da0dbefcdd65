"""`reduce --gapless`: the tracks of a folder go through the pipeline as one sound, and are then split again."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path

from dithercodec.batch.pipeline_tasks import Reduce, scores_in_words
from dithercodec.codec.plan import Plan
from dithercodec.codec.planner import make_plan
from dithercodec.codec.reducer import reduced
from dithercodec.config.defaults import require_medium
from dithercodec.errors.exceptions import InputError, naming
from dithercodec.metadata.time_tags import Retiming
from dithercodec.prepare.seams import differ_only_in_length, joined, split, track_ends
from dithercodec.signals.layout import Medium
from dithercodec.signals.signal import Signal
from dithercodec.system import files

_SOUND: tuple[Medium, ...] = ("audio",)


@dataclass(frozen=True, kw_only=True, eq=False)
class ReduceGapless(Reduce):
    joins_tracks = True

    def _needs(self) -> Iterator[Collection[Medium]]:
        yield from super()._needs()
        yield _SOUND

    def run_together(self, sources: Sequence[Path], targets: Sequence[Path], existing: files.Existing) -> list[str]:
        with ExitStack() as stack:
            inputs = [stack.enter_context(files.reading(source)) for source in sources]
            stack.enter_context(naming(str(sources[0].parent)))
            tracks = list(map(self._source, inputs, sources))
            _check_alike(tracks, sources)

            plan = make_plan(self.pipeline, joined(tracks), "reduce", self.limits)
            ends = track_ends(tracks, plan.signal.layout.rate)
            outputs, lines = split(reduced(plan, self.threads), ends), []

            with files.writing_together(targets, existing) as drafts:
                for track, input_file, output, draft, target in zip(
                    tracks, inputs, outputs, drafts, targets, strict=True
                ):
                    with naming(str(target)):
                        lines.append(self._write(_tagged(output, track, plan), plan, input_file, draft, target))
                return [
                    f"{line}, track {number} of {len(lines)}{scores_in_words(output, reference, self.pipeline.metrics)}"
                    for number, (line, output, reference) in enumerate(
                        zip(lines, outputs, split(plan.signal, ends), strict=True), 1
                    )
                ]


def _check_alike(tracks: Sequence[Signal], sources: Sequence[Path]) -> None:
    for track, source in zip(tracks, sources, strict=True):
        with naming(str(source)):
            require_medium("--gapless", _SOUND, track.layout.medium)
            if not differ_only_in_length(track, tracks[0]):
                raise InputError(
                    f"it is {track.layout}, but {sources[0].name} is {tracks[0].layout}. "
                    "--gapless joins tracks of one rate, depth and number of channels"
                )


def _tagged(output: Signal, track: Signal, plan: Plan) -> Signal:
    """A track of the album's output, with the metadata and the format that it would get by itself."""
    old, new = track.layout.rate, output.layout.rate
    tags = track.metadata if old == new else Retiming(old, new).tags(track.metadata)
    alone = reduced(replace(plan, signal=replace(plan.signal, metadata=tags)), 1)  # its samples are never computed
    return replace(output, metadata=alone.metadata, format=track.format)
