"""What one side of the page shows, and how the page's settings become a pipeline without naming a path."""

import re
from collections.abc import Mapping
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import Any, Literal

from msgspec import Struct

from dithercodec.config import palettes, yaml_reader
from dithercodec.config.notation import is_palette_file, spelled_inks
from dithercodec.config.settings import IMPLIED_NAMES, TUNABLE_KEYS, P, parse, plugin_from
from dithercodec.config.yaml_reader import Values
from dithercodec.config.yaml_text import decoded
from dithercodec.config.yaml_writer import plain_values
from dithercodec.dithering.patterns import PATTERNS
from dithercodec.errors.exceptions import ConfigError, Error, under
from dithercodec.materials.material import Job
from dithercodec.pipeline import Pipeline
from dithercodec.registry import discovery
from dithercodec.registry.contracts import Metric, Pattern, Plugin
from dithercodec.registry.parameters import choices_of, key_of, parameters, read_text
from dithercodec.signals.layout import WIDEST_RANGE
from dithercodec.system.limits import DEFAULT_LIMITS, Limits

KnownFiles = Mapping[str, str]
"""The only files that settings may name: for each name that the page may use, its real path."""

GEOMETRY_KEYS = ("size", "fit", "rotate", "background")
"""The source takes these from the other side, so that the two lie on each other."""
_PLUGIN_KEYS: dict[str, type[Plugin]] = {**TUNABLE_KEYS, "metrics": Metric}


class Side(Struct, frozen=True, forbid_unknown_fields=True):
    """The source, or what a command makes of it. `settings` has the keys of a YAML pipeline."""

    job: Literal["source", "encode", "reduce"]
    settings: Values = {}


def pipeline_of(side: Side, known: KnownFiles) -> Pipeline:
    return Pipeline(**parse(_with_files_found(known, side.settings)))


def plugin_of(contract: type[P], values: Values, known: KnownFiles) -> P:
    return plugin_from(contract, _in_plugin(known, contract, values))


def side_in(content: bytes, name: str, known: KnownFiles, job: Job, limits: Limits = DEFAULT_LIMITS) -> Side:
    """The side that the content of a YAML file describes. Its job is `job`, unless a comment names another."""
    pipeline = Pipeline(**yaml_reader.fields_in(content, name, limits, partial(_with_files_found, known)))
    return Side(stated_job(content) or job, settings_of(pipeline, known))


def stated_job(content: bytes) -> Job | None:
    """The command that a YAML pipeline says it is for, as the presets and the studio's own files do."""
    found = re.search(r"^#.*\bFor `(encode|reduce)`", decoded(content), re.MULTILINE)
    return None if not found else "encode" if found[1] == "encode" else "reduce"


def settings_of(pipeline: Pipeline, known: KnownFiles) -> Values:
    """A pipeline as plain values, with the names that the user knows for its files and its palette."""
    names = {path: name for name, path in known.items()}

    def named(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: named(each) for key, each in value.items()}
        if isinstance(value, int) and abs(value) > WIDEST_RANGE:  # JavaScript would round such a seed
            return str(value)
        return [*map(named, value)] if isinstance(value, list) else names.get(value, value)

    values: Values = named(plain_values(pipeline))
    palette = next((name for name, inks in named_inks().items() if inks == values.get("palette")), None)
    return values | {"palette": palette} if palette else values


@cache
def named_inks() -> dict[str, list[dict[str, Any]]]:
    found = {name: palettes.palette_from(path).inks for name, path in palettes.named().items()}
    return {name: spelled_inks(inks) for name, inks in found.items() if inks}


def paths_in(value: Any) -> list[str]:
    """The texts among plain values that stand for a file."""
    if isinstance(value, dict | list):
        return [path for each in (value.values() if isinstance(value, dict) else value) for path in paths_in(each)]
    return [value] if isinstance(value, str) and _is_path(value) else []


def _with_files_found(known: KnownFiles, values: Values) -> Values:
    """The settings with the real path of each file that they name. One that is not `known` is refused."""
    found = {}
    for name, given in values.items():
        with under(key := key_of(name)):
            value = _as_typed(given)
            if key in _PLUGIN_KEYS and not isinstance(value, str):
                value = _in_plugin(known, _PLUGIN_KEYS[key], value)
            elif key in ("palette", "pattern") and isinstance(value, str) and value not in _built_in_names():
                value = _found(known, value)
            found[name] = value
    return found


def _in_plugin(known: KnownFiles, contract: type[Plugin], plugin: Any) -> Any:
    """Any parameter may be meant as a path, unless its value is among the choices that the plugin lists."""
    if isinstance(plugin, list):
        return [_in_plugin(known, contract, each) for each in plugin]
    if not isinstance(plugin, dict):
        return plugin
    name = plugin.get("name") or IMPLIED_NAMES.get(contract.kind)
    words = [name]
    with suppress(Error):  # the pipeline says what is wrong with the name
        listed = parameters(discovery.load(contract, str(name))).values()
        words += [choice for parameter in listed for choice in choices_of(parameter.annotation)]
    return {key: value if value in words else _found(known, _as_typed(value)) for key, value in plugin.items()}


def _as_typed(value: Any) -> Any:
    """Text from a field of the page is read as `--set` reads it, so that it may be a list."""
    return yaml_reader.parse_value(value, DEFAULT_LIMITS) if isinstance(value, str) else value


def _found(known: KnownFiles, value: Any) -> Any:
    if isinstance(value, str) and value in known:
        return known[value]
    for path in paths_in(value):
        raise ConfigError(f"{path!r} names a file, and the studio takes no path from the page. Open that file first")
    return value


def _built_in_names() -> set[str]:
    return {*palettes.named(), *PATTERNS, *discovery.entries(Pattern)}


def _is_path(text: str) -> bool:
    """Whether text looks like a path, or would find a file in the working folder even so."""
    text = text.strip()
    are_numbers = not any(isinstance(each, str) for each in read_text(text.split(",")))
    if are_numbers or not text:
        return False
    with suppress(OSError):  # too long for a name
        return is_palette_file(text) or text.startswith("~") or Path(text).exists()
    return False
