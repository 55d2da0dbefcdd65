"""A slow, obvious decoder for the model for video, which follows docs/specification/video-model.md."""

import numpy as np

from reference_arithmetic import bucket, refine, wrap

T = [[0, 0, 64, 0, 0, 0], [1, -5, 62, 8, -2, 0], [2, -9, 57, 17, -4, 1], [2, -9, 49, 28, -7, 1], [2, -9, 39, 39, -9, 2]]
T += [taps[::-1] for taps in T[3:0:-1]]


def buckets(values, b):
    return np.array([bucket(value, b) for value in values.tolist()])


def at(row, columns):
    return row.take(columns, mode="clip")


def near(row, mode="constant"):
    return np.convolve(np.pad(row, 1, mode), [1, 1, 1], "valid")


def vectors(plain, rows, columns):
    """For each sample: by how much it moves, and whether it stays."""
    found = np.zeros((-(-rows // 16), -(-columns // 16) + 1, 2), int)  # the spare column lies east and west
    any_stays, stays = plain.bits(1), np.zeros(found.shape[:2], bool)
    for y, x in np.ndindex(len(found), found.shape[1] - 1):
        expected = np.sort([found[y, x - 1], *found[y - 1, x : x + 2]], axis=0)[1] if y else found[y, x - 1]
        stays[y, x] = any_stays and plain.bits(1)
        change = [plain.signed(1), plain.signed(1)] if not stays[y, x] and plain.bits(1) else 0
        found[y, x] = np.clip(expected + change, -8192, 8192)
    return [each.repeat(16, 0).repeat(16, 1)[:rows, :columns] for each in (found * ~stays[..., None], stays)]


def moved(e, field):
    def along(v, x, source):
        return 32 + sum(tap * source(x + v // 8 + k - 2) for k, tap in enumerate(T[v % 8])) >> 6

    def sample(y, x):
        right, down = field[y, x]
        return along(down, y, lambda row: along(right, x, lambda column: at(e[np.clip(row, 0, len(e) - 1)], column)))

    return np.reshape([sample(*place) for place in np.ndindex(e.shape)], e.shape)


class Filter:
    def __init__(self, steps, *weights):
        self.steps, self.weights = steps, np.array(weights)
        self.sums = np.zeros((len(weights), len(weights) + 1), int)

    def __call__(self, base, *inputs):
        self.base, self.inputs, one = base, inputs, self.steps.one
        return np.clip(base + (wrap(2048 + self.weights @ inputs) >> 12), -one, (self.steps.top + 1) * one)

    def learn(self, e, usual):
        octave = buckets(usual + 64, 0).astype(int)
        terms = np.clip(64 * np.array([*self.inputs, e - self.base]) + (2**octave >> 1) >> octave, -2047, 2047)
        for lesson in (terms[:, first : first + 512] for first in range(0, len(e), 512)):
            self.sums += lesson[:-1] @ lesson.T - (self.sums * lesson.shape[1] >> 10)
            for j, sums in enumerate(self.sums):
                lack = 4096 * sums[-1] - sums[:-1] @ self.weights
                self.weights[j] = np.clip(
                    self.weights[j] + np.sign(lack) * (abs(lack) // (sums[j] + 2**18)), -8192, 8192
                )


class Channel:
    def __init__(self, steps, rows, columns):
        self.steps, self.x = steps, np.arange(columns)
        self.e, self.m, self.r = np.zeros((rows, columns), int), np.zeros((rows + 1, columns), int), None
        self.space, self.time = Filter(steps, 500, 500, -800, 0, 0), Filter(steps, 1000, 200, 200, 0, 0, 0, 0)
        self.halves = Filter(steps, 0), Filter(steps, 0, 1400, 0)

    def start(self, field, stays):
        zeros, one, self.stays = 0 * self.x, self.steps.one, stays
        self.r = None if field is None else moved(self.e, field)
        self.above = zeros + (self.steps.top + 1) * one // 2 if field is None else self.r[0]
        self.h, self.hs, self.ht = zeros + 4 * one if field is None else self.m[0].copy(), zeros, zeros

    def predictions(self, y):
        """In space, in time, and mixed; and the spread."""

        def e(a, *sides):
            return sum(at(self.e[y + a] if y + a >= 0 else self.above, self.x + b) for b in sides)

        def r(a, *sides):
            return sum(at(self.r[np.clip(y + a, 0, len(self.r) - 1)], self.x + b) for b in sides)

        n, one = e(-1, 0), self.steps.one
        space = self.space(n, e(-1, -1) - n, e(-1, 1) - n, e(-2, 0) - n, e(-1, -2, 2) - 2 * n, e(-2, -1, 1) - 2 * n)
        if self.r is None:
            return space, space, space, 2 * near(self.h) + np.abs(self.space.inputs[:3]).sum(axis=0) + (one >> 3) >> 3
        here = r(0, 0)
        shape = r(0, -1, 1) - 2 * here, r(-1, 0) - here, r(1, 0) - here, r(-1, -1, 1) - 2 * here, r(1, -1, 1) - 2 * here
        time = self.time(here, n - r(-1, 0), e(-1, -1, 1) - r(-1, -1, 1), *shape)
        share = np.clip(20 + buckets(near(self.ht) + 12, 4) - buckets(near(self.hs) + 12, 4), 0, 64)
        mixed = time + ((space - time) * share + 32 >> 6)
        texture = abs(r(0, -1) - r(0, 1)) + abs(r(-1, 0) - r(1, 0))
        misses = 4 * near(self.h) + near(self.m[y], "edge") + self.m[y + 1]
        spread = 4 * misses + 3 * texture + 40 * abs(mixed - here) + 3 * one >> 7
        return space, time, np.where(self.stays[y], here, mixed), spread * ~self.stays[y]

    def row(self, f, y, d, before, is_first):
        """Its codes and its surprise."""
        (space, time, mixed, spread), codes, e, m = self.predictions(y), 0 * self.x, self.e[y], self.m[y]
        evens, odds, one = self.x[::2], self.x[1::2], self.steps.one

        def beside(row):
            return row[odds - 1] + at(row[evens], odds // 2 + 1)

        for columns, correct in zip((evens, odds), self.halves, strict=True):
            more = [beside(e - mixed), beside(before)] if columns is odds else []
            spread[odds] = 18 * spread[odds] + 5 * beside(m) >> 5 if more else spread[odds]
            for i, (x, p) in enumerate(
                zip(columns, correct(mixed[columns], before[columns], *more).tolist(), strict=True)
            ):
                codes[x] = self.steps.code(i % 32, p + int(d[x]), int(spread[x]), True)
                output = codes[x] * one - d[x]
                doubtful = refine(p, output, 30 * spread[x] + (one >> 2) >> 3, one)
                e[x] = np.clip(p, output - one // 2, output + one // 2) + doubtful + 1 >> 1
                m[x] = abs(e[x] - p)
            for lane in range(32 - -len(columns) % 32, 32):
                self.steps.code(lane, 0, 0, False)
        self.h = self.h + near(m, "edge") >> 2
        self.hs, self.ht = (self.hs >> 1) + abs(e - space), (self.ht >> 1) + abs(e - time)
        if y > 1 and (y + f) % 8 == 0:
            for columns, correct in list(zip((evens, odds), self.halves, strict=True))[is_first:]:
                correct.learn(e[columns], spread[columns])
            (self.time if f else self.space).learn(e, self.ht if f else self.hs)
        return codes, e - mixed


def video(steps, d):
    frames, rows, columns, count = d.shape
    channels, codes = [Channel(steps, rows, columns) for _ in range(count)], np.zeros_like(d)
    for f in range(frames):
        motion = vectors(steps.plain, rows, columns) if f else (None, None)
        for channel in channels:
            channel.start(*motion)
        for y in range(rows):
            surprise = np.zeros(columns, int)
            for c, channel in enumerate(channels):
                codes[f, y, :, c], surprise = channel.row(f, y, d[f, y, :, c] >> steps.lost, surprise, c == 0)
    steps.finish()
    return codes
