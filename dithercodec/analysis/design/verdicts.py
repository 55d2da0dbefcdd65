"""How a dither fared, and which of several wins."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from dithercodec.errors.exceptions import Error
from dithercodec.registry.contracts import Dither


class Verdict(NamedTuple):
    """A lower `score` is better, and one that could not be had is infinite. `entropy` is what a cap limits."""

    score: float
    entropy: float
    dither: Dither

    def rank(self, cap: float | None) -> tuple[bool, float, float, float]:
        excess = 0 if cap is None else max(self.entropy - cap, 0)
        return self.score == math.inf, excess, self.score, self.entropy


def best_of(verdicts: Iterable[Verdict], cap: float | None) -> Verdict:
    best = min(verdicts, key=lambda verdict: verdict.rank(cap))
    if best.score == math.inf:
        raise Error("the objective has no finite value for any dither tried")
    if cap is not None and best.entropy > cap:
        raise Error(
            f"no dither tried keeps the entropy within {cap:g} bits. The closest has {best.entropy:.4f}: "
            f"raise max-entropy to {math.ceil(best.entropy * 1000) / 1000:g} or more"
        )
    return best
