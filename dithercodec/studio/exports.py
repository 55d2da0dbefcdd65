"""A side's result in three forms that give the same bytes: the file, a YAML pipeline, and a command.

The file is written by the tasks that the commands run.
"""

import json
import shlex
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path, PurePath
from typing import Any

from msgspec import Struct

from dithercodec.batch.pipeline_tasks import Encode, Reduce
from dithercodec.batch.routes import output_name
from dithercodec.batch.tasks import Decode
from dithercodec.config.settings import TUNABLE_KEYS
from dithercodec.config.yaml_reader import Values
from dithercodec.config.yaml_writer import yaml_of
from dithercodec.container.records import SUFFIX
from dithercodec.errors.exceptions import ConfigError
from dithercodec.pipeline import Pipeline
from dithercodec.registry import discovery, formats
from dithercodec.registry.contracts import Format
from dithercodec.registry.parameters import given_values
from dithercodec.studio.controls import plugin_facts
from dithercodec.studio.open_files import OpenFile
from dithercodec.studio.results import Result
from dithercodec.system.limits import Limits
from dithercodec.writer import fitting_formats, format_for

_FLAGS = {
    **{key: key for key in ("dither", "quantizer", "pattern", "palette", "size", "fit", "rotate", "background")},
    **{key: key for key in ("gamma", "gamut", "rate", "gain", "seed")},
    **{key: key.partition(".")[2] for key in ("dither.lambda", "quantizer.bits", "quantizer.max-error")},
}
"""The settings that both commands have a flag for. Any other goes through `--set`."""
_SWITCHES = ("grey", "linear")


class Target(Struct, frozen=True, forbid_unknown_fields=True):
    """The format to write, and its parameters. Without a name, it is the command's usual one."""

    name: str | None = None
    settings: Values = {}


@dataclass(frozen=True)
class Export:
    """`settings` are those of `pipeline`, as plain values. With a `format`, the file of `encode` is decoded to it."""

    file: OpenFile
    job: str
    pipeline: Pipeline
    settings: Values
    format: Format | None
    limits: Limits

    @property
    def name(self) -> str:
        suffixes = self.format.suffixes if self.format else self._task().suffixes(self.file.path)
        usual = output_name(Path(self.file.facts["name"]), suffixes)
        is_apart = usual.suffix == SUFFIX and usual.name != self.file.facts["name"]
        return usual.name if is_apart else f"{usual.stem}-dithered{usual.suffix}"

    def write(self, target: Path) -> str:
        """Returns the line that the command prints."""
        if not self._decodes:
            return self._task().run(self.file.path, target, "refuse")
        self._task().run(self.file.path, packed := target.with_suffix(SUFFIX), "refuse")
        line = Decode(format=self.format, limits=self.limits).run(packed, target, "refuse")
        packed.unlink()
        return line

    def yaml(self) -> str:
        return f"# For `{self.job}`.\n{yaml_of(self.settings)}"

    def command(self) -> str:
        """With the settings as flags."""
        return self._commands(list(_arguments(self.settings)))

    def command_with(self, yaml_name: str) -> str:
        return self._commands(["-c", yaml_name])

    def _commands(self, settings: list[str]) -> str:
        source, target = _as_path(self.file.given), _as_path(self.name)
        limits = [word for key, value in given_values(self.limits).items() for word in ("--limit", f"{key}={value}")]
        if not self._decodes:
            lines = [[self.job, source, "-o", target, *settings, *self._format_arguments()]]
        else:
            packed = target.removesuffix(PurePath(target).suffix) + SUFFIX
            lines = [["encode", source, "-o", packed, *settings]]
            lines += [["decode", packed, "-o", target, *self._format_arguments()]]
        return " && ".join(shlex.join(["dithercodec", *line, *limits]) for line in lines)

    def _format_arguments(self) -> Iterator[str]:
        if not self.format:
            return
        if formats.first_that("write", PurePath(self.name).suffix) is not type(self.format):
            yield from ("--format", discovery.name_of(self.format))
        yield from _arguments({f"format.{key}": value for key, value in given_values(self.format).items()})

    @property
    def _decodes(self) -> bool:
        return self.job == "encode" and self.format is not None

    def _task(self) -> Encode | Reduce:
        if self.job == "encode":
            return Encode(pipeline=self.pipeline, limits=self.limits)
        if self.job == "reduce":
            return Reduce(pipeline=self.pipeline, format=self.format, limits=self.limits)
        raise ConfigError("the source has nothing to export. Choose encode or reduce")


def formats_for(result: Result) -> dict[str, Any]:
    """The formats that hold a result, and the one that `reduce` or `decode` would choose."""
    fitting = [format for format in fitting_formats(result.output) if format.suffixes]
    return {
        "usual": discovery.name_of(format_for(None, result.output)),
        "formats": [
            plugin_facts(discovery.name_of(each), type(each)) | {"suffix": each.suffixes[0]} for each in fitting
        ],
    }


def add_to(archive: zipfile.ZipFile, path: Path) -> str:
    """Store a file under its name, or with a number if that is taken. Returns the name that it got."""
    taken, name = {name.casefold() for name in archive.namelist()}, path.name
    for number in range(2, len(taken) + 2):
        if name.casefold() in taken:
            name = f"{path.stem}-{number}{path.suffix}"
    archive.write(path, name)
    return name


def _arguments(settings: Values) -> Iterator[str]:
    for key, value in _dotted(settings):
        text = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
        if key in _SWITCHES:
            yield f"--{key}"
        elif key in _FLAGS and not isinstance(value, list):
            yield from (f"--{_FLAGS[key]}", text)
        else:
            yield from ("--set", f"{key}={text}")


def _dotted(settings: Values) -> Iterator[tuple[str, Any]]:
    """The settings with a key for each parameter of a plugin: `dither` for its name, and `dither.lambda`."""
    for key, value in settings.items():
        if key in TUNABLE_KEYS and isinstance(value, dict):
            yield from ((key if name == "name" else f"{key}.{name}", each) for name, each in value.items())
        else:
            yield key, value


def _as_path(name: str) -> str:
    """A name that no command takes for an option."""
    return f"./{name}" if name.startswith("-") else name
