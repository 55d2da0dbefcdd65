"""Portable .dith files from seeded random signals and pipelines, on which all decoders have to agree."""

import sys
from dataclasses import replace
from pathlib import Path
from random import Random

import numpy as np

from dithercodec import ConfigError, InputError, Layout, Pipeline, Signal
from dithercodec.errors.notices import collecting

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
import samples

TYPES = ["u1", "u2", "u4", "u8", "i1", "i2", "i4", "i8", "f2", "f4", "f4", "f8"]
COLOURS = ["420jpeg", "422p10", "444alpha", "mono", "mono16", "411"]
DITHERS = [None, None, "none", "l1", "l2", "rectangular", "triangular", "gaussian", "points"]


def random_file(seed):
    """The same seed gives the same file. A pipeline that is refused is drawn again."""
    random = Random(seed)
    if seed % 50 == 0:
        return _photo_file(random)
    while True:
        signal = random.choices([_picture, _sound, _array, _video], [8, 7, 10, 4])[0](random)
        try:
            with collecting():
                return Pipeline(**_settings(random, signal.layout), portable=True).encode(signal, threads=1)
        except (ConfigError, InputError):  # the second if it would read a pipe twice
            continue


def _side(random, usual=50):
    return random.choice([random.randint(1, 5), random.randint(1, usual), random.randint(usual // 2, usual)])


def _picture(random):
    depth = random.choice([1, 2, 4, 8, 8, 8, 16, 16])
    height, width = random.choices([(_side(random), _side(random)), (3, 1100), (700, 5)], [10, 1, 1])[0]
    pixels = samples.picture(height, width, random.randint(1, 4) if depth >= 8 else 1, depth).samples
    if random.random() < 0.3:
        pixels[:20, : random.randint(16, 40)] = random.choice([0, np.iinfo(pixels.dtype).max])
    return Signal.image(pixels, depth=depth)


def _photo_file(random):
    """The model for photos takes a large picture, fine levels and full dither, which chance would seldom give."""
    photo = samples.picture(random.randint(300, 320), random.randint(300, 330), random.choice([3, 4]))
    return Pipeline(quantizer={"max-error": random.randint(1, 8)}, portable=True).encode(photo)


def _sound(random):
    length = random.choices([_side(random, 3000), 0, 35_000], [12, 1, 2])[0]
    channels, depth = random.choice([1, 2, 2, 3, 6, 19]), random.choice([8, 16, 24, 32, "float32", "float64"])
    sound = samples.sound(length, channels, depth)
    if random.random() < 0.4:
        sound.samples[100:1300, : random.randint(1, channels)] = 0
    return sound


def _array(random):
    dtype, side = np.dtype(random.choice(TYPES)), _side(random, 40)
    shapes = [(side, _side(random)), (_side(random, 20), 9, side), (2, 3, side, 7), (side * 90,), (40, 3, 4), (1100, 3)]
    shape = random.choice(shapes)
    values = _values(random, (1, *shape)[-max(len(shape), 2) :]).reshape(shape)
    if dtype.kind != "f":
        values = np.rint(values).clip(max(np.iinfo(dtype).min, -(2**62)), min(np.iinfo(dtype).max, 2**62))
    with np.errstate(over="ignore"):
        array = values.astype(dtype)
    odd = [np.nan, -np.inf, -0.0, 1e-7] if dtype.kind == "f" else [np.iinfo(dtype).min, np.iinfo(dtype).max]
    for _ in range(random.choice([0, 0, 5])):
        array.flat[random.randrange(array.size)] = random.choice(odd)
    signal = Signal.array(array, bands=len(shape) > 2 and random.random() < 0.4)
    return replace(signal, others=(_picture(random),)) if random.random() < 0.1 else signal


def _values(random, shape):
    if random.random() < 0.3:
        return samples.field(shape, "f8")
    level, noise = random.choice([(60, 10), (0, 3), (3000, 200), (0, 4e8)])
    shared = samples.sky(shape[-2:], "f8", 0, 5 * noise, seed=1) * random.choice([0, 1])  # which makes frames alike
    return samples.sky(shape, "f8", level, noise) + shared


def _video(random):
    shape = random.choice([1, 3, 5, 35]), _side(random, 30), _side(random, 40)
    if random.random() < 0.15:
        colours = np.stack([samples.footage(*shape, seed=seed) for seed in range(3)], -1)
        return Signal.of(Layout("image", colours.shape, 8, frame_axes=1, plane="RGB"), colours)
    clip = samples.clip(random.choice(COLOURS), *shape)
    return samples.with_sound(clip, is_open=random.random() < 0.5) if random.random() < 0.4 else clip


def _settings(random, layout):
    patterns = ["white", "high-pass"] if layout.medium == "audio" else ["white", "blue", "bayer"]
    tile = samples.Scrambled((random.randint(2, 9), random.randint(1, 4)))
    settings = {
        "quantizer": _quantizer(random, layout),
        "dither": random.choice(DITHERS),
        "pattern": random.choice([None, None, None, tile, *patterns]),
        "coder": random.choice(["context", "context", "fast", "raw"]),
        "reconstruct": random.choice([None, None, "plain"]),
        "seed": random.choice([None, random.getrandbits(63)]),
        "chunk": random.choice([None, None, 1 + layout.size // random.randint(2, 7)]),
        "keep": random.choice([(), (), (), (0,), (layout.range[1], 85)]),
    }
    if layout.medium == "audio":
        return settings
    settings |= {"still": random.choice([None, None, True]), "keep_flat": random.choice([None, True])}
    return settings | ({"palette": "epaper-6colour", "quantizer": None} if random.random() < 0.06 else {})


def _quantizer(random, layout):
    bits, error = random.choice([1, 2, 4, 7, 12, 16, 20, 30]), random.choice([0.003, 0.4, 2, 9, 700])
    anywhere = [None, None, {"bits": bits}, {"max-error": error}, {"max-error": 0}, {"bits": bits, "mode": "mid-riser"}]
    anywhere += [{"rel-error": random.choice([1e-4, 0.02, 0.3]), "max-error": random.choice([0, error])}] * 2
    anywhere += [{"name": "lattice", "shape": random.choice(["a2", "a3", "d4", "e8"]), "max-error": error}] * 2
    anywhere += [{"name": name, "bits": min(bits, 8)} for name in ("mu-law", "lloyd-max")]
    if layout.medium == "audio":
        return random.choice([*anywhere, "adaptive", "adaptive", "noise-shaping"])
    camera = {"noise": "photon", "per-sigma": 2, "gain": 2, "offset": 0, "read-noise": 3}
    return random.choice([*anywhere, camera, {"per-sigma": 2}, {"bits": (5, 6, 5)}, "error-diffusion"])
