import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from dithercodec import Pipeline, Signal
from dithercodec.signals import fixed_point
from samples import round_trip, sound


@pytest.mark.slow
@settings(derandomize=True, deadline=None, max_examples=400, database=None)
@given(st.sampled_from([32, 64]), st.data())
def test_any_finite_samples_come_back_bit_for_bit(width, data):
    any_size = st.floats(allow_nan=False, allow_infinity=False, width=width)
    elements = data.draw(st.sampled_from([any_size, st.floats(-1, 1, width=width), st.sampled_from([0.0, -0.0, 0.5])]))
    samples = data.draw(arrays(f"f{width // 8}", (data.draw(st.integers(1, 20)), 2), elements=elements))
    assert fixed_point.join(*fixed_point.split(samples), samples.dtype).tobytes() == samples.tobytes()


@pytest.mark.parametrize("depth", ["float32", "float64"])
def test_a_fade_to_nothing_over_several_blocks(depth):
    fade = np.logspace(0, -50, 60_000)[:, None]
    source = Signal.audio((sound(60_000, depth="float64").samples * fade).astype(depth), 8000)
    assert round_trip(source, quantizer={"max-error": 0}).samples.tobytes() == source.samples.tobytes()


def test_16_bits_saved_as_floating_point_cost_hardly_more():
    whole = sound(20_000)
    floats = Signal.audio((whole.samples / 32768).astype(np.float32), 44100)
    sizes = [len(Pipeline(quantizer={"max-error": 0}).encode(each)) for each in (floats, whole)]
    assert sizes[0] < sizes[1] + 40
