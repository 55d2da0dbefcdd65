from dithercodec import Array
from dithercodec_builtin.coders.framing import CodeRange

PICTURE_BITS: int
SOUND_BITS: int

def encode(
    picture: bool, codes: Array, dither: Array, span: CodeRange, thorough: bool
) -> tuple[memoryview, memoryview] | None: ...
def decode(picture: bool, plain: memoryview, ranked: memoryview, dither: Array, span: CodeRange) -> Array | None: ...
