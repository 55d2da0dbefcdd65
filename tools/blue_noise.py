"""Generate the mask of the `blue` pattern by Ulichney's void-and-cluster method.

The mask is part of the file format. The method is in integers, so that it gives the same mask on any
machine; a test compares its result with dithercodec/dithering/blue_noise.npy.
"""

import sys

import numpy as np

from dithercodec.dithering import stream_kernel

SIDE = 128
SIGMA = 1.5
RADIUS = 9


class Dots:
    """A set of dots on a torus, with the density that a Gaussian around each of them adds up to."""

    def __init__(self) -> None:
        self.set = np.zeros((SIDE, SIDE), bool)
        self.density = np.zeros((SIDE, SIDE), np.int64)
        self.reach = np.arange(-RADIUS, RADIUS + 1)
        bell = np.rint(2**26 * np.exp(-(self.reach**2) / (2 * SIGMA**2))).astype(np.int64)
        self.bell = np.outer(bell, bell)

    def toggle(self, place: int) -> int:
        row, column = divmod(place, SIDE)
        self.set[row, column] ^= True
        around = np.ix_((row + self.reach) % SIDE, (column + self.reach) % SIDE)
        self.density[around] += self.bell if self.set[row, column] else -self.bell
        return place

    def thin_tightest_cluster(self) -> int:
        return self.toggle(int(np.where(self.set, self.density, -1).argmax()))

    def fill_largest_void(self) -> int:
        return self.toggle(int(np.where(self.set, 2**62, self.density).argmin()))


def void_and_cluster() -> np.ndarray:
    """The rank, 0 to SIDE^2 - 1, at which each place receives its dot."""
    dots, ranks, first = Dots(), np.zeros(SIDE**2, "<u2"), SIDE**2 // 10
    for place in np.argsort(stream_kernel.uniform(1, 0, SIDE**2)[0], kind="stable")[:first]:
        dots.toggle(int(place))
    while dots.thin_tightest_cluster() != dots.fill_largest_void():
        pass
    thinned = [dots.thin_tightest_cluster() for _ in range(first)]
    for rank, place in enumerate(reversed(thinned)):
        ranks[dots.toggle(place)] = rank
    for rank in range(first, SIDE**2):
        ranks[dots.fill_largest_void()] = rank
    return ranks.reshape(SIDE, SIDE)


if __name__ == "__main__":
    np.save(sys.argv[1], void_and_cluster())
