"""Dithered codecs for pictures and sound. The names below are the public interface; docs/python.md describes them."""

from dithercodec.analysis.measuring import measure
from dithercodec.analysis.sweeping import sweep
from dithercodec.analysis.target import meet_target
from dithercodec.analysis.theory import optimize, theory
from dithercodec.batch.api import decode_files, encode_files, reduce_files, verify_files
from dithercodec.batch.running import Outcome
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
    "Outcome",
    "Pipeline",
    "PluginError",
    "Quantizer",
    "Reconstructor",
    "Signal",
    "Tag",
    "decode",
    "decode_files",
    "encode_files",
    "measure",
    "meet_target",
    "optimize",
    "read",
    "reduce_files",
    "sweep",
    "theory",
    "verify_files",
    "write",
]
