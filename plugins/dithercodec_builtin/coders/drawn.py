"""Text, plots and screenshots repeat themselves exactly. Lossless WebP and JPEG XL find that, and our models do not."""

from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from dithercodec import Array
from dithercodec_builtin.coders.code_range import CodeRange
from dithercodec_builtin.coders.modelled import Attempts, Expand, Model

_OPTIONS: dict[str, dict[str, Any]] = {"webp": {}, "jpegxl": {"effort": 7, "numthreads": 1}}
_MODELS = {"webp": Model.WEBP, "jpegxl": Model.JPEG_XL}
_REFUSALS = (RuntimeError, ValueError)
_FEW_CODES = 1 << 16


def seems_drawn(codes: Array, dither: Array, span: CodeRange, modelled_size: int) -> bool:
    """Judged on an eighth of the rows, against the size that our own model reached."""
    if codes.shape[2] not in (1, 3) or span.width > 16 or dither[::32].any():
        return False
    import imagecodecs

    rows = _as_picture(codes[np.arange(len(codes)) % 32 < 4] if codes.size > _FEW_CODES else codes, span)
    above, below = (rows[first : len(rows) // 4 * 4 : 4] for first in (0, 1))
    packed, changes = (len(imagecodecs.zstd_encode(form.tobytes(), level=1)) for form in (rows, below - above))
    modelled = modelled_size * rows.size / codes.size
    # On photos, Zstandard takes 1.3 to 4 times as much, and there are under 0.4 edges to a kilobyte.
    near = packed < (1.3 if packed < 3 / 8 * rows.size else 0.95) * modelled
    edges = _hard_edges(above, below, max((span.high - span.low) // 8, 8))
    return near or 4 * changes < 0.75 * modelled or 4 * edges > modelled / 1000


def _hard_edges(above: Array, below: Array, jump: int) -> int:
    """How many samples `below` differ by more than `jump` from three equal neighbours."""
    here, west = below[:, 1:], below[:, :-1]
    flat = (west == above[:, :-1]) & (west == above[:, 1:])
    return int(np.count_nonzero(flat & (np.maximum(here, west) - np.minimum(here, west) > jump)))


def attempts(codes: Array, dither: Array, span: CodeRange) -> Attempts:
    return {model: _compress(library, codes, dither, span) for library, model in _MODELS.items()}


def _compress(library: str, codes: Array, dither: Array, span: CodeRange) -> bytes | None:
    """The library's file of the codes, or None unless it takes the picture and gives it back exactly."""
    import imagecodecs

    picture = np.broadcast_to(_as_picture(codes, span), _shape_in(library, dither))
    with suppress(*_REFUSALS):
        data = bytes(getattr(imagecodecs, f"{library}_encode")(picture.copy(), lossless=True, **_OPTIONS[library]))
        again = _expand(library, data, dither, span)
        if again is not None and np.array_equal(again, codes):
            return data
    return None


def _expand(library: str, data: bytes, dither: Array, span: CodeRange) -> Array | None:
    import imagecodecs

    if dither.ndim != 3 or dither.shape[2] not in (1, 3):
        return None
    # With `out`, a picture of any other size is refused before it is decoded.
    picture = np.zeros(_shape_in(library, dither), _type_of(span))
    try:
        getattr(imagecodecs, f"{library}_decode")(data, out=picture)
    except _REFUSALS:
        return None
    return np.add(picture[..., : dither.shape[2]], span.low, dtype=np.int32)


def _as_picture(codes: Array, span: CodeRange) -> Array:
    return np.subtract(codes, span.low, out=np.empty(codes.shape, _type_of(span)), casting="unsafe")


def _type_of(span: CodeRange) -> type[np.unsignedinteger[Any]]:
    return np.uint8 if span.width <= 8 else np.uint16


def _shape_in(library: str, dither: Array) -> tuple[int, ...]:
    """WebP has no grey."""
    return (*dither.shape[:2], 3) if library == "webp" else dither.shape


EXPANDERS: dict[int, Expand] = {model: partial(_expand, library) for library, model in _MODELS.items()}
