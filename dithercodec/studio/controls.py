"""The page's controls, described from the parameters of the installed plugins and the keys of a pipeline."""

import math
from contextlib import suppress
from itertools import takewhile
from pathlib import Path
from typing import Any

import msgspec

from dithercodec.config import yaml_reader
from dithercodec.config.defaults import MEDIUM_ONLY, NEEDS, media_of
from dithercodec.config.schema import purpose
from dithercodec.config.settings import TUNABLE_KEYS, Settings
from dithercodec.dithering.patterns import PATTERNS
from dithercodec.errors.exceptions import Error
from dithercodec.errors.notices import warn
from dithercodec.pipeline import Pipeline
from dithercodec.registry import discovery
from dithercodec.registry.contracts import STEP_KEYS, Dither, Metric, Plugin
from dithercodec.registry.parameters import (
    REQUIRED,
    Parameter,
    bounds,
    choices_of,
    describe,
    description,
    kind_of,
    parameters,
)
from dithercodec.signals.layout import MEDIA
from dithercodec.studio.sides import GEOMETRY_KEYS, Side, named_inks, settings_of, stated_job

Facts = dict[str, Any]

_PREPARING_KEYS = (*GEOMETRY_KEYS, "gamut", "gamma", "grey", "linear", "rate", "gain")
_ONLY_TO_ENCODE = ("coder", "reconstruct", "keep", "keep-flat", "portable")
_WIDEST_SLIDER = 1000
_BEYOND_DEFAULT, _FEWEST_WHOLE_NUMBERS = 3, 16
"""A slider reaches so many times its default, if the range is far wider or has no end."""
_STOPS = 100


def catalogue() -> Facts:
    """All that the page needs to build its controls."""
    plugins = {key: _plugins(contract) for key, contract in TUNABLE_KEYS.items()}
    formulas = [
        {"name": name, "help": purpose(formula.numbers), "media": formula.media, "controls": []}
        for name, formula in PATTERNS.items()
    ]
    plain_keys = {
        key: each for key, each in parameters(Settings).items() if key not in (*plugins, "metrics", "palette")
    }
    return {
        "plugins": plugins | {"pattern": formulas + plugins["pattern"]},
        "metrics": _plugins(Metric),
        "keys": [_key(key, parameter) for key, parameter in plain_keys.items()],
        "presets": [_preset(name, path) for name, path in yaml_reader.presets().items()],
        "palettes": named_inks(),
        "geometry": GEOMETRY_KEYS,
        "steps": STEP_KEYS,
        "onlyToEncode": _ONLY_TO_ENCODE,
    }


def plugin_facts(name: str, cls: type[Plugin]) -> Facts:
    controls = [_control(key, parameter) for key, parameter in parameters(cls).items()]
    for place, control in enumerate(controls):
        others = [group for group in cls.alternatives if control["key"] not in group]
        control["excludes"] = [key for group in others for key in group] if len(others) < len(cls.alternatives) else []
        control["isMain"] = _is_main(cls, place, control)
    return {"name": name, "help": purpose(cls), "media": cls.media, "controls": controls}


def _is_main(cls: type[Plugin], place: int, control: Facts) -> bool:
    """Whether a control stands in the open: a plugin's first, a step's bound, and the sliders of a dither."""
    is_alternative = any(control["key"] in group for group in cls.alternatives[1:])
    is_dither_slider = issubclass(cls, Dither) and control["slider"] is not None and not is_alternative
    return place == 0 or control["key"] == "max-error" or is_dither_slider


def _plugins(contract: type[Plugin]) -> list[Facts]:
    usable = []
    for name, cls in discovery.load_all(contract).items():
        if isinstance(cls, Error):
            warn(str(cls))
        else:
            usable.append(plugin_facts(name, cls))
    return usable


def _key(key: str, parameter: Parameter) -> Facts:
    return _control(key, parameter) | {
        "media": [MEDIUM_ONLY[key]] if key in MEDIUM_ONLY else MEDIA,
        "needs": NEEDS.get(key),
        "prepares": key in _PREPARING_KEYS,
    }


def _control(key: str, parameter: Parameter) -> Facts:
    default = None
    with suppress(TypeError):  # one that JSON cannot hold is not shown
        default = None if parameter.default is REQUIRED else msgspec.to_builtins(parameter.default)
    return {
        "key": key,
        "help": description(parameter.annotation),
        "accepts": describe(parameter.annotation),
        "default": default,
        "choices": choices_of(parameter.annotation),
        "slider": _slider(parameter),
    }


def _slider(parameter: Parameter) -> Facts | None:
    """The part of a number's range that is worth sliding over, if it has one. Any other value can be typed."""
    kind = kind_of(parameter)
    if kind not in (int, float):
        return None
    low, high = bounds(parameter.annotation)
    low, high = -math.inf if low is None else low, math.inf if high is None else high
    usual = parameter.default if isinstance(parameter.default, int | float) else None
    is_narrow = high - low <= 1
    if usual is not None and not is_narrow and (usual or high - low > _WIDEST_SLIDER):
        reach = max(_BEYOND_DEFAULT * abs(usual), _FEWEST_WHOLE_NUMBERS * (kind is int)) or 1
        low, high = max(low, 0 if usual > 0 and low == -math.inf else -reach), min(high, reach)
    if not 0 < high - low <= max(_WIDEST_SLIDER, 2 * _BEYOND_DEFAULT * abs(usual or 0)):
        return None
    step = 1 if kind is int else 10.0 ** math.floor(math.log10((high - low) / _STOPS) + 1e-9)
    return {"min": low, "max": high, "step": step}


def _preset(name: str, path: Path) -> Facts:
    content, pipeline = path.read_bytes(), Pipeline.from_yaml(path)
    comments = takewhile(lambda line: line.startswith("#"), content.decode().splitlines())
    return {
        "name": name,
        "help": " ".join(line.lstrip("# ") for line in comments).replace("`", ""),
        "media": sorted(media_of(pipeline)),
        "side": Side(stated_job(content) or "encode", settings_of(pipeline, {})),
    }
