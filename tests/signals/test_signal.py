"""Arrays as callers have them."""

import numpy as np
import pytest

import dithercodec
from dithercodec import InputError, Pipeline, Signal
from samples import picture, round_trip, sound


@pytest.mark.parametrize(
    "disguise",
    [
        np.asfortranarray,
        lambda array: array[::-1].copy()[::-1],
        lambda array: array.repeat(2, axis=1)[:, ::2],
        lambda array: array.astype(array.dtype.newbyteorder(">")),
        lambda array: np.frombuffer(b"\0" + array.tobytes(), array.dtype, offset=1).reshape(array.shape),
    ],
)
def test_strides_and_byte_order_do_not_matter(disguise):
    pixels, samples = picture(depth=16).samples, sound(depth="float32").samples
    assert Pipeline().encode(Signal.image(disguise(pixels))) == Pipeline().encode(Signal.image(pixels))
    assert Pipeline().encode(Signal.audio(disguise(samples), 8000)) == Pipeline().encode(Signal.audio(samples, 8000))


def test_an_array_without_a_channel_axis_comes_back_without_one():
    assert round_trip(Signal.image(np.zeros((3, 5), np.uint8))).samples.shape == (3, 5)
    assert round_trip(Signal.audio(np.zeros(7, np.int16), 8000)).samples.shape == (7,)


def test_the_source_array_is_not_changed():
    source = sound()
    source.samples.flags.writeable = False
    assert round_trip(source, quantizer="noise-shaping").layout == source.layout


def test_bool_is_one_bit():
    assert round_trip(Signal.image([[True, False]])).samples.tolist() == [[255, 0]]


@pytest.mark.parametrize(
    ("make", "expected"),
    [
        (lambda: Signal.image(np.zeros((4, 4))), "Expected uint8 or uint16"),
        (lambda: Signal.image([[1, 2]]), "Expected uint8 or uint16"),
        (lambda: Signal.image(np.zeros((3, 20, 30), np.uint8)), "1 to 4 channels, last"),
        (lambda: Signal.image(np.zeros((0, 3), np.uint8)), "at least one pixel"),
        (lambda: Signal.image(np.ones((2, 2), np.uint8), depth=4), "in steps of 17"),
        (lambda: Signal.image(np.ones((2, 2), np.uint16), depth=8), "are uint8"),
        (lambda: Signal.audio(np.zeros(4, np.uint8), 8000), "Expected int8 or int16"),
        (lambda: Signal.audio(np.zeros((2, 500), np.int16), 8000), r"pass array\.T"),
        (lambda: Signal.audio(np.zeros((2, 2, 2), np.int16), 8000), r"\(frames, channels\)"),
        (lambda: Signal.audio(np.zeros(4, np.int16), 0), "sample rate"),
        (lambda: Signal.audio(np.zeros(4, np.int16), 44.1), "sample rate"),
        (lambda: Signal.audio(np.int32([2**23]), 8000, depth=24), "to 8388607"),
        (lambda: Signal.audio([[0, 0], [0, np.nan]], 8000), "NaN at frame 1, channel 1"),
        (lambda: Signal.audio([0, 0, -np.inf], 8000), "infinity at frame 2, channel 0"),
    ],
)
def test_an_ambiguous_array_is_told_what_is_expected(make, expected):
    with pytest.raises(InputError, match=expected):
        make()


PAIRS = dithercodec.Layout("audio", (5, 2), 16, rate=8000)


def test_a_signal_is_made_of_pieces_of_any_length_and_byte_order():
    samples = np.arange(10, dtype=np.int16).reshape(5, 2)
    signal = Signal.of(PAIRS, lambda: [samples[:1].astype(">i2"), samples[1:1], samples[1:]])
    assert [block.tolist() for block in signal.blocks(3)] == [samples[:3].tolist(), samples[3:].tolist()]
    assert signal.samples.tolist() == Signal.of(PAIRS, samples).samples.tolist() == samples.tolist()


@pytest.mark.parametrize(
    ("piece", "cause"),
    [
        (np.zeros((4, 2), np.int16), "truncated: 1 of 5 frames are missing"),
        (np.zeros((6, 2), np.int16), "more than the 5 frames"),
        (np.zeros((5, 2)), r"needs frames of int16 \(2,\), not of float64"),
        (np.zeros(10, np.int16), r"needs frames of int16 \(2,\), not of int16 \(\)"),
    ],
)
def test_pieces_that_are_not_what_the_layout_says_are_refused(piece, cause):
    with pytest.raises(InputError, match=cause):
        Signal.of(PAIRS, piece)
    with pytest.raises(InputError, match=cause):
        list(Signal.of(PAIRS, lambda: [piece]).blocks())


def test_lines_always_have_a_channel_axis():
    assert Signal.image(np.zeros((3, 4), np.uint8)).lines.shape == (3, 4, 1)
    assert Signal.audio(np.zeros(0, np.int16), 8000).lines.shape == (0, 1)
