from dataclasses import dataclass

import imagecodecs

from dithercodec import Array
from dithercodec_builtin.coders import fast_kernel
from dithercodec_builtin.coders.framing import CodeRange
from dithercodec_builtin.coders.modelled import Modelled
from dithercodec_builtin.coders.zstd import inflate


@dataclass(frozen=True)
class Fast(Modelled):
    """Throughput first: a fixed prediction with the dither known, then Zstandard's entropy stage."""

    def compress(self, codes: Array, dither: Array, span: CodeRange) -> bytes:
        streams = fast_kernel.encode(codes, dither, span)
        symbols, escapes = (imagecodecs.zstd_encode(stream.tobytes(), level=1) for stream in streams)
        return len(symbols).to_bytes(4, "little") + symbols + escapes

    def expand(self, data: bytes, dither: Array, span: CodeRange) -> Array | None:
        split = 4 + int.from_bytes(data[:4], "little")
        symbols, escapes = map(inflate, (data[4:split], data[split:]), fast_kernel.sizes(dither, span))
        return fast_kernel.decode(symbols, escapes, dither, span)
