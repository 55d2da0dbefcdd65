from dithercodec import Array
from dithercodec_builtin.coders.code_range import CodeRange

def decode(data: bytes, dither: Array, span: CodeRange) -> Array | None: ...
