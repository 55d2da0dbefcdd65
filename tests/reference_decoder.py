"""A slow, obvious decoder that follows docs/format.md and uses nothing of the package but its blue-noise mask."""

import math
import struct
import zlib
from importlib.resources import files

import msgspec
import numpy as np

import reference_coders


def records(data):
    assert data[:9] == b"\x89DITH\r\n\x1a\x01"
    offset, start = 9, zlib.crc32(data[:9])
    while offset < len(data):
        kind, _, length, crc, own_crc = struct.unpack_from("<4sIIII", data, offset)
        payload = data[offset + 20 : offset + 20 + length]
        assert (zlib.crc32(payload), zlib.crc32(data[offset : offset + 16], start)) == (crc, own_crc)
        yield kind, payload
        offset, start = offset + 20 + length, crc if kind == b"HEAD" else start


def word(key, n):
    z = (key + (n + 1) * 0x9E3779B97F4A7C15) % 2**64
    z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 % 2**64
    z = (z ^ z >> 27) * 0x94D049BB133111EB % 2**64
    return z ^ z >> 31


def numbers(pattern, seed, shape):
    def r(p):
        return word(word(seed, 0), p // 4) >> 16 * (p % 4) & 65535

    def high_pass(t, c):
        d = r((t + 1) * shape[-1] + c) - r(t * shape[-1] + c)
        b = (65535 - abs(d)) * (65536 - abs(d)) >> 17
        return b if d < 0 else 65535 - b

    mask = struct.unpack("<16384H", files("dithercodec").joinpath("dithering/blue_noise.npy").read_bytes()[-32768:])
    b = np.zeros((1, 1), int)
    for _ in range(4):
        b = np.block([[4 * b, 4 * b + 2], [4 * b + 3, 4 * b + 1]])
    formula = {
        ("white", 3): lambda y, x, c: r(y * 2**32 + x * shape[-1] + c),
        ("white", 2): lambda t, c: r(t * shape[-1] + c),
        ("high-pass", 2): high_pass,
        ("blue", 3): lambda y, x, c: 4 * mask[(y + r(c * 2**32)) % 128 * 128 + (x + r(c * 2**32 + 1)) % 128] + 2,
        ("bayer", 3): lambda y, x, c: 256 * int(b[(y + r(0)) % 16, (x + r(1)) % 16]) + 128,
    }[pattern, len(shape)]
    return [formula(*place) for place in np.ndindex(*shape)]


def offset(table, u):
    (n0, o0), (n1, o1) = next(table[i : i + 2] for i in range(len(table)) if table[i + 1][0] >= u)
    slope = ((o1 - o0) * 65536 + (n1 - n0) // 2) // (n1 - n0)
    return o0 + ((u - n0) * slope + 32768 >> 16)


def value(levels, p, unit):
    step, origin, book = levels
    if not book:
        return origin / unit + p * (step / unit)
    p = min(max(p, 0), len(book) - 1)
    i = min(math.floor(p), len(book) - 2)
    return (book[i] + (book[i + 1] - book[i]) * (p - i)) / unit


def decode(data):
    found = list(records(data))
    layout, _, length, levels, table, pattern, seed, plugins, *_ = msgspec.msgpack.decode(found[0][1])
    medium, shape, _, depth, floating, _ = layout
    coder = getattr(reference_coders, plugins[2][0])
    alpha = medium == "image" and shape[-1] in (2, 4)
    shape[-1] = (shape[-1] - alpha) * (2 if depth == 64 and not levels else 1)
    v = np.reshape([offset(table, u) / 65536 for u in numbers(pattern, seed, shape)], shape)
    sounding = np.ones(shape, bool)
    for channel, first, stop in np.reshape(msgspec.msgpack.decode(dict(found).get(b"MUTE", b"\x90")), (-1, 3)):
        sounding[first:stop, channel] = False
    v *= sounding

    codes, alphas = [], []
    for number, payload in enumerate(payload for kind, payload in found if kind == b"DATA"):
        dither = v[number * length : (number + 1) * length]
        split = 4 + int.from_bytes(payload[:4], "little")
        codes.append(coder(payload[4:split] if alpha else payload, dither))
        alphas += [coder(payload[split:], 0 * dither[..., :1])] if alpha else []
    codes = np.concatenate(codes)

    unit = 255 // (2**depth - 1) if depth < 8 else 1
    if not levels:
        samples = codes.astype("<i4").view(f"<f{depth // 8}") if floating else codes * unit
    else:
        positions = codes - v * {"plain": 0, "subtractive": 1}[plugins[3][0]]
        values = np.reshape([value(levels, p, unit) for p in positions.ravel().tolist()], shape) * sounding
        low = -(2 ** (depth - 1)) if medium == "audio" else 0
        rounded = unit * np.floor(values + 0.5).clip(low, low + 2.0**depth - 1)
        samples = values.astype(f"f{depth // 8}") if floating else rounded
    return np.concatenate([samples, np.concatenate(alphas)], axis=-1) if alpha else samples
