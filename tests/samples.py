"""Synthetic signals for the tests, and the way to the public test files where they are present."""

import io
import os
import re
from dataclasses import dataclass, replace
from fractions import Fraction
from pathlib import Path

import imagecodecs
import numpy as np
import pytest
import scipy.signal
import tifffile

import dithercodec
from dithercodec import Pipeline, Signal
from dithercodec.container.records import Container

ROOT = Path(__file__).parents[1]
DATA = Path(os.environ.get("DITHERCODEC_DATA", ROOT.parent / "shared" / "data"))
needs_data = pytest.mark.skipif(not DATA.is_dir(), reason="no public test files: set DITHERCODEC_DATA")

SRGB_PROFILE = imagecodecs.cms_profile("srgb")
LINEAR_PROFILE = imagecodecs.cms_profile(
    "rgb", gamma=1.0, whitepoint=(0.3127, 0.329, 1), primaries=(0.64, 0.33, 1, 0.3, 0.6, 1, 0.15, 0.06, 1)
)


def public(*patterns):
    """Parameters for each public file that matches, or one skipped parameter if there are none."""
    paths = [path for pattern in patterns for path in sorted(DATA.glob(pattern))]
    return [pytest.param(path, id=path.name) for path in paths] or [pytest.param(None, marks=needs_data)]


def picture(height=40, width=56, channels=3, depth=8, seed=0):
    """Gradients with a little grain, and patches of pure black and white."""
    y, x, c = np.ogrid[:height, :width, :channels]
    grain = np.random.default_rng(seed).normal(0, 0.01, (height, width, channels))
    light = (0.5 + 0.6 * np.sin(x / 9 + c) * np.cos(y / 13) + grain).clip(0, 1)
    samples = np.rint(light * (2**depth - 1)) * (255 // (2**depth - 1) or 1)
    return Signal.image(samples.astype(np.uint16 if depth == 16 else np.uint8), depth=depth)


def page():
    """Lines of a few letters, with soft edges, on white."""
    noise = np.random.default_rng(0)
    letters = noise.choice(np.uint8([255, 255, 0, 60, 200]), (12, 7, 5))
    lines = np.pad(letters, [(0, 0), (0, 9), (0, 3)], constant_values=255)[noise.integers(0, 12, (10, 40))]
    return Signal.image(lines.swapaxes(1, 2).reshape(160, 320, 1))


def sky(shape=(40, 56), dtype="f4", level=100, noise=10, seed=0):
    """A slope with a bright spot, under Gaussian noise. The last two axes are the picture."""
    y, x = np.ogrid[: shape[-2], : shape[-1]]
    scene = noise * (x / 50 + 3 * np.exp(-((x - 20) ** 2 + (y - 15) ** 2) / 30))
    values = level + scene + np.random.default_rng(seed).normal(0, noise, shape)
    return (values if np.dtype(dtype).kind == "f" else np.rint(values)).astype(dtype)


def field(shape=(40, 56), dtype="f4", seed=0):
    """Smooth weather that spans five decades, with both signs and with areas of zeros."""
    y, x = np.ogrid[: shape[-2], : shape[-1]]
    wave = np.sin(x / 7 + seed) * np.cos(y / 5) + np.random.default_rng(seed).normal(0, 0.02, shape)
    values = np.where(abs(wave) < 0.2, 0, np.sign(wave) * 10 ** (6 * abs(wave) - 2.5))
    return (values if np.dtype(dtype).kind == "f" else np.rint(values)).astype(dtype)


def photographed(electrons, gain=2, offset=100, read_noise=3, dtype="u2", seed=0):
    """What a camera records of a scene, which is given in electrons."""
    noise = np.random.default_rng(seed)
    values = gain * noise.poisson(electrons) + noise.normal(offset, read_noise, np.shape(electrons))
    return (values if np.dtype(dtype).kind == "f" else np.rint(values).clip(0, np.iinfo(dtype).max)).astype(dtype)


def dawn(height=128, width=256, darkest=2, brightest=5000):
    """A scene that gets brighter from left to right."""
    return np.tile(np.geomspace(darkest, brightest, width), (height, 1))


def dct_blocks(samples):
    """The 8 x 8 DCT of a grey picture, shaped (rows, columns, 8, 8)."""
    basis = np.cos(np.pi / 8 * np.outer(np.arange(8), np.arange(8) + 0.5)) / 2
    basis[0] /= 2**0.5
    return basis @ samples.reshape(len(samples) // 8, 8, -1, 8).swapaxes(1, 2) @ basis.T


def share_of_bound(output, source, share, floor=0):
    """The largest error of a finite sample, as a share of the relative bound."""
    counts = np.isfinite(source) & (source != 0)
    output, source = output[counts].astype(np.longdouble), source[counts].astype(np.longdouble)
    return float(np.max(abs(output - source) / np.maximum(share * abs(source), floor)))


def footage(frames, height, width, depth=8, speed=1.375, seed=0):
    """A texture that drifts right and down by `speed` samples to a frame, under a little grain."""
    noise = np.random.default_rng(seed)
    t, y, x = np.ogrid[:frames, :height, :width]
    waves = [
        np.sin(a * (x - speed * t) + b * (y - speed * t / 2) + 9 * c) for a, b, c in noise.normal(0, 0.35, (12, 3))
    ]
    light = 0.5 + sum(waves) / 16 + noise.normal(0, 0.003, (frames, height, width))
    return np.rint(light.clip(0, 1) * (2**depth - 1)).astype("u1" if depth == 8 else "<u2")


def y4m(planes, colours, fields="F25:1 Ip A1:1", extensions=""):
    header = f"YUV4MPEG2 W{planes[0].shape[2]} H{planes[0].shape[1]} {fields} C{colours}{extensions}\n"
    frames = (b"FRAME\n" + b"".join(plane.tobytes() for plane in frame) for frame in zip(*planes, strict=True))
    return header.encode() + b"".join(frames)


def planes(colours="420jpeg", frames=5, height=21, width=35, **options):
    """For that word of a Y4M header."""
    depth = int((re.findall(r"(?:p|mono)(\d+)", colours) or [8])[0])
    down, across = {"420": (2, 2), "422": (1, 2), "411": (1, 4)}.get(colours[:3], (1, 1))
    shapes = [(height, width), *[(-(-height // down), -(-width // across))] * 2 * (colours[:4] != "mono")]
    shapes += shapes[:1] * ("alpha" in colours)
    return [footage(frames, *shape, depth, seed=seed, **options) for seed, shape in enumerate(shapes)]


def clip(colours="420jpeg", *shape, **options):
    return read(y4m(planes(colours, *shape, **options), colours))


def with_sound(video, is_open=False):
    """The video with a packet beside each frame. If it `is_open`, it stands for one from a pipe."""

    def frames():
        for number, frame in enumerate(video.frames()):
            packet = dithercodec.Packet(1, bytes([number % 256]) * 9, Fraction(number + 10, 25), Fraction(1, 25))
            yield frame._replace(packets=[packet])

    layouts = [replace(part.layout, shape=part.layout.shape[1:], frame_axes=0) for part in video.parts]
    count = None if is_open else video.layout.frame_count
    return Signal.video(layouts, count, frames, video.metadata, has_packets=True)


def packets_in(video):
    return [packet for frame in video.frames() for packet in frame.packets]


def planes_in(video):
    return [part.samples for part in video.parts]


def worst_error(output, source):
    return max(np.abs(error(*pair)).max() for pair in zip(output.parts, source.parts, strict=True))


def recipe_of(data):
    return Container(io.BytesIO(data), dithercodec.Limits()).recipe


def sound(frames=3000, channels=2, depth=16, rate=44100, seed=0):
    """Two tones and a little hiss that reach both ends of full scale. `depth` may be "float32" or "float64"."""
    t, c = np.ogrid[:frames, :channels]
    hiss = np.random.default_rng(seed).normal(0, 0.002, (frames, channels))
    return recorded(0.8 * np.sin(t / 20 + c) + 0.25 * np.sin(t / 3.1) + hiss, depth, rate)


def music(seconds=1.5, channels=2, depth=16, rate=44100, seed=0):
    """Notes that die away, over a rumble and a hiss that die with them. `depth` is as for `sound`."""
    t = np.arange(round(seconds * rate))[:, None] / rate
    hiss = np.random.default_rng(seed).normal(0, 1, (len(t), channels))
    rumble = scipy.signal.lfilter([0.01], [1, -0.95], hiss, axis=0)
    notes = 0.5 * np.sin(1400 * t + np.arange(channels)) + 0.1 * np.sin(2900 * t)
    return recorded((notes + rumble) * np.exp(-9 * (t % 0.5)), depth, rate)


def recorded(wave, depth=16, rate=44100):
    """The sound whose samples are these shares of full scale."""
    if isinstance(depth, str):
        return Signal(dithercodec.Layout("audio", wave.shape, int(depth[-2:]), True, rate), wave.astype(depth))
    layout = dithercodec.Layout("audio", wave.shape, depth, False, rate)
    return Signal(layout, np.rint(wave * layout.full_scale).clip(*layout.range).astype(layout.dtype))


@dataclass(frozen=True)
class Scrambled(dithercodec.Pattern):
    shape: tuple[int, ...]

    media = ("image", "audio")

    def thresholds(self):
        return (np.arange(np.prod(self.shape)) * 37 % 101).reshape(self.shape)


def round_trip(signal, **settings):
    return dithercodec.decode(Pipeline(**settings).encode(signal))


def error(output, source):
    return output.samples.astype(float) - source.samples


def rewritten(signal, path):
    dithercodec.write(path, signal)
    return dithercodec.read(path)


def saved(image, format, **options):
    image.save(file := io.BytesIO(), format, **options)
    return io.BytesIO(file.getvalue())


def tiff(samples, **options):
    tifffile.imwrite(file := io.BytesIO(), samples, **options)
    return io.BytesIO(file.getvalue())


def content(signal, format="wav"):
    dithercodec.write(file := io.BytesIO(), signal, format=format)
    return file.getvalue()


def read(data):
    return dithercodec.read(io.BytesIO(data))


def contents(folder):
    """The bytes of each file under `folder` that is not hidden."""
    paths = (path for path in Path(folder).rglob("[!.]*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}
