"""What the non-uniform quantizers share."""

import numpy as np

from dithercodec import Array, Layout, Levels

USUAL_BITS = 8
"""The most that they choose unasked: their codebooks are stored in the file."""


def codebook(values: Array, layout: Layout) -> Levels:
    """Levels on the nearest values that a sample can take. Those that fall together become one."""
    exact = values.astype(layout.dtype) if layout.floating else np.floor(values / layout.unit + 0.5) * layout.unit
    distinct = [float(value) for value in np.unique(exact)]
    if len(distinct) == 1:  # a constant signal; any second level will do
        distinct = sorted([distinct[0], 0.0 if distinct[0] else layout.unit or 1.0])
    return Levels(codebook=tuple(distinct))
