"""A sound at another level or rate. It streams, and is floating point, so that the quantizer alone rounds it."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from dithercodec.errors.exceptions import missing_extra
from dithercodec.kernels.arrays import Array
from dithercodec.metadata.time_tags import Retiming
from dithercodec.prepare.spool import Spool
from dithercodec.signals.signal import BLOCK_SAMPLES, Signal
from dithercodec.system.limits import Limits

_RESIDUE = 2.0**-44
"""Next to a sound, the resampler leaves less than this share of full scale in what was digital silence."""


def amplified(sound: Signal, decibels: float) -> Signal:
    old = sound.layout
    layout = old if old.floating else replace(old, depth=64, floating=True)
    factor = layout.dtype.type(10 ** (decibels / 20) / old.full_scale)
    return Signal(layout, lambda: (block * factor for block in sound.blocks()), sound.metadata, sound.format)


def resampled(sound: Signal, rate: int, limits: Limits) -> Signal:
    try:
        import soxr
    except ImportError as cause:
        raise missing_extra("changing the rate needs soxr", "resample") from cause
    sound = sound if sound.layout.floating else amplified(sound, 0)
    old, retiming = sound.layout, Retiming(sound.layout.rate, rate)
    layout = replace(old, shape=(retiming.frames(old.length), *old.shape[1:]), rate=rate)
    layout.check(limits)

    def converted() -> Iterator[Array]:
        stream = soxr.ResampleStream(old.rate, rate, old.channels, old.dtype.name, "VHQ")
        yield from map(stream.resample_chunk, sound.blocks(old.lines_in(BLOCK_SAMPLES * min(old.rate, rate) // rate)))
        yield stream.resample_chunk(np.zeros((0, old.channels), old.dtype), last=True)
        yield np.zeros((1, old.channels), old.dtype)  # it may round half a frame the other way

    def pieces() -> Iterator[Array]:
        missing = layout.length
        for block in converted():
            block[np.abs(block) < _RESIDUE] = 0
            yield block[:missing]
            missing = max(missing - len(block), 0)

    return Signal(layout, Spool(pieces, layout), retiming.tags(sound.metadata), sound.format)
