"""A slow, obvious decoder that follows docs/format.md and uses nothing of the package but its blue-noise mask."""

import math
import struct
import zlib
from importlib.resources import files

import msgspec
import numpy as np

import reference_coders
import reference_tabled
from reference_lattice import Lattice


def records(data):
    assert data[:8] == b"\x89DITH\r\n\x1a"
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


def from_tile(tile, seed, shape):
    (rows, columns, planes), data = tile
    t = np.frombuffer(zlib.decompress(data, -15), "<u2").reshape(rows, columns, planes).tolist()
    places = np.ndindex(shape[0], math.prod(shape[1:-1]), shape[-1])
    return [t[(y + seed // columns) % rows][(x + seed) % columns][c % planes] for y, x, c in places]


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


def header(payload, version):
    """Layout, chunk length, levels, table, pattern, seed, the plugins' names, and the options."""
    if version == 1:
        layout, _, length, levels, table, pattern, seed, plugins, *_ = msgspec.msgpack.decode(payload)
        return layout, length, levels, table, pattern, seed, [name for name, _ in plugins], {}
    _, _, [[layout, length, step, table, pattern, seed, plugins, bound, options]] = msgspec.msgpack.decode(payload)
    levels = step and (step, options.get("origin", 0), options.get("codebook"))
    table = list(struct.iter_unpack("<Hi", bytes(2) + table))
    names = [plugin if isinstance(plugin, str) else plugin[0] for plugin in plugins]
    return layout, length, levels, table, pattern, seed, names, options | ({"keep": []} if bound == 0 else {})


def mask(payload, shape):
    labels, *lengths = np.frombuffer(zlib.decompress(payload[1:], -15), np.uint8).reshape(5, -1)
    return labels.repeat(256 ** np.arange(4) @ lengths).reshape(*shape[:-2], -1, shape[-2]).swapaxes(-1, -2)


def float_block(k, stream, size):
    e, grid, precision, zlib_length = struct.unpack("<hhBI", stream.take(9))
    lengths = [max(code, -code - 1).bit_length() for code in k]
    w = [length and max(min(precision - length, e - grid), 0) for length in lengths]
    r = [0] * len(k)
    for b in range(max(w)):
        r = [bits + (stream.bits(1) << b if width > b else 0) for bits, width in zip(r, w, strict=True)]
        stream.align()
    samples = np.array([math.ldexp(k[i], e) + math.ldexp(r[i], e - w[i]) for i in range(len(k))], f"<f{size}")
    words = (zlib.decompress(stream.take(zlib_length)) if zlib_length else b"").ljust(size * lengths.count(0), b"\0")
    samples.view(f"<u{size}")[np.equal(lengths, 0)] ^= np.frombuffer(words, f"<u{size}")
    return samples


def floats(codes, remainder, size):
    stream, blocks = reference_tabled.Bits(remainder), np.split(codes, range(16384, len(codes), 16384))
    return np.concatenate([float_block(k.ravel().tolist(), stream, size) for k in blocks]).reshape(codes.shape)


def pair(payload):
    split = 4 + int.from_bytes(payload[:4], "little")
    return payload[4:split], payload[split:]


def decode(data):
    found, version = list(records(data)), data[8]
    layout, length, levels, table, pattern, seed, plugins, options = header(found[0][1], version)
    keep, lattice = options.get("keep", []), "lattice" in options and Lattice(*options["lattice"])
    medium, shape, _, depth, floating, _ = layout
    coder = getattr(reference_coders, plugins[2])
    alpha = medium == "image" and shape[-1] in (2, 4)
    inks = np.frombuffer(options.get("palette", b""), np.uint8).reshape(-1, 7)
    shape[-1] = 1 if len(inks) else (shape[-1] - alpha) * (2 if version == 1 and depth == 64 and not levels else 1)
    uniform = from_tile(options["tile"], seed, shape) if "tile" in options else numbers(pattern, seed, shape)
    dither, uniform = np.reshape([offset(table, u) / 65536 for u in uniform], shape), np.reshape(uniform, shape)
    labels = np.zeros(shape, int)
    for channel, first, stop in np.reshape(msgspec.msgpack.decode(dict(found).get(b"MUTE", b"\x90")), (-1, 3)):
        labels[first:stop, channel] = 1
    unit = 255 // (2**depth - 1) if depth < 8 else 1
    low = -(2 ** (depth - 1)) if medium == "audio" else 0
    high = low + unit * (2**depth - 1)
    kept = np.array([0, 0, *[high][: medium == "image"], *keep], float)

    def samples_of(kind, payload, u, v, labels):
        if floating and not levels and version == 1:
            return coder(payload, v).astype("<i4").view(f"<f{depth // 8}")
        if floating and not levels:
            return floats(coder(pair(payload)[0], v), pair(payload)[1], depth // 8)
        if kind == b"COPY" or not levels:
            return unit * coder(payload, 0 * v)
        if len(inks):
            k = coder(payload, (u - 32768) / 65536 * any(offset for _, offset in table))[..., 0]
            return inks[k, :3] if options.get("preview") else inks[k, 3:6]
        subtracted = {"plain": 0, "subtractive": 1}[plugins[3]]
        if lattice:
            data, grids = pair(payload)
            v, h, sides = lattice.chunk(u, labels, grids, lambda number: offset(table, number))
            positions = (lattice.codes(coder, data, v - h / 2) + h / 2) * sides - v * sides * subtracted
        else:
            positions = coder(payload, v) - v * subtracted
        positions = positions * options.get("channel-steps", 1)
        values = np.reshape([value(levels, p, unit) for p in positions.ravel().tolist()], v.shape)
        if floating:
            return np.where(labels, kept[labels], values).astype(f"f{depth // 8}")
        rounded = np.clip(unit * np.floor(values + 0.5), low + unit * (low in keep), high - unit * (high in keep))
        return np.where(labels, kept[labels], rounded)

    chunks = []
    for kind, payload in found:
        lines = slice(len(chunks) * length, (len(chunks) + 1) * length)
        if kind == b"KEEP":
            labels[lines] = mask(payload, labels[lines].shape)
        elif kind in (b"DATA", b"REST", b"COPY"):
            v = dither[lines] * (labels[lines] == 0)
            samples = samples_of(kind, pair(payload)[0] if alpha else payload, uniform[lines], v, labels[lines])
            chunks.append(np.dstack([samples, coder(pair(payload)[1], 0 * v[..., :1])]) if alpha else samples)
    return np.concatenate(chunks)
