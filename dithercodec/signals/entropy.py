"""The cost of samples or codes that are stored one by one."""

import numpy as np
from numpy.typing import ArrayLike


def entropy(counts: ArrayLike) -> float:
    """The entropy, in bits, of values that occur as often as `counts` says.

    The counts need not be whole, or sum to 1.
    """
    weights = np.asarray(counts)
    shares = weights[weights > 0] / weights.sum()
    return float(np.sum(shares * np.log2(1 / shares)))
