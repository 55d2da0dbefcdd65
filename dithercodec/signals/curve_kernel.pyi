from dithercodec.kernels.arrays import Array

ZERO: int
FIRST: int

def follow(numbers: Array, decoding: bool, table: Array, octave: tuple[float, float, float, float] | None) -> Array: ...
