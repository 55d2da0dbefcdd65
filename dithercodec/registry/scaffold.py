"""Writes a new plugin's package from the templates."""

import re
from pathlib import Path
from string import Template
from typing import get_args

from dithercodec.errors.exceptions import ConfigError
from dithercodec.registry import discovery
from dithercodec.registry.contracts import CONTRACTS, PatternName
from dithercodec.system import files


def write_package(kind: str, name: str, folder: Path | None, force: bool) -> Path:
    """A package that installs and passes its tests as it is. Returns its folder."""
    if not re.fullmatch(r"[a-z][a-z0-9]*(-[a-z0-9]+)*", name):
        raise ConfigError(f"a plugin's name is lower-case letters, digits and hyphens, such as my-{kind}; not {name!r}")
    if taken := discovery.entries(CONTRACTS[kind]).get(name):
        raise ConfigError(f"{discovery.provider(taken[0])} already has a {kind} called {name!r}. Choose another name")
    if kind == "pattern" and name in get_args(PatternName):
        raise ConfigError(f"the format already has a pattern called {name!r}. Choose another name")
    if name == "builtin":
        raise ConfigError("the package dithercodec_builtin exists. Choose another name")
    module = "dithercodec_" + name.replace("-", "_")
    words = {"kind": kind, "name": name, "module": module, "cls": f"{name}-{kind}".title().replace("-", "")}
    templates = {
        "pyproject.toml": "pyproject",
        "README.md": "readme",
        f"{module}.py": kind,
        f"test_{module}.py": "test",
    }
    texts = {
        path: (Path(__file__).with_name("templates") / f"{stem}.txt").read_text() for path, stem in templates.items()
    }
    folder = folder or Path(f"dithercodec-{name}")
    files.check_folder(folder, texts, force)
    files.write_folder(folder, {path: Template(text).substitute(words).encode() for path, text in texts.items()}, force)
    return folder
