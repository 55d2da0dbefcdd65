"""The lattices of docs/specification/format.md, one vector at a time, for reference_decoder.py."""

import math
import zlib

import numpy as np


class Lattice:
    def __init__(self, squares, shifts):
        self.squares, self.bits, n = squares, max(len(shifts), 1), len(squares)
        self.grids = [
            [sum(int(shift[j]) for b, shift in enumerate(shifts) if g >> b & 1) % 2 for j in range(n)]
            for g in range(2 ** len(shifts))
        ]
        scale = (math.sqrt(math.prod(squares)) / len(self.grids)) ** (1 / n)
        self.sides = [round(65536 * math.sqrt(square) / scale) / 65536 for square in squares]

    def dither(self, u, offset):
        """By component, for those that take part."""

        def signed(number):
            return (number + 32768) % 65536 - 32768

        def total(grid, terms):
            return sum(self.squares[j] * term for j, term in terms.items() if grid[j])

        nearest = max(self.grids, key=lambda grid: total(grid, {j: abs(signed(u[j])) - 16384 for j in u}))
        w = {j: signed(u[j] + 32768 * nearest[j]) for j in u}
        sums = [(total(grid, {j: 2 * abs(w[j]) for j in w}), total(grid, dict.fromkeys(w, 1))) for grid in self.grids]
        radius = max([0, *map(abs, w.values()), *(-(-pull // weight) for pull, weight in sums if weight)])
        share = radius and offset(32767 + radius) * 65536 // radius
        return {j: math.trunc(w[j] * share / 65536) / 65536 for j in w}

    def codes(self, coder, data, dither):
        n, (*rows, length, channels) = len(self.squares), dither.shape
        period = n // math.gcd(n, channels) if len(set(self.squares)) > 1 else 1
        padded = range(math.ceil(length / period) * period)
        order = sorted(padded, key=lambda x: x % period) if rows else list(padded)
        given = dither[..., np.minimum(order, length - 1), :]
        codes = coder(data, given if rows else given.reshape(-1, period * channels)).reshape(given.shape)
        return codes[..., [order.index(x) for x in range(length)], :]

    def chunk(self, u, labels, packed, offset):
        """For each sample v, h and its side."""
        n, per_byte = len(self.squares), 8 // self.bits
        numbers = (
            byte >> self.bits * turn & len(self.grids) - 1
            for byte in zlib.decompress(packed, -15)
            for turn in range(per_byte)
        )
        v, h, sides = found = np.zeros((3, u.size))
        length = u.shape[-2] * u.shape[-1]
        for row in range(0, u.size, length):
            for first in range(row, row + length, n):
                present = [j for j in range(n) if first + j < row + length and not labels.flat[first + j]]
                grid = self.grids[next(numbers)]
                for j, dither in self.dither({j: int(u.flat[first + j]) for j in present}, offset).items():
                    v[first + j], h[first + j], sides[first + j] = dither, grid[j], self.sides[j]
        return found.reshape(3, *u.shape)
