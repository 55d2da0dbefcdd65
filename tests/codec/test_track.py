"""A step that follows a track, from a quantizer that uses only the public contract."""

import io
import json
import zlib
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pytest

import dithercodec
import reference_decoder
from dithercodec import ConfigError, DitherWarning, InputError, Levels, Pipeline, PluginError, Signal, Track
from dithercodec.container import records
from dithercodec.container.records import Container
from dithercodec.signals.track import grades_of
from samples import error, picture, recipe_of, rewritten, sound

HOP, FRAMES = 100, 3000
STEPS = 2.0 ** np.random.default_rng(0).integers(0, 9, (FRAMES // HOP + 1, 2))
ALONG = np.column_stack([np.interp(np.arange(FRAMES) / HOP, range(len(STEPS)), each) for each in STEPS.T])


@dataclass(frozen=True)
class Given(dithercodec.Quantizer):
    """Its steps are for 16 bits, and are scaled to other depths."""

    def track(self, scale) -> Any:
        return Track(scale * STEPS, HOP)

    def levels(self, signal, brief):
        return Levels(track=self.track(signal.layout.full_scale / 2**15))


def giving(track):
    return dataclass(frozen=True)(type("Given", (Given,), {"track": lambda self, scale: track()}))()


def encoded(source=None, quantizer=None, **settings):
    return Pipeline(quantizer=quantizer or Given(), **settings).encode(source or sound(FRAMES))


def test_the_error_is_even_noise_of_each_moments_step():
    errors = np.vstack([error(dithercodec.decode(encoded(seed=seed)), sound(FRAMES)) for seed in range(8)])
    steps = np.tile(ALONG, (8, 1))
    assert (np.abs(errors) <= np.ceil(steps / 2 - 0.5)).all()
    shares = (errors / steps)[(steps > 16) & (np.abs(np.tile(sound(FRAMES).samples, (8, 1))) < 32000)]
    assert shares.var() == pytest.approx(1 / 12, rel=0.03)
    assert abs(shares.mean()) < 0.005


@pytest.mark.parametrize("depth", [16, 24, 32, "float32", "float64"])
@pytest.mark.parametrize("reconstruct", ["plain", "subtractive", "smooth"])
def test_the_bound_holds_and_a_second_generation_loses_nothing(install, depth, reconstruct):
    install("given", "from test_track import Given", "quantizers", given="Given")
    install.forget()
    source = sound(FRAMES, depth=depth)
    data = encoded(source, reconstruct=reconstruct, chunk=1100)
    output = dithercodec.decode(data)
    assert recipe_of(data).bound / 5 < np.abs(error(output, source)).max() <= recipe_of(data).bound
    again = Pipeline().encode(output)
    assert np.array_equal(dithercodec.decode(again).samples, output.samples)
    assert len(again) <= len(data)


@pytest.mark.parametrize("coder", ["raw", "zstd", "fast", "context"])
@pytest.mark.parametrize("depth", [16, "float32"])
def test_the_specification_is_enough_to_decode_it(coder, depth):
    samples = sound(FRAMES, depth=depth).samples.copy()
    samples[700:1900, 0] = 0
    data = encoded(Signal.audio(samples, 44100), coder=coder, dither="triangular", chunk=1500)
    assert {kind for kind, _ in reference_decoder.records(data)} == {b"HEAD", b"STEP", b"KEEP", b"REST", b"DATA"}
    assert np.array_equal(reference_decoder.decode(data), dithercodec.decode(data).samples)


@pytest.mark.parametrize("chunk", [2, 130, 400, 1234])
def test_the_samples_do_not_depend_on_the_chunks(chunk):
    data, whole = encoded(chunk=chunk, coder="raw"), dithercodec.decode(encoded()).samples
    assert np.array_equal(dithercodec.decode(data).samples, whole)
    assert np.array_equal(dithercodec.decode(data, only=slice(777, 1301)).samples, whole[777:1301])


def test_a_track_may_come_in_pieces_and_for_all_channels_and_its_last_step_goes_on():
    in_pieces = giving(lambda: Track(iter([[4, 64], [], np.array([16.0])]), HOP))
    in_full = giving(lambda: Track(np.array([4, 64, *[16] * 40])[:, None].repeat(2, axis=1), HOP))
    assert encoded(quantizer=in_pieces) == encoded(quantizer=in_full)


def test_a_long_track_waits_on_disk():
    grades = grades_of(Track((np.full(100_000, 2.0**piece) for piece in range(12)), 1))
    assert grades._file._rolled
    assert grades.of(range(1_099_999, 1_100_001)).tolist() == [[40], [44]]


def test_steps_are_rounded_down_to_quarter_octaves():
    assert recipe_of(encoded(quantizer=giving(lambda: Track([76], HOP)))).bound == 32
    assert recipe_of(encoded(quantizer=giving(lambda: Track([77], HOP)))).bound == 38


def test_multiples_of_the_finest_step_stay_exact_where_the_track_is_that_fine():
    source = Signal.audio(sound(FRAMES).samples // 3 * 3 + np.int16(3) * (sound(FRAMES).samples < 0), 44100)
    quantizer = giving(lambda: Track([0] * 11 + [99], HOP, finest=3))
    errors = error(dithercodec.decode(encoded(source, quantizer, dither="triangular", reconstruct="plain")), source)
    assert not errors[: 10 * HOP].any()
    assert errors[11 * HOP :].std() > 40


def test_info_states_the_bound_of_each_second(folder, cli):
    source = replace(sound(FRAMES), layout=replace(sound(FRAMES).layout, rate=140))
    (folder / "a.dith").write_bytes(encoded(source, chunk=700))
    bounds = json.loads(cli("info", "a.dith", "--json").out)["bounds-by-second"]
    assert bounds == np.ceil(np.maximum.reduceat(ALONG, range(0, FRAMES, 140)) / 2 - 0.5).tolist()
    assert "error at most 128, and less where the step is finer" in cli("info", "a.dith").out


def test_a_damaged_track_costs_only_its_own_chunk():
    data = bytearray(whole := encoded(chunk=2000))
    data[data.index(b"STEP\1\0\0\0") + 22] ^= 1
    with pytest.raises(InputError, match="chunk 2 of 3 is damaged"):
        dithercodec.decode(data)
    with pytest.warns(DitherWarning, match="frames 1000 to 1999"):
        salvaged = dithercodec.decode(data, salvage=True).samples
    assert np.array_equal(salvaged, dithercodec.decode(whole).samples * (np.arange(FRAMES) // 1000 != 1)[:, None])


@pytest.mark.parametrize("track", [b"?", zlib.compress(b"few", wbits=-15), zlib.compress(b"\x7f" * 999, wbits=-15)])
def test_a_track_that_does_not_fit_its_chunk_is_refused(track):
    file = Container(io.BytesIO(encoded()), dithercodec.Limits())
    data = b"".join(records.pack([records.Part(file.recipe, (), [file.chunk(0)._replace(track=track)])], None))
    with pytest.raises(InputError, match="its track of steps does not fit it"):
        dithercodec.decode(data)


def test_the_recipe_travels_with_its_track(install, folder):
    install("given", "from test_track import Given", "quantizers", given="Given")
    install.forget()
    output = dithercodec.decode(encoded(chunk=1000))
    for name in ("a.wav", "a.flac"):
        assert np.array_equal(dithercodec.decode(Pipeline().encode(rewritten(output, name))).samples, output.samples)


@pytest.mark.parametrize(
    ("track", "refusal"),
    [
        (lambda: Track([], HOP), "at least one step"),
        (lambda: Track([1, -1], HOP), "0 or positive, and finite"),
        (lambda: Track([np.nan], HOP), "0 or positive, and finite"),
        (lambda: Track(["wide"], HOP), "made of numbers"),
        (lambda: Track(np.ones((2, 2, 2)), HOP), r"shaped \(points, channels\)"),
        (lambda: Track(iter([np.ones((2, 2)), np.ones((2, 3))]), HOP), "same number of channels"),
        (lambda: Track([1], 0), "hop is a whole number"),
        (lambda: Track([1], 2.5), "hop is a whole number"),
        (lambda: Track([1], HOP, finest=np.inf), "finest step must be"),
        (lambda: Levels(2, track=Track([1], HOP)), "goes with no other levels"),
        (lambda: Levels(track=[1, 2]), "must be a Track"),
    ],
)
def test_a_track_that_makes_no_sense_is_refused(track, refusal):
    with pytest.raises(InputError, match=refusal):
        track()


def test_what_a_track_cannot_do_is_refused():
    with pytest.raises(ConfigError, match="a track of steps, which is for sound"):
        encoded(picture())
    with pytest.raises(PluginError, match="for 1 or 3 channels, not for 2"):
        encoded(sound(channels=3))
    with pytest.raises(ConfigError, match="an ordinary file cannot hold in fewer bits"):
        Pipeline(quantizer=Given()).reduce(sound())
