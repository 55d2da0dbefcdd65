"""The decoders in C and WebAssembly, against the package on one thread; and what `portable` costs."""

import ctypes
import os
import subprocess
from contextlib import contextmanager
from functools import cache, partial
from pathlib import Path

import numpy as np

import dithercodec
import drawn
from dithercodec import Pipeline, Signal
from harness import SINGLE, TOOL, Row, command, run, size_row, speed_up, typical_times
from video import clips

ROOT = Path(__file__).parents[1]
DITHDEC = ROOT / "build" / "decoder" / "dithdec"
ROUNDS = 9
SERVER = """
import { readFileSync, writeFileSync } from "node:fs";
import { createInterface } from "node:readline";
const { decode } = await import(process.argv[1]);
const bytes = readFileSync(process.argv[2]);
let parts;
console.log();
for await (const output of createInterface({ input: process.stdin })) {
  if (output) writeFileSync(output, Buffer.concat(parts.map(({ data }) => Buffer.from(data.buffer))));
  else ({ parts } = await decode(bytes));
  console.log();
}
"""
"""An empty line asks it to decode its file, and a path to write down what it got."""


@cache
def files(inputs):
    run("make", "-C", ROOT, "decoder", "wasm")
    quarter = Signal.image(inputs.mosaic.samples[:1536, :1536].copy())
    sound, frames = dithercodec.read(inputs.long_sound(1)), max(clips(inputs), key=lambda path: path.stat().st_size)
    cases = {
        "the mosaic": (inputs.mosaic, Pipeline()),
        "the mosaic, `fast`": (inputs.mosaic, Pipeline(coder="fast", quantizer={"max-error": 2})),
        "a lossless photo": (quarter, Pipeline(quantizer={"max-error": 0})),
        "sound": (sound, Pipeline()),
        "sound, `transparent`": (sound, Pipeline.from_yaml("transparent")),
        "a FITS image": (dithercodec.read(max(inputs.fits_paths, key=lambda path: path.stat().st_size)), Pipeline()),
        "a clip": (dithercodec.read(frames), Pipeline()),
    }
    paths = {title: inputs.scratch / f"portable-{number}.dith" for number, title in enumerate(cases)}
    for title, (source, pipeline) in cases.items():
        paths[title].write_bytes(pipeline.override({"portable": True}).encode(source))
    return paths


@contextmanager
def on_one_core():
    """The cores of a virtual machine differ in speed from moment to moment, so both sides get the same one."""
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {max(cores)})
    try:
        yield
    finally:
        os.sched_setaffinity(0, cores)


def by_the_package(data):
    return [part.samples for part in dithercodec.decode(data, recipe=False, threads=1).parts]


def require_the_same(found, data):
    if found != b"".join(samples.tobytes() for samples in by_the_package(data)):
        raise SystemExit("the decoders disagree")


def by_the_library(library, data, like):
    """Into new arrays, as the package decodes."""
    size, outputs = ctypes.c_size_t, [np.empty_like(each) for each in like]
    file = ctypes.c_void_p(library.dith_open(data, size(len(data)), 0, None))
    for number, output in enumerate(outputs):
        library.dith_decode_part(file, size(number), ctypes.c_void_p(output.ctypes.data), size(output.nbytes), None)
    library.dith_close(file)
    return outputs


def in_c(inputs):
    paths, shared = files(inputs), inputs.scratch / "libdith.so"
    run("cc", "-shared", "-Wl,--whole-archive", DITHDEC.with_name("libdith.a"), "-Wl,--no-whole-archive", "-o", shared)
    library = ctypes.CDLL(shared)
    library.dith_open.restype = ctypes.c_void_p
    with on_one_core():
        for title, path in paths.items():
            data = path.read_bytes()
            ours = partial(by_the_library, library, data, by_the_package(data))
            require_the_same(b"".join(output.tobytes() for output in ours()), data)
            yield speed_up(f"C, {title}", *typical_times(ours, partial(by_the_package, data), ROUNDS), ">= 1")
        path, output = paths["the mosaic"], inputs.scratch / "mosaic.npy"
        both = command(DITHDEC, path, output.with_suffix(".raw")), command(TOOL, "decode", path, "-o", output, *SINGLE)
        yield speed_up("`dithdec` against `decode` to .npy, the mosaic", *typical_times(*both, ROUNDS), ">= 1")


@contextmanager
def node_decoding(path):
    """A function that has a running Node.js decode the file, or with a path, write the samples there."""
    words = "node", "--input-type=module", "-e", SERVER, ROOT / "build" / "js" / "index.js", path
    with subprocess.Popen(words, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, bufsize=1) as node:

        def ask(output=""):
            print(output, file=node.stdin)
            node.stdout.readline()

        node.stdout.readline()
        yield ask


def in_webassembly(inputs):
    output = inputs.scratch / "samples.raw"
    with on_one_core():
        for title, path in files(inputs).items():
            with node_decoding(path) as ours:
                theirs = partial(by_the_package, data := path.read_bytes())
                first, later = typical_times(ours, theirs, 1), typical_times(ours, theirs, ROUNDS)
                ours(output)
            require_the_same(output.read_bytes(), data)
            yield speed_up(f"WebAssembly, {title}", *later, ">= 0.4")
            if title == "the mosaic":
                yield speed_up("The same at the first call, with compiling", *first)
    packed = run("npm", "pack", "--silent", "--pack-destination", inputs.scratch, ROOT / "build" / "js").stdout.strip()
    size = (inputs.scratch / packed).stat().st_size
    yield Row("The npm package, gzipped, in kB", f"{size:,} B", "", size / 1000, "<= 250")


def cost_of_portable(inputs):
    pictures = {"A page of text": drawn.page(), "Plots": drawn.plots()}
    pictures["A screenshot"] = drawn.screenshot(inputs.photos[0].samples)
    for title, samples in pictures.items():
        sizes = (len(Pipeline(portable=each).encode(Signal.image(samples))) for each in (True, False))
        yield size_row(f"{title}, portable against not", *sizes)
