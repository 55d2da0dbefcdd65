"""Two runs of bytes as one: the length of the first, the first, and the second."""

_LENGTH_BYTES = 4


def paired(first: bytes, second: bytes) -> bytes:
    return b"".join([len(first).to_bytes(_LENGTH_BYTES, "little"), first, second])


def unpaired(data: bytes) -> tuple[bytes, bytes]:
    split = _LENGTH_BYTES + int.from_bytes(data[:_LENGTH_BYTES], "little")
    return data[_LENGTH_BYTES:split], data[split:]
