from dithercodec import Array
from dithercodec_builtin.coders.code_range import CodeRange

def wavefront(
    decoding: bool, codes: Array, dither: Array, span: CodeRange, plain: Array, ranked: Array
) -> tuple[int, int] | None: ...
