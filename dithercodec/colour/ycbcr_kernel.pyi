from dithercodec.kernels.arrays import Array

ONE: int

def mix_rgb(luma: Array, blue: Array, red: Array, down: int, across: int, matrix: Array, rgb: Array) -> None: ...
