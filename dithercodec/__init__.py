"""Dithered codecs for pictures and sound. The names below are the public interface; docs/python.md describes them."""

from dithercodec.analysis.measuring import measure
from dithercodec.contracts import Brief, Coder, Dither, Feedback, Metric, Quantizer, Reconstructor
from dithercodec.decoding import decode
from dithercodec.errors import ConfigError, DitherWarning, Error, InputError, NotApplicableError, PluginError
from dithercodec.layout import Layout
from dithercodec.levels import Levels
from dithercodec.limits import Limits
from dithercodec.media import read, write
from dithercodec.pipeline import Pipeline
from dithercodec.signal import Array, Signal, Tag
from dithercodec.version import VERSION

__version__ = VERSION
__all__ = [
    "Array",
    "Brief",
    "Coder",
    "ConfigError",
    "Dither",
    "DitherWarning",
    "Error",
    "Feedback",
    "InputError",
    "Layout",
    "Levels",
    "Limits",
    "Metric",
    "NotApplicableError",
    "Pipeline",
    "PluginError",
    "Quantizer",
    "Reconstructor",
    "Signal",
    "Tag",
    "decode",
    "measure",
    "read",
    "write",
]
