"""Text whose file does not say how it is encoded, or says Latin-1 and means Windows-1252."""

_WINDOWS = {code: bytes([code]).decode("cp1252", "ignore") or chr(code) for code in range(0x80, 0xA0)}
"""Where Latin-1 has control characters, which no one types."""


def from_windows(data: bytes) -> str:
    return data.decode("latin-1").translate(_WINDOWS)


def text_in(data: bytes) -> str:
    """The bytes as text: as UTF-8 if they are valid as that, which other text hardly ever is by chance."""
    try:
        return data.decode()
    except UnicodeDecodeError:
        return from_windows(data)
