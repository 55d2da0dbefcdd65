from dithercodec import Array

def diffuse(
    positions: Array, dither: Array, weights: Array, owed: Array, first_row: int, serpentine: bool
) -> Array: ...
