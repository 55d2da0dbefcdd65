"""Many files, or whole folders, at once.

Each function takes a file, a folder or a list of them, and mirrors the tree under `folder`; without one,
outputs lie beside their sources. What is complete and unchanged is skipped. Any other file in the way is
replaced only with `force`. Work runs on `executor`: by default, threads of this process. `include` and
`exclude` choose files by glob. What is passed over has no outcome. The covers, cue sheets and notes of an album are
copied unchanged, and have an outcome only if that fails.
"""

import os
from collections.abc import Iterable, Sequence
from concurrent.futures import Executor
from pathlib import Path
from typing import TypeVar

from dithercodec.analysis.target import Target
from dithercodec.batch import tasks
from dithercodec.batch.gapless import ReduceGapless
from dithercodec.batch.inputs import Finder
from dithercodec.batch.pipeline_tasks import Encode, Reduce
from dithercodec.batch.runner import Outcome, run_batch
from dithercodec.config.settings import Named, plugin_from
from dithercodec.pipeline import Pipeline
from dithercodec.registry.contracts import Format, Plugin, Reconstructor
from dithercodec.system.limits import DEFAULT_LIMITS, Limits

P = TypeVar("P", bound=Plugin)
PathLike = str | os.PathLike[str]
Inputs = PathLike | Iterable[PathLike]
Globs = str | Sequence[str]


def encode_files(
    inputs: Inputs,
    folder: PathLike | None = None,
    *,
    pipeline: Pipeline | None = None,
    target: str | None = None,
    strip_metadata: bool = False,
    force: bool = False,
    executor: Executor | None = None,
    limits: Limits = DEFAULT_LIMITS,
    include: Globs = (),
    exclude: Globs = (),
) -> list[Outcome]:
    """Encode pictures and sounds to .dith files, each to meet `target` if there is one."""
    goal = Target.parse(target) if target else None
    task = Encode(pipeline=pipeline or Pipeline(), goal=goal, strip_metadata=strip_metadata, limits=limits)
    return _run(task, inputs, folder, force, executor, include, exclude)


def decode_files(
    inputs: Inputs,
    folder: PathLike | None = None,
    *,
    reconstruct: Reconstructor | Named | None = None,
    format: Format | Named | None = None,
    recipe: bool = True,
    salvage: bool = False,
    strip_metadata: bool = False,
    force: bool = False,
    executor: Executor | None = None,
    limits: Limits = DEFAULT_LIMITS,
    include: Globs = (),
    exclude: Globs = (),
    only: slice | None = None,
) -> list[Outcome]:
    """Decode .dith files to `format`, or else each to the format of its source."""
    task = tasks.Decode(
        reconstruct=_chosen(Reconstructor, reconstruct),
        format=_chosen(Format, format),
        recipe=recipe,
        salvage=salvage,
        only=only,
        strip_metadata=strip_metadata,
        limits=limits,
    )
    return _run(task, inputs, folder, force, executor, include, exclude)


def reduce_files(
    inputs: Inputs,
    folder: PathLike,
    *,
    pipeline: Pipeline | None = None,
    format: Format | Named | None = None,
    strip_metadata: bool = False,
    force: bool = False,
    executor: Executor | None = None,
    limits: Limits = DEFAULT_LIMITS,
    include: Globs = (),
    exclude: Globs = (),
    gapless: bool = False,
) -> list[Outcome]:
    """Reduce pictures and sounds to `format`, or else to PNG and WAV; FLAC stays FLAC.

    With `gapless`, the tracks of each folder, in the order of their names, are reduced as one sound.
    """
    task = (ReduceGapless if gapless else Reduce)(
        pipeline=pipeline or Pipeline(), format=_chosen(Format, format), strip_metadata=strip_metadata, limits=limits
    )
    return _run(task, inputs, folder, force, executor, include, exclude)


def verify_files(
    inputs: Inputs,
    *,
    executor: Executor | None = None,
    limits: Limits = DEFAULT_LIMITS,
    include: Globs = (),
    exclude: Globs = (),
) -> list[Outcome]:
    """Check every checksum of .dith files, and decode every chunk."""
    return _run(tasks.Verify(limits=limits), inputs, None, False, executor, include, exclude)


def _chosen(contract: type[P], plugin: P | Named | None) -> P | None:
    return None if plugin is None else plugin_from(contract, plugin)


def _run(
    task: tasks.Task,
    inputs: Inputs,
    folder: PathLike | None,
    force: bool,
    executor: Executor | None,
    include: Globs,
    exclude: Globs,
) -> list[Outcome]:
    paths = [Path(path) for path in ([inputs] if isinstance(inputs, str | os.PathLike) else inputs)]
    include, exclude = ([globs] if isinstance(globs, str) else globs for globs in (include, exclude))
    finder = Finder(task, None if folder is None else Path(folder), include, exclude)
    outcomes = run_batch(finder, paths, force, executor)
    worth_telling = (
        outcome for outcome in outcomes if outcome.status == "failed" or outcome.source not in finder.copied
    )
    return sorted(worth_telling, key=lambda outcome: outcome.source)
