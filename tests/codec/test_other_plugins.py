"""A plugin from another package is treated as the built-in ones are."""

from dataclasses import dataclass, replace

import numpy as np
import pytest

import dithercodec
from dithercodec import ConfigError, InputError, Levels, Palette, Pipeline, Quantizer
from dithercodec.codec import encoder
from dithercodec.codec.planner import make_plan
from dithercodec_builtin.coders.raw import Raw
from dithercodec_builtin.reconstructors.subtractive import Subtractive
from samples import clip, picture, recipe_of, round_trip, worst_error


@dataclass(frozen=True)
class Within(Quantizer):
    max_error: float = 7

    def levels(self, signal, brief):
        return Levels(self.max_error / brief.spread)


@dataclass(frozen=True)
class Tolerant(Quantizer):
    tolerance: float | None = None

    def asked_for(self):
        return {} if self.tolerance is None else {"max-error": self.tolerance}

    def for_brief(self, brief):
        return self if self.tolerance else replace(self, tolerance=brief.max_error)

    def levels(self, signal, brief):
        return Levels(self.tolerance / brief.spread)


@dataclass(frozen=True)
class Given(Quantizer):
    fields: object

    def levels(self, signal, brief):
        return Levels(**self.fields)


def test_a_quantizer_keeps_its_own_default_on_video():
    assert recipe_of(Pipeline(quantizer=Within()).encode(clip())).bound == 7


def test_a_quantizer_can_take_the_usual_bound_of_video_under_any_name():
    recipe = recipe_of(Pipeline(quantizer=Tolerant()).encode(clip("mono10")))
    assert (recipe.bound, recipe.quantizer.values) == (8, {"tolerance": 8})


def test_a_quantizer_that_returns_nothing_for_a_brief_is_named(monkeypatch):
    monkeypatch.setattr(Tolerant, "for_brief", lambda self, brief: None)
    with pytest.raises(dithercodec.PluginError, match="Tolerant must return a quantizer from for_brief"):
        Pipeline(quantizer=Tolerant()).encode(picture())


def test_a_bound_under_any_name_is_a_promise():
    with pytest.raises(ConfigError, match="'mu-law' would not keep to max-error"):
        Pipeline(quantizer=Tolerant(3)).override({"quantizer": "mu-law"})


@pytest.mark.parametrize("takes_frames", [False, True])
def test_a_file_opens_after_its_coder_changes_its_mind_about_frames(takes_frames, monkeypatch):
    @dataclass(frozen=True)
    class Fickle(Raw):
        pass

    monkeypatch.setattr(Fickle, "takes_frames", takes_frames)
    source = clip()
    data = Pipeline(coder=Fickle()).encode(source)
    monkeypatch.setattr(Fickle, "takes_frames", not takes_frames)
    assert worst_error(dithercodec.decode(data), round_trip(source)) == 0


def test_a_file_that_does_not_say_follows_the_coder():
    @dataclass(frozen=True)
    class InFrames(Raw):
        takes_frames = True

    plan = make_plan(Pipeline(coder=InFrames()), source := clip("mono"), "encode")
    data = b"".join(encoder.encode(replace(plan, recipe=replace(plan.recipe, takes_frames=None)), 1))
    assert b"takes-frames" not in data
    assert worst_error(dithercodec.decode(data), round_trip(source)) == 0


@pytest.mark.parametrize(
    "fields",
    [
        {"codebook": (0.0, 50.0, 255.0)},
        {"channel_steps": (5.0, 15.0, 17.0)},
        {"frame_steps": ((4.0, 0.0, 8.0),)},
        {"step": 16.0, "origin": 2.0},
    ],
)
@pytest.mark.parametrize("dtype", [np.float32, np.uint8])
def test_levels_take_arrays(fields, dtype):
    arrays = {key: np.array(value, dtype)[()] for key, value in fields.items()}
    assert Levels(**arrays) == Levels(**fields)
    ours, plain = (round_trip(picture(), quantizer=Given(each)) for each in (arrays, fields))
    assert worst_error(ours, plain) == 0


@pytest.mark.parametrize(
    ("fields", "refusal"),
    [
        ({"step": np.ones(3)}, "step must be one number"),
        ({"codebook": np.ones((2, 2))}, "codebook must be a list of numbers"),
        ({"frame_steps": [1, 2]}, "frame_steps must be a list of numbers for each frame"),
        ({"channel_steps": "abc"}, "channel_steps must be a list of numbers"),
    ],
)
def test_levels_of_the_wrong_shape_are_refused(fields, refusal):
    with pytest.raises(InputError, match=refusal):
        Levels(**fields)


def test_a_palette_takes_arrays():
    inks = (0, 0, 0), (255, 255, 255)
    assert Palette(np.array(inks), np.array(inks), np.arange(2)) == Palette(inks, inks, (0, 1))


def test_a_subclass_that_reconstructs_in_its_own_way_is_not_taken_to_only_subtract():
    @dataclass(frozen=True)
    class Darker(Subtractive):
        def reconstruct(self, codes, dither, levels, layout):
            return super().reconstruct(codes, dither, levels, layout) - 1

    data = Pipeline(keep_flat=False).encode(picture())
    usual, darker = (dithercodec.decode(data, reconstruct=each).samples for each in (Subtractive(), Darker()))
    unclipped = usual < 255
    np.testing.assert_array_equal(darker[unclipped], np.maximum(usual.astype(int) - 17, 0)[unclipped])
