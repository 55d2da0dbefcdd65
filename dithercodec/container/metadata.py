"""The payload of a `META` record: the tags of one part."""

import zlib

import msgspec

from dithercodec.container.fields import unpack
from dithercodec.errors.exceptions import InputError
from dithercodec.signals.signal import Tag
from dithercodec.system.limits import Limits

_LONG, _PROBE = 1 << 10, 1 << 16
_BINARY = (b"\xc4", b"\xc5", b"\xc6")
"""How binary data begins in MessagePack."""


def pack_metadata(metadata: tuple[Tag, ...]) -> bytes:
    """Deflated if it is long and that helps, as it does with tables and XML but not with a cover picture."""
    plain = msgspec.msgpack.encode(metadata)
    middle = plain[max(len(plain) - _PROBE, 0) // 2 :][:_PROBE]
    helps = len(plain) > _LONG and len(zlib.compress(middle, 1)) < 0.9 * len(middle)
    return min(plain, msgspec.msgpack.encode(zlib.compress(plain)), key=len) if helps else plain


def unpack_metadata(payload: bytes, limits: Limits) -> tuple[Tag, ...]:
    if payload[:1] in _BINARY:
        try:
            payload = zlib.decompressobj().decompress(unpack(payload, bytes, "metadata"), limits.metadata_bytes + 1)
        except zlib.error as cause:
            raise InputError(f"the metadata is not valid: {cause}") from cause
        limits.check("metadata_bytes", len(payload))
    return unpack(payload, tuple[Tag, ...], "metadata")
