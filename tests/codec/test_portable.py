"""`portable`, and what `info` says of it. tests/decoder holds both to what the decoder in C really reads."""

import io
import json
from dataclasses import dataclass, replace
from pathlib import Path

import numcodecs
import numpy as np
import pytest

import dithercodec
from dithercodec import ConfigError, DitherWarning, Layout, Limits, Pipeline, Signal, Tag, tagging
from dithercodec.codec import payloads
from dithercodec.codec.portability import first_unportable
from dithercodec.container.records import Container
from dithercodec.registry.coding import decoded_by
from dithercodec_builtin.coders.raw import Raw
from random_files import random_file
from samples import page, picture, recipe_of, sky, sound

EXACT = {"quantizer": {"max-error": 0}}
LETTERS = page().samples
LABELS = np.tile(sky((3, 4), "i4", 0, 1e6), (8, 8))
NEEDING_LIBRARIES = {
    "text": (Signal.image(LETTERS), {}),
    "alpha": (Signal.image(np.dstack([picture(160, 320).samples, LETTERS])), {"dither": "rectangular"}),
    "labels": (Signal.array(LABELS), EXACT),
    "labels, fast": (Signal.array(LABELS), {**EXACT, "coder": "fast"}),
    "exact floats": (Signal.array(LETTERS[..., 0].astype("f4")), EXACT),
    "a line": (Signal.array(np.tile(LABELS, (4, 2)).ravel()), EXACT),
    "a stack": (Signal.of(Layout("image", (3, *LETTERS.shape), 8, frame_axes=1), np.stack([LETTERS] * 3)), {}),
    "a relative curve": (
        Signal.array(LETTERS[..., 0] + np.float32(9)),
        {"quantizer": {"rel-error": 0.1}, "dither": "none"},
    ),
    "a mask beside a picture": (
        replace(Signal.array(sky()), others=(replace(Signal.array(LABELS), metadata=(Tag(tagging.EXACT, b""),)),)),
        {},
    ),
}


def need_of(data):
    return first_unportable(Container(io.BytesIO(data), Limits()))


@pytest.mark.parametrize("name", NEEDING_LIBRARIES)
def test_a_portable_file_does_without_the_libraries(name):
    signal, settings = NEEDING_LIBRARIES[name]
    usual, portable = (Pipeline(**settings, portable=each).encode(signal) for each in (False, True))
    assert need_of(usual) in ("WebP", "JPEG XL", "Zstandard")
    assert need_of(portable) is None
    for part, source in zip(dithercodec.decode(portable).parts, signal.parts, strict=True):
        assert np.abs(part.samples - source.samples.astype(float)).max() <= recipe_of(portable).bound


@pytest.mark.parametrize("signal", [picture(), sound(), Signal.array(sky())], ids=str)
def test_it_changes_no_file_that_is_portable_anyway(signal):
    assert Pipeline(portable=True).encode(signal) == Pipeline().encode(signal)


@pytest.mark.slow
def test_info_looks_at_the_same_data_that_a_coder_gets(monkeypatch):
    def spying(coder, data, dither):
        if dither.ndim > 2 or not file.recipe.any_shape:  # a line is never looked at
            seen.append((data, dither.size))
        return decoded_by(coder, data, dither)

    monkeypatch.setattr(payloads, "decoded_by", spying)
    for seed in range(1, 200):
        file = Container(io.BytesIO(random_file(seed)), Limits())
        for payload in file.payloads(range(file.recipe.chunk_count), 0):
            seen = []
            payloads.uncoded(file.recipe, file.recipe.coder.create(dithercodec.Coder), payload)
            assert list(payloads.coder_pieces(file.recipe, payload)) == seen, seed


@dataclass(frozen=True)
class Mine(Raw):
    pass


@pytest.mark.parametrize(
    ("settings", "need"),
    [
        ({"coder": "zstd"}, "the coder 'zstd'"),
        ({"reconstruct": "smooth"}, "the reconstructor 'smooth'"),
        ({"coder": Mine()}, "the coder "),
    ],
)
def test_a_plugin_that_only_python_has_is_named_and_refused(settings, need):
    assert need_of(Pipeline(**settings).encode(picture())).startswith(need)
    with pytest.raises(ConfigError, match=f"a portable file cannot have {need}"):
        Pipeline(**settings, portable=True).encode(picture())


@pytest.mark.parametrize(("signal", "settings"), [(picture(), {"coder": "zstd"}), (Signal.image(LETTERS), {})])
def test_a_decoded_file_becomes_portable_without_further_loss(signal, settings):
    first = dithercodec.decode(data := Pipeline(**settings).encode(signal))
    again = Pipeline(portable=True).encode(first)
    assert need_of(data) is not None
    assert need_of(again) is None
    np.testing.assert_array_equal(dithercodec.decode(again).samples, first.samples)


def test_the_recipe_of_a_smooth_file_is_given_up_with_a_warning():
    smooth = dithercodec.decode(Pipeline(reconstruct="smooth").encode(picture()))
    with pytest.warns(DitherWarning, match="the recipe in the file is not used: a portable file cannot have"):
        assert need_of(Pipeline(portable=True).encode(smooth)) is None


def test_reduce_has_no_use_for_it():
    with pytest.warns(DitherWarning, match="'portable' is not used"):
        Pipeline(portable=True).reduce(picture())


def test_the_flag_and_info(folder, cli):
    dithercodec.write("page.png", page())
    cli("encode", "page.png")
    cli("encode", "page.png", "--portable", "-o", "portable.dith")
    assert "portable     no, it needs " in cli("info", "page.dith").out
    assert "portable     yes" in cli("info", "portable.dith").out
    assert [json.loads(cli("info", name, "--json").out)["portable"] for name in ("page.dith", "portable.dith")] == [
        False,
        True,
    ]


def test_info_passes_over_a_damaged_chunk(folder, cli):
    Path("in.dith").write_bytes(Pipeline().encode(picture())[:-1] + b"?")
    assert "portable     yes" in cli("info", "in.dith").out


@pytest.mark.parametrize(
    ("configuration", "need"),
    [
        ({}, None),
        ({"portable": True}, None),
        ({"portable": False}, "Zstandard"),
        ({"coder": "zstd"}, "the coder 'zstd'"),
    ],
)
def test_the_chunks_of_an_array_are_portable_unless_it_says_otherwise(configuration, need):
    stated = {"id": "dithercodec", "max-error": 0, **configuration}
    codec = numcodecs.get_codec(stated)
    assert (need_of(codec.encode(LABELS)), codec.get_config()) == (need, stated)


def test_an_array_cannot_be_portable_with_another_coder():
    with pytest.raises(ConfigError, match="a portable file cannot have the coder 'zstd'"):
        numcodecs.get_codec({"id": "dithercodec", "max-error": 1, "coder": "zstd", "portable": True})
