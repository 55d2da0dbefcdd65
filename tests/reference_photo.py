"""A slow, obvious decoder for the model for photos, which follows docs/specification/tabled-models.md."""

import numpy as np

from reference_arithmetic import bucket, clamp, refine
from reference_tabled import Steps
from reference_wavefront import E, M, Y, filtered, first_weights, learn, look_around, steps, strips

FIRST = [(0, -1), (-1, 0), (-2, 2), (-1, 1)], 110, 14, 33, 0, 3
SECOND = [(-1, -1), (-1, 1), (0, 0, 1), (0, -2)], 41, 14, 14, 512, 4
LATER = [(-1, -1), (-1, 1), (0, 0, 1), (0, 0, 2)], 60, 17, 7, 2304, 4


def pixel(coder, planes, g, w, lane):
    at, one = look_around(planes, g, lane), coder.one
    neighbours, a, b, c, least, trust = [FIRST, SECOND, LATER][min(g, 2)]
    p = clamp(filtered(w, lane), 0, coder.top * one)
    spread = (a * sum(at(M, *each) for each in neighbours) + b * lane.h + c * lane.texture + least) >> 10
    if min(p, coder.top * one - p) <= 32 >> coder.lost:
        spread = (3 * spread) >> 3
    code = coder.code(lane.y, clamp(p + lane.d, 0, coder.top * one - 1), spread, lane.inside)
    if lane.inside:
        y = code * one - lane.d
        e = refine(p, y, ((trust * spread) >> 1) + (32 >> coder.lost), one)
        scale = spread + (lane.texture >> 3) + 64
        error = clamp(e - p + ((y - e) >> 4), -scale, scale)
        values, lane.lesson = (e, y, abs(e - p)), (((error * 2048) >> (bucket(scale, 1) - 7)) + 1) >> 1
    else:
        values, lane.lesson = (at(E, *lane.stand_in), at(E, *lane.stand_in), 0), 0
    for plane, value in zip((E, Y, M), values, strict=True):
        planes[g, plane, lane.y, lane.x] = value
    return code


def photo(data, d, low, high):
    coder = Steps(data, high - low, clamp(bucket(high - low, 0) - 8, 0, 8), thrifty=True)
    codes, weights = np.zeros_like(d), [first_weights(g) for g in range(4)]
    for planes, g, s, part in strips(d.shape):
        for lanes in steps(planes, g, s, d[part] >> coder.lost):
            for lane in lanes:
                code = pixel(coder, planes, g, weights[min(g, 3)], lane)
                if lane.inside:
                    codes[part][lane.y, lane.x] = code
            learn(weights[min(g, 3)], lanes, 40 + 16 // (1 + 4 * s))
    coder.finish()
    return codes + low
