"""A dataclass's annotated fields as parameters: their keys, their conversion and their description."""

import dataclasses
import math
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache
from typing import Any, NamedTuple, TypeVar, get_type_hints
from unicodedata import normalize

import msgspec
from msgspec import inspect

from dithercodec.errors.exceptions import ConfigError, unknown

T = TypeVar("T")
REQUIRED = dataclasses.MISSING
_WORDS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False, "null": None}


class Parameter(NamedTuple):
    field: str
    annotation: Any
    default: Any


def key_of(name: object) -> str:
    """The spelling of a name in YAML and on the command line: `lambda_` is `lambda`, `L1` is `l1`."""
    return normalize("NFKC", str(name)).strip().rstrip("_").replace("_", "-").lower()


def parameters(cls: type) -> dict[str, Parameter]:
    """The parameters of a dataclass, by key."""
    return _parameters(cls)


@cache
def _parameters(cls: type) -> dict[str, Parameter]:
    if not dataclasses.is_dataclass(cls):
        return {}
    try:
        hints = get_type_hints(cls, include_extras=True)
    except NameError:  # a class inside a function, whose annotations name that function's imports
        hints = {}
    return {
        key_of(field.name): Parameter(
            field.name,
            hints.get(field.name, Any),
            field.default if field.default_factory is REQUIRED else field.default_factory(),
        )
        for field in dataclasses.fields(cls)
        if field.init
    }


def changed_values(instance: object) -> dict[str, Any]:
    """The parameters of `instance` that are not at their defaults, by key."""
    return {
        key: value
        for key, parameter in parameters(type(instance)).items()
        if repr(value := getattr(instance, parameter.field)) != repr(parameter.default)
    }


def given_values(instance: object) -> dict[str, Any]:
    """The changed parameters, and any that were named at their defaults: `width: 1` is a choice too."""
    known = parameters(type(instance))
    named = {key: getattr(instance, known[key].field) for key in getattr(instance, "_named", ())}
    return {key: value for key, value in named.items() if value is not None} | changed_values(instance)


def remembering(instance: T, keys: Iterable[str]) -> T:
    """Record on `instance` that the user named these `keys`, and return it."""
    object.__setattr__(instance, "_named", tuple(keys))
    return instance


def convert(key: str, value: Any, annotation: Any) -> Any:
    """`value` as the type that `annotation` asks for; text is read as a number, a truth value or a list if need be."""
    info = type_info(annotation)
    if isinstance(info, inspect.CustomType):
        return value
    if isinstance(info, inspect.AnyType):
        return read_text(value) if isinstance(value, str) else value
    value = _without_numpy(value)
    listed = read_text(value.split(",")) if isinstance(value, str) and value.count(",") > 1 else value
    for reading in (value, read_text(value), key_of(value), listed):
        if _finite(reading):
            with suppress(msgspec.ValidationError):
                return msgspec.convert(reading, annotation)
    if isinstance(value, str) and re.fullmatch(r"[-+]?\d+,\d+", value) and number_type(annotation) is not int:
        raise decimal_comma(value)
    choices = choices_of(annotation)
    if isinstance(value, str) and any(isinstance(choice, str) for choice in choices):
        raise unknown(key, value, map(str, choices))
    raise ConfigError(
        f"{key} must be {describe(annotation)}, not {read_text(value)!r}.{_nearest(info, read_text(value))}"
    )


def decimal_comma(text: str) -> ConfigError:
    return ConfigError(f"{text} has a decimal comma. Write {text.replace(',', '.')}")


@cache
def type_info(annotation: Any) -> inspect.Type:
    try:
        return inspect.type_info(annotation)
    except TypeError:  # a union that no file can express; its values pass unchecked
        return inspect.AnyType()


def describe(annotation: Any) -> str:
    """What an annotation admits, in words: `a number from 0 to 1`."""
    return " or ".join(_in_words(part) for part in _parts(type_info(annotation)))


def description(annotation: Any) -> str:
    """The text that `msgspec.Meta(description=...)` gave an annotation."""
    info = type_info(annotation)
    holders = (info, *getattr(info, "types", ()))
    schemas = (getattr(holder, "extra_json_schema", None) or {} for holder in holders)
    return next((schema["description"] for schema in schemas if "description" in schema), "")


def bounds(annotation: Any) -> tuple[Any, Any]:
    """The lowest and the highest value of a numeric annotation; None where it has none."""
    return _bounds(next(_parts(type_info(annotation))))


def choices_of(annotation: Any) -> list[Any]:
    """The values that an annotation lists: those of a Literal, or both truth values."""
    parts = _parts(type_info(annotation))
    return [
        value
        for part in parts
        for value in ((False, True) if isinstance(part, inspect.BoolType) else getattr(part, "values", ()))
    ]


def number_type(annotation: Any) -> type | None:
    """int or float, for a numeric annotation."""
    part = next(_parts(type_info(annotation)), None)
    if isinstance(part, inspect.IntType):
        return int
    return float if isinstance(part, inspect.FloatType) else None


def kind_of(parameter: Parameter) -> type:
    """int or float, for a numeric parameter. One without an annotation goes by its default."""
    return number_type(parameter.annotation) or type(parameter.default)


def _parts(info: inspect.Type) -> Iterator[inspect.Type]:
    if isinstance(info, inspect.Metadata):
        yield from _parts(info.type)
    elif isinstance(info, inspect.UnionType):
        for member in info.types:
            yield from _parts(member)
    elif not isinstance(info, inspect.NoneType):
        yield info


def _bounds(info: inspect.Type) -> tuple[Any, Any]:
    if not isinstance(info, inspect.IntType | inspect.FloatType):
        return None, None
    return (info.gt if info.ge is None else info.ge), (info.lt if info.le is None else info.le)


def _in_words(info: inspect.Type) -> str:
    if isinstance(info, inspect.LiteralType):
        return "one of " + ", ".join(map(str, info.values))
    if isinstance(info, inspect.CollectionType):
        most = "" if info.min_length == info.max_length else "up to "
        count = f"{most}{info.max_length} items" if info.max_length else "items"
        return f"a list of {count}, each {' or '.join(map(_in_words, _parts(info.item_type)))}"
    if not isinstance(info, inspect.IntType | inspect.FloatType):
        return {inspect.BoolType: "true or false", inspect.StrType: "text"}.get(type(info), "a value")
    noun = "a whole number" if isinstance(info, inspect.IntType) else "a number"
    if info.ge is not None and info.le is not None:
        return f"{noun} from {info.ge} to {info.le}"
    sides = {"of at least": info.ge, "above": info.gt, "up to": info.le, "below": info.lt}
    limits = " and ".join(f"{side} {limit}" for side, limit in sides.items() if limit is not None)
    return f"{noun} {limits}".strip()


def _nearest(info: inspect.Type, value: Any) -> str:
    part = next(_parts(info))
    low, high = getattr(part, "ge", None), getattr(part, "le", None)
    if isinstance(value, int | float):
        if low is not None and value < low:
            return f" The nearest is {low}"
        if high is not None and value > high:
            return f" The nearest is {high}"
    return ""


def read_text(value: Any) -> Any:
    """Text, also inside lists, as the number or the truth value that it spells."""
    if isinstance(value, list | tuple):
        return [read_text(item) for item in value]
    if isinstance(value, str):
        for number in (int, float):
            with suppress(ValueError):
                return read_text(number(value))
        return _WORDS.get(value.lower(), value)
    return int(value) if isinstance(value, float) and value.is_integer() and abs(value) < 2**53 else value


def _without_numpy(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return [_without_numpy(item) for item in value]
    return value.tolist() if hasattr(value, "tolist") else value


def _finite(value: Any) -> bool:
    if isinstance(value, list | tuple):
        return all(map(_finite, value))
    return not isinstance(value, float) or math.isfinite(value)
