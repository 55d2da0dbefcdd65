"""The conformance checks pass the built-ins, and tell a broken plugin what to fix."""

import os
import struct
from dataclasses import dataclass

import numpy as np
import pytest

from dithercodec import (
    Coder,
    ConfigError,
    Dither,
    Format,
    InputError,
    Layout,
    Levels,
    Limits,
    Metric,
    PluginError,
    Quantizer,
    Reconstructor,
    Signal,
)
from dithercodec.registry import discovery
from dithercodec.registry.contracts import CONTRACTS
from dithercodec.testing import check


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "name"), [(kind, name) for kind, contract in CONTRACTS.items() for name in discovery.entries(contract)]
)
def test_every_built_in_passes(folder, cli, kind, name):
    required = ["--set", "file=photo.png"] if name == "picture" else []
    assert cli("plugins", "check", kind, name, *required).out == f"the {kind} {name!r} passes\n"
    assert cli("plugins", "show", name).out.startswith(f"{name}: a {kind} for")


def plugin(contract, **members):
    return dataclass(frozen=True)(type("Broken", (contract,), {**members, "__qualname__": "f.<locals>.Broken"}))()


def coder(change):
    return plugin(
        Coder,
        encode=lambda self, codes, dither: codes.tobytes(),
        decode=lambda self, data, dither: change(np.frombuffer(data, np.int32).reshape(dither.shape)),
    )


ANOTHER_MODEL = {
    "encode": lambda self, codes, dither: codes.tobytes(),
    "decode": lambda self, data, dither: np.frombuffer(data, np.int32).reshape(dither.shape),
    "with_new_models": lambda self: plugin(Coder, encode=lambda _, codes, dither: (~codes).tobytes(), decode=None),
}


FALSE_CLAIM = {"reconstruct": lambda self, codes, *_: codes, "spread": lambda *_: 1, "only_subtracts": True}


def forgetful(positions, dither):
    return np.diff(np.rint(positions.cumsum(axis=0)), axis=0, prepend=0).astype(np.int32)


@pytest.mark.parametrize(
    ("broken", "advice"),
    [
        (plugin(Dither, quantile=lambda self, u: 0.5 - u), "falls at u = .* never decreases"),
        (plugin(Dither, quantile=lambda self, u: np.log(u - 0.5)), "keep them finite"),
        (plugin(Dither, quantile=lambda self, u: 0.0), "one offset for each u"),
        (plugin(Dither, quantile=lambda self, u: np.sort(np.random.default_rng().random(len(u)))), "no random numbers"),
        (plugin(Dither, quantile=lambda self, u: np.linspace(0, 1, len(u))), "Map each u by itself"),
        (type("Bare", (Dither,), {"quantile": lambda self, u: u})(), r"@dataclass\(frozen=True\)"),
        (coder(lambda codes: codes.ravel()[:-1]), "loses codes.* one code for each"),
        (coder(lambda codes: codes.astype(np.int16)), "loses a code.* for any int32"),
        (plugin(Coder, **ANOTHER_MODEL), "loses codes beside gaps, or after with_new_models"),
        (plugin(Quantizer, levels=lambda *_: 3), "must return Levels"),
        (plugin(Quantizer, levels=lambda *_: Levels(7), feedback=lambda *_: forgetful), "Carry the state"),
        (plugin(Reconstructor, reconstruct=lambda self, codes, *_: codes, spread=lambda *_: 0.5), r"raise spread\(\)"),
        (plugin(Reconstructor, **FALSE_CLAIM), "must not set only_subtracts"),
        (plugin(Metric, measure=lambda *_: float("nan")), "Raise NotApplicableError"),
        (plugin(Metric, measure=lambda *_: 1, better="more"), "'lower' or 'higher'"),
    ],
)
def test_a_broken_plugin_is_told_what_to_fix(broken, advice):
    with pytest.raises(PluginError, match=advice):
        check(broken)


class Mono(Format):
    """A sound format that the tests below break in one place each."""

    media, suffixes = ("audio",), (".mono",)

    @classmethod
    def recognises(cls, file):
        return file.read(4) == b"mono"

    def read(self, file, limits):
        head = file.read(12)
        if len(head) < 12:
            raise InputError("truncated")
        frames, rate = struct.unpack("<4xII", head)
        layout = Layout("audio", (frames, 1), 16, rate=rate)
        layout.check(limits)
        return Signal.of(layout, lambda: self.pieces(file))

    def pieces(self, file):
        file.seek(12)
        data = file.read()
        yield np.frombuffer(data, "<i2", len(data) // 2)

    def objection(self, signal):
        return None if (signal.layout.channels, signal.layout.depth) == (1, 16) else "is for 16-bit mono"

    def write(self, file, signal):
        file.write(b"mono" + struct.pack("<II", signal.layout.length, signal.layout.rate))
        file.write(signal.samples.astype("<i2").tobytes())


def dated(self, file, signal):
    Mono.write(self, file, signal)
    file.write(os.urandom(8))


def padded(self, file, limits):
    signal = Mono.read(self, file, limits)
    return Signal.of(signal.layout, np.zeros(signal.layout.shape, np.int16) + (file.seek(0, 2) % 2))


def unwary(self, file):
    file.seek(12)
    yield np.frombuffer(file.read(), "<i2")


@pytest.mark.parametrize(
    ("broken", "advice"),
    [
        (plugin(Mono, suffixes=(".mono")), "must set suffixes to a tuple"),
        (plugin(Mono, suffixes=(".MONO",)), "in lower case"),
        (plugin(Format, suffixes=(".mono",)), r"must define read\(\), write\(\) or both"),
        (
            plugin(
                Mono,
                writes_forward=True,
                write=lambda self, file, signal: (file.seek(0), Mono.write(self, file, signal)),
            ),
            "fails on a pipe",
        ),
        (plugin(Mono, recognises=lambda self, file: True), "a @classmethod"),
        (plugin(Mono, recognises=classmethod(lambda cls, file: True)), "not its own"),
        (plugin(Mono, recognises=classmethod(lambda cls, file: False)), "does not recognise a file that it wrote"),
        (plugin(Mono, objection=lambda self, signal: "no"), "objects to all"),
        (plugin(Mono, objection=lambda self, signal: None), r"does not give back .* refuse it in objection\(\)"),
        (plugin(Mono, write=dated), "other bytes each time"),
        (plugin(Mono, read=lambda self, file, limits: np.zeros(3)), "must return a Signal"),
        (plugin(Mono, read=lambda self, file, limits: Mono.read(self, file, Limits())), "ignores the limits"),
        (plugin(Mono, pieces=lambda self, file: [np.frombuffer(file.read(), "<i2")]), "on a second pass"),
        (plugin(Mono, pieces=unwary), "crashes on a truncated"),
        (plugin(Mono, read=padded), "as if it were whole"),
    ],
)
def test_a_broken_format_is_told_what_to_fix(broken, advice):
    check(plugin(Mono))
    with pytest.raises(PluginError, match=advice):
        check(broken)


@pytest.mark.parametrize(
    ("is_forgotten", "words"),
    [
        (lambda layout: layout.floating, "33 x 17 grey, 32-bit float"),
        (lambda layout: layout.bands, "3 frames of 17 x 9 in 6 bands"),
        (lambda layout: layout.plane, "3 frames of 18 x 10 Y, 10-bit"),
    ],
)
def test_a_quantizer_is_tried_on_floats_stacks_and_video(is_forgotten, words):
    def levels(error):
        def method(self, signal, brief):
            if is_forgotten(signal.layout):
                raise error
            return Levels(16)

        return method

    with pytest.raises(PluginError, match=f"Broken failed: KeyError.*on a signal that is {words}"):
        check(plugin(Quantizer, media=("image",), levels=levels(KeyError())))
    check(plugin(Quantizer, media=("image",), levels=levels(ConfigError("it is for photos"))))


def test_a_reconstructor_is_tried_on_video():
    def reconstruct(self, codes, dither, levels, layout):
        return codes - dither + bool(layout.plane)

    with pytest.raises(PluginError, match=r"leaves an error of .* \(on a signal that is 3 frames of 18 x 10 Y"):
        check(plugin(Reconstructor, reconstruct=reconstruct, spread=lambda self, reach: 0.5))


def test_a_metric_is_tried_on_floats():
    def measure(self, signal, reference):
        return np.nan if signal.layout.floating else 0.0

    with pytest.raises(PluginError, match=r"gives NaN.*32-bit float"):
        check(plugin(Metric, media=("image",), measure=measure))
