"""Whether a picture is more like text, a plot or a screenshot than like a photo."""

import numpy as np

from dithercodec.kernels.arrays import Array

DRAWN_BITS = 1.5
"""A picture that packs into fewer bits per sample is taken to be drawn. Photos need 3 to 7."""


def packed_bits(rows: Array) -> float:
    """The bits per sample that Zstandard takes for a few rows, as they are or as differences from those above."""
    import imagecodecs

    apart = min(rows.size >> 13 | 1, 61, len(rows))  # odd, for a picture that was enlarged
    picked = np.arange(apart // 2, len(rows), apart)
    forms = [rows[picked], rows[picked] - rows[picked - 1]] if len(rows) > 1 else [rows]
    return 8 * min(len(imagecodecs.zstd_encode(form.tobytes(), level=1)) for form in forms) / int(forms[0].size)
