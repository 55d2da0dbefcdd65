"""Evenly spaced levels, with one step for all samples, for each colour, or for each channel of each frame."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import Self

import numpy as np

from dithercodec.dithering.dither_table import Table
from dithercodec.errors.exceptions import ConfigError, PluginError
from dithercodec.errors.notices import warn
from dithercodec.kernels import rounding_kernel
from dithercodec.kernels.arrays import Array
from dithercodec.materials.arrangement import by_frame
from dithercodec.materials.literals import Codable
from dithercodec.registry.contracts import Brief, Quantizer
from dithercodec.schemes.scalar import Scalar
from dithercodec.schemes.scheme import Use, WayBack, refuse_without_colours
from dithercodec.signals.layout import Layout
from dithercodec.signals.levels import KERNEL_TYPES, Levels, rounded
from dithercodec.signals.signal import Signal
from dithercodec.signals.steps import Steps

LARGEST_CODE = 2**31 - 2**16
"""What an int32 holds, less room for the dither and for feedback."""
_REST_OF_A_HEADER = 1 << 16


class Even(Scalar):
    """Code k stands for `origin + k * step`. The levels have no ends, so full scale plus dither never overloads."""

    @cached_property
    def steps(self) -> Steps:
        levels = self.levels
        return Steps(np.array(levels.frame_steps or [levels.channel_steps or [levels.step]], float), levels.origin)

    def of_frame(self, frame: int) -> Self:
        return type(self)(self.material, self.levels.of_frame(frame)) if self.levels.frame_steps else self

    @property
    def _columns(self) -> int:
        return int(self.steps.table.shape[1])

    def in_words(self) -> Iterator[str]:
        steps = self.steps
        if not self.levels.frame_steps:
            yield "step " + "/".join(f"{step:.6g}" for step in steps.of_frame(0))
            return
        yield f"steps {steps.finest:.6g} to {steps.widest:.6g}, one for each frame and channel"
        if exact := np.count_nonzero(steps.table == 0):
            yield f"none for {exact:,} that are exact"

    @property
    def needs_rgb(self) -> bool:
        return bool(self.levels.channel_steps)

    def accepted(self, quantizer: Quantizer, brief: Brief, room: int) -> Levels:
        super().accepted(quantizer, brief, room)
        levels, layout, name = self.levels, self.material.layout, type(quantizer).__name__
        if levels.channel_steps:
            if self._columns != 3 or levels.origin:
                raise PluginError(f"the quantizer {name} must give three channel_steps, and no origin with them")
            refuse_without_colours(self.material)
        if not levels.frame_steps:
            return levels
        table, shape = self.steps.table, (layout.frame_count, layout.dithered_channels)
        if brief.noise is None or (table.shape != shape and table.shape != brief.noise().shape):
            raise PluginError(f"the quantizer {name} must give frame_steps in the shape of brief.noise()")
        table = np.broadcast_to(table, shape).copy()
        if 4 * table.size > max(room - _REST_OF_A_HEADER, room // 2):
            warn(f"a header has no room for {table.size:,} steps, so all frames get the finest of them")
            return Levels(self.steps.finest, levels.origin)
        stored = (table.view(np.uint64) >> 32 << 32).view(float)  # a file holds the upper half of each
        return replace(levels, frame_steps=tuple(map(tuple, stored.tolist())))

    def check(self, use: Use) -> None:
        peak = max(-use.brief.low, use.brief.high)
        if not self.material.has_literals and (peak + abs(self.steps.origin)) / self._between_codes > LARGEST_CODE:
            raise ConfigError(
                f"a sample of {peak:g} needs a code of over 32 bits. Ask for fewer bits, or for "
                f"{self.layout.depth} to keep the samples exactly"
            )
        super().check(use)

    @property
    def _between_codes(self) -> float:
        return self.steps.finest

    def flaw(self, chunk_length: int, keeps_samples: bool, linear: bool) -> str | None:
        if flaw := super().flaw(chunk_length, keeps_samples, linear):
            return flaw
        return "it needs a step for each of three colours" if self.needs_rgb and self._columns != 3 else None

    def dither(self, numbers: Array, table: Table, kept: Array | None, frames: range) -> Array:
        dither = super().dither(numbers, table, kept, frames)
        if self.steps.has_exact_channels:
            for frame, of_frame in zip(frames, by_frame(dither, len(frames)), strict=True):
                of_frame[..., list(self.steps.exact_channels(frame))] = 0
        return dither

    def nearest(self, samples: Array, dither: Array, kept: Array | None = None) -> Array:
        if (step := self.steps.only) is None:
            return super().nearest(samples, dither)
        numbers = samples if samples.dtype in KERNEL_TYPES else samples.astype(float)
        return rounding_kernel.nearest(numbers, dither, self.steps.origin, step)

    def subtracted_samples(self, codes: Array, dither: Array, kept: Array | None, back: WayBack) -> Array:
        if self.levels.channel_steps:
            return super().subtracted_samples(codes, dither, kept, back)
        return rounded(codes, self.layout, self.levels.origin, self.levels.step, less=dither)

    def error(self, brief: Brief) -> float:
        return brief.spread * self.steps.widest

    def codable(self, frame: int, brief: Brief, bound: float | None) -> Codable:
        steps, origin, exact = self.steps.of_frame(frame), self.steps.origin, self.steps.exact_channels(frame)
        steps = np.where(steps, steps, 1.0) if exact else steps
        largest = self.material.largest_bounded(self.error(brief), bound)
        reach = LARGEST_CODE / 8 * min(steps.tolist())  # with room for the half sides of a lattice
        return Codable(max(origin - reach, -largest), min(origin + reach, largest), steps, exact)

    def holds(self, signal: Signal) -> bool:
        return not self.levels.frame_steps and super().holds(signal)

    def reduced_layout(self, source: Layout, is_bounded: bool) -> Layout:
        """Frames with steps of their own share no grid but that of their type."""
        return self.material.layout if self.levels.frame_steps else super().reduced_layout(source, is_bounded)

    @property
    def stated_levels(self) -> Levels | None:
        return None if self.levels.frame_steps else super().stated_levels

    def rescaled(self, reduced: Layout) -> Levels:
        levels, scale = self.levels, self.material.scale_to(reduced)
        origin, channel_steps = self.material.origin_in(reduced, levels.origin), levels.channel_steps
        return replace(
            levels, step=scale * levels.step, origin=origin, channel_steps=tuple(scale * s for s in channel_steps)
        )
