from dataclasses import dataclass

import numpy as np

from dithercodec import Metric, Signal, entropy


@dataclass(frozen=True)
class Entropy(Metric):
    """The zeroth-order entropy of the samples, alpha aside. Of decoded output, it is the recompression rate."""

    unit = "bits per sample"
    needs_reference = False
    pointwise = True

    def measure(self, signal: Signal, reference: Signal) -> float:
        layout = signal.layout
        if layout.depth > 16:
            counts = np.unique(signal.samples, return_counts=True)[1]
        else:
            counts = np.zeros(256**layout.dtype.itemsize, np.intp)
            for block in signal.blocks():
                unsigned = block[..., : layout.dithered_channels].ravel().view(f"u{block.itemsize}")
                counts += np.bincount(unsigned, minlength=len(counts))
        return entropy(counts)
