"""Dithered codecs for pictures, sound and video. docs/reference/python.md describes the public names below.

Each is imported when it is first used, so that a command pays only for what it needs.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from dithercodec.version import VERSION

__version__ = VERSION
__all__ = [
    "Array",
    "Brief",
    "Coder",
    "ConfigError",
    "Curve",
    "Dither",
    "DitherWarning",
    "DitheredQuantizer",
    "Error",
    "Feedback",
    "Format",
    "Frame",
    "InputError",
    "Lattice",
    "Layout",
    "Levels",
    "Limits",
    "Metric",
    "NotApplicableError",
    "Outcome",
    "Packet",
    "Palette",
    "Pattern",
    "Pipeline",
    "PluginError",
    "Quantizer",
    "Reconstructor",
    "Signal",
    "Tag",
    "Track",
    "decode",
    "decode_files",
    "design",
    "encode_files",
    "entropy",
    "measure",
    "meet_target",
    "optimize",
    "read",
    "reduce_files",
    "register",
    "sweep",
    "tagging",
    "theory",
    "verify_files",
    "warn",
    "write",
]

_HOMES = {
    "errors.notices": ("warn",),
    "signals.entropy": ("entropy",),
    "analysis.design.problems": ("design",),
    "analysis.scores": ("measure",),
    "analysis.sweep": ("sweep",),
    "analysis.target": ("meet_target",),
    "analysis.theory": ("optimize", "theory"),
    "batch.api": ("decode_files", "encode_files", "reduce_files", "verify_files"),
    "batch.runner": ("Outcome",),
    "registry.contracts": (
        "Format",
        "Brief",
        "Coder",
        "Dither",
        "Feedback",
        "Metric",
        "Pattern",
        "Quantizer",
        "Reconstructor",
    ),
    "integrations.dithered_quantizer": ("DitheredQuantizer",),
    "integrations.registration": ("register",),
    "codec.decoder": ("decode",),
    "errors.exceptions": ("ConfigError", "DitherWarning", "Error", "InputError", "NotApplicableError", "PluginError"),
    "signals.cargo": ("Frame", "Packet"),
    "signals.curve": ("Curve",),
    "signals.lattice": ("Lattice",),
    "kernels.arrays": ("Array",),
    "signals.layout": ("Layout",),
    "signals.levels": ("Levels",),
    "signals.track": ("Track",),
    "system.limits": ("Limits",),
    "colour.palette": ("Palette",),
    "reader": ("read",),
    "writer": ("write",),
    "pipeline": ("Pipeline",),
    "signals.signal": ("Signal", "Tag"),
}

if TYPE_CHECKING:
    from dithercodec import tagging
    from dithercodec.analysis.design.problems import design
    from dithercodec.analysis.scores import measure
    from dithercodec.analysis.sweep import sweep
    from dithercodec.analysis.target import meet_target
    from dithercodec.analysis.theory import optimize, theory
    from dithercodec.batch.api import decode_files, encode_files, reduce_files, verify_files
    from dithercodec.batch.runner import Outcome
    from dithercodec.codec.decoder import decode
    from dithercodec.colour.palette import Palette
    from dithercodec.errors.exceptions import (
        ConfigError,
        DitherWarning,
        Error,
        InputError,
        NotApplicableError,
        PluginError,
    )
    from dithercodec.errors.notices import warn
    from dithercodec.integrations.dithered_quantizer import DitheredQuantizer
    from dithercodec.integrations.registration import register
    from dithercodec.kernels.arrays import Array
    from dithercodec.pipeline import Pipeline
    from dithercodec.reader import read
    from dithercodec.registry.contracts import (
        Brief,
        Coder,
        Dither,
        Feedback,
        Format,
        Metric,
        Pattern,
        Quantizer,
        Reconstructor,
    )
    from dithercodec.signals.cargo import Frame, Packet
    from dithercodec.signals.curve import Curve
    from dithercodec.signals.entropy import entropy
    from dithercodec.signals.lattice import Lattice
    from dithercodec.signals.layout import Layout
    from dithercodec.signals.levels import Levels
    from dithercodec.signals.signal import Signal, Tag
    from dithercodec.signals.track import Track
    from dithercodec.system.limits import Limits
    from dithercodec.writer import write
else:

    def __getattr__(name):
        if name == "tagging":
            return import_module(f"{__name__}.{name}")
        for module, names in _HOMES.items():
            if name in names:
                return getattr(import_module(f"{__name__}.{module}"), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__():
        return [*__all__, "__version__"]
