"""Conformance checks for plugin authors: `check(MyDither())` in a test, or `dithercodec plugins check NAME`."""

import dataclasses
import math
import pickle
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import Any

import numpy as np

from dithercodec.codec.decoding import decode
from dithercodec.codec.planning import make_plan
from dithercodec.dithering import dither_table
from dithercodec.pipeline import Pipeline
from dithercodec.registry.contracts import Coder, Dither, Metric, Plugin, Quantizer, Reconstructor, blaming
from dithercodec.registry.parameters import parameters
from dithercodec.signals.errors import Error, NotApplicableError, PluginError
from dithercodec.signals.layout import Array
from dithercodec.signals.notices import collecting
from dithercodec.signals.signal import Signal

__all__ = ["check"]


def check(plugin: Plugin) -> None:
    """Run the checks of the plugin's contract. Raises PluginError, saying what to fix, at the first that fails."""
    if not isinstance(plugin, Plugin):
        raise PluginError(f"check() takes a plugin object, such as MyDither(), not {plugin!r}")
    try:
        with blaming(plugin), collecting():
            _check_form(plugin)
            _CHECKS[plugin.kind](plugin)
    except _BreachError as breach:
        raise PluginError(f"the {plugin.kind} {type(plugin).__name__} {breach}") from None
    except PluginError:
        raise
    except Error as cause:
        raise PluginError(f"the {plugin.kind} {type(plugin).__name__} refused valid input: {cause}") from cause


class _BreachError(Error):
    pass


def _require(holds: object, otherwise: str) -> None:
    if not holds:
        raise _BreachError(otherwise)


def _check_form(plugin: Plugin) -> None:
    cls = type(plugin)
    frozen = dataclasses.is_dataclass(cls) and getattr(vars(cls).get("__dataclass_params__"), "frozen", False)
    _require(frozen, "is not a frozen dataclass. Decorate the class with @dataclass(frozen=True)")
    _require("name" not in parameters(cls), "has a parameter called 'name', the key that chooses a plugin. Rename it")
    _require(
        plugin.media and set(plugin.media) <= {"image", "audio"},
        "must set media to a tuple of 'image', 'audio' or both",
    )
    if "<locals>" not in cls.__qualname__:
        try:
            pickle.dumps(plugin)
        except Exception as cause:
            raise _BreachError(f"cannot be sent to a worker ({cause}). Keep its fields to plain values") from cause


def _signals(plugin: Plugin) -> Iterator[Signal]:
    """Ordinary, constant and tiny signals of the plugin's media."""
    noise = np.random.default_rng(0)
    samples: Array
    if "image" in plugin.media:
        ramp = np.linspace(0, 255, 65)[:, None] + noise.normal(0, 6, (33, 65, 3))
        for samples in (
            ramp.clip(0, 255).astype(np.uint8),
            np.zeros((17, 9), np.uint8),
            np.full((1, 1), 40000, np.uint16),
        ):
            yield Signal.image(samples)
    if "audio" in plugin.media:
        tone = np.sin(np.arange(8193)[:, None] * [0.05, 0.31])
        for samples in (
            (32767 * tone).astype(np.int16),
            tone.astype(np.float32),
            np.zeros(2000, np.int16),
            np.ones(1, np.int32),
        ):
            yield Signal.audio(samples, 44100)


def _check_dither(dither: Dither) -> None:
    offsets = dither_table.sample_quantile(dither)
    _require(
        np.array_equal(offsets, dither_table.sample_quantile(dither)),
        "gives other offsets each time. Draw no random numbers: u is the randomness",
    )
    some = np.arange(100, len(offsets), 9973)
    alone = dither.quantile((some + 0.5) / len(offsets))
    _require(
        np.allclose(alone, offsets[some], atol=1e-9),
        "gives an offset that depends on the other values of u. Map each u by itself",
    )


def _check_quantizer(quantizer: Quantizer) -> None:
    for signal in _signals(quantizer):
        pipeline = Pipeline(quantizer=quantizer, coder="raw")
        data = pipeline.encode(signal)
        _require(
            data == pipeline.encode(signal),
            "gives other codes each time. Keep state only inside what feedback() returns",
        )
        in_pieces = decode(pipeline.override({"chunk": 65}).encode(signal))
        _require(
            np.array_equal(in_pieces.samples, decode(data).samples),
            "gives codes that depend on the chunk size. Carry the state of feedback() from chunk to chunk",
        )


def _chunks(coder: Coder) -> Iterator[tuple[Array, Array]]:
    noise = np.random.default_rng(0)
    shapes: dict[str, list[tuple[int, ...]]] = {
        "image": [(1, 1, 1), (33, 65, 3), (2, 1100, 1)],
        "audio": [(1, 1), (8193, 2), (65, 17)],
    }
    for shape in (shape for medium in coder.media for shape in shapes[medium]):
        dither = (noise.integers(-32767, 32768, shape) / 65536).astype(np.float32)
        wave = np.sin(np.arange(math.prod(shape)).reshape(shape) / 50)
        for codes in (0 * wave + 3, 2 + 2 * wave + dither, 30000 * wave, noise.integers(-(2**31), 2**31, shape)):
            yield np.rint(codes).astype(np.int32), dither


def _check_coder(coder: Coder) -> None:
    chunks, encoded = list(_chunks(coder)), []
    for codes, dither in chunks:
        inputs = codes.copy(), dither.copy()
        encoded.append(data := coder.encode(*inputs))
        _require(isinstance(data, bytes), f"must return bytes from encode(), not {type(data).__name__}")
        back = np.asarray(coder.decode(data, inputs[1]))
        _require(
            all(map(np.array_equal, inputs, (codes, dither))), "changes the arrays that it is given. Work on a copy"
        )
        _require(
            back.shape == codes.shape,
            f"loses codes: decode() gave the shape {back.shape} for {codes.shape}. "
            "Return one code for each value of the dither",
        )
        for place in map(tuple, np.argwhere(back != codes)[:1].tolist()):
            raise _BreachError(
                f"loses a code: {codes[place]} at {place} came back as {back[place]}. "
                "decode() must undo encode() exactly, for any int32"
            )
    with ThreadPoolExecutor(4) as pool:
        again = list(pool.map(coder.encode, *zip(*chunks, strict=True)))
    _require(again == encoded, "gives other bytes when called again, from threads. Keep no state between calls")


def _check_reconstructor(reconstructor: Reconstructor) -> None:
    for signal in _signals(reconstructor):
        pipeline = Pipeline(dither="rectangular", quantizer={"bits": 3}, coder="raw", reconstruct=reconstructor)
        data, bound = pipeline.encode(signal), make_plan(pipeline, signal, "encode").recipe.bound or 0
        samples = decode(data).samples
        _require(
            np.array_equal(samples, decode(data).samples), "gives other samples each time. Keep no state between calls"
        )
        worst = np.abs(samples.astype(float) - signal.samples).max()
        _require(
            worst <= bound,
            f"leaves an error of {worst:g} where spread() promises {bound:g}. "
            "Keep the estimate closer, or raise spread()",
        )


def _check_metric(metric: Metric) -> None:
    _require(metric.better in ("lower", "higher"), "must set better to 'lower' or 'higher'")
    applied = False
    for reference in _signals(metric):
        signal = decode(Pipeline(quantizer={"bits": 3}, coder="raw").encode(reference))
        for pair in ((signal, reference), (reference, reference)) if metric.needs_reference else ((signal, signal),):
            with suppress(NotApplicableError), np.errstate(all="ignore"):
                score, applied = float(metric.measure(*pair)), True
                _require(
                    not math.isnan(score),
                    f"gives NaN for a signal that is {reference.layout}. "
                    "Raise NotApplicableError with the reason instead",
                )
                _require(score == metric.measure(*pair), "gives another score each time. Keep no state between calls")
    _require(applied, "applies to none of the ordinary test signals. Check its media")


_CHECKS: dict[str, Callable[[Any], None]] = {
    "dither": _check_dither,
    "quantizer": _check_quantizer,
    "coder": _check_coder,
    "reconstructor": _check_reconstructor,
    "metric": _check_metric,
}
