"""A new scheme is one class, and the line that chooses it."""

import numpy as np
import pytest

import dithercodec
from dithercodec import Pipeline
from dithercodec.schemes import choice
from dithercodec.schemes.scalar import Scalar
from samples import clip, picture, sound, worst_error


class Mirrored(Scalar):
    """Even levels whose codes count downwards."""

    def in_words(self):
        yield "mirrored"

    def error(self, brief):
        return brief.spread * self.levels.step

    def nearest(self, samples, dither, kept=None):
        return np.floor(dither - self.levels.positions(samples) + 0.5).astype(np.int32)

    def samples(self, positions):
        return super().samples(-positions)


@pytest.mark.parametrize("source", [picture(), sound(), clip()], ids=["picture", "sound", "video"])
def test_a_new_scheme_works_with_every_material(source, monkeypatch):
    pipeline = Pipeline(dither="rectangular", quantizer={"max-error": 4}, seed=1)
    usual = pipeline.encode(source)
    monkeypatch.setattr(choice, "Even", Mirrored)
    data = pipeline.encode(source)
    assert data != usual
    assert 0 < worst_error(dithercodec.decode(data), source) <= 4
