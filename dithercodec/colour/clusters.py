"""The inks that suit some pixels: k-means in CIELAB, and then a little outwards, since only what lies between mixes."""

from typing import NamedTuple

import numpy as np

from dithercodec.colour.light import lab_of, points_of
from dithercodec.kernels.arrays import Array

GOLDEN = (5**0.5 - 1) / 2
_UNITS = (600, 800, 800)
"""To CIELAB's hundreds. Places are whole numbers of these, so that every CPU finds the same distances.

Lightness counts for less, since dots that differ in it blur together sooner than those that differ in hue.
"""
_SEEDED_FROM, _ROUNDS, _NEIGHBOURS = 4096, 8, 12
_REACH = 2
"""How far an ink at the edge moves out, in standard deviations of its pixels."""
_SPREAD = 0.4
"""How far all inks move apart, as a share of the distance between them."""


class Clusters(NamedTuple):
    centres: Array
    inks: Array


def clusters_of(pixels: Array, count: int) -> Clusters:
    """At most `count` of them, in 8-bit sRGB. Each round looks at half of the pixels."""
    places = np.rint(lab_of(points_of(pixels)) * _UNITS).astype(np.float32)
    seeds = _seeds(places[:: max(len(places) // _SEEDED_FROM, 1)], count)
    for turn in range(_ROUNDS):
        half = places[turn % 2 :: 2]
        nearest = _nearest(half, seeds)
        taken = np.unique(nearest)
        seeds[taken] = np.rint(_means(half, nearest)[taken])
    taken, nearest = np.unique(_nearest(places, seeds), return_inverse=True)
    centres = _means(pixels, nearest)
    outwards = _outwards(seeds[taken].astype(float))
    beyond = ((places - seeds[taken][nearest]) * outwards[nearest]).sum(axis=1, keepdims=True)
    deviations = _means(beyond * (pixels - centres[nearest]), nearest) / np.sqrt(_means(beyond**2, nearest) + 1e-9)
    inks = centres + _REACH * np.square(outwards).sum(axis=1, keepdims=True) ** 0.5 * deviations
    inks += (centres - centres.mean(axis=0)) * _SPREAD / np.cbrt(count)
    return Clusters(centres, np.rint(inks.clip(0, 255)).astype(int))


def _seeds(places: Array, count: int) -> Array:
    """As in k-means++, each is drawn with a chance that grows with its squared distance from those before."""
    axes, distances, seeds = places.T.copy(), np.full(len(places), 2.0**24, np.float32), []
    for number in range(1, count + 1):
        chances = np.cumsum(distances, dtype=float)
        seeds.append(places[np.searchsorted(chances, chances[-1] * (number * GOLDEN % 1))])
        distances = np.minimum(distances, np.square(axes - seeds[-1][:, None]).sum(axis=0))
    return np.array(seeds)


def _nearest(places: Array, centres: Array) -> Array:
    distances = places @ (-2 * centres.T)
    distances += np.square(centres).sum(axis=1)
    return np.asarray(distances.argmin(axis=1))


def _means(values: Array, clusters: Array) -> Array:
    sums = np.stack([np.bincount(clusters, column) for column in values.T], axis=1)
    return np.asarray(sums / np.bincount(clusters).clip(1)[:, None])


def _outwards(centres: Array) -> Array:
    """The mean direction from its neighbours to each. It is short amid them, and long at their edge."""
    ways = centres[:, None] - centres
    lengths = np.sqrt(np.square(ways).sum(axis=-1))
    near = np.argsort(lengths, axis=1, kind="stable")[:, 1 : _NEIGHBOURS + 1, None]
    return np.asarray(np.take_along_axis(ways / (lengths[..., None] + 1e-9), near, axis=1).sum(axis=1) / _NEIGHBOURS)
