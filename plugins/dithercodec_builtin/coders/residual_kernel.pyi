from dithercodec import Array
from dithercodec_builtin.coders.framing import CodeRange

def decode(data: bytes, dither: Array, span: CodeRange) -> Array | None: ...
