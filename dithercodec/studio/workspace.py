"""One run of the studio: its open files, the sides that it begins with, and its latest results."""

import secrets
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Literal

import msgspec

from dithercodec.config import yaml_reader
from dithercodec.config.defaults import media_of
from dithercodec.errors.exceptions import ConfigError, Error, naming
from dithercodec.pipeline import Pipeline
from dithercodec.signals.layout import MEDIA, MEDIUM_NOUNS, Medium
from dithercodec.studio import samples
from dithercodec.studio.holding import Recent
from dithercodec.studio.open_files import OpenFiles, version_of
from dithercodec.studio.pixels import Display
from dithercodec.studio.results import Result, result_of
from dithercodec.studio.sides import KnownFiles, Side, paths_in, pipeline_of, settings_of, stated_job
from dithercodec.system.limits import Limits
from dithercodec.writer import write

Slot = Literal["source", "left", "right"]
"""Whom a result is for. Each has results of its own kept, so that a busy side does not push out the other's."""

_FULL_DITHER = Side("encode", {"dither": {"name": "l1", "lambda": 1}})
"""What `encode` does by default, in a form that has a lambda to slide."""
_FOR_SAMPLES: dict[Medium, Side] = {
    medium: Side("encode", {"dither": {"name": "l1", "lambda": 0.6}, "quantizer": {"name": "uniform", "bits": bits}})
    for medium, bits in zip(MEDIA, (3, 7), strict=True)
}
"""So few bits that bands and spurs are plain, and a lambda from which both ends are worth a try."""


class Workspace:
    def __init__(self, folder: Path, limits: Limits) -> None:
        self.limits, self.files = limits, OpenFiles(folder, limits)
        self.name = secrets.token_hex(8)
        """By this the page tells a reload from a new run."""
        self.first_sides: dict[Medium, Side] = dict.fromkeys(MEDIA, _FULL_DITHER)
        self.sample_sides: dict[Medium, Side] = {}
        """These come before `first_sides` while the samples are open."""
        self.first_file: int | None = None
        self.problems: list[str] = []
        """What of the command line could not be done, and why."""
        self._named_at_start: list[str] = []
        self._results = {slot: Recent[Result](2) for slot in ("source", "left", "right")}
        self._displays = {slot: Recent[Display](1) for slot in self._results}

    def open_samples(self) -> None:
        for name, signal in (("sunset.png", samples.sunset()), ("strings.wav", samples.strings())):
            write(place := self.files.new_place(name), signal)
            self.files.add(place, name, is_sample=True)
        self.sample_sides = _FOR_SAMPLES

    def open_given(self, paths: Sequence[str]) -> None:
        for path in paths:
            try:
                self.files.add(Path(path), path)
            except Error as problem:
                self.problems.append(str(problem))

    def begin_with(self, config: str, pipeline: Pipeline) -> None:
        """The pipeline of a YAML file or a preset goes to each medium that it suits."""
        path = yaml_reader.path_of(config)
        stated = stated_job(path.read_bytes()) if path.is_file() else None  # a pipe cannot be read again
        job = stated or ("reduce" if pipeline.palette else "encode")
        side, media = Side(job, settings_of(pipeline, {})), media_of(pipeline) or set(MEDIA)
        self._named_at_start = paths_in(side.settings)
        self.first_sides |= dict.fromkeys(media, side)
        self.sample_sides = {medium: each for medium, each in self.sample_sides.items() if medium not in media}
        for_which = (file.number for file in self.files.all() if file.facts["medium"] in media)
        self.first_file = next(for_which, None)
        if self.first_file is None and self.files.all():
            self.problems.append(f"{config} is for {MEDIUM_NOUNS[media.pop()]}, so it waits until you open some")

    def known_files(self) -> KnownFiles:
        """The open files, and those that the pipeline of the command line names."""
        opened = {name: str(file.path) for file in self.files.all() for name in (file.facts["name"], file.given)}
        return {path: path for path in self._named_at_start} | opened

    def pipeline(self, side: Side) -> Pipeline:
        return pipeline_of(side, self.known_files())

    def result(self, number: int, side: Side, slot: Slot) -> Result:
        file = self.files.get(number)

        def make() -> Result:
            return result_of(self.files.signal(file), side.job, self.pipeline(side), self.limits)

        with naming(file.given):
            version = version_of(file.path)
        return self._results[slot].get((version, msgspec.json.encode(side)), make)

    def display(self, result: Result, slot: Slot) -> Display:
        if result.source.layout.medium != "image":
            raise ConfigError("a sound has no pixels")
        return self._displays[slot].get(result, lambda: Display(result))


@contextmanager
def opened_workspace(paths: Sequence[str], config: str | None, limits: Limits) -> Iterator[Workspace]:
    """All that it writes lies in one temporary folder, which goes when the block ends."""
    pipeline = Pipeline.from_yaml(config, limits=limits) if config else None
    with tempfile.TemporaryDirectory(prefix="dithercodec-studio-", ignore_cleanup_errors=True) as folder:
        workspace = Workspace(Path(folder), limits)
        if paths:
            workspace.open_given(paths)
        else:
            workspace.open_samples()
        if config and pipeline:
            workspace.begin_with(config, pipeline)
        yield workspace
