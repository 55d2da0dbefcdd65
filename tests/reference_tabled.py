"""A slow, obvious decoder for the tabled models, which follows docs/specification/tabled-models.md."""

import math
from collections import defaultdict
from itertools import accumulate
from types import SimpleNamespace

import numpy as np

import reference_video
from reference_arithmetic import bucket, clamp, refine, wrap


def zigzag(n):
    return -(n + 1) // 2 if n % 2 else n // 2


class Bits:
    def __init__(self, data):
        self.data, self.position = data, 0

    def bits(self, n):
        byte, bit = divmod(self.position, 8)
        self.position += n
        return int.from_bytes(self.data[byte : byte + 5], "little") >> bit & 2**n - 1

    def number(self, order):
        first = 0
        while order < 30 and self.bits(1):
            first, order = first + 2**order, order + 1
        return first + self.bits(order)

    def signed(self, order):
        return zigzag(self.number(order))

    def align(self):
        self.position += -self.position % 8

    def take(self, count):
        return bytes(self.bits(8) for _ in range(count))

    def rest(self):
        self.align()
        return self.data[self.position // 8 :]


def table(stream):
    """The first slot of each rank, and then 8192."""
    used, root, roots = min(stream.number(0), 64), 64, []
    for _ in range(used):
        roots.append(root := clamp(root + stream.signed(bucket(root >> 2, 0)), 0, 2**15))
    counts = [root and 1 + root**2 * (8192 - used) // sum(each**2 for each in roots) for root in roots] or [0]
    counts[0] = max(counts[0], 1)
    counts[roots.index(max(roots)) if roots else 0] += 8192 - sum(counts)
    return [0, *accumulate(counts)]


class Steps:
    def __init__(self, data, top, lost, thrifty=False):
        split = 4 + int.from_bytes(data[:4], "little")
        self.plain, self.ranked = Bits(data[4:split]), Bits(data[split:])
        self.top, self.lost, self.one, self.thrifty = top, lost, 256 >> lost, thrifty
        self.tables = [table(self.ranked) for _ in range(225)]
        self.ranked.align()
        self.states = [self.ranked.bits(32) for _ in range(32)]

    def code(self, lane, guess, spread, present):
        k = bucket(max((spread >> (9 - self.lost)) - 1, 0), 0) if present else 0
        aim = clamp(guess + self.one // 2, 0, self.top * self.one + self.one - 1)
        nearest, fraction = aim >> (8 - self.lost + k), ((aim >> k) << self.lost) & 255
        lean, size = max(fraction - 128, 127 - fraction), min(bucket(((spread >> k) << self.lost) >> 1, 2), 27)
        if self.thrifty:
            lean, size = (lean * lean) >> 7, size - size % 2
        firsts, state = self.tables[8 * size + (lean >> max(4, size >> 2)) if present else 224], self.states[lane]
        rank = next(rank for rank, stop in enumerate(firsts[1:]) if state % 8192 < stop)
        state = (firsts[rank + 1] - firsts[rank]) * (state >> 13) + state % 8192 - firsts[rank]
        self.states[lane] = (state << 16) + self.ranked.bits(16) if state < 2**16 else state
        fine = self.plain.bits(k)
        rank += min(self.plain.number(5), 2**28) if rank == 63 else 0
        distance = -zigzag(rank) if fraction >= 128 else zigzag(rank)
        return min((clamp(nearest + distance, 0, self.top >> k) << k) + fine, self.top)

    def finish(self):
        assert (self.states, self.plain.rest(), self.ranked.rest()) == ([2**16] * 32, b"", b"")


def pixel(steps, i, channels, g, w, x, d, present):
    """Lane i in place g. `channels` are its own, and their rows hold pairs of E and M."""
    it, one = channels[g], steps.one
    west, north, north_west, north_east = it.row[x - 1], it.above[x], it.above[x - 1], it.above[x + 1]
    base = (west[0] + north[0]) >> 1
    it.inputs = [west[0] - base, north_west[0] - base, north_east[0] - base]
    it.inputs += [*channels[g - 1].inputs[:3], channels[g - 1].rise] if g else []
    it.inputs += [channels[g - 2].rise] if g > 1 else []
    total = wrap(sum(weight * value for weight, value in zip(w, it.inputs, strict=False)))
    p = clamp(base + (total >> 14), -one, (steps.top + 1) * one)
    texture = sum(map(abs, it.inputs[:3] + it.inputs[6:7]))
    it.h += west[1] + north_east[1] - (it.h >> 3)
    across = channels[g - 1].row[x][1] if g else north_east[1]
    spread = (2 * (west[1] + north[1]) + 4 * across + it.h + 4 * texture) >> 6
    code = steps.code(i, p + d, spread, present)
    e = refine(p, code * one - d, ((11 * spread) >> 2) + (16 >> steps.lost), one)
    it.row[x], it.rise, scale = (e, abs(e - p)), e - base, spread + (texture >> 3) + 40
    it.lesson = present * ((((clamp(e - p, -scale, scale) * 2048) >> (bucket(scale, 1) - 7)) + 1) >> 1)
    return code


def next_row(stripes, n):
    for i, it in enumerate(stripes):
        it.row[-1] = stripes[i - 1].row[n - 1] if i else it.row[0]
        it.row[n] = stripes[i + 1].row[0] if i < 31 else it.row[n - 1]
    for it in stripes:
        it.above, it.row, it.h = it.row, {-1: it.row[-1]}, 8 * (it.row[-1][1] + it.row[0][1])


def picture(data, d, low, high):
    rows, columns, count = d.shape
    if columns < min(rows, 512):
        return picture(data, d.swapaxes(0, 1), low, high).swapaxes(0, 1)
    steps = Steps(data, high - low, clamp(bucket(high - low, 0) - 8, 0, 8))
    n = max(math.ceil(columns / 32), min(columns, 16))
    d = np.pad(d >> steps.lost, [(0, 0), (0, 32 * n - columns), (0, 0)])
    weights, codes = [[0] * 6 + [[0, 0], [12000, 0], [8000, 4000]][min(g, 2)] for g in range(count)], np.zeros_like(d)
    lanes = [
        [SimpleNamespace(row={-1: (0, 0)}, above=defaultdict(lambda: (0, 0)), h=0) for _ in range(count)]
        for _ in range(32)
    ]
    for y, x, g in np.ndindex(rows, n, count):
        stripes = [lane[g] for lane in lanes]
        for i, it in enumerate(stripes):
            at = y, i * n + x, 1 - g if count in (3, 4) and g < 2 else g
            codes[at] = pixel(steps, i, lanes[i], g, weights[g], x, int(d[at]), i * n + x < columns)
            it.above |= dict.fromkeys(range(x, x + 3), it.row[x]) if y == 0 else {}
        for j in range(len(stripes[0].inputs) if x and (x + y) % 8 == 0 else 0):
            gradient, pace = wrap(sum(it.lesson * it.inputs[j] for it in stripes)) >> 10, 16 + 65536 // (1024 + y * n)
            weights[g][j] = clamp(weights[g][j] + ((gradient * pace + 128) >> 8), -(2**15), 2**15)
        if (x, g) == (n - 1, count - 1):
            for place in range(count):
                next_row([lane[place] for lane in lanes], n)
    steps.finish()
    return codes[:, :columns] + low


def read_filter(plain, voice, opening):
    amends = plain.bits(1)
    voice.w *= amends
    order, shift, usual = min(plain.number(4), 64), 12, 2**16 if amends else 2**20
    for j in range(order):
        if j == 0 or bucket(j, 1) > bucket(j - 1, 1):
            shift = clamp(shift + plain.signed(0), 0, 24)
        change = plain.signed(bucket(usual >> shift, 0)) << shift
        voice.w[j], usual = wrap(int(voice.w[j]) + change), (usual + abs(change)) // 2
    if opening:
        voice.quick = voice.slow = 24 << min(plain.bits(5), 23)


def group(steps, d, low, high, codes):
    """The first 32 of the pairs that are left, shaped pair, frame, channel."""
    left, frames, count = d.shape
    n, pairs, one = math.ceil(frames / clamp(frames // 8192, 1, max(32 // left, 1))), min(left, 32), steps.one
    voices = [[SimpleNamespace(w=np.zeros(64, np.int64)) for _ in range(count)] for _ in range(32)]
    outputs = np.zeros((32, 64), np.int64)
    for t in range(n):
        present = [i for i in range(32) if i // pairs * n + t < frames]
        for i in present if t == 0 or t % 2048 == 32 else []:
            for voice in voices[i]:
                read_filter(steps.plain, voice, t <= 32)
        for c, i in np.ndindex(count, 32):
            if i not in present:
                steps.code(i, 0, 0, False)
                continue
            voice, at = voices[i][c], (i % pairs, i // pairs * n + t, c)
            p = clamp(wrap((2**19 + int(voice.w @ outputs[i])) >> 20), low * one, high * one)
            spread = (voice.quick + min(voice.slow, 3 * voice.quick)) >> 5
            codes[at] = low + steps.code(i, p - low * one + int(d[at]), spread, True)
            outputs[i] = [output := int(codes[at] * one - d[at]), *outputs[i, :-1]]
            miss = 16 * min(abs(output - p), 2**24)
            voice.quick += (miss - voice.quick) >> 4
            voice.slow += (miss - voice.slow) >> 6


def sound(data, d, low, high):
    steps, (frames, count) = Steps(data, high - low, bucket(max(-low, high) >> 20, 0)), d.shape
    even = np.hstack([d, d[:, -1:]]) if count > 1 and count % 2 else d
    pairs = even.reshape(frames, -1, min(count, 2)).swapaxes(0, 1) >> steps.lost
    codes = np.zeros_like(pairs)
    for first in range(0, len(pairs), 32):
        group(steps, pairs[first:], low, high, codes[first:])
    steps.finish()
    return codes.swapaxes(0, 1).reshape(frames, -1)[:, :count]


def video(data, d, low, high):
    return reference_video.video(Steps(data, high - low, clamp(bucket(high - low, 0) - 8, 0, 8)), d) + low


def tabled(data, d, low, high):
    s = max((high - low).bit_length() - 17 if d.ndim > 2 else max(-low - 1, high).bit_length() - 25, 0)
    stream = Bits(data)
    lowest = np.reshape([stream.bits(s) for _ in range(d.size)], d.shape)
    model = {2: sound, 3: picture, 4: video}[d.ndim]
    return (model(stream.rest(), d * (s == 0), low >> s, high >> s) << s) + lowest
