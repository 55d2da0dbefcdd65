"""What the decoder in C reads. It has the plugins that the specification defines, and no outside library."""

import math
import struct

from dithercodec.container.recipe import Recipe
from dithercodec.errors.exceptions import ConfigError
from dithercodec.registry.choice import Choice

CODERS, RECONSTRUCTORS = ("raw", "fast", "context"), ("plain", "subtractive")
MOST_CHUNK_SAMPLES = 1 << 24
_START = struct.Struct("<iiB")
"""The lowest code, the highest, and the byte that names the model."""
_LIBRARIES = {
    "raw": {},
    "fast": {0: "Zstandard", 4: "Zstandard"},
    "context": {2: "WebP", 3: "JPEG XL", 4: "Zstandard"},
}


def unportable_coder(coder: Choice) -> str | None:
    return None if coder.name in CODERS else f"the coder {coder.name!r}"


def unportable_in(recipe: Recipe) -> str | None:
    """What that decoder lacks for a part, as far as its header tells."""
    if recipe.reconstructor.name not in RECONSTRUCTORS:
        return f"the reconstructor {recipe.reconstructor.name!r}"
    if recipe.largest_chunk > MOST_CHUNK_SAMPLES:
        return f"chunks of over {MOST_CHUNK_SAMPLES:,} samples"
    return unportable_coder(recipe.coder)


def refuse_unportable(need: str | None) -> None:
    if need:
        raise ConfigError(
            f"a portable file cannot have {need}. Its coder is one of {', '.join(CODERS)}, "
            f"and its reconstructor {' or '.join(RECONSTRUCTORS)}"
        )


def may_need_libraries(recipe: Recipe, version: int) -> bool:
    """Whether its chunks have to tell. Since version 2, only what a coder got as a picture can need one."""
    is_picture = recipe.layout.medium == "image" and not (recipe.layout.plane and recipe.takes_frames)
    return bool(_LIBRARIES[recipe.coder.name]) and (is_picture or version == 1)


def library_for(coder: Choice, data: bytes, count: int) -> str | None:
    """The library that a portable coder's data for so many codes needs, if it needs one."""
    low, high, choice = _START.unpack_from(data.ljust(_START.size))
    is_packed = len(data) - 8 >= math.ceil(count * (high - low).bit_length() / 8)
    return None if is_packed else _LIBRARIES[coder.name].get(choice // 32)
