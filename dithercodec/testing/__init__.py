"""Conformance checks for plugin authors: `check(MyDither())` in a test, or `dithercodec plugins check NAME`."""

import dataclasses
import pickle
from collections.abc import Callable
from typing import Any

from dithercodec.errors.exceptions import Error, PluginError
from dithercodec.errors.notices import collecting
from dithercodec.registry.contracts import Plugin, blaming
from dithercodec.registry.parameters import parameters
from dithercodec.testing.breach import BreachError, require
from dithercodec.testing.format_checks import check_format
from dithercodec.testing.pipeline_checks import (
    check_coder,
    check_dither,
    check_metric,
    check_pattern,
    check_quantizer,
    check_reconstructor,
)

__all__ = ["check"]


def check(plugin: Plugin) -> None:
    """Run the checks of the plugin's contract. Raises PluginError, saying what to fix, at the first that fails."""
    if not isinstance(plugin, Plugin):
        raise PluginError(f"check() takes a plugin object, such as MyDither(), not {plugin!r}")
    try:
        with blaming(plugin), collecting():
            _check_form(plugin)
            _CHECKS[plugin.kind](plugin)
    except BreachError as breach:
        raise PluginError(f"the {plugin.kind} {type(plugin).__name__} {breach}") from None
    except PluginError:
        raise
    except Error as cause:
        raise PluginError(f"the {plugin.kind} {type(plugin).__name__} refused valid input: {cause}") from cause


def _check_form(plugin: Plugin) -> None:
    cls = type(plugin)
    frozen = dataclasses.is_dataclass(cls) and getattr(vars(cls).get("__dataclass_params__"), "frozen", False)
    require(frozen, "is not a frozen dataclass. Decorate the class with @dataclass(frozen=True)")
    require("name" not in parameters(cls), "has a parameter called 'name', the key that chooses a plugin. Rename it")
    require(
        plugin.media and set(plugin.media) <= {"image", "audio"},
        "must set media to a tuple of 'image', 'audio' or both",
    )
    if "<locals>" not in cls.__qualname__:
        try:
            pickle.dumps(plugin)
        except Exception as cause:
            raise BreachError(f"cannot be sent to a worker ({cause}). Keep its fields to plain values") from cause


_CHECKS: dict[str, Callable[[Any], None]] = {
    "dither": check_dither,
    "pattern": check_pattern,
    "quantizer": check_quantizer,
    "coder": check_coder,
    "reconstructor": check_reconstructor,
    "metric": check_metric,
    "format": check_format,
}
