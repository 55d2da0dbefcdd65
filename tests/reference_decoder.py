"""A slow, obvious decoder that follows docs/specification/format.md. Of the package, it uses only the blue noise."""

import bisect
import math
import struct
import zlib
from functools import partial
from importlib.resources import files
from itertools import accumulate

import msgspec
import numpy as np

import reference_coders
import reference_tabled
from reference_lattice import Lattice


def numbered_records(data):
    assert data[:8] == b"\x89DITH\r\n\x1a"
    offset, start = 9, zlib.crc32(data[:9])
    while offset < len(data):
        kind, number, length, crc, own_crc = struct.unpack_from("<4sIIII", data, offset)
        payload = data[offset + 20 : offset + 20 + length]
        assert (zlib.crc32(payload), zlib.crc32(data[offset : offset + 16], start)) == (crc, own_crc)
        yield kind, payload, number
        offset, start = offset + 20 + length, crc if kind == b"HEAD" else start


def records(data):
    return (record[:2] for record in numbered_records(data))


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


class Curve:
    def __init__(self, relative, data):
        planes = np.frombuffer(zlib.decompress(data, -15), np.uint8).reshape(8, -1)
        doubles = np.frombuffer(planes.T.tobytes(), "<f8").tolist()
        self.relative, self.values, self.steps = (
            relative,
            doubles[: len(doubles) // 2 + 1],
            doubles[len(doubles) // 2 + 1 :],
        )
        self.knots = [self.values[0] / self.steps[0]]
        for i, step in enumerate(self.steps):
            self.knots.append(self.knots[i] + (self.values[i + 1] - self.values[i]) / step)

    def line(self, p):
        i = min(max(bisect.bisect_right(self.knots, p) - 1, 0), len(self.steps) - 1)
        return self.values[i] + (p - self.knots[i]) * self.steps[i]

    def value(self, p):
        if not self.relative:
            return self.line(p)
        start = self.knots[self.values.index(self.values[-1] / 2)]
        q, period = abs(p) - 512, self.knots[-1] - start
        n = min(max(math.floor((q - start) / period), 0), 2046)
        size = max(self.line(q - n * period), self.values[0]) * 2.0 ** (n // 2) * 2.0 ** (n - n // 2)
        return math.copysign(size if abs(p) >= 256 else 0, p)

    def codes(self, coder, payload, v, labels):
        if not self.relative:
            return coder(payload, v)
        data, signs = pair(payload)
        stream = reference_tabled.Bits(zlib.decompress(signs[1:], -15))

        def plane(is_there):
            bits = [is_there and stream.bits(1) for _ in range(v.size)]
            stream.align()
            return np.reshape(bits, v.shape) != 0

        sign, zero = 1 - 2 * plane(signs[0] & 1), plane(signs[0] & 2) | (labels != 0)
        return sign * np.where(zero, 128, 512 + coder(data, np.where(zero, np.nan, sign * v)))


def track_steps(payload, hop, finest, top, shape):
    low, high = np.frombuffer(zlib.decompress(payload, -15), np.uint8).reshape(2, -1).tolist()
    changes = [struct.unpack("<h", bytes(both))[0] - 128 for both in zip(low, high, strict=True)]
    quarters = [1, 1.189207115002721, 1.4142135623730951, 1.681792830507429]
    points = np.reshape([max(quarters[g % 4] * 2.0 ** (g // 4), finest) for g in accumulate(changes)], (shape[1], -1))

    def step(t, c):
        before, after = points[c, t // hop - top // hop :][:2]
        return before + t % hop * ((after - before) / hop)

    return np.reshape([step(top + t, c) for t, c in np.ndindex(shape)], shape)


def header(payload, version):
    """For each part: layout, chunk length, levels, table, pattern, seed, the plugins' names, and the options."""
    if version == 1:
        layout, _, length, levels, table, pattern, seed, plugins, *_ = msgspec.msgpack.decode(payload)
        yield layout, length, levels, table, pattern, seed, [name for name, _ in plugins], {}
        return
    for layout, length, step, table, pattern, seed, plugins, bound, options in msgspec.msgpack.decode(payload)[2]:
        levels = step and (step, options.get("origin", 0), options.get("codebook"))
        knots = list(struct.iter_unpack("<Hi", bytes(2) + table))
        names = [plugin if isinstance(plugin, str) else plugin[0] for plugin in plugins]
        yield layout, length, levels, knots, pattern, seed, names, options | {"bound": bound}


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


def planes(coder, frames, data, v):
    rows, (run, by_channel), count = len(v) // frames, data[:2], frames * v.shape[2]
    bases, data, codes = np.frombuffer(data, "<i4", count, 2), data[2 + 4 * count :], np.zeros(v.shape, int)
    order = sorted(np.ndindex(frames, v.shape[2]), key=lambda plane: plane[::-1] if by_channel else plane)
    places = [np.s_[f * rows : (f + 1) * rows, :, c] for f, c in order]
    whole = [range(first, first + run) for first in range(0, count - run + 1, run)]
    pictures = [whole, [range(count - count % run, count)]]
    for runs, its_data in zip(pictures, pair(data) if count % run else [data], strict=False):
        picture = coder(its_data, np.vstack([np.dstack([v[places[p]] for p in each]) for each in runs]))
        for each, band in zip(runs, np.split(picture, len(runs)), strict=True):
            for channel, p in enumerate(each):
                codes[places[p]] = band[..., channel] + bases[p]
    return (codes + 2**31) % 2**32 - 2**31


def any_shape(coder, data, v):
    (subbands, width, rows), data, codes = struct.unpack_from("<HII", data), data[10:], np.zeros(v.size, int)
    places = [list(range(first, v.size, subbands)) for first in range(subbands)]
    if width:
        filled = np.reshape([each + each[-1:] * (-len(each) % width) for each in places], (-1, width, 1))
        found = planes(coder, len(filled) // rows if rows else subbands, data, v.ravel()[filled])
        codes[places] = found.reshape(subbands, -1)[:, : len(places[0])]
    elif line := [place for each in places for place in each if not math.isnan(v.flat[place])]:
        codes[line] = coder(data[4:], v.ravel()[line, None]).ravel() + struct.unpack_from("<i", data)[0]
    return (codes.reshape(v.shape) + 2**31) % 2**32 - 2**31


def packed_codes(data, coder, table, seed):
    """What `DitheredQuantizer.pack` gave."""
    assert zlib.crc32(data[:-4]) == int.from_bytes(data[-4:], "little")
    fingerprint, shape, chunks = msgspec.msgpack.decode(data[:-4])
    assert fingerprint == zlib.crc32(msgspec.msgpack.encode([table, seed, coder]))
    v = np.array([offset(table, u) / 65536 for u in numbers("white", seed, (math.prod(shape), 1))])
    parts = np.split(v, np.cumsum([count for count, _ in chunks])[:-1])
    found = [
        any_shape(getattr(reference_coders, coder), its, part) for (_, its), part in zip(chunks, parts, strict=True)
    ]
    return np.concatenate(found).reshape(shape)


def in_frames(coder, frames, data, v):
    return coder(data, v.reshape(frames, -1, *v.shape[1:])).reshape(v.shape)


class Part:
    def __init__(self, fields, version):
        layout, self.length, self.levels, self.table, self.pattern, self.seed, self.plugins, options = fields
        medium, shape, _, depth, self.floating, _ = layout
        self.version, self.options, axes = version, options, options.get("frame-axes", 0)
        self.frames, self.shape = math.prod(shape[:axes]), shape[axes:]
        signed, bands = medium == "audio" or options.get("signed"), options.get("bands")
        has_white = not (signed or self.floating) and (depth in (1, 2, 4, 8, 16) or "plane" in options)
        self.in_planes = medium == "image" and (axes or bands or not has_white)
        self.alpha = medium == "image" and shape[-1] in (2, 4) and not bands
        self.inks = np.frombuffer(options.get("palette", b""), np.uint8).reshape(-1, 7)
        halves = 2 if version == 1 and depth == 64 and not self.levels else 1
        self.shape[-1] = 1 if len(self.inks) else (shape[-1] - self.alpha) * halves
        size = next(size for size in (1, 2, 4, 8) if 8 * size >= depth)
        self.dtype = np.dtype(f"<{'f' if self.floating else 'i' if signed else 'u'}{size}")
        self.unit = 255 // (2**depth - 1) if depth < 8 else 1
        low = -(2 ** (depth - 1)) if signed else 0
        high, keep = low + self.unit * (2**depth - 1), options.get("keep", [])
        flat = [0, high * has_white][: 1 + (medium == "image")]
        if options.get("plane") in ("Cb", "Cr") or options.get("limited"):
            flat = np.left_shift([128, 128] if options["plane"] in ("Cb", "Cr") else [16, 235], depth - 8)
        self.kept = np.array([0, *flat, *keep], self.dtype)
        ends = keep if options.get("bound") != 0 else []
        self.range = low + self.unit * (low in ends), high - self.unit * (high in ends)

    def numbers(self, f):
        seed, tile = (self.seed + f * 0x9E3779B97F4A7C15) % 2**64, self.options.get("tile")
        u = from_tile(tile, seed, self.shape) if tile else numbers(self.pattern, seed, self.shape)
        return (np.reshape(u, self.shape) + 40503 * f) % 65536

    def steps(self):
        """Of each frame and channel."""
        halves = np.frombuffer(self.options.get("frame-steps", b""), "<u4").tolist()
        own = [struct.unpack("<d", struct.pack("<II", 0, half))[0] for half in halves]
        steps = own or self.options.get("channel-steps") or [self.levels[0] if self.levels else 1]
        return np.resize(steps, (self.frames, self.shape[-1]))

    def decode(self, chunks, silences):
        uniform = np.stack([self.numbers(0 if self.options.get("still") else f) for f in range(self.frames)])
        steps = np.broadcast_to(np.expand_dims(self.steps(), tuple(range(1, len(self.shape)))), uniform.shape)
        silent, group, output = np.zeros(uniform.shape, int), self.options.get("chunk-frames", 1), []
        for channel, first, stop in silences:
            silent[0, first:stop, channel] = 1
        for first in range(0, self.frames, group):
            bands = []
            for top in range(0, self.shape[0], self.length):
                place = np.s_[first : first + group, top : top + self.length]
                u, step, labels = (np.concatenate(each[place]) for each in (uniform, steps, silent))
                kind, payload = next(chunks)
                if kind == b"STEP":
                    step = track_steps(payload, *self.options["track"][:2], top, u.shape)
                    kind, payload = next(chunks)
                if kind == b"KEEP":
                    labels, (kind, payload) = np.broadcast_to(mask(payload, u.shape), u.shape), next(chunks)
                frames = len(uniform[place])
                bands.append(np.stack(np.split(self.chunk(kind, payload, frames, u, step, labels), frames)))
            output += list(np.hstack(bands))
        return np.concatenate(output)

    def chunk(self, kind, payload, frames, u, step, labels):
        coder = getattr(reference_coders, self.plugins[2])
        takes_frames = "plane" in self.options and self.plugins[2] in ("fast", "context")
        if self.options.get("any-shape"):
            coder = partial(any_shape, coder)
        elif self.in_planes:
            coder = partial(in_frames if takes_frames else planes, coder, frames)
        payload, alpha = pair(payload) if self.alpha else (payload, None)
        payload, literals = pair(payload) if (labels == 255).any() else (payload, None)
        samples = self.samples(coder, kind, payload, u, step, labels).astype(self.dtype)
        if labels.any():
            samples = np.where(labels, self.kept[labels % 255], samples)
        if literals:
            in_planes = np.frombuffer(zlib.decompress(literals, -15), np.uint8).reshape(self.dtype.itemsize, -1)
            samples[labels == 255] = np.frombuffer(in_planes.T.tobytes(), self.dtype)
        return np.dstack([samples, coder(alpha, 0.0 * u[..., :1])]) if alpha else samples

    def samples(self, coder, kind, payload, u, step, labels):
        table, levels, unit = self.table, self.levels, self.unit
        v = np.reshape([offset(table, n) / 65536 for n in u.ravel().tolist()], u.shape) * (labels == 0) * (step != 0)
        v = v * (step > self.options["track"][1]) if "track" in self.options else v
        if self.floating and not levels and self.version == 1:
            return coder(payload, v).astype("<i4").view(self.dtype)
        if self.floating and not levels:
            return floats(coder(pair(payload)[0], v), pair(payload)[1], self.dtype.itemsize)
        if kind == b"COPY" or not levels:
            return unit * coder(payload, 0 * v)
        if len(self.inks):
            k = coder(payload, (u - 32768) / 65536 * any(offset for _, offset in table))[..., 0]
            return self.inks[k, :3] if self.options.get("preview") else self.inks[k, 3:6]
        subtracted = {"plain": 0, "subtractive": 1}[self.plugins[3]]
        if "curve" in self.options:
            curve = Curve(*self.options["curve"])
            positions = curve.codes(coder, payload, v, labels) - v * subtracted
            return self.rounded(np.reshape([curve.value(p) / unit for p in positions.ravel().tolist()], v.shape))
        if "lattice" in self.options:
            lattice, (data, grids) = Lattice(*self.options["lattice"]), pair(payload)
            v, h, sides = lattice.chunk(u, labels, grids, lambda number: offset(table, number))
            positions = (lattice.codes(coder, data, v - h / 2) + h / 2) * sides - v * sides * subtracted
        else:
            positions = coder(payload, v) - v * subtracted
        pairs = zip(step.ravel().tolist(), positions.ravel().tolist(), strict=True)
        values = np.reshape([value((its_step or 1, *levels[1:]), p, unit) for its_step, p in pairs], v.shape)
        return self.rounded(values)

    def rounded(self, values):
        if self.floating:
            return values.clip(np.finfo(self.dtype).min, np.finfo(self.dtype).max)
        return np.clip(self.unit * np.floor(values + 0.5), *map(float, self.range))


def parts(data):
    """The samples of each, with its frames one below the other."""
    found, version = list(records(data)), data[8]
    silences = np.reshape(msgspec.msgpack.decode(dict(found).get(b"MUTE", b"\x90")), (-1, 3))
    by_number = sorted(numbered_records(data), key=lambda record: record[2])
    chunks = (record[:2] for record in by_number if record[0] in (b"DATA", b"STEP", b"KEEP", b"REST", b"COPY"))
    every = list(header(found[0][1], version))
    if b"LAST" in dict(found):
        chunks = closed(every, int.from_bytes(dict(found)[b"LAST"], "little"), by_number)
    return [Part(fields, version).decode(chunks, silences) for fields in every]


def closed(every, count, by_number):
    """Gives each plane its number of frames, and returns the chunks plane by plane."""
    for layout, *_ in every:
        layout[1][0] = count
    plane_of = [plane for plane, (layout, length, *_) in enumerate(every) for _ in range(0, layout[1][1], length)]
    chunks = (record for record in by_number if record[0] in (b"DATA", b"KEEP", b"REST", b"COPY"))
    return (record[:2] for record in sorted(chunks, key=lambda record: plane_of[record[2] % len(plane_of)]))


def decode(data):
    (samples,) = parts(data)
    return samples
