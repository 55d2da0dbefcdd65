"""The conformance checks pass the built-ins, and tell a broken plugin what to fix."""

from dataclasses import dataclass

import numpy as np
import pytest

from dithercodec import Coder, Dither, Levels, Metric, PluginError, Quantizer, Reconstructor
from dithercodec.registry import discovery
from dithercodec.registry.contracts import CONTRACTS
from dithercodec.testing import check


@pytest.mark.parametrize(
    ("kind", "name"), [(kind, name) for kind, contract in CONTRACTS.items() for name in discovery.entries(contract)]
)
def test_every_built_in_passes(cli, kind, name):
    assert cli("plugins", "check", kind, name).out == f"the {kind} {name!r} passes\n"
    assert cli("plugins", "show", name).out.startswith(f"{name}: a {kind} for")


def plugin(contract, **members):
    return dataclass(frozen=True)(type("Broken", (contract,), {**members, "__qualname__": "f.<locals>.Broken"}))()


def coder(change):
    return plugin(
        Coder,
        encode=lambda self, codes, dither: codes.tobytes(),
        decode=lambda self, data, dither: change(np.frombuffer(data, np.int32).reshape(dither.shape)),
    )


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
        (plugin(Quantizer, levels=lambda *_: 3), "must return Levels"),
        (plugin(Quantizer, levels=lambda *_: Levels(7), feedback=lambda *_: forgetful), "Carry the state"),
        (plugin(Reconstructor, reconstruct=lambda self, codes, *_: codes, spread=lambda *_: 0.5), r"raise spread\(\)"),
        (plugin(Metric, measure=lambda *_: float("nan")), "Raise NotApplicableError"),
        (plugin(Metric, measure=lambda *_: 1, better="more"), "'lower' or 'higher'"),
    ],
)
def test_a_broken_plugin_is_told_what_to_fix(broken, advice):
    with pytest.raises(PluginError, match=advice):
        check(broken)
