"""The signals on which plugins are tried."""

from collections.abc import Iterator

import numpy as np

from dithercodec.kernels.arrays import Array
from dithercodec.registry.contracts import (
    Plugin,
)
from dithercodec.signals.layout import Layout, Plane
from dithercodec.signals.signal import Signal, together


def ordinary_signals(plugin: Plugin) -> Iterator[Signal]:
    """Ordinary, constant and tiny signals of the plugin's media."""
    noise = np.random.default_rng(0)
    samples: Array
    if "image" in plugin.media:
        ramp = np.linspace(0, 255, 65)[:, None] + noise.normal(0, 6, (33, 65, 3))
        for samples in (
            ramp.clip(0, 255).astype(np.uint8),
            np.zeros((17, 9), np.uint8),
            np.full((1, 1), 40000, np.uint16),
        ):
            yield Signal.image(samples)
    if getattr(plugin, "holds_video", False) or getattr(plugin, "across_frames", False):
        layout = Layout("image", (3, 9, 17), 10, frame_axes=1, plane="Y")
        yield Signal.of(layout, noise.integers(0, 1024, layout.shape, np.uint16))
    if "audio" in plugin.media:
        tone = np.sin(np.arange(9001)[:, None] * [0.05, 0.31])
        for samples in (
            (32767 * tone).astype(np.int16),
            tone.astype(np.float32),
            np.zeros(2000, np.int16),
            np.ones(1, np.int32),
        ):
            yield Signal.audio(samples, 44100)


def other_signals(plugin: Plugin) -> Iterator[Signal]:
    """Floats, stacks and video. A plugin for pictures may refuse these with a ConfigError, but must not crash."""
    if "image" not in plugin.media:
        return
    noise = np.random.default_rng(0)
    floats = noise.normal(-3, 20, (17, 33)).astype(np.float32)
    floats[2, 3] = np.nan
    yield Signal.array(floats)
    yield Signal.array(noise.normal(0, 300, (3, 9, 17, 6)).astype(np.int16), bands=True)
    yield Signal.of(Layout("image", (3, 9, 17, 3), 8, frame_axes=1), noise.integers(0, 256, (3, 9, 17, 3), np.uint8))
    sizes: dict[Plane, tuple[int, ...]] = {"Y": (3, 10, 18), "Cb": (3, 5, 9), "Cr": (3, 5, 9)}
    layouts = (Layout("image", shape, 10, frame_axes=1, plane=plane, limited=True) for plane, shape in sizes.items())
    yield together(Signal.of(layout, noise.integers(64, 940, layout.shape, np.uint16)) for layout in layouts)
