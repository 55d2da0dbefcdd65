"""The checks of the plugins that a pipeline is made of."""

import math
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import numpy as np

from dithercodec.analysis.scores import scores
from dithercodec.codec.decoder import decode
from dithercodec.codec.planner import make_plan
from dithercodec.dithering import dither_table
from dithercodec.dithering.tiles import tile_of
from dithercodec.errors.exceptions import ConfigError, InputError, NotApplicableError, PluginError
from dithercodec.kernels.arrays import Array
from dithercodec.pipeline import Pipeline
from dithercodec.registry.contracts import (
    Coder,
    Dither,
    Metric,
    Pattern,
    Plugin,
    Quantizer,
    Reconstructor,
    blaming,
    only_subtracts,
)
from dithercodec.signals.layout import Layout, is_measured
from dithercodec.signals.levels import Levels
from dithercodec.signals.signal import Signal
from dithercodec.testing.breach import BreachError, require
from dithercodec.testing.signals import ordinary_signals, other_signals


def check_dither(dither: Dither) -> None:
    offsets = dither_table.sample_quantile(dither)
    require(
        np.array_equal(offsets, dither_table.sample_quantile(dither)),
        "gives other offsets each time. Draw no random numbers: u is the randomness",
    )
    some = np.arange(100, len(offsets), 9973)
    alone = dither.quantile((some + 0.5) / len(offsets))
    require(
        np.allclose(alone, offsets[some], atol=1e-9),
        "gives an offset that depends on the other values of u. Map each u by itself",
    )


def check_pattern(pattern: Pattern) -> None:
    for signal in ordinary_signals(pattern):
        require(
            tile_of(pattern, signal.layout) == tile_of(pattern, signal.layout),
            "gives other thresholds each time. Seed any random numbers that it draws",
        )


def _on_every_signal(plugin: Plugin, check: Callable[[Signal], None]) -> None:
    for signal in ordinary_signals(plugin):
        check(signal)
    for signal in other_signals(plugin):
        try:
            with suppress(ConfigError), blaming(plugin):
                check(signal)
        except (BreachError, PluginError, InputError) as error:
            kind = PluginError if isinstance(error, PluginError) else BreachError
            said = f"fails: {error}" if isinstance(error, InputError) else error
            raise kind(f"{said} (on a signal that is {signal.layout})") from error


def _samples_in(data: bytes) -> bytes:
    return b"".join(part.samples.tobytes() for part in decode(data, recipe=False).parts)


def check_quantizer(quantizer: Quantizer) -> None:
    # With a dither named, no chunk is stored exact, which would depend on its size.
    pipeline = Pipeline(dither=quantizer.defaults.get("dither", "rectangular"), quantizer=quantizer, coder="raw")

    def check(signal: Signal) -> None:
        data = pipeline.encode(signal)
        require(
            data == pipeline.encode(signal),
            "gives other codes each time. Keep state only inside what feedback() returns",
        )
        if is_measured(signal.layout):  # the framework looks for outliers chunk by chunk
            return
        require(
            _samples_in(pipeline.override({"chunk": 65}).encode(signal)) == _samples_in(data),
            "gives codes that depend on the chunk size. Carry the state of feedback() from chunk to chunk",
        )

    _on_every_signal(quantizer, check)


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


def check_coder(coder: Coder) -> None:
    chunks, encoded = list(_chunks(coder)), []
    for codes, dither in chunks:
        inputs = codes.copy(), dither.copy()
        encoded.append(data := coder.encode(*inputs))
        require(isinstance(data, bytes), f"must return bytes from encode(), not {type(data).__name__}")
        back = np.asarray(coder.decode(data, inputs[1]))
        require(
            all(map(np.array_equal, inputs, (codes, dither))), "changes the arrays that it is given. Work on a copy"
        )
        require(
            back.shape == codes.shape,
            f"loses codes: decode() gave the shape {back.shape} for {codes.shape}. "
            "Return one code for each value of the dither",
        )
        for place in map(tuple, np.argwhere(back != codes)[:1].tolist()):
            raise BreachError(
                f"loses a code: {codes[place]} at {place} came back as {back[place]}. "
                "decode() must undo encode() exactly, for any int32"
            )
    with ThreadPoolExecutor(4) as pool:
        again = list(pool.map(coder.encode, *zip(*chunks, strict=True)))
    require(again == encoded, "gives other bytes when called again, from threads. Keep no state between calls")

    def check(signal: Signal) -> None:
        ours, plain = (Pipeline(dither="rectangular", coder=each).encode(signal) for each in (coder, "raw"))
        require(_samples_in(ours) == _samples_in(plain), "loses codes. decode() must undo encode() exactly")

    _on_every_signal(coder, check)
    for codes, dither in chunks:
        _check_new_data(coder, codes, dither)


def _check_new_data(coder: Coder, codes: Array, dither: Array) -> None:
    """With the new models, and with gaps if the coder skips them."""
    gaps = (np.arange(codes.size).reshape(codes.shape) % 7 < 3) & coder.skips_gaps
    dither = np.where(gaps, np.float32(np.nan), dither)
    back = coder.decode(coder.with_new_models().encode(codes, dither), dither)
    require(
        np.array_equal(np.asarray(back)[~gaps], codes[~gaps]),
        "loses codes beside gaps, or after with_new_models(). Only a code whose dither is NaN may change",
    )


def check_reconstructor(reconstructor: Reconstructor) -> None:
    pipeline = Pipeline(dither="rectangular", quantizer={"bits": 3}, coder="raw", reconstruct=reconstructor)

    def check(signal: Signal) -> None:
        data, plan = pipeline.encode(signal), make_plan(pipeline, signal, "encode")
        require(_samples_in(data) == _samples_in(data), "gives other samples each time. Keep no state between calls")
        for output, source, part in zip(decode(data).parts, signal.parts, plan.parts, strict=True):
            errors = np.abs(output.samples.astype(float) - source.samples)[np.isfinite(source.samples)]
            worst, bound = errors.max(), part.recipe.bound or 0
            require(
                worst <= bound,
                f"leaves an error of {worst:g} where spread() promises {bound:g}. "
                "Keep the estimate closer, or raise spread()",
            )

    _on_every_signal(reconstructor, check)
    if only_subtracts(reconstructor):
        codes, dither = np.array([[3, -9]], np.int32), np.array([[0.25, -0.5]], np.float32)
        found = reconstructor.reconstruct(codes, dither, Levels(16), Layout("audio", codes.shape, 16, rate=8000))
        require(
            np.array_equal(found, codes - dither), "does not give codes - dither, so it must not set only_subtracts"
        )


def check_metric(metric: Metric) -> None:
    require(metric.better in ("lower", "higher"), "must set better to 'lower' or 'higher'")
    applied = False
    for reference in ordinary_signals(metric):
        signal = decode(Pipeline(quantizer={"bits": 3}, coder="raw").encode(reference))
        pairs = [(signal, reference), (reference, reference)] if metric.needs_reference else [(signal, signal)]
        for pair in pairs:
            with suppress(NotApplicableError), np.errstate(all="ignore"):
                score, applied = float(metric.measure(*pair)), True
                require(
                    not math.isnan(score),
                    f"gives NaN for a signal that is {reference.layout}. "
                    "Raise NotApplicableError with the reason instead",
                )
                require(score == metric.measure(*pair), "gives another score each time. Keep no state between calls")
    require(applied, "applies to none of the ordinary test signals. Check its media")

    def check(reference: Signal) -> None:
        signal = decode(Pipeline(quantizer={"bits": 3}, coder="raw").encode(reference))
        with np.errstate(all="ignore"):
            values, _ = scores(signal, reference, [metric])
        require(
            not any(map(math.isnan, values.values())), "gives NaN. Raise NotApplicableError with the reason instead"
        )

    _on_every_signal(metric, check)
