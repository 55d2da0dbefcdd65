"""A picture and a sound that show what dither does: smooth gradients, and notes that die away."""

import numpy as np

from dithercodec.kernels.arrays import Array
from dithercodec.signals.signal import Signal

_SKY = {0: (16, 22, 72), 0.3: (84, 62, 140), 0.52: (226, 112, 118), 0.7: (255, 196, 120)}
"""Its colour at each share of the height."""
_RIDGES = ((0.62, (168, 92, 122)), (0.72, (104, 60, 112)), (0.84, (46, 34, 78)))
"""From far to near: how far down each lies, and its colour."""
_SUNLIGHT, _MIST = (255, 238, 190), (240, 160, 136)


def sunset(height: int = 600, width: int = 900) -> Signal:
    """A low sun over three ridges, with mist between them."""
    y, x = np.mgrid[:height, :width] / height
    picture = np.dstack([np.interp(y, list(_SKY), channel) for channel in zip(*_SKY.values(), strict=True)])

    def paint(colour: tuple[int, int, int], cover: Array) -> None:
        picture[...] += (colour - picture) * cover.clip(0, 1)[..., None]

    from_sun = np.hypot(x - 0.98, y - 0.47)
    paint(_SUNLIGHT, 0.8 * np.exp(-from_sun / 0.17))
    paint(_SUNLIGHT, (0.07 - from_sun) * height)
    for number, (level, colour) in enumerate(_RIDGES):
        crest = level + sum(0.04 / wave * np.sin(wave * (4 + number) * x + 2 * number + wave) for wave in (1, 2.3, 5.9))
        land = ((y - crest) * height).clip(0, 1)
        paint(colour, land)
        paint(_MIST, land * (y - crest) * (3 - number))
    return Signal.image(np.rint(picture).astype(np.uint8))


def strings(rate: int = 44100) -> Signal:
    """Four seconds of plucked strings: an arpeggio that dies away, in 24-bit stereo."""
    time, mix = np.arange(4 * rate) / rate, np.zeros((4 * rate, 2))
    for place, semitones in enumerate([0, 7, 12, 16, 19, 24]):
        since, pitch = np.maximum(time - place / 5, 0), 110 * 2 ** (semitones / 12)
        partials = [np.sin(2 * np.pi * n * pitch * since) * np.exp(-since * (1 + n)) / n for n in range(1, 9)]
        mix += 0.3 * np.sum(partials, axis=0)[:, None] * [1 - place / 8, 3 / 8 + place / 8]
    return Signal.audio(np.rint(mix * 2**23).astype(np.int32), rate, depth=24)
