import math


def decibels(power: float, reference: float) -> float:
    """A ratio of powers, infinite where one of them is zero."""
    if power <= 0 or reference <= 0:
        return math.inf if power > 0 else -math.inf
    return 10 * math.log10(power / reference)
