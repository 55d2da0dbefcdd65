"""The choices that make a pipeline: their keys, and how each is read."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from pathlib import PurePath
from typing import Annotated, Any, Literal, TypeVar

from msgspec import Meta

from dithercodec.config import notation
from dithercodec.config.palettes import ChosenPalette, palette_from
from dithercodec.dithering.exact_mask import MOST_NAMED
from dithercodec.dithering.patterns import PATTERNS
from dithercodec.errors.exceptions import ConfigError, under, unknown
from dithercodec.registry import discovery
from dithercodec.registry.contracts import (
    STEP_KEYS,
    Coder,
    Dither,
    Metric,
    Pattern,
    PatternName,
    Plugin,
    Quantizer,
    Reconstructor,
)
from dithercodec.registry.parameters import changed_values, convert, key_of, parameters
from dithercodec.system.limits import DEFAULT_LIMITS

P = TypeVar("P", bound=Plugin)
Named = str | Mapping[str, Any]
"""A plugin's name, or a mapping of `name` and parameters."""
Fit = Literal["contain", "cover", "stretch"]
Gamut = Literal["fit", "clip"]
Turn = Literal[0, 90, 180, 270, "auto"]
Rate = Annotated[int, Meta(ge=1000, le=3_072_000)]

PLUGIN_KEYS: dict[str, type[Plugin]] = {
    "dither": Dither,
    "quantizer": Quantizer,
    "coder": Coder,
    "reconstruct": Reconstructor,
}
TUNABLE_KEYS: dict[str, type[Plugin]] = {**PLUGIN_KEYS, "pattern": Pattern}
"""The keys whose plugins have parameters. A pattern is a plugin, or the name of one that the format defines."""
IMPLIED_NAMES = {"dither": "l1", "quantizer": "uniform", "coder": "context", "reconstructor": "subtractive"}
"""For each kind, the plugin that is meant by parameters without a name."""
PALETTE_QUANTIZER = "error-diffusion"
SHORT_KEYS = dict.fromkeys(("lambda", "alpha", "norm"), "dither") | dict.fromkeys((*STEP_KEYS, "noise"), "quantizer")
"""Parameters that an override may name without their plugin's key."""


@dataclass(frozen=True)
class Settings:
    """One field for each key of a YAML pipeline. None leaves the choice to the job and the medium."""

    dither: Dither | None = None
    quantizer: Quantizer | None = None
    coder: Coder | None = None
    reconstruct: Reconstructor | None = None
    metrics: tuple[Metric, ...] = ()
    pattern: PatternName | Pattern | None = None
    seed: Annotated[int, Meta(ge=0, le=2**63 - 1, description="By default made from the content.")] | None = None
    chunk: Annotated[int, Meta(ge=1, le=DEFAULT_LIMITS.chunk_samples, description="Samples to a chunk.")] | None = None
    keep_silence: Annotated[bool, Meta(description="Sound: keep long runs of zeros silent.")] | None = None
    linear: Annotated[bool, Meta(description="Pictures: mix levels in linear light.")] = False
    grey: Annotated[bool, Meta(description="Pictures: convert to grey first.")] = False
    keep_flat: Annotated[bool, Meta(description="Pictures: keep areas of pure black or white pure.")] | None = None
    keep: Annotated[tuple[float, ...], Meta(max_length=MOST_NAMED, description="Sample values that stay exact.")] = ()
    size: Annotated[str, Meta(pattern=notation.SIZE, description="Pictures: 800x480, 384x or x480.")] | None = None
    fit: Annotated[Fit, Meta(description="Pad, crop or distort to the size; by default pad.")] | None = None
    rotate: Annotated[Turn, Meta(description="Pictures: clockwise; auto is 90 if that suits the size.")] | None = None
    background: Annotated[str, Meta(description="Pictures: the colour behind alpha, and of padding.")] | None = None
    gamma: Annotated[float, Meta(ge=0.1, le=10, description="Pictures: above 1 lightens.")] | None = None
    rate: Annotated[Rate, Meta(description="Sound: resample to so many hertz.")] | None = None
    gain: Annotated[float, Meta(ge=-120, le=120, description="Sound: in dB.")] | None = None
    expect_rate: Annotated[Rate, Meta(description="Sound: warn if the result has another rate.")] | None = None
    palette: ChosenPalette | None = None
    gamut: Annotated[Gamut, Meta(description="fit makes black and white the palette's; clip does not.")] | None = None
    preview: Annotated[bool, Meta(description="Write the colours that the inks show, not the device's.")] = False
    still: Annotated[bool, Meta(description="Video and stacks: the same dither in every frame.")] | None = None
    portable: Annotated[bool, Meta(description="Write only what the C and JavaScript decoders read.")] = False


_READERS = {"palette": palette_from, "size": notation.size_from, "background": notation.background_from}
"""The functions that read those keys whose values have a notation of their own."""


def parse(values: Mapping[str, Any]) -> dict[str, Any]:
    """Settings as YAML or a caller gives them, by key, turned into the fields of `Settings`."""
    known = parameters(Settings)
    fields: dict[str, Any] = {}
    for name, value in values.items():
        key = key_of(name)
        with under(key):
            if key in SHORT_KEYS:
                raise ConfigError(
                    f"unknown key {name!r} here. Did you mean '{SHORT_KEYS[key]}: {{{key}: {value}}}'? "
                    f"Choices: {', '.join(sorted(known))}"
                )
            if key not in known:
                raise unknown("key", name, known)
            if value is None:
                continue
            if key == "metrics":
                fields[key] = _metrics(value)
            elif key == "pattern":
                fields[key] = _pattern(value)
            elif key in _READERS:
                fields[key] = _READERS[key](value)
            elif key == "quantizer" and isinstance(value, Mapping):
                fields[key] = plugin_from(Quantizer, implied_quantizer(values, value) | dict(value))
            elif key in PLUGIN_KEYS:
                fields[key] = plugin_from(PLUGIN_KEYS[key], value)
            else:
                listed = [value] if key == "keep" and isinstance(value, Real | str) else value
                fields[known[key].field] = convert(key, listed, known[key].annotation)
    return fields


def implied_quantizer(values: Mapping[str, Any], quantizer: Mapping[str, Any]) -> dict[str, Any]:
    """The name that a quantizer's parameters imply.

    On a palette, parameters without a name are those of error diffusion.
    """
    says_otherwise = quantizer.keys() & {"name", "mode", *STEP_KEYS}
    return {"name": PALETTE_QUANTIZER} if values.get("palette") is not None and not says_otherwise else {}


def plugin_from(contract: type[P], value: object) -> P:
    """A plugin from a name, a mapping of `name` and parameters, or the object itself."""
    if isinstance(value, contract):
        return value
    if isinstance(value, str):
        return discovery.instantiate(discovery.load(contract, value), {})
    if not isinstance(value, Mapping):
        raise ConfigError(
            f"a {contract.kind} is a name, a mapping of name and parameters, or a {contract.__name__} "
            f"object; not {value!r}. Installed: {', '.join(discovery.entries(contract))}"
        )
    values = {key_of(key): item for key, item in value.items()}
    with under("name"):
        name = values.pop("name", None) or IMPLIED_NAMES.get(contract.kind, "")
        cls = discovery.load(contract, str(name))
    return discovery.instantiate(cls, all_given(values))


def all_given(values: dict[str, Any]) -> dict[str, Any]:
    """Refuse a key without a value, which is more often a slip of indentation than a wish for the default."""
    for key in (key for key, item in values.items() if item is None):
        with under(key):
            quotes = " A colour's # needs quotes." if key in ("background", "palette") else ""
            raise ConfigError(f"{key} has no value.{quotes} Give it one, or leave it out")
    return values


def _metrics(value: object) -> tuple[Metric, ...]:
    if isinstance(value, str):
        value = [name for name in value.split(",") if name.strip()]
    metrics = []
    for place, item in enumerate(value if isinstance(value, Sequence) else [value]):
        with under(str(place)):
            metrics.append(plugin_from(Metric, item))
    return tuple(metrics)


def is_pattern_file(value: object) -> bool:
    return isinstance(value, os.PathLike) or (isinstance(value, str) and PurePath(value).stem != value)


def files_named(settings: Settings) -> list[str]:
    """The files that the settings were read from. No output may replace them."""
    return [*filter(None, [pattern_file(settings), settings.palette and settings.palette.file])]


def pattern_file(settings: Settings) -> str | None:
    """The picture that the pattern was read from."""
    if isinstance(settings.pattern, Pattern) and discovery.name_of(settings.pattern) == "picture":
        return str(changed_values(settings.pattern)["file"])
    return None


def _pattern(value: Any) -> PatternName | Pattern:
    if is_pattern_file(value):
        return plugin_from(Pattern, {"name": "picture", "file": os.fspath(value)})
    name, *others = [value.get("name"), *value.keys() - {"name"}] if isinstance(value, Mapping) else [value]
    if (key := key_of(name)) in PATTERNS:
        if others:
            raise no_parameters(key, str(others[0]))
        return key
    if isinstance(name, str) and key not in discovery.entries(Pattern):
        raise unknown("pattern", name, [*PATTERNS, *discovery.entries(Pattern)], "A picture's file, or one of")
    return plugin_from(Pattern, value)


def no_parameters(pattern: str | None, key: str) -> ConfigError:
    which = f"pattern {pattern!r}" if pattern else "default pattern"
    return ConfigError(f"the {which} has no parameters, so {key!r} would be ignored")
