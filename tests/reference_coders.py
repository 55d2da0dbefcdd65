"""Slow, obvious decoders for the built-in coders, which follow docs/specification/coders.md."""

import math
import struct
from collections import defaultdict
from functools import partial
from types import SimpleNamespace

import numpy as np
from imagecodecs import jpegxl_decode, webp_decode, zstd_decode

from reference_arithmetic import bucket, clamp, refine, sign, wrap
from reference_photo import photo
from reference_tabled import tabled
from reference_wavefront import E, K, M, Y, filtered, first_weights, learn, look_around, steps, strips


def extremes(data):
    low, high = struct.unpack_from("<ii", data)
    return low, high, (high - low).bit_length()


def raw(data, v):
    low, _, width = extremes(data)
    bits = np.unpackbits(np.frombuffer(data[8:], np.uint8), bitorder="little")[: v.size * width]
    return low + (bits.reshape(v.size, width) @ 2 ** np.arange(width)).reshape(v.shape)


def zstd(data, v):
    low, _, width = extremes(data)
    planes = np.frombuffer(zstd_decode(data[8:]) if width else b"", np.uint8).reshape(-1, v.size)
    return low + (256 ** np.arange(len(planes)) @ planes).reshape(v.shape)


def modelled(own, data, v):
    low, high, width = extremes(data)
    if len(data) - 8 == math.ceil(v.size * width / 8):
        return raw(data, v)
    models = [own, tabled, partial(library, webp_decode), partial(library, jpegxl_decode), as_zstd]
    models += [partial(picture_model, noisy=True), with_edges, photo if v.ndim == 3 else gaussian]
    model, z = models[data[8] // 32], data[8] % 32
    if v.ndim == 3 and own is picture_model and data[8] // 32 in (0, 5, 6):
        model = partial(model, gaps=np.isnan(v))
    d = np.floor(256 * np.nan_to_num(v)).astype(int)
    return np.reshape(model(data[9:], d, low >> z, high >> z), v.shape) << z


def library(decode, data, d, low, high):
    return low + np.atleast_3d(decode(data))[..., : d.shape[2]].astype(int)


def as_zstd(data, d, low, high):
    return zstd(struct.pack("<ii", low, high) + data, d)


def fast_model(data, d, low, high):
    split = 4 + int.from_bytes(data[:4], "little")
    symbols, escapes = iter(zstd_decode(data[4:split])), iter(zstd_decode(data[split:], out=5 * d.size))
    picture, c = d.ndim == 3, d.shape[-1]
    shallow, deep = picture and high - low < 12, picture and high - low >= 96
    count, base = (4, 4) if shallow else (3, 6)
    rows = d.reshape(len(d) if picture else 1, -1).tolist()
    codes, above = [], [0] * (len(rows[0]) + 2 * c)

    def escape():
        byte = next(escapes)
        return byte if byte < 128 else byte - 128 + 128 * escape()

    for y, row in enumerate(rows):
        held = [next(symbols) for _ in range(0, len(row), count)]
        digits = [symbol // base**k % base for symbol in held for k in range(count)][: len(row)]
        r = [-(n + 1) // 2 if n % 2 else n // 2 for n in (n + escape() if n == base - 1 else n for n in digits)]
        for i in range(len(r)):
            if not picture and i >= c:
                r[i] = wrap(r[i] + r[i - c] - (wrap(r[i - c] + 2) >> 2))
            if deep and i % c:
                r[i] = wrap(r[i] + r[i - 1])
        for i in range(c, len(r) if y == 0 or deep else 0):
            r[i] = wrap(r[i] + r[i - c] - (wrap(r[i - c] + 2) >> 2 if y else 0))
        sums = [wrap(above[i] + 2 * above[i + c] + above[i + 2 * c] + 4 * row[i] + 512) for i in range(len(r))]
        codes.append([wrap((s >> 10) + (-x if shallow and y and s & 512 else x)) for s, x in zip(sums, r, strict=True)])
        above = [256 * code - offset for code, offset in zip(codes[-1], row, strict=True)]
        above = above[:c] + above + above[-c:]
    return codes


class Codes:
    """The range decoder, and the batches on top of it."""

    noisy = False

    def __init__(self, data, top, lost):
        self.range, self.x, self.rest = 2**32 - 1, int.from_bytes(data[:4]), iter(data[4:])
        self.top, self.lost, self.one = top, lost, 256 >> lost
        self.logit, self.rounds, self.curve, odds = defaultdict(int), [0] * 16, {}, 2**30
        for i in range(897):
            self.curve[i] = 2**46 // (2**30 + odds)
            self.curve[-i], odds = 65536 - self.curve[i], (odds * 1062175491) >> 30

    def narrow(self, start, size):
        self.x, self.range = self.x - start, size
        while self.range < 2**24:
            self.x, self.range = self.x << 8 | next(self.rest), self.range << 8

    def decide(self, p):
        s = (self.range >> 16) * p
        yes = self.x < s
        self.narrow(*((0, s) if yes else (s, self.range - s)))
        return yes

    def bits(self, n):
        if not n:
            return 0
        w = min(n, 12)
        piece = min(self.x // (self.range >> w), 2**w - 1)
        self.narrow(piece * (self.range >> w), self.range >> w)
        return (piece << (n - w)) | self.bits(n - w)

    def aim(self, lane, guess, spread):
        lane.k = bucket((3 * spread) >> (9 - self.lost), 0)
        aim = clamp(guess + self.one // 2, 0, self.top * self.one + self.one - 1)
        lane.nearest = aim >> (8 - self.lost + lane.k)
        fraction = ((aim << self.lost) >> lane.k) & 255
        lane.side = 1 if fraction >= 128 else -1
        lane.lean = max(fraction - 128, 127 - fraction)
        relative = ((spread >> lane.k) << self.lost) >> 1
        lane.size = min(bucket(relative, 2), 31)

    def batch(self, lanes):
        undecided = lanes
        for rank in range(16):
            self.rounds[rank] += bool(undecided)
            rate = (
                20 + 196608 // (128 + self.rounds[rank]) if self.noisy else 160 + 1572864 // (1024 + self.rounds[rank])
            )
            sums = [wrap(sum(self.logit[rank, c] for c in lane.contexts)) for lane in undecided]
            for lane, total in zip(undecided, sums, strict=True):
                p = self.curve[clamp(total >> 12, -896, 896)]
                yes = self.decide(p)
                lane.rank = rank if yes else None
                for c in lane.contexts:
                    self.logit[rank, c] += ((65536 * yes - p) * rate) >> 10
            undecided = [lane for lane in undecided if lane.rank is None]
        for lane in undecided:
            n = 0
            while n < 27 and self.bits(1):
                n += 1
            lane.rank = 2**n + self.bits(n) + 15
        for lane in lanes:
            j = (lane.rank + 1) // 2 * (1 if lane.rank % 2 else -1)
            group = clamp(lane.nearest + lane.side * j, 0, self.top >> lane.k)
            lane.code = min((group << lane.k) + self.bits(lane.k), self.top)


def predict_pixel(coder, planes, g, w, lane):
    at = look_around(planes, g, lane)

    def compared(down, right):
        return sign((at(K, down, right) >> lane.k) - lane.nearest)

    lane.rough = 0 < coder.edge * coder.one < lane.texture
    lane.p = clamp(filtered(w[lane.rough], lane), -coder.one, (coder.top + 1) * coder.one)
    across = at(M, 0, 1, 1) + at(M, 1, 0, 1) if g else at(M, -2, 2) + at(M, -1, 1)
    near = at(M, 0, -1) + at(M, -1, 0)
    lane.spread = (16 * (near + across) + 7 * lane.h + 11 * lane.texture) >> 9
    if coder.noisy:
        lane.spread = (4 * near + 2 * lane.texture + 3 * (at(K, 0, -1) + at(K, -1, 1))) >> 8
    coder.aim(lane, lane.p + lane.d, lane.spread)
    around = 27 * compared(0, -1) + 9 * compared(-1, 0) + 3 * compared(-1, 1) + compared(-1, -1)
    valid = range((coder.top >> lane.k) + 1)
    ends = (lane.nearest + lane.side not in valid) + 2 * (lane.nearest - lane.side not in valid)
    push = lane.side * sign(lane.d) if abs(lane.d) > 1 else 0
    lane.contexts = [
        32 * lane.size + (lane.lean >> 2),
        1024 + 16 * (40 + lane.side * around) + 4 * ends + (lane.lean >> 5),
        2320 + 24 * (lane.lean >> 3) + 8 * (1 + push) + (lane.size >> 2),
    ]
    if coder.noisy:
        lane.contexts[1:] = 1024 + lane.size + 32 * lane.rough, 2320 + (lane.lean >> 3)


def store_pixel(coder, planes, g, lane):
    def outside(plane):
        down, right = lane.stand_in
        return planes[g, plane, lane.y + down, lane.x + right]

    def widened(plane, target, shift):
        mean = (planes[g, plane, lane.y, lane.x - 1] + planes[g, plane, lane.y - 1, lane.x + 1]) >> 1
        return mean + ((target - mean + 2 ** (shift - 1)) >> shift) if lane.inside else outside(plane)

    if lane.inside:
        y = lane.code * coder.one - lane.d
        doubt = ((11 * lane.spread) >> 2) + (16 >> coder.lost)
        e = refine(lane.p, y, doubt, coder.one)
        scale = lane.spread + (lane.texture >> 3) + 40
        error = clamp(e - lane.p + ((y - e) >> 4), -scale, scale)
        twice = (error * 2048) >> (bucket(scale, 1) - 7)
        lane.lesson = (twice + 1) >> 1
        values = e, y, abs(e - lane.p), lane.code
        if coder.has_gaps or coder.edge:
            excess = clamp(bucket(sum(map(abs, lane.inputs)) >> 4, 1) - bucket(scale, 1), 0, 16)
            lane.lesson = (lane.lesson + (1 << excess >> 1)) >> excess
        if lane.is_gap:
            e = lane.p
            values, lane.lesson = (e, e, 0, (e + coder.one // 2) >> (8 - coder.lost)), 0
    else:
        e = outside(E)
        values, lane.lesson = (e, e, 0, (e + coder.one // 2) >> (8 - coder.lost)), 0
    if coder.noisy:
        values = e, widened(Y, e, 3), values[M], widened(K, 16 * values[M], 2)
    for plane, value in enumerate(values):
        planes[g, plane, lane.y, lane.x] = value


def picture_strip(coder, planes, g, w, s, d, gaps, codes):
    for lanes in steps(planes, g, s, d >> coder.lost):
        for lane in lanes:
            lane.is_gap, lane.code = lane.inside and gaps[lane.y, lane.x], 0
            predict_pixel(coder, planes, g, w, lane)
        coder.batch([lane for lane in lanes if lane.inside and not lane.is_gap])
        for lane in lanes:
            store_pixel(coder, planes, g, lane)
            if lane.inside:
                codes[lane.y, lane.x] = lane.code
        for rough in (False, True):
            learn(w[rough], [lane for lane in lanes if lane.rough == rough], (30 + 32 // (1 + 4 * s)) >> coder.noisy)


def picture_model(data, d, low, high, gaps, noisy=False, edge=0):
    coder, codes = Codes(data, high - low, clamp(bucket(high - low, 0) - 8, 0, 8)), np.zeros_like(d)
    coder.noisy, coder.edge, coder.has_gaps = noisy, edge, gaps.any()
    weights = [[first_weights(g), first_weights(g)] for g in range(4)]
    for planes, g, s, part in strips(d.shape):
        picture_strip(coder, planes, g, weights[min(g, 3)], s, d[part], gaps[part], codes[part])
    return codes + low


def with_edges(data, d, low, high, gaps):
    return picture_model(data[2:], d, low, high, gaps, noisy=True, edge=int.from_bytes(data[:2], "little"))


def gaussian(data, d, low, high):
    (mean, deviation), coder, codes = struct.unpack_from("<II", data), Codes(data[8:], 0, 0), []
    tail, density, fall = [0] * 513, [2**30], 1073610760
    for _ in range(511):
        density.append(density[-1] * fall >> 30)
        fall = fall * 1073479712 >> 30
    for i in reversed(range(512)):
        tail[i] = tail[i + 1] + (density[i] + density[min(i + 1, 511)]) // 2

    def below(code, offset):
        x = 256 * code - 128 - offset - mean
        i, fraction = divmod(min(abs(x) * 2**22 // deviation, 2**25 - 1), 65536)
        beyond = tail[i] - ((tail[i] - tail[i + 1]) * fraction >> 16)
        return beyond if x < 0 else 2 * tail[0] - beyond

    for offset in d.ravel().tolist():
        first, stop, start, end = 0, high - low + 1, 0, 2 * tail[0]
        while stop - first > 1:
            middle = (first + stop) // 2
            cut = below(middle, offset)
            if coder.decide(clamp(((cut - start + 1) << 16) // (end - start + 2), 1, 65535)):
                stop, end = middle, cut
            else:
                first, start = middle, cut
        codes.append(low + first)
    return codes


def limit(x):
    return clamp(x, -(2**25), 2**25)


class Filter:
    def __init__(self, order):
        self.w, self.h = np.zeros(order, np.int64), np.zeros(order + 1, np.int64)
        self.level = self.shift = self.step = 0

    def run(self):
        self.w = wrap(self.w + self.step * (self.h[:-1] >> self.shift))
        total = wrap(8192 + int((self.w >> 14) @ (self.h[1:] >> self.shift))) >> 14
        return clamp(total, -(2**25) >> self.shift, 2**25 >> self.shift) << self.shift

    def feed(self, value, error, rate, s):
        self.h[:-1], self.h[-1] = self.h[1:], value
        self.level += (16 * abs(value) - self.level) >> 4
        power = (self.level >> 4) + (s >> 5) + 64
        self.shift = bucket(power >> 11, 0)
        scale = power >> self.shift
        push = clamp(error >> self.shift, -scale, scale)
        twice = (push * rate * 8) >> (bucket(scale, 1) - 9)
        self.step = (twice + 1) >> 1


def sound_group(coder, d, low, codes):
    frames, width = d.shape
    n = math.ceil(frames / clamp(frames // 16384, 1, 16 // width))
    lanes = [
        SimpleNamespace(first=first, c=c, carried=0, s=0, filters=[Filter(16), Filter(4), Filter(32)])
        for first in range(0, frames, n)
        for c in range(width)
    ]
    for t in range(n + width - 1):
        for lane in lanes:
            lane.place = lane.first + t - lane.c, lane.c
            lane.inside = 0 <= t - lane.c < min(n, frames - lane.first)
            lane.d = int(d[lane.place]) >> coder.lost if lane.inside else 0
            lane.outputs = [each.run() for each in lane.filters]
            lane.p = limit(lane.carried + sum(lane.outputs))
            coder.aim(lane, lane.p + lane.d - low * coder.one, lane.s >> 4)
            lane.contexts = [16 * lane.size + (lane.lean >> 3)]
        coder.batch([lane for lane in lanes if lane.inside])
        for lane in lanes:
            y = (lane.code + low) * coder.one - lane.d if lane.inside else 0
            e = refine(lane.p, y, 3 * (lane.s >> 5) + (40 >> coder.lost), coder.one)
            lane.error, lane.difference, lane.carried = limit(e - lane.p), limit(e - lane.carried), e - (e >> 4)
            lane.s += abs(lane.error) - (lane.s >> 4)
            if lane.inside:
                codes[lane.place] = lane.code + low
        r = 36 + 294912 // (2048 + t)
        for i, lane in enumerate(lanes):
            residue = limit(lane.difference - sum(lane.outputs[:2]))
            beside = lanes[i - 1 if lane.c else i + 1].difference if width > 1 else 0
            lane.filters[0].feed(lane.difference, lane.error + ((residue - lane.error) >> 3), 2 * r, lane.s)
            lane.filters[1].feed(beside, lane.error, 2 * r, lane.s)
            lane.filters[2].feed(residue, lane.error, r, lane.s)


def sound_model(data, d, low, high):
    coder, codes = Codes(data, high - low, clamp(bucket(max(-low, high) >> 16, 0), 0, 8)), np.zeros_like(d)
    for first in range(0, d.shape[1], 16):
        sound_group(coder, d[:, first : first + 16], low, codes[:, first : first + 16])
    return codes


def context(data, v):
    return modelled(picture_model if v.ndim == 3 else sound_model, data, v)


fast = partial(modelled, fast_model)
