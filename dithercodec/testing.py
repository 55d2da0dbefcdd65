"""Conformance checks for plugin authors: `check(MyDither())` in a test, or `dithercodec plugins check NAME`."""

import dataclasses
import inspect
import io
import math
import pickle
import re
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import Any

import numpy as np

from dithercodec.analysis.scores import measure
from dithercodec.codec.decoder import decode
from dithercodec.codec.planner import make_plan
from dithercodec.container import records
from dithercodec.dithering import dither_table
from dithercodec.dithering.tiles import tile_of
from dithercodec.errors.exceptions import Error, InputError, NotApplicableError, PluginError
from dithercodec.errors.notices import collecting
from dithercodec.kernels.arrays import Array
from dithercodec.pipeline import Pipeline
from dithercodec.reader import read, read_as
from dithercodec.registry import formats
from dithercodec.registry.contracts import (
    Coder,
    Dither,
    Format,
    Metric,
    Pattern,
    Plugin,
    Quantizer,
    Reconstructor,
    blaming,
)
from dithercodec.registry.parameters import parameters
from dithercodec.signals.layout import Layout
from dithercodec.signals.signal import Signal
from dithercodec.system import files
from dithercodec.system.limits import DEFAULT_LIMITS, Limits
from dithercodec.writer import write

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
    if getattr(plugin, "holds_video", False) or getattr(plugin, "across_frames", False):
        layout = Layout("image", (3, 9, 17), 10, frame_axes=1, plane="Y")
        yield Signal.of(layout, noise.integers(0, 1024, layout.shape, np.uint16))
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


def _check_pattern(pattern: Pattern) -> None:
    for signal in _signals(pattern):
        _require(
            tile_of(pattern, signal.layout) == tile_of(pattern, signal.layout),
            "gives other thresholds each time. Seed any random numbers that it draws",
        )


def _check_quantizer(quantizer: Quantizer) -> None:
    for signal in _signals(quantizer):
        # With a dither named, no chunk is stored exact, which would depend on its size.
        pipeline = Pipeline(dither=quantizer.defaults.get("dither", "rectangular"), quantizer=quantizer, coder="raw")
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
    shapes["image"] += [(1, 1, 1, 1), (3, 17, 35, 1), (2, 5, 4, 3)] * coder.takes_frames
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
        pairs = [(signal, reference), (reference, reference)] if metric.needs_reference else [(signal, signal)]
        for pair in pairs:
            with suppress(NotApplicableError), np.errstate(all="ignore"):
                score, applied = float(metric.measure(*pair)), True
                _require(
                    not math.isnan(score),
                    f"gives NaN for a signal that is {reference.layout}. "
                    "Raise NotApplicableError with the reason instead",
                )
                _require(score == metric.measure(*pair), "gives another score each time. Keep no state between calls")
    _require(applied, "applies to none of the ordinary test signals. Check its media")


def _check_format(format: Format) -> None:
    cls, suffixes = type(format), format.suffixes
    plain = isinstance(suffixes, tuple) and all(re.fullmatch(r"\.[^.A-Z\s/]+", str(each)) for each in suffixes)
    _require(
        plain and suffixes and records.SUFFIX not in suffixes,
        "must set suffixes to a tuple such as ('.abc',): in lower case, with one dot each, and not '.dith'",
    )
    reads, writes = formats.defines(cls, "read"), formats.defines(cls, "write")
    _require(reads or writes, "must define read(), write() or both")
    if formats.defines(cls, "recognises"):
        _require(inspect.ismethod(cls.recognises), "must make recognises() a @classmethod")
        for junk in (b"", bytes(4096), np.random.default_rng(0).bytes(4096)):
            _require(not _recognises(format, junk), "recognises a file that is not its own. Look for a signature")
    if not writes:
        return
    held = [signal for signal in _signals_to_store(format) if _is_held(format, signal)]
    _require(held, "objects to all of the ordinary test signals. Check its media and objection()")
    for signal in held:
        data = _written(format, signal)
        _require(data == _written(format, signal), "writes other bytes each time. Store no date, and keep no state")
        if reads:
            _check_reading(format, signal, data)


def _is_held(format: Format, signal: Signal) -> bool:
    return bool(signal.layout.plane) == format.holds_video and not format.objection(signal)


def _signals_to_store(format: Format) -> Iterator[Signal]:
    """With the depths and channels that a format is most likely to have overlooked."""
    yield from _signals(format)
    noise = np.random.default_rng(0)
    if "image" in format.media:
        yield Signal.image(noise.integers(0, 2, (5, 13)).astype(bool))
        yield from (Signal.image(noise.integers(0, 256, (7, 5, channels), np.uint8)) for channels in (1, 2, 4))
        yield Signal.image(noise.integers(0, 65536, (7, 5, 3), np.uint16))
    if "image" in format.media and format.holds_any_picture:
        yield from (Signal.array(noise.normal(0, 30, (2, 3, 7, 5)).astype(kind)) for kind in ("i1", "i4", "f4", "f8"))
    if "audio" in format.media:
        yield Signal.audio(noise.integers(-128, 128, 65, np.int8), 8000)
        yield Signal.audio(noise.integers(-(2**23), 2**23, (65, 3), np.int32), 96000, depth=24)


def _check_reading(format: Format, signal: Signal, data: bytes) -> None:
    _require(_recognises(format, data), "does not recognise a file that it wrote")
    with files.reading(io.BytesIO(data)) as file:
        opened = read_as(format, file, "its own file", DEFAULT_LIMITS)
        _require(
            _is_same(opened, signal),
            f"does not give back a signal that is {signal.layout}. Store it exactly, or refuse it in objection()",
        )
        _require(_is_same(opened, signal), "gives other pieces on a second pass. Seek to the first piece each time")
    with files.reading(io.BytesIO(data)) as file, suppress(InputError):
        format.read(file, Limits(decoded_bytes=0))
        raise _BreachError("ignores the limits. Call layout.check(limits) before any samples are read")
    if formats.defines(type(format), "recognises"):  # without a header, nothing tells that a file is cut short
        for length in (len(data) // 2, len(data) - 1):
            _check_truncated(format, signal, data[:length])


def _check_truncated(format: Format, signal: Signal, data: bytes) -> None:
    try:
        back = read(io.BytesIO(data), format=format)
    except InputError:
        return
    except PluginError as crash:
        raise _BreachError(f"crashes on a truncated file ({crash.__cause__!r}). Raise InputError") from crash
    _require(_is_same(back, signal), "reads a truncated file as if it were whole. Raise InputError")


def _recognises(format: Format, data: bytes) -> bool:
    with files.reading(io.BytesIO(data)) as file:
        return formats.recognises(type(format), file)


def _written(format: Format, signal: Signal) -> bytes:
    write(file := io.BytesIO(), signal, format=format)
    return file.getvalue()


def _is_same(back: Signal, signal: Signal) -> bool:
    """A deeper type will do, and so will grey as RGB, and the same array with other meanings for its axes."""
    with suppress(InputError):  # of another shape
        if back.layout.frame_axes != signal.layout.frame_axes and back.layout.shape == signal.layout.shape:
            return np.array_equal(np.concatenate(list(back.blocks())).ravel(), signal.samples.ravel())
        has_colours = back.layout.dithered_channels >= signal.layout.dithered_channels
        return has_colours and measure(back, signal, "max-error")["max-error"] < 1e-9
    return False


_CHECKS: dict[str, Callable[[Any], None]] = {
    "dither": _check_dither,
    "pattern": _check_pattern,
    "quantizer": _check_quantizer,
    "coder": _check_coder,
    "reconstructor": _check_reconstructor,
    "metric": _check_metric,
    "format": _check_format,
}
