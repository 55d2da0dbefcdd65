"""The npm package: its refusals, its codec for zarrita, and its example page."""

import json
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import numpy as np
import pytest
import zarr

import dithercodec
from dithercodec import Pipeline
from samples import field, picture, sky, sound

pytestmark = pytest.mark.slow


def test_the_package_has_the_version_of_the_project_and_is_small(npm_project):
    manifest = json.loads((npm_project / "node_modules" / "dithercodec" / "package.json").read_text())
    assert (manifest["version"], manifest.get("dependencies")) == (dithercodec.__version__, None)
    assert next(npm_project.glob("dithercodec-*.tgz")).stat().st_size <= 250_000


@pytest.mark.parametrize(
    ("cut", "options", "code", "cause"),
    [
        (0, {}, "damaged", "the file is empty"),
        (-1, {}, "damaged", "it is truncated"),
        (None, {"maxBytes": 6719}, "too-large", "its samples take 6720 bytes"),
        (None, {"maxBytes": "many"}, "bad-argument", "maxBytes is a number"),
        (None, {"reconstruct": "smooth"}, "bad-argument", "reconstruct is 'plain' or 'subtractive'"),
        (None, {"threads": 2}, "bad-argument", "unknown option 'threads'"),
    ],
)
def test_a_refusal_has_a_code_and_a_cause(node, tmp_path, cut, options, code, cause):
    (path := tmp_path / "in.dith").write_bytes(Pipeline().encode(picture())[:cut])
    [found] = node("decode_files.js", json.dumps(options), path)
    assert found["code"] == code
    assert cause in found["message"]


def test_it_takes_any_view_of_bytes_and_its_results_last(node, tmp_path):
    (path := tmp_path / "in.dith").write_bytes(data := Pipeline().encode(picture(3, 4)))
    script = """
        import { decode } from "dithercodec";
        import { readFileSync } from "node:fs";
        const bytes = new Uint8Array(readFileSync(process.argv[1])), padded = new Uint8Array([9, ...bytes, 9]);
        const found = [];
        for (const each of [bytes.buffer, new DataView(padded.buffer, 1, bytes.length), "in.dith"])
          found.push(await decode(each, { reconstruct: found.length ? "plain" : undefined }).catch((error) => error));
        for (const each of found) console.log(JSON.stringify(each.parts ? [...each.parts[0].data] : each.message));
    """
    first, second, refusal = node("--input-type=module", "-e", script, path)
    assert first == dithercodec.decode(data).samples.ravel().tolist()
    assert second == dithercodec.decode(data, reconstruct="plain").samples.ravel().tolist()
    assert "decode takes the bytes of a .dith file" in refusal


def written(path, values, chunks, chain=None, **configuration):
    configuration = configuration or {"max-error": 2}
    codecs = {"serializer": {"name": "dithercodec", "configuration": configuration}, "compressors": None}
    if chain and chain.get("zarr_format") == 2:
        codecs = {"compressors": {"id": "dithercodec", **configuration}}
    array = zarr.create_array(path, shape=values.shape, dtype=values.dtype, chunks=chunks, **codecs | (chain or {}))
    array[...] = values
    return array


LABELS = np.tile(sky((3, 4), "i4", 0, 1e6), (8, 8))
ARRAYS = {
    **{dtype: (sky((3, 20, 30), dtype), (2, 16, 16)) for dtype in ("u1", "i2", "u4", "i8", "f4", "f8")},
    "bool": (sky() > 100, (32, 32)),
    "one axis": (sky().ravel(), (1000,)),
    "bands": (sky((20, 30, 3)), (16, 16, 3)),
    "axes of 1": (sky((3, 1, 20, 30)), (1, 1, 20, 30)),
    "missing chunks": (np.where(np.arange(56) < 32, sky(), 0), (32, 32)),
    "missing cells": (np.where(sky() > 110, np.nan, sky()), (32, 32)),
    "before zstd": (sky(), (32, 32), {"compressors": "auto"}),
    "in shards": (sky(), (16, 16), {"shards": (32, 32)}),
    "format 2": (sky(), (32, 16), {"zarr_format": 2}),
    "format 2 by columns": (sky((5, 20, 30)), (2, 16, 8), {"zarr_format": 2, "order": "F"}),
}


def test_zarrita_reads_what_zarr_python_wrote(node, tmp_path):
    arrays = {name: written(tmp_path / name, *case) for name, case in ARRAYS.items()}
    arrays["relative"] = written(tmp_path / "relative", field(), (32, 32), **{"rel-error": 0.01})
    arrays["labels"] = written(tmp_path / "labels", LABELS, LABELS.shape, **{"max-error": 0})
    found = node("read_arrays.js", *(tmp_path / name for name in arrays))
    for (name, array), texts in zip(arrays.items(), found, strict=True):
        values = np.array(texts) == "true" if name == "bool" else np.array(texts).astype(array.dtype)
        np.testing.assert_array_equal(values, array[...], name)


def test_zarrita_is_told_why_it_cannot_read_a_chunk(node, tmp_path):
    written(tmp_path / "labels", LABELS, LABELS.shape, **{"max-error": 0, "portable": False})
    written(tmp_path / "swapped", sky(), (40, 56))
    (tmp_path / "swapped" / "c" / "0" / "0").write_bytes(Pipeline().encode(picture()))
    labels, swapped = node("read_arrays.js", tmp_path / "labels", tmp_path / "swapped")
    assert "a chunk needs Zstandard" in labels["message"]
    assert swapped["message"] == "a chunk holds uint8 (40, 56, 3), where the array has float32 (40, 56)"


PIXELS = """
const canvas = document.querySelector("canvas");
return [...canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height).data];
"""
LISTEN = """
const start = AudioBufferSourceNode.prototype.start;
AudioBufferSourceNode.prototype.start = function () { window.source = this; start.call(this); };
"""
HEARD = "return [source.context.sampleRate, [...source.buffer.getChannelData(source.buffer.numberOfChannels - 1)]]"


@pytest.fixture
def example(browser, npm_project):
    import browsing

    package = npm_project / "node_modules" / "dithercodec"
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=package)) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        browser.get(f"http://127.0.0.1:{server.server_port}/example.html")
        page = browsing.Page(browser)
        page.until(lambda: len(page.all("figure")) == 2)
        page.run(LISTEN)
        yield page, package
        server.shutdown()
    assert page.console_errors() == []


def assert_plays(page, signal):
    page.press("Play").until(lambda: page.run("return source.context.currentTime > 0"))
    rate, samples = page.run(HEARD)
    assert rate == signal.layout.rate
    np.testing.assert_array_equal(samples, signal.lines[:, -1] / signal.layout.full_scale)


def test_the_example_page_shows_a_picture_and_plays_a_sound(example):
    page, package = example
    expected = dithercodec.read(package / "picture.dith").samples
    np.testing.assert_array_equal(np.reshape(page.run(PIXELS), (*expected.shape[:2], 4))[..., :3], expected)
    assert_plays(page, dithercodec.read(package / "sound.dith"))
    page.until(lambda: page["button"].text == "Play")


def test_the_example_page_opens_the_users_files(example, folder):
    page, _ = example
    files = {"grey.dith": picture(9, 7, 1, 16), "deep.dith": sound(48_000, depth=24, rate=48_000)}
    for name, signal in files.items():
        Path(name).write_bytes(Pipeline().encode(signal))
    Path("<b>.dith").write_bytes(b"text")
    for count, name in enumerate([*files, "<b>.dith"], 3):
        page["input"].send_keys(str(folder / name))
        page.until(lambda count=count: len(page.all("figure")) >= count)
        page.run("document.querySelector('input').value = ''")
    assert page["figcaption"].text == "<b>.dith: not a .dith file, or its signature is damaged"
    np.testing.assert_array_equal(page.run(PIXELS)[::4], np.rint(dithercodec.read("grey.dith").samples.ravel() / 257))
    assert_plays(page, dithercodec.read("deep.dith"))
