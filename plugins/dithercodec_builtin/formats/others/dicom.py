"""DICOM, as the numbers that are stored. imageio would by default put them through the viewer's window."""

import math
import warnings
from dataclasses import replace
from typing import Any

import imageio.v3 as imageio
import numpy as np
from imageio.plugins.pydicom import PydicomPlugin

from dithercodec import Array, InputError, Layout, Limits, Signal, Tag, tagging, warn
from dithercodec_builtin.formats.libraries import decoding_as, relaying

_PLAIN = ("1.2.840.10008.1.2", "1.2.840.10008.1.2.1", "1.2.840.10008.1.2.2")
"""The transfer syntaxes without compression."""
_INVERTED = Tag("tiff:262", b"\3\0\0")


def read(content: bytes, limits: Limits) -> Signal:
    with decoding_as("DICOM"), relaying("pydicom", harmless=("",)), warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="pydicom")  # of attributes that break the standard
        with imageio.imopen(content, "r", plugin=PydicomPlugin) as file:
            attributes = file.metadata(exclude_applied=False)
            _check(attributes, len(content), limits)
            is_grey = attributes["PhotometricInterpretation"].startswith("MONOCHROME")
            frames: Array = np.stack(list(file.iter(raw=is_grey)))  # type: ignore[call-arg]
        tags = _tags(attributes) if is_grey else []
    rescale = [attributes.get("RescaleSlope") or 1, attributes.get("RescaleIntercept") or 0]
    unit = ". The samples are the stored values: times {}, plus {}, they give the real ones".format(*rescale)
    warn("only the pixels are read, and DICOM's attributes are left out" + unit * (rescale != [1, 0]))
    samples = frames[0] if len(frames) == 1 else frames
    layout = Layout.of(samples.shape, samples.dtype, bands=not is_grey)
    return Signal.of(layout if is_grey else replace(layout, bands=False), samples, tags)


def _check(attributes: dict[str, Any], size: int, limits: Limits) -> None:
    if "Rows" not in attributes:
        raise InputError("this DICOM file holds no picture")
    shape = [int(attributes.get(name) or 1) for name in ("NumberOfFrames", "Rows", "Columns", "SamplesPerPixel")]
    stated = math.prod(shape) * attributes["BitsAllocated"] // 8
    limits.check("pixels", shape[1] * shape[2])
    limits.check("decoded_bytes", stated)
    if attributes.get("TransferSyntaxUID") in _PLAIN and stated > size * shape[3]:  # chroma may be subsampled
        raise InputError(f"truncated: {size:,} bytes cannot hold the {stated:,} bytes of pixels that it states")


def _tags(attributes: dict[str, Any]) -> list[Tag]:
    padding = attributes.get("PixelPaddingValue")
    return [
        Tag(tagging.MEASURED, b""),
        *([Tag(tagging.NO_DATA, b"%d" % padding)] if isinstance(padding, int) else ()),
        *([_INVERTED] if attributes["PhotometricInterpretation"] == "MONOCHROME1" else ()),
    ]
