"""A chunk of a large array as a .dith file. The codecs of Zarr and numcodecs both end here."""

import io
import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import msgspec
import numpy as np

from dithercodec.codec import encoder
from dithercodec.codec.decoder import decode
from dithercodec.codec.planner import make_plan
from dithercodec.codec.request import FixedLevels
from dithercodec.config.settings import Settings
from dithercodec.container.fields import unpack
from dithercodec.container.portability import refuse_unportable, unportable_coder
from dithercodec.container.records import Container
from dithercodec.dithering.exact_mask import MOST_NAMED, ExactMask
from dithercodec.errors.exceptions import ConfigError, unknown
from dithercodec.integrations import fill_values, grids
from dithercodec.integrations.grids import Grid
from dithercodec.kernels.arrays import Array
from dithercodec.materials.choice import material_of
from dithercodec.pipeline import Pipeline
from dithercodec.registry.choice import Choice
from dithercodec.registry.contracts import BOUND_KEYS, Brief, Quantizer
from dithercodec.registry.parameters import changed_values, key_of
from dithercodec.signals.layout import WIDEST_RANGE, Layout
from dithercodec.signals.levels import Levels
from dithercodec.signals.signal import Signal, Tag
from dithercodec.system.limits import DEFAULT_LIMITS

NAME = "dithercodec"
_KEYS = (*BOUND_KEYS, "coder", "keep", "portable")
_FORM = "array:form"
"""The tag with the shape, the type and the order of a chunk that is not stored as it came."""
_ORIGINS_APART = 1 << 24
_ANY_CHUNK = Brief(bits=16, spread=0.5, subtracted=True, low=-(2.0**32), high=2.0**32)
"""The brief for levels that must not depend on what a chunk holds."""


@dataclass(frozen=True)
class _OnGrid(Quantizer):
    grid: Levels

    def levels(self, signal: Signal, brief: Brief) -> Levels | None:
        """The origin is a whole number of steps, so the grid is the same wherever it lies."""
        if self.grid.curve:
            return self.grid
        stride = _ORIGINS_APART * self.grid.step
        origin = round((brief.low / 2 + brief.high / 2) / stride) * stride if max(-brief.low, brief.high) < 1e99 else 0
        return Levels(self.grid.step, origin)


def checked(configuration: Mapping[str, Any]) -> dict[str, Any]:
    """The configuration as an array's metadata is to hold it."""
    values = {key_of(key): value for key, value in configuration.items()}
    if not values.keys() & BOUND_KEYS or values.keys() & {"bits", "per-sigma"}:
        raise ConfigError(
            "the codec takes its step from max-error and rel-error alone. One that followed a chunk's content would "
            "change with every write to it, and the error would grow"
        )
    for key in values.keys() - _KEYS:
        raise unknown("key", key, _KEYS)
    pipeline = Pipeline().override(values)
    bounds = changed_values(pipeline.quantizer)
    for key in values.keys() & BOUND_KEYS - bounds.keys():
        raise ConfigError(f"{key} has no value")
    if pipeline.portable and pipeline.coder:
        refuse_unportable(unportable_coder(Choice.of(pipeline.coder)))
    read = {"keep": list(pipeline.keep or ()), "portable": pipeline.portable}
    return values | bounds | {key: read[key] for key in values.keys() & read}


def _pipeline_of(configuration: Mapping[str, Any]) -> Pipeline:
    """Chunks are portable unless the configuration says otherwise, or names a coder that is not.

    That default is not written into the array's metadata, because release 2 would refuse the key.
    """
    pipeline = Pipeline().override(configuration)
    is_decided = "portable" in configuration or (pipeline.coder and unportable_coder(Choice.of(pipeline.coder)))
    return pipeline if is_decided else pipeline.override({"portable": True})


def check_type(dtype: np.dtype[Any], configuration: Mapping[str, Any]) -> None:
    """Refuse what is not real numbers, and a value to keep that no sample can have."""
    ExactMask(material_of(Layout.of((1, 1), dtype)), named=tuple(configuration.get("keep", ()))).check()


def grid_in(data: bytes) -> Grid | None:
    recipe = Container(io.BytesIO(data), DEFAULT_LIMITS).recipe
    return Grid(recipe.seed, recipe.levels) if recipe.levels else None


def encode_chunk(
    array: Array, configuration: Mapping[str, Any], former: Grid | str | None = None, fill: float | None = None
) -> bytes:
    """`former` is the grid that the chunk has had, or its name if it is new. Without either, the grid is sought.

    `fill` is the array's fill value, where that is known.
    """
    check_type(array.dtype, configuration)
    signal, pipeline = _as_signal(array), _pipeline_of(configuration)
    layout, error = signal.layout, configuration.get("max-error", 0)
    if configuration.get("rel-error") and pipeline.quantizer:
        bound, error = pipeline.quantizer.levels(signal, _ANY_CHUNK), math.inf
    else:
        bound = error if error >= max(layout.unit, 1e-99) else None
    if bound is None:
        return pipeline.encode(signal, threads=1)
    keep, marks = _kept(signal, configuration, fill)
    if former is None:
        former = grids.found(signal.lines, layout, bound, keep)
    grid = grids.fresh(signal.lines, layout, bound, keep, former) if isinstance(former, str) else former
    settings = Settings(
        quantizer=pipeline.quantizer, coder=pipeline.coder, seed=grid.seed, keep=keep, portable=pipeline.portable
    )
    plan = make_plan(settings, signal, "encode", fixed=FixedLevels(_OnGrid(grid.levels), error, marks))
    return b"".join(encoder.encode(plan, 1))


def _kept(
    signal: Signal, configuration: Mapping[str, Any], fill: float | None
) -> tuple[tuple[float, ...], tuple[float, ...]]:
    """The values that stay exact; and those of them that no other sample may decode to, as whole numbers could."""
    layout, finite = signal.layout, signal.lines[np.isfinite(signal.lines)]

    def error_at(value: float) -> float:
        return float(max(configuration.get("max-error", 0), configuration.get("rel-error", 0) * abs(value)))

    marks = [*configuration.get("keep", ()), *fill_values.usual_for(layout)]
    fills = [fill] if fill is not None and (layout.floating or abs(fill) < WIDEST_RANGE) else []
    named = fill_values.within_reach([*marks, *fills], finite, error_at)
    # Zarr fills with 0 unless it is told otherwise, so that is no sign of a missing cell.
    guarded = () if layout.floating else tuple(value for value in named if value or value in marks)
    return (*named, *fill_values.far_extremes(finite, named, error_at))[:MOST_NAMED], guarded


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
