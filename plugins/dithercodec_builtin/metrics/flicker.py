import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from dithercodec import Metric, NotApplicableError, Signal
from dithercodec_builtin.metrics.errors import error_blocks


@dataclass(frozen=True)
class Flicker(Metric):
    """The RMS change of the error from one frame to the next. Where nothing moves, a still dither has none."""

    media = ("image",)
    unit = "sample values"
    across_frames = True

    def measure(self, signal: Signal, reference: Signal) -> float:
        if reference.layout.frame_count < 2:
            raise NotApplicableError("it needs two or more frames")
        errors = error_blocks(signal, reference, reference.layout.height)
        return math.sqrt(np.mean([np.square(now - before).mean() for before, now in pairwise(errors)]))
