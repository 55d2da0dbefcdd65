"""How flags and `--set` change the settings that a file gave."""

from collections.abc import Mapping
from typing import Any

from dithercodec.config.settings import (
    IMPLIED_NAMES,
    PLUGIN_KEYS,
    SHORT_KEYS,
    TUNABLE_KEYS,
    Settings,
    implied_quantizer,
    no_parameters,
    parse,
)
from dithercodec.dithering.patterns import PATTERNS
from dithercodec.errors.exceptions import ConfigError, unknown
from dithercodec.errors.notices import warn
from dithercodec.registry import discovery
from dithercodec.registry.contracts import BOUND_KEYS, Pattern, Plugin, Quantizer, promised_bounds
from dithercodec.registry.parameters import changed_values, given_values, key_of, parameters


def override(settings: Settings, changes: Mapping[str, Any]) -> dict[str, Any]:
    """The fields of `settings` after `changes`, whose keys may be dotted (`dither.lambda`) or short."""
    values: dict[str, Any] = changed_values(settings)
    retuned: dict[str, dict[str, Any]] = {}
    for name, value in changes.items():
        key, parameter = split_key(name)
        if (key in TUNABLE_KEYS and parameter) or _names_a_plugin(key, value):
            retuned.setdefault(key, {})[parameter or "name"] = value
        elif parameter:
            raise unknown("key", name, [f"{key}.PARAMETER" for key in TUNABLE_KEYS])
        else:
            values[key] = value
    fields = parse(values)
    if fields.get("palette"):
        _retune_for_palette(fields, retuned, set(map(key_of, changes)))
    for key, new in retuned.items():
        if key == "pattern" and "name" not in new and not isinstance(fields.get(key), Pattern):
            raise no_parameters(fields.get(key), next(iter(new)))
        fields[key] = _retune(TUNABLE_KEYS[key], fields.get(key), new)
    return fields


def _retune_for_palette(fields: dict[str, Any], retuned: dict[str, dict[str, Any]], changed: set[str]) -> None:
    if "quantizer" in retuned and "quantizer" not in fields:
        retuned["quantizer"] |= implied_quantizer(fields, retuned["quantizer"])
    if "palette" in changed and "bits" in (given := given_values(fields.get("quantizer"))):  # which it replaces
        del given["bits"]
        fields["quantizer"] = discovery.instantiate(type(fields["quantizer"]), given)
    if "linear" in changed and not fields.get("linear"):
        warn("inks are always mixed in linear light")


def _names_a_plugin(key: str, value: object) -> bool:
    if key == "pattern" and isinstance(value, str):
        return key_of(value) in discovery.entries(Pattern).keys() - PATTERNS.keys()
    return key in PLUGIN_KEYS and isinstance(value, str)


def split_key(name: str) -> tuple[str, str]:
    """An override's key as the pipeline's key and, if it names one, the plugin's parameter."""
    key, _, parameter = (key_of(part) for part in name.partition("."))
    if key in SHORT_KEYS and not parameter:
        return SHORT_KEYS[key], key
    return key, "" if key in TUNABLE_KEYS and parameter == "name" else parameter


def _retune(contract: type[Plugin], current: Plugin | None, new: dict[str, Any]) -> Plugin:
    """`current` with new parameters or under a new name; of its old parameters, those that still apply stay."""
    if "name" in new or current is None:
        cls = discovery.load(contract, str(new.pop("name", IMPLIED_NAMES.get(contract.kind))))
    else:
        cls = type(current)
    unnamed = [keys for keys in cls.alternatives if not new.keys() & keys]
    one_is_named = len(unnamed) < len(cls.alternatives)
    dropped = set().union(*unnamed) if one_is_named else set()
    kept = {key: value for key, value in given_values(current).items() if key in parameters(cls) and key not in dropped}
    plugin = discovery.instantiate(cls, kept | new)
    refuse_losing_bound(current, plugin)
    return plugin


def refuse_losing_bound(old: Plugin | None, new: Plugin | None) -> None:
    """Other parameters go with the plugin that had them. A bound is a promise, unless another step replaces it."""
    if isinstance(new, Quantizer) and new.asked_for().keys() - BOUND_KEYS:
        return
    if new and (lost := [key for key in promised_bounds(old) if key not in promised_bounds(new)]):
        raise ConfigError(
            f"the {new.kind} {discovery.name_of(new)!r} would not keep to {lost[0]}. Give bits instead, or keep "
            f"the {new.kind} that has it"
        )
