"""The bytes of a .bin file as an array in C."""

import re
import unicodedata
from dataclasses import dataclass, replace
from typing import Annotated, BinaryIO, Self

from msgspec import Meta

from dithercodec import ConfigError, Signal
from dithercodec_builtin.formats.pictures.raw import Bin

_BYTES_TO_A_LINE = 16
_TAKEN = r"""
    alignas|alignof|and|and_eq|asm|auto|bitand|bitor|bool|break|case|catch|char|class|co_await|co_return|co_yield|compl
    |concept|const|const_cast|consteval|constexpr|constinit|continue|decltype|default|delete|do|double|dynamic_cast|else
    |enum|explicit|export|extern|false|float|for|friend|goto|if|inline|int|long|mutable|namespace|new|noexcept|not
    |not_eq|nullptr|operator|or|or_eq|private|protected|public|register|reinterpret_cast|requires|restrict|return|short
    |signed|sizeof|static|static_assert|static_cast|struct|switch|template|this|thread_local|throw|true|try|typedef
    |typeid|typename|typeof|typeof_unqual|union|unsigned|using|virtual|void|volatile|while|xor|xor_eq
    |\w+_t|main|setup|loop|linux|unix|i386|NULL
"""
"""The keywords of C and C++, and what their compilers and Arduino define."""


@dataclass(frozen=True)
class CHeader(Bin):
    """The bytes of `bin` as an array for C or C++, with the picture's width and height."""

    identifier: Annotated[str, Meta(description="The array's name; by default made from the file's.")] | None = None

    suffixes = (".h",)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.identifier is not None and self.identifier != _identifier(self.identifier):
            raise ConfigError(f"{self.identifier!r} cannot name an array in C. Try {_identifier(self.identifier)!r}")

    def for_file(self, stem: str) -> Self:
        return self if self.identifier else replace(self, identifier=_identifier(stem))

    def write(self, file: BinaryIO, signal: Signal) -> None:
        data, name = b"".join(self.pieces(signal)), self.identifier or "picture"
        macro, (height, width) = name.upper(), signal.layout.shape[:2]
        lines = (data[start : start + _BYTES_TO_A_LINE] for start in range(0, len(data), _BYTES_TO_A_LINE))
        text = [
            f"#ifndef {macro}_PIXELS_H\n#define {macro}_PIXELS_H\n\n",
            f"#define {macro}_WIDTH {width}\n#define {macro}_HEIGHT {height}\n\n",
            f"static const unsigned char {name}[{len(data)}] = {{\n",
            *(f"    0x{line.hex(' ').replace(' ', ', 0x')},\n" for line in lines),
            "};\n\n#endif\n",
        ]
        file.write("".join(text).encode())


def _identifier(text: str) -> str:
    unaccented = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()
    name = "_".join(re.findall(r"[A-Za-z0-9]+", unaccented))
    is_free = name[:1].isalpha() and not re.fullmatch(_TAKEN, name, re.VERBOSE)
    return name if is_free else f"picture_{name}".removesuffix("_t").rstrip("_")
