"""Round trips over shapes, depths, chunk sizes and every combination of built-ins."""

import io
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import dithercodec
from dithercodec import ConfigError, Limits, Pipeline, Signal
from dithercodec.container.records import Container
from dithercodec.errors.notices import collecting
from samples import error, picture, sound

DITHERS = ["none", "l1", "l2", "rectangular", "triangular", "gaussian", "points"]
CODERS = ["raw", "zstd", "fast", "context"]
RECONSTRUCTORS = ["plain", "subtractive", "smooth"]
SHARED = ["uniform", "mu-law", "lloyd-max"]
QUANTIZERS = {"image": [*SHARED, "error-diffusion"], "audio": [*SHARED, "noise-shaping"]}
PATTERNS = {"image": ["white", "blue", "bayer"], "audio": ["white", "high-pass"]}

seeded = settings(derandomize=True, deadline=None, max_examples=150, database=None)
pictures = arrays(
    st.sampled_from([np.uint8, np.uint16]), st.tuples(st.integers(1, 40), st.integers(1, 40), st.integers(1, 4))
).map(Signal.image)
sound_shapes = st.tuples(st.integers(0, 1500), st.integers(1, 5))
sounds = (
    arrays(st.sampled_from([np.int8, np.int16, np.int32]), sound_shapes)
    | arrays(np.float32, sound_shapes, elements=st.floats(-4, 4, width=32))
).map(lambda samples: Signal.audio(samples, 44100))
smooth_signals = st.builds(picture, st.integers(1, 70), st.integers(1, 70), st.integers(1, 4)) | st.builds(
    sound, st.integers(1, 3000), st.integers(1, 20), st.sampled_from([16, 24, "float64"])
)


def decoded_within_its_bound(source, pipeline):
    data = pipeline.encode(source)
    output, bound = dithercodec.decode(data), Container(io.BytesIO(data), Limits()).recipe.bound
    assert output.layout == source.layout
    assert bound is None or np.abs(error(output, source)).max(initial=0) <= bound
    return output.samples


@pytest.mark.slow
@pytest.mark.parametrize("source", [picture(9, 11), sound(130)], ids=str)
@pytest.mark.parametrize("dither", DITHERS)
def test_every_combination_works_or_is_refused_for_a_known_reason(source, dither):
    medium = source.layout.medium
    for quantizer, pattern, reconstruct in product(QUANTIZERS[medium], PATTERNS[medium], RECONSTRUCTORS):
        pipeline = Pipeline(dither=dither, quantizer=quantizer, pattern=pattern, reconstruct=reconstruct)
        senseless = quantizer not in SHARED and reconstruct == "smooth"
        with collecting():
            if senseless or (quantizer == "error-diffusion" and reconstruct != "plain" and dither != "none"):
                with pytest.raises(ConfigError):
                    pipeline.encode(source)
            else:
                outputs = [decoded_within_its_bound(source, pipeline.override({"coder": name})) for name in CODERS]
                assert len({samples.tobytes() for samples in outputs}) == 1


@pytest.mark.slow
@seeded
@given(pictures | sounds | smooth_signals, st.data())
def test_any_signal_comes_back_within_the_stated_bound_whatever_the_chunks(source, data):
    medium = source.layout.medium
    quantizer = data.draw(st.sampled_from([*QUANTIZERS[medium], "lattice"]))
    shape = {"shape": data.draw(st.sampled_from(["a2", "a3", "d4", "e8"]))} if quantizer == "lattice" else {}
    pipeline = Pipeline(
        dither=data.draw(st.sampled_from(DITHERS[1:])),
        quantizer={"name": quantizer, "bits": data.draw(st.integers(2, 24 if quantizer == "uniform" else 12)), **shape},
        pattern="white" if shape else data.draw(st.sampled_from(PATTERNS[medium])),
        coder=data.draw(st.sampled_from(CODERS)),
    )
    in_chunks = pipeline.override({"chunk": data.draw(st.sampled_from([1, 65, 8193])) + source.layout.size // 200})
    np.testing.assert_array_equal(*(decoded_within_its_bound(source, each) for each in (pipeline, in_chunks)))


@pytest.mark.slow
@seeded
@given(pictures | sounds | smooth_signals, st.integers(2, 12), st.data())
def test_any_reduced_signal_is_written_and_read_exactly(source, bits, data):
    quantizer = {"name": data.draw(st.sampled_from(QUANTIZERS[source.layout.medium])), "bits": bits}
    with collecting():
        reduced, file = Pipeline(quantizer=quantizer).reduce(source), io.BytesIO()
        dithercodec.write(file, reduced)
    back = dithercodec.read(io.BytesIO(file.getvalue())).samples
    greys_as_rgb = back.shape[-1] > reduced.layout.channels
    np.testing.assert_array_equal(back[..., 2:] if greys_as_rgb else back, reduced.samples)
    assert len(np.unique(reduced.samples[..., 0])) <= 2**bits + reduced.layout.floating * 2**20
