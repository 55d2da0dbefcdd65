"""The JSON Schema of a YAML pipeline, installed plugins included."""

import inspect
from contextlib import suppress
from typing import Any

import msgspec

from dithercodec.config.palettes import named
from dithercodec.config.settings import IMPLIED_NAMES, PLUGIN_KEYS, Settings
from dithercodec.dithering.patterns import PATTERNS
from dithercodec.errors.exceptions import Error
from dithercodec.registry import discovery
from dithercodec.registry.contracts import Metric, Pattern, Plugin
from dithercodec.registry.parameters import REQUIRED, Parameter, parameters

Schema = dict[str, Any]


def pipeline_schema() -> Schema:
    properties = {key: _plugin_choice(contract) for key, contract in PLUGIN_KEYS.items()}
    a_file = {"type": "string", "pattern": "[./]", "description": "A picture of thresholds."}
    properties["pattern"] = {"anyOf": [{"enum": list(PATTERNS)}, a_file, *_plugin_choice(Pattern)["anyOf"]]}
    properties["palette"] = _palette()
    properties["metrics"] = {"type": "array", "items": _plugin_choice(Metric)}
    properties |= {key: _parameter(value) for key, value in parameters(Settings).items() if key not in properties}
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "dithercodec pipeline",
        "type": "object",
        "properties": properties,
        "additionalProperties": False,
    }


def purpose(plugin: object) -> str:
    """The first paragraph of a plugin's docstring, on one line."""
    return " ".join((inspect.getdoc(plugin) or "").partition("\n\n")[0].split())


def _palette() -> Schema:
    byte = {"type": "integer", "minimum": 0, "maximum": 255}
    colour = {"type": ["string", "array"], "items": byte}
    parts = {"colour": colour, "color": colour, "device": colour, "index": byte}
    ink = {"type": "object", "properties": parts, "additionalProperties": False}
    text = {"type": "string", "description": "A name, colours, a file, or auto:N.", "examples": list(named())}
    return {"anyOf": [text, {"type": "array", "items": {"anyOf": [colour, ink]}, "minItems": 2}]}


def _plugin_choice(contract: type[Plugin]) -> Schema:
    usable = {name: cls for name, cls in discovery.load_all(contract).items() if not isinstance(cls, Error)}
    return {"anyOf": [{"enum": list(usable)}, *(_plugin(name, cls) for name, cls in usable.items())]}


def _plugin(name: str, cls: type[Plugin]) -> Schema:
    known = parameters(cls)
    required = [key for key, parameter in known.items() if parameter.default is REQUIRED]
    return {
        "type": "object",
        "description": purpose(cls),
        "properties": {"name": {"const": name}, **{key: _parameter(value) for key, value in known.items()}},
        "required": required if name == IMPLIED_NAMES.get(cls.kind) else ["name", *required],
        "additionalProperties": False,
    }


def _parameter(parameter: Parameter) -> Schema:
    schema: Schema = {}
    with suppress(TypeError):  # a type that JSON cannot express admits anything
        schema = msgspec.json.schema(parameter.annotation)
        if parameter.default not in (REQUIRED, None):
            schema["default"] = msgspec.to_builtins(parameter.default)
    return schema
