"""Sound: PCM or floating-point samples, with any number of channels."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from dithercodec.errors.notices import warn
from dithercodec.materials.material import AddedNoise, Job, Material
from dithercodec.signals.layout import Layout
from dithercodec.signals.steps import Steps

LARGEST_CHUNK = 3 << 18
"""In samples, whatever the coder would like: sound is promised to stream in little memory."""
LEAST_SNR = 40
"""In dB. Less is worth a warning."""
PLAINLY_COARSE = 8
"""Whoever asks for fewer bits than this expects to hear the noise."""


class Sound(Material):
    usual_format = "wav"
    smallest_flat_area = 1024

    @classmethod
    def defaults(cls, job: Job) -> dict[str, Any]:
        return {"dither": "rectangular" if job == "encode" else "triangular", "pattern": "white", "keep-silence": True}

    def default_bits(self, job: Job) -> int:
        return 16 if job == "reduce" else {8: 6, 16: 12}.get(self.layout.depth, 16)

    def chunk_lines(self, samples: int) -> int:
        return super().chunk_lines(min(samples, LARGEST_CHUNK))

    @property
    def flat_values(self) -> tuple[float, ...]:
        return (0,)

    def bound(self, error: float, peak: float) -> float:
        if self.layout.floating:
            return error + (peak + error) * float(np.finfo(self.layout.dtype).eps)
        return super().bound(error, peak)

    def warn_of(self, noise: AddedNoise) -> None:
        """Digital silence does not count, since it gets no noise or hides none of the sound."""
        sounding = noise.picks[noise.picks != 0]
        is_meant = not noise.is_default and noise.step > self.layout.full_scale / 2 ** (PLAINLY_COARSE - 1)
        if is_meant or noise.is_constant or not sounding.size:
            return
        ratio = float(np.mean(np.square(sounding / noise.step))) / noise.power()
        if 0 < ratio < 10 ** (LEAST_SNR / 10):
            warn(
                f"the sound is only {math.floor(10 * math.log10(ratio))} dB above the noise that is added. "
                "For less noise, give more --bits: each is 6 dB"
            )

    def reduced_layout(self, steps: Steps | None, source: Layout, is_bounded: bool) -> Layout:
        if bits := self._pcm_bits(steps):
            return replace(self.layout, depth=8 * math.ceil(bits / 8), floating=False)
        return replace(self.layout, depth=source.depth, floating=source.floating)

    def clips_to_levels(self, steps: Steps | None) -> bool:
        """PCM does, so that its low bits stay zero."""
        return self._pcm_bits(steps) is not None

    def _pcm_bits(self, steps: Steps | None) -> int | None:
        """The bits of the PCM that holds the levels, if they are its own or lie halfway between them."""
        if steps is None or steps.finest % (spacing := abs(steps.origin or steps.finest)):
            return None
        return {self.layout.full_scale / 2 ** (bits - 1): bits for bits in range(1, 33)}.get(spacing)

    def loss_in_words(self, first: int, last: int) -> str:
        rate = self.layout.rate
        return f"frames {first} to {last} ({first / rate:.2f} to {(last + 1) / rate:.2f} s), now silent"
