"""A chunk of a large array as a .dith file. The codecs of Zarr and numcodecs both end here."""

import io
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import msgspec
import numpy as np

from dithercodec.codec import encoding
from dithercodec.codec.decoding import decode
from dithercodec.codec.planning import make_plan
from dithercodec.config.settings import Settings
from dithercodec.container.fields import unpack
from dithercodec.container.recipe import Choice
from dithercodec.container.records import Container
from dithercodec.integrations import grids
from dithercodec.integrations.grids import Grid
from dithercodec.pipeline import Pipeline
from dithercodec.registry.contracts import Brief, Quantizer
from dithercodec.registry.parameters import changed_values, key_of
from dithercodec.signals.errors import ConfigError, unknown
from dithercodec.signals.layout import Array
from dithercodec.signals.levels import Levels
from dithercodec.signals.limits import DEFAULT_LIMITS
from dithercodec.signals.signal import Signal, Tag

NAME = "dithercodec"
_KEYS = ("max-error", "coder")
_FORM = "array:form"
"""The tag with the shape, the type and the order of a chunk that is not stored as it came."""
_ORIGINS_APART = 1 << 24


@dataclass(frozen=True)
class _OnGrid(Quantizer):
    step: float

    def levels(self, signal: Signal, brief: Brief) -> Levels | None:
        """The origin is a whole number of steps, so the grid is the same wherever it lies."""
        stride = _ORIGINS_APART * self.step
        origin = round((brief.low / 2 + brief.high / 2) / stride) * stride if max(-brief.low, brief.high) < 1e99 else 0
        return Levels(self.step, origin)


def checked(configuration: Mapping[str, Any]) -> dict[str, Any]:
    """The configuration as an array's metadata is to hold it."""
    values = {key_of(key): value for key, value in configuration.items()}
    if "max-error" not in values or values.keys() & {"bits", "per-sigma"}:
        raise ConfigError(
            "the codec takes its step from max-error alone. One that followed a chunk's content would change "
            "with every write to it, and the error would grow"
        )
    for key in values.keys() - _KEYS:
        raise unknown("key", key, _KEYS)
    if (error := changed_values(Pipeline().override(values).quantizer).get("max-error")) is None:
        raise ConfigError("max-error has no value")
    return values | {"max-error": error}


def grid_in(data: bytes) -> Grid | None:
    recipe = Container(io.BytesIO(data), DEFAULT_LIMITS).recipe
    return Grid(recipe.seed, recipe.levels.step) if recipe.levels else None


def encode_chunk(
    array: Array, configuration: Mapping[str, Any], former: Grid | str | None = None, keep: tuple[float, ...] = ()
) -> bytes:
    """`former` is the grid that the chunk has had, or its name if it is new. Without either, the grid is sought."""
    signal, pipeline, error = _as_signal(array), Pipeline().override(configuration), configuration["max-error"]
    layout = signal.layout
    if error < max(layout.unit, 1e-99):
        return pipeline.encode(signal, threads=1)
    if former is None:
        former = grids.found(signal.lines, layout, error)
    grid = grids.fresh(signal.lines, layout, error, former) if isinstance(former, str) else former
    settings = Settings(quantizer=_OnGrid(grid.step), coder=pipeline.coder, seed=grid.seed, keep=keep)
    plan = make_plan(settings, signal, "encode")
    # Samples for which this bound would not hold are stored as they are.
    bound = min(plan.recipe.bound or 0, error)
    recipe = replace(plan.recipe, quantizer=Choice("uniform", {"max-error": error}), bound=bound)
    return b"".join(encoding.encode(replace(plan, recipe=recipe), 1))


def decode_chunk(data: bytes) -> Array:
    signal = decode(data, recipe=False, threads=1)
    if not (form := dict(signal.metadata).get(_FORM)):
        return signal.samples
    shape, dtype, by_columns = unpack(form, tuple[tuple[int, ...], str, bool], "form of the array")
    return signal.samples.astype(dtype).ravel().reshape(shape, order="F" if by_columns else "C")


def _as_signal(array: Array) -> Signal:
    """A line is folded into rows, and a short last axis counts as bands: both suit the coders better."""
    by_columns = bool(array.flags.f_contiguous and not array.flags.c_contiguous)
    samples = (array.T if by_columns else array).squeeze()
    if samples.ndim < 2:
        width = next(width for width in range(min(samples.size, 1024), 0, -1) if not samples.size % width)
        samples = samples.reshape(-1, width)
    has_bands = samples.ndim > 2 and samples.shape[-1] <= 4 and array.dtype != bool
    signal = Signal.array(np.ascontiguousarray(samples), bands=has_bands)
    if (signal.layout.shape, signal.layout.dtype, by_columns) == (array.shape, array.dtype, False):
        return signal
    return replace(signal, metadata=(Tag(_FORM, msgspec.msgpack.encode([array.shape, array.dtype.str, by_columns])),))
