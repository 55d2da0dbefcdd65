"""Settings as the text of a YAML pipeline."""

import io
import os
from pathlib import Path
from typing import Any

import msgspec
from ruamel.yaml import YAML

from dithercodec.config.notation import spelled_inks
from dithercodec.config.palettes import ChosenPalette
from dithercodec.config.settings import Settings, pattern_file
from dithercodec.registry import discovery
from dithercodec.registry.contracts import Plugin
from dithercodec.registry.parameters import changed_values, given_values, read_text


def to_yaml(settings: Settings, folder: Path) -> str:
    """The text of a YAML file that is to lie in `folder`. A pattern's picture is named relative to that."""
    values = plain_values(settings)
    if picture := pattern_file(settings):
        values["pattern"]["file"] = os.path.relpath(picture, folder)
    return yaml_of(values)


def plain_values(settings: Settings) -> dict[str, Any]:
    """What is not at its default, by key, as the mappings, lists, numbers and text that YAML and JSON hold."""
    return {key: _plain(value) for key, value in changed_values(settings).items()}


def yaml_of(values: dict[str, Any]) -> str:
    writer, text = YAML(typ="safe", pure=True), io.StringIO()
    writer.width, writer.representer.sort_base_mapping_type_on_output = 100, False
    if not any(isinstance(value, dict | list) for value in values.values()):
        writer.default_flow_style = False  # or all the keys would share one line
    writer.dump(values, text)
    return text.getvalue()


def _plain(value: Any) -> Any:
    if isinstance(value, Plugin):
        name, values = discovery.name_of(value), {key: _plain(item) for key, item in given_values(value).items()}
        return {"name": name, **values} if values else name
    if isinstance(value, ChosenPalette):
        return spelled_inks(value.inks) if value.inks else f"auto:{value.how_many}"
    if isinstance(value, tuple):
        return [_plain(item) for item in value]
    return read_text(value) if isinstance(value, float) else msgspec.to_builtins(value)  # 3, rather than 3.0
