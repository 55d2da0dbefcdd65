"""Pipeline settings from a YAML file or a preset."""

import os
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from dithercodec.config import settings
from dithercodec.config.notation import is_palette_file
from dithercodec.errors.exceptions import ConfigError, Error, naming, unknown
from dithercodec.errors.notices import warn
from dithercodec.system.limits import Limits

Values = dict[str, Any]


def presets() -> dict[str, Path]:
    return {path.stem: path for path in sorted(Path(__file__).with_name("presets").glob("*.yaml"))}


def path_of(source: str | os.PathLike[str]) -> Path:
    """The file, or else that of the preset of that name."""
    name, path = os.fspath(source), Path(source)
    if path.suffix or len(path.parts) != 1 or path.is_file():
        return path
    if name.lower() not in presets():
        raise unknown("preset or file", name, presets(), "Presets")
    return presets()[name.lower()]


def load(source: str | os.PathLike[str], limits: Limits) -> Values:
    """The fields of `Settings` that a file, or else the preset of that name, sets."""
    name, path = os.fspath(source), path_of(source)
    with naming(name), path.open("rb") as file:
        limits.check("yaml_bytes", os.fstat(file.fileno()).st_size)
        content = file.read(limits.yaml_bytes + 1)
    return fields_in(content, name, limits, partial(_beside, path.parent))


def fields_in(content: bytes, name: str, limits: Limits, find_files: Callable[[Values], Values]) -> Values:
    """The same for the content of a file. `find_files` says where the files are that its values name."""
    from dithercodec.config.yaml_text import Document

    with naming(name):
        document = Document(content, name, limits)
    if document.data is None:
        warn(f"{name} is empty, so the defaults are used")
    try:
        if not isinstance(document.data, dict | None):
            raise ConfigError("a pipeline is a mapping of keys to values, such as 'dither: l1'")
        return settings.parse(find_files(settings.all_given(document.data or {})))
    except Error as error:
        error.at(document.locate(error.key))
        raise


def _beside(folder: Path, values: Values) -> Values:
    """A pattern's or a palette's file is looked for from the folder of the YAML file that names it."""
    if is_palette_file(values.get("palette")):
        values = values | {"palette": folder / values["palette"]}
    pattern: Any = values.get("pattern")
    if isinstance(pattern, dict) and pattern.get("name") == "picture" and isinstance(pattern.get("file"), str):
        return values | {"pattern": pattern | {"file": str(folder / pattern["file"])}}
    return values | {"pattern": folder / pattern} if settings.is_pattern_file(pattern) else values


def parse_value(text: str, limits: Limits) -> Any:
    """The value of a KEY=VALUE option: a YAML list or mapping if it begins as one, else text."""
    if not text.lstrip().startswith(("[", "{")):
        return text
    from dithercodec.config.yaml_text import Document

    return Document(text.encode(errors="replace"), text, limits).data
