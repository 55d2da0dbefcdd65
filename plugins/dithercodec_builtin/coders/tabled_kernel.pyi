from dithercodec import Array
from dithercodec_builtin.coders.code_range import CodeRange

PICTURE_BITS: int
SOUND_BITS: int

def encode(
    axes: int, codes: Array, dither: Array, span: CodeRange, thorough: bool
) -> tuple[memoryview, memoryview] | None: ...
def decode(axes: int, plain: memoryview, ranked: memoryview, dither: Array, span: CodeRange) -> Array | None: ...
