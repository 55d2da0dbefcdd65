"""What the two models of `context` for pictures share: the walk through a chunk, its planes, and the filter."""

import math
from collections import defaultdict
from types import SimpleNamespace

import numpy as np

from reference_arithmetic import clamp, wrap

E, Y, M, K = range(4)
OWN = [(E, 0, -1), (E, -1, 0), (E, -1, -1), (E, -1, 1), (E, 0, -2), (E, -2, 0)]
OWN += [(E, -1, -2), (E, -2, 1), (E, -2, 2), (E, -2, -1), (Y, 0, -1), (Y, -1, 0)]
CROSS = [(E, 0, 0), (E, 0, -1), (E, -1, 0), (E, 0, 1), (E, 1, 0), (E, -1, -1), (E, -1, 1), (Y, 0, 0)]


def first_weights(g):
    return [2**21 * (g > 0 and j == 12) for j in range(28)]


def strips(shape):
    """For each channel of each strip: the tile's planes, the place, the strip's number, and its part of the chunk."""
    rows, columns, channels = shape
    tile = math.ceil(columns / math.ceil(columns / 1024))
    for left in range(0, columns, tile):
        planes = defaultdict(int)
        for top in range(0, rows, 32):
            for g, channel in enumerate([1, 0, 2, 3][:channels] if channels in (3, 4) else range(channels)):
                yield planes, g, top // 32, np.s_[top : top + 32, left : left + tile, channel]


def steps(planes, g, s, d):
    """The 32 lanes at each step of a strip. The caller stores their values before it asks for the next."""
    rows, columns = d.shape
    for plane in range(4 if s else 0):
        for x in range(-2, columns + 4):
            for up in (1, 2):
                planes[g, plane, -up, x] = planes[g, plane, 32 - up, clamp(x, 0, columns - 1)]
        planes[g, plane, 0, -1] = planes[g, plane, 0, -2] = planes[g, plane, -1, 0]
    lanes = [SimpleNamespace(y=y, h=0) for y in range(32)]
    for t in range(columns + 2 * rows):
        for lane in lanes:
            lane.x = t - 2 * lane.y
            lane.inside = lane.y < rows and 0 <= lane.x < columns
            lane.d = int(d[lane.y, lane.x]) if lane.inside else 0
            lane.stand_in = (-1, 1) if lane.x < 0 or lane.y >= rows else (0, -1)
        yield lanes
        for plane in range(4):
            planes[g, plane, 32, t - 62] = planes[g, plane, 31, t - 62]
            for right in range(0 if s else 3):
                planes[g, plane, -1, t + right] = planes[g, plane, -2, t + right + 1] = planes[g, plane, 0, t]


def look_around(planes, g, lane):
    """Gives the lane its base, inputs, texture and H. Returns a function for its neighbours."""

    def at(plane, down, right, back=0):
        return planes[g - back, plane, lane.y + down, lane.x + right]

    def base(back):
        return (at(E, 0, -1, back) + at(E, -1, 0, back)) >> 1

    lane.inputs = [at(*tap, back) - base(back) for back in range(min(g, 2) + 1) for tap in (CROSS if back else OWN)]
    lane.base, lane.texture = base(0), sum(map(abs, lane.inputs[:6] + lane.inputs[12:18]))
    lane.h += at(M, 0, -1) + at(M, -1, 1) + at(M, -2, 3) - (lane.h >> 3)
    return at


def filtered(w, lane):
    return lane.base + (wrap(sum((weight >> 8) * value for weight, value in zip(w, lane.inputs, strict=False))) >> 14)


def learn(w, lanes, pace):
    for j in range(len(lanes[0].inputs) if lanes else 0):
        gradient = wrap(sum(lane.lesson * lane.inputs[j] for lane in lanes)) >> 10
        w[j] = clamp(w[j] + ((gradient * pace) >> 1), -(2**23), 2**23)
