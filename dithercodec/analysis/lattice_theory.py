"""What a dither does on a lattice, by simulation: a cell of eight dimensions has no handy integral. Units are steps."""

import numpy as np

from dithercodec.codec.planner import make_plan
from dithercodec.config.settings import Settings
from dithercodec.dithering import patterns
from dithercodec.dithering.dither_table import sizes_by_radius, tabulate
from dithercodec.dithering.vectors import TURN, Vectors
from dithercodec.errors.exceptions import ConfigError
from dithercodec.errors.notices import collecting
from dithercodec.kernels.arrays import Array
from dithercodec.registry import discovery
from dithercodec.registry.contracts import Dither, Quantizer
from dithercodec.signals.lattice import Lattice
from dithercodec.signals.signal import Signal

SAMPLES, DRAWS = 1 << 20, 8


def lattice_of(quantizer: Quantizer, dither: Dither) -> Lattice | None:
    """The quantizer's lattice, or None if it has even levels. A dither that the lattice cannot take is refused."""
    ramp = np.arange(1 << 16, dtype=np.uint16)
    sound = Signal.audio(ramp.astype(np.int32) * 32767, 44100)
    probe = sound if "audio" in quantizer.media else Signal.image(ramp[None])
    with collecting():
        plan = make_plan(Settings(dither, quantizer), probe, "encode")
    levels = plan.recipe.levels
    if not (levels and plan.recipe.scheme.steps) or plan.feeds_back:
        raise ConfigError(f"the theory is for even levels and lattices, which {discovery.name_of(quantizer)!r} has not")
    return levels.lattice


def on_lattice(dither: Dither, lattice: Lattice) -> dict[str, float]:
    """The distortions of a dither on a lattice, for one sample."""
    shape = (SAMPLES // lattice.size, lattice.size)
    vectors, sizes = Vectors(lattice, shape), sizes_by_radius(tabulate(dither))
    inputs = (patterns.white(DRAWS, 0, shape) + 0.5) / TURN * vectors.sides

    def errors(seed: int) -> tuple[Array, float]:
        """The subtractive error, and the power of the dither."""
        offsets = vectors.dither(patterns.white(seed, 0, shape), sizes)
        outputs = (vectors.nearest(inputs, offsets) / 2 - offsets) * vectors.sides
        return outputs - inputs, float(np.mean(np.square(offsets * vectors.sides)))

    sums, power, dither_power = np.zeros(shape), 0.0, 0.0
    for error, its_dither_power in map(errors, range(DRAWS)):
        sums += error
        power += float(np.mean(error**2)) / DRAWS
        dither_power += its_dither_power / DRAWS
    # The dither has no mean, so both errors have the same one. The product of two draws estimates its square.
    msce = (float(np.mean(sums**2)) - DRAWS * power) / (DRAWS * (DRAWS - 1))
    return {"mse": power + dither_power, "msce": max(msce, 0), "subtractive-mse": power}
