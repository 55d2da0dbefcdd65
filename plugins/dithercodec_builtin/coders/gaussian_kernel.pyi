from dithercodec import Array
from dithercodec_builtin.coders.code_range import CodeRange

CODE_BITS: int

def run(
    decoding: bool, data: bytes | Array, codes: Array, dither: Array, span: CodeRange, mean: int, deviation: int
) -> int: ...
