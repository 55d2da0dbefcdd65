"""The codec for numcodecs, and so for Zarr's format 2."""

from typing import Any

import numpy as np
from numcodecs.abc import Codec
from numcodecs.compat import ensure_bytes, ndarray_copy

from dithercodec.errors.exceptions import InputError
from dithercodec.integrations.array_chunks import NAME, checked, decode_chunk, encode_chunk


class NumcodecsCodec(Codec):  # type: ignore[misc]
    """Takes `max-error`, `rel-error` or both, and perhaps `coder`, `keep` and `portable`."""

    codec_id = NAME

    def __init__(self, **configuration: Any) -> None:
        self.configuration = checked(configuration)

    def get_config(self) -> dict[str, Any]:
        return {"id": NAME, **self.configuration}

    def encode(self, buf: Any) -> bytes:
        if not isinstance(buf, np.ndarray) or not buf.size:
            raise InputError("the codec takes an array of samples, not bytes or nothing. Put it before other codecs")
        return encode_chunk(buf, self.configuration)

    def decode(self, buf: Any, out: Any = None) -> Any:
        return ndarray_copy(decode_chunk(ensure_bytes(buf)), out)
