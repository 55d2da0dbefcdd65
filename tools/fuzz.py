"""Feed mutated inputs to our own parsers and compiled decoders. `make fuzz` runs this under ASan and UBSan.

Checksums are repaired after each mutation, so that the damage reaches the code behind them. Any outcome
but a result or a dithercodec.Error ends the run, and so does an input that takes a minute.
"""

import argparse
import faulthandler
import io
import random
import struct
import tempfile
import warnings
from collections import Counter
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

import av
import imagecodecs
import numpy as np
import soundfile
from PIL import Image

import dithercodec
from dithercodec import ConfigError, Curve, Format, Layout, Levels, Limits, Pipeline, PluginError, Signal, Tag
from dithercodec.codec.decoder import decoded
from dithercodec.container.arriving import Arriving
from dithercodec.errors.notices import collecting
from dithercodec.metadata.exif import orientation_only
from dithercodec.registry import discovery, formats
from dithercodec.signals.curve import arithmetic_of
from dithercodec.system.pipes import Pipe
from dithercodec.writer import write_to
from dithercodec_builtin.coders import context_kernel, drawn, gaussian, photo, residual_kernel, tabled
from dithercodec_builtin.coders.code_range import CodeRange
from dithercodec_builtin.formats.pictures import png_chunks
from dithercodec_builtin.quantizers.lattice import SHAPES
from dithercodec_builtin.reconstructors.smooth import Smooth
from mutations import EXTREMES, Mutator

LIMITS = Limits(pixels=1 << 14, decoded_bytes=1 << 18)
FIXTURES = Path(__file__).parents[1] / "tests" / "fixtures"
VERSION_1 = ["*-coder-fast", "*-silence", "*-alpha-metadata", "lossless-double"]
VERSION_2 = [
    "*-tile",
    "*-bounded",
    "??-exact",
    "literals*",
    "*-frame-steps",
    "alike-*",
    "frames-*",
    "labels",
    "12-bits",
    "video-420",
    "video-[agkprz]*",
    "video-from-a-pipe",
    "relative*",
    "photon*",
    "track-*",
    "one-axis*",
    "small-frames*",
]
MEASURED = ["literals", "parts", "i2-frame-steps"]
FORMATS = list(discovery.entries(Format))
READABLE = [name for name in FORMATS if formats.defines(discovery.load(Format, name), "read")]
VIDEO_FORMATS = ["y4m", "mkv", "mov", "gif", "tiff"]
COLOURS = [{"palette": "epaper-bwr"}, {"palette": "auto:9", "pattern": "blue"}, {"quantizer": {"bits": (5, 6, 5)}}]
PALETTES = {
    "p.gpl": b"GIMP Palette\r\nName: a\r\n#\r\n0 0 0 black\r\n255 255 255\r\n200 10 0\tred\r\n9 9 9\r\n",
    "p.hex": b"000000\nffffff\n808080\n#f80\n00ff00\n",
    "p.pal": b"RIFF\x1c\0\0\0PAL data\x10\0\0\0\0\3\5\0" + bytes(range(0, 240, 12)),
    "p.yaml": b"- {colour: '#111', device: black, index: 3}\n- [255, 255, 255]\n- f00\n",
}
YAML = b"""dither: {name: l1, lambda: 0.45}  # a comment
quantizer: &q
  name: error-diffusion
  kernel: [[0, 0, 7], [3, 5, 1]]
metrics: [psnr, {name: ssim, window: "gaussian"}]
seed: 7
size: 8x6
background: "#fff"
"""


def signals():
    wave = np.sin(np.arange(2400) / 9)
    text = (Tag("png:tEXt", b"a\0b"), Tag("png:bKGD", bytes(6)), Tag("png:pHYs", struct.pack(">IIB", 9, 9, 1)))
    info = (Tag("channel mask", b"\3\0\0\0"), Tag("wav:LIST", b"INFOINAM\2\0\0\0a\0"))
    yield replace(Signal.image((127 + 127 * wave[:420]).astype(np.uint8).reshape(35, 4, 3)), metadata=text)
    yield Signal.image((32767 + 32767 * wave[:240]).astype(np.uint16).reshape(6, 20, 2))
    yield replace(Signal.audio((8e6 * wave[:400]).astype(np.int32).reshape(-1, 2), 8000, depth=24), metadata=info)
    yield Signal.audio(np.pad(wave[:60], (0, 1030)).astype(np.float32), 8000)
    yield Signal.image(np.pad((127 + 127 * wave[:90]).astype(np.uint8).reshape(-1, 18), [(17, 0), (0, 0)]))
    yield Signal.image(np.tile((127 + 127 * wave[:36]).astype(np.uint8).reshape(3, 4, 3), (9, 9, 1)))


class Fuzzer(Mutator):
    """Each of its own public methods makes one mutated input and feeds it to one target."""

    def __init__(self, seed, folder):
        super().__init__(random.Random(seed))
        self.yaml_path = folder / "pipeline.yaml"
        self.packed, self.files = [], []
        for signal in signals():
            for coder in ("raw", "zstd", "fast", "context", "context"):
                quantizer = self.random.choice([{"bits": 2}, {"bits": 7}, {"bits": 14}, {"name": "mu-law", "bits": 4}])
                keep = self.random.choice([(), (0, 127)])
                self.packed.append(Pipeline(coder=coder, quantizer=quantizer, keep=keep).encode(signal))
            self.packed.append(Pipeline(quantizer={"max-error": 0}).encode(signal))
            lattice = {"name": "lattice", "shape": self.random.choice(list(SHAPES)), "bits": 5}
            on_a_lattice = Pipeline(dither="l1", quantizer=lattice, keep=self.random.choice([(), (0, 127)]))
            self.packed.insert(0, on_a_lattice.encode(signal))
            for settings in COLOURS if signal.layout.medium == "image" else ():
                self.packed.insert(0, Pipeline(**settings).encode(signal))
            for name in READABLE:
                with suppress(ConfigError):  # it objects to this signal
                    dithercodec.write(file := io.BytesIO(), dithercodec.decode(self.packed[-2]), format=name)
                    self.files.append(file.getvalue())
        self.packed += [path.read_bytes() for name in VERSION_1 for path in sorted(FIXTURES.glob(f"v1/{name}.dith"))]
        self.packed += [path.read_bytes() for name in VERSION_2 for path in sorted(FIXTURES.glob(f"v2/{name}.dith"))]
        for signal in (dithercodec.read(FIXTURES / "v2" / f"{name}.dith") for name in MEASURED):
            for name in ("fits", "tiff", "npy"):
                with suppress(ConfigError):
                    dithercodec.write(file := io.BytesIO(), signal, format=name)
                    self.files.append(file.getvalue())
                    self.packed.append(Pipeline().encode(dithercodec.read(io.BytesIO(file.getvalue()))))
        exif = b"Exif\0\0" + orientation_only(6)
        Image.new("RGB", (9, 9), "grey").save(file := io.BytesIO(), "JPEG", exif=exif, xmp=b'<d tiff:Orientation="6"/>')
        self.files.append(file.getvalue())
        self._add_videos()
        self._add_what_is_only_read()

    def _add_what_is_only_read(self):
        for format in ("TGA", "PCX", "JPEG2000", "AVIF"):
            Image.new("RGB", (9, 9), "grey").save(file := io.BytesIO(), format)
            self.files.append(file.getvalue())
        for format in ("OGG", "W64", "CAF"):
            soundfile.write(file := io.BytesIO(), np.sin(np.arange(400) / 9), 8000, format=format)
            self.files.append(file.getvalue())

    def _add_videos(self):
        self.files.append(b"YUV4MPEG2 W3 H3 F9:2 Im A1:2 C420mpeg2 XA=1\n" + (b"FRAME Itii\n" + bytes(range(17))) * 3)
        self.files.append(b"YUV4MPEG2 W2 H1 C422p10 XCOLORRANGE=FULL\n" + (b"FRAME\n" + b"\1\2" * 4) * 2)
        dithercodec.write(file := io.BytesIO(), dithercodec.read(FIXTURES / "v2" / "video-420.dith"), format="mkv")
        self.files.append(file.getvalue())
        frames = [Image.new("RGBA", (5, 4), (9 * n, 0, 0, 99 * n)) for n in range(3)]
        for format in ("GIF", "PNG"):
            frames[0].save(file := io.BytesIO(), format, save_all=True, append_images=frames[1:], duration=[20, 50, 30])
            self.files.append(file.getvalue())
        self.packed += [Pipeline().encode(dithercodec.read(io.BytesIO(data))) for data in self.files[-5:]]
        for muxer in ("mov", "avi", "matroska"):
            with av.open(file := io.BytesIO(), "w", muxer) as box:
                stream = box.add_stream("rawvideo", 25, width=6, height=4, pix_fmt="uyvy422")
                sound = box.add_stream("pcm_s16le", 200, layout="mono")
                for frame in frames:
                    box.mux(stream.encode(av.VideoFrame.from_image(frame)))
                    (silence := av.AudioFrame.from_ndarray(np.zeros((1, 8), np.int16), "s16", "mono")).rate = 200
                    box.mux(sound.encode(silence))
            self.files.append(file.getvalue())
            self.packed.append(Pipeline().encode(dithercodec.read(io.BytesIO(file.getvalue()))))

    def dith(self):
        data = self.mutated_file(self.random.choice(self.packed))
        salvage = self.random.random() < 0.1
        data = self.mutated(data) if salvage else data
        only = self.random.choice([None, None, None, slice(1, 3)])
        if self.random.random() < 0.1:
            container = Arriving(Pipe(io.BytesIO(data)), LIMITS)
            if container.recipe.material.parts_take_turns:
                write_to(io.BytesIO(), decoded(container, recipe=False, threads=1), self.random.choice(["y4m", "mkv"]))
        signal = dithercodec.decode(data, salvage=salvage, threads=1, limits=LIMITS, only=only)
        if self.random.random() < 0.2:  # its metadata, into each writer
            write_to(io.BytesIO(), signal, self.random.choice(VIDEO_FORMATS if signal.layout.plane else FORMATS))

    def file(self):
        data = self.random.choice(self.files)
        if data.startswith(png_chunks.SIGNATURE):
            chunks, file = list(png_chunks.walk(data)), io.BytesIO()
            victim = self.random.choice(chunks)
            file.write(png_chunks.SIGNATURE)
            for chunk in chunks:
                png_chunks.write_chunk(file, chunk.id, self.mutated(chunk.data) if chunk is victim else chunk.data)
            data = file.getvalue()
        else:
            cut = self.random.choice([64, 400, len(data)])
            data = self.mutated(data[:cut]) + data[cut:]
        signal = dithercodec.read(io.BytesIO(data), limits=LIMITS)
        if self.random.random() < 0.1:  # its recipe
            Pipeline().encode(signal, threads=1)
        elif self.random.random() < 0.05:  # the tags that state its size
            Pipeline(size="3x2").reduce(signal, threads=1)

    def yaml(self):
        self.yaml_path.write_bytes(self.mutated(YAML, b" \t\n:,-[]{}&*!|>'\"%#0e."))
        Pipeline.from_yaml(self.yaml_path)

    def palette(self):
        """Any inks that a file gives must also get through the kernels."""
        name, content = self.random.choice(list(PALETTES.items()))
        (path := self.yaml_path.with_name(name)).write_bytes(self.mutated(content, b" \n#0123456789f,-[]{}"))
        pick, noise = self.random.choice, np.random.default_rng(self.random.getrandbits(32))
        source = Signal.image(noise.integers(0, 256, noise.integers(1, [9, 9, 5]), np.uint8))
        way = pick([{"dither": "l1"}, {"quantizer": {"kernel": "stucki"}}, {"size": "2x3", "fit": "cover"}])
        output = Pipeline(palette=path, gamut=pick(["fit", "clip"]), **way).reduce(source, threads=1)
        write_to(io.BytesIO(), output, pick(FORMATS))

    def adaptive(self):
        codes, dither, span = self._chunk()
        noisy = self.random.random() < 0.3
        edge = self.random.choice([0, 1, 30, 65535]) * noisy
        if dither.ndim == 3 and self.random.random() < 0.3:
            dither[codes % 3 == 0] = np.nan
        data = context_kernel.encode(codes, dither, span, noisy, edge)
        self._expand(partial(context_kernel.decode, noisy=noisy, edge=edge), data, dither, span)

    def bell(self):
        codes, dither, span = self._chunk()
        self._expand(gaussian.expand, gaussian.compress(codes, dither, span) if span.width else None, dither, span)

    def curve(self):
        """Any curve that is accepted must get through the kernel, both ways and with any numbers."""
        numbers = np.array([1, 1.5, 2, 3, 4, 0.1, 0.2, 0.2, 0.3]).tobytes()
        numbers = np.frombuffer(self.mutated(numbers).ljust(72, b"\0")[:72])
        curve = Curve(numbers[:5], numbers[5:], self.random.random() < 0.5)
        pieces, anything = arithmetic_of(curve), np.frombuffer(self.random.randbytes(8 * 300))
        for follow in (pieces.values_at, pieces.positions_of, pieces.aims_for):
            follow(np.append(anything, [np.nan, np.inf, -np.inf, 0]))

    def tabled(self):
        codes, dither, span = self._chunk()
        data = tabled.compress(codes, dither, span, thorough=self.random.random() < 0.5) if span.width else None
        self._expand(tabled.expand, data, dither, span)

    def photo(self):
        pick = self.random.randint
        shapes = [(pick(1, 40), pick(1, 70), pick(1, 5)), (pick(1, 34), pick(1000, 1100), 1), (9, 9, pick(15, 17))]
        codes, dither, span = self._chunk(self.random.choices(shapes, [100, 1, 2])[0])
        self._expand_or_compare(photo, "photos", codes, dither, span)

    def video(self):
        pick = self.random.randint
        sides = self.random.choices([(pick(1, 12), pick(1, 12)), (pick(9, 40), pick(9, 70)), (9, 1030)], [90, 10, 0.2])[
            0
        ]
        codes, dither, span = self._chunk((pick(1, 4), *sides, self.random.choice([1, 1, 3])))
        self._expand_or_compare(tabled, "video", codes, dither, span)

    def residuals(self):
        """Made here, since nothing writes them any more; through a file, Zstandard would stop most mutations."""
        _, dither, span = self._chunk()
        rows = len(dither) if dither.ndim == 3 else 1
        symbols = self.random.randbytes(rows * -(-dither.size // rows // self.random.choice([3, 4])))
        escapes = self.mutated(bytes(self.random.randint(0, dither.size)))
        first, second = map(imagecodecs.zstd_encode, (symbols, escapes))
        if residual_kernel.decode(len(first).to_bytes(4, "little") + first + second, dither, span) is None:
            raise dithercodec.InputError

    def libraries(self):
        codes, dither, span = self._chunk()
        if codes.shape[2:] in [(1,), (3,)] and span.width <= 16:
            model, data = self.random.choice(list(drawn.attempts(codes, dither, span).items()))
            self._expand(drawn.EXPANDERS[model], data, dither, span)

    def smooth(self):
        codes, dither, _ = self._chunk()
        layout = Layout("image", codes.shape, 16) if codes.ndim == 3 else Layout("audio", codes.shape, 32, rate=1)
        if not np.abs(Smooth().reconstruct(codes, dither, Levels(9), layout) - codes + dither).max() <= 0.5:
            raise AssertionError("smooth has left an interval")

    def _expand_or_compare(self, model, purpose, codes, dither, span):
        """Mostly mutates the model's data, and otherwise checks that it gives the codes back."""
        data = model.compress(codes, dither, span) if span.width else None
        if not data or self.random.random() < 0.7:
            self._expand(model.expand, data, dither, span)
        elif not np.array_equal(model.expand(data, dither, span), codes):
            raise AssertionError(f"the model for {purpose} has lost a code")

    def _expand(self, expand, data, dither, span):
        data = self.mutated(data or self.random.randbytes(4 * dither.size))
        if expand(data, dither, self._mutated_range(span)) is None:
            raise dithercodec.InputError

    def _chunk(self, shape=None):
        pick, noise = self.random.randint, np.random.default_rng(self.random.getrandbits(32))
        shapes = [(pick(1, 40), pick(1, 9), pick(1, 4)), (pick(1, 200), pick(1, 3)), (pick(1, 20), pick(1, 20))]
        shapes += [(pick(1, 34), pick(1000, 1100), 1), (pick(32768, 33000), 1), (pick(1, 9), pick(1, 9), pick(5, 17))]
        shape = shape or self.random.choices(shapes, [1000, 800, 200, 1, 1, 100])[0]
        dither = (noise.integers(-1 << 15, 1 << 15, shape) * self.random.choice([0, 1, 1, 128]) / 65536).astype("f4")
        wave = np.sin(np.arange(dither.size) * noise.uniform(0, 3) ** 4).reshape(shape)
        codes = ((2 ** pick(0, 24) - 1) * (np.sign(wave) if pick(0, 3) == 0 else wave)).astype(np.int32)
        return codes, dither, CodeRange.of(codes)

    def _mutated_range(self, span):
        if self.random.random() < 0.7:
            return span
        ends = (self.random.choice([-1, 1]) * min(self.random.choice(EXTREMES), 2**31 - 1) for _ in range(2))
        return CodeRange(*sorted(ends))


def run(seed, count, watchdog=False):
    """How many inputs each target had, and how many were accepted and refused."""
    counts = Counter()
    with tempfile.TemporaryDirectory() as folder, collecting() as notices:
        fuzzer = Fuzzer(seed, Path(folder))
        targets = {fuzzer.dith: 35, fuzzer.file: 18, fuzzer.yaml: 2, fuzzer.smooth: 0.3, fuzzer.palette: 1}
        targets |= {fuzzer.adaptive: 15, fuzzer.tabled: 22, fuzzer.residuals: 7, fuzzer.libraries: 1, fuzzer.video: 10}
        targets |= {fuzzer.bell: 3, fuzzer.curve: 2, fuzzer.photo: 5}
        for number, target in enumerate(fuzzer.random.choices(list(targets), list(targets.values()), k=count)):
            if watchdog and number % 100 == 0:
                faulthandler.dump_traceback_later(60, exit=True)
            notices.clear()
            counts[target.__name__] += 1
            try:
                target()
                counts["accepted"] += 1
            except dithercodec.Error as error:
                if isinstance(error, PluginError) and " failed: " in str(error):  # a crash inside a built-in
                    raise
                counts["refused"] += 1
    return counts


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=1_000_000)
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    if b"__asan_report" not in Path(context_kernel.__file__).read_bytes():
        parser.error("the kernels are not built with the sanitizers. Use `make fuzz`")
    warnings.filterwarnings("ignore", module="PIL")
    print(f"{arguments.count:,} inputs, no crash and no hang: {dict(run(arguments.seed, arguments.count, True))}")
