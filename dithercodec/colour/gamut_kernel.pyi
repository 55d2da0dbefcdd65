from dithercodec.kernels.arrays import Array

CELL_SAMPLES: int

class Mixer:
    def __init__(
        self, inks: Array, shares: Array, along: Array, exact: Array, lightness: float, may_be_calm: bool
    ) -> None: ...
    def mixes(self, colours: Array) -> Array: ...
