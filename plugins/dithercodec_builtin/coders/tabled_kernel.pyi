from dithercodec import Array
from dithercodec_builtin.coders.code_range import CodeRange

PICTURE_BITS: int
SOUND_BITS: int
SLACK_BYTES: int

def stripes(
    decoding: bool, codes: Array, dither: Array, span: CodeRange, plain: Array, ranked: Array
) -> tuple[int, int] | None: ...
def stretches(
    decoding: bool, codes: Array, dither: Array, span: CodeRange, plain: Array, ranked: Array, thorough: bool = False
) -> tuple[int, int] | None: ...
def frames(
    decoding: bool, codes: Array, dither: Array, span: CodeRange, plain: Array, ranked: Array
) -> tuple[int, int] | None: ...
