"""Lets imageio read and write .dith files."""

from collections.abc import Iterator
from types import EllipsisType
from typing import Any

import numpy as np
from imageio.config import FileExtension, PluginConfig, known_extensions, known_plugins
from imageio.core.request import URI_BYTES, InitializationError, IOMode, Request
from imageio.core.v3_plugin_api import ImageProperties, PluginV3

from dithercodec.container.records import MAGIC, SUFFIX
from dithercodec.errors.exceptions import Error
from dithercodec.integrations.pages import Pages
from dithercodec.kernels.arrays import Array
from dithercodec.pipeline import Pipeline
from dithercodec.signals.layout import Layout
from dithercodec.signals.signal import picture_from

NAME = "dithercodec"
Index = int | EllipsisType | None


class DithPlugin(PluginV3):
    """imageio's plugin for .dith files.

    Without an index it reads all frames of the first part, and an index counts the frames of all parts.
    """

    def __init__(self, request: Request) -> None:
        super().__init__(request)
        self._written = False
        if request.mode.io_mode == IOMode.write:
            if request.extension not in (SUFFIX, None):
                raise InitializationError("dithercodec writes only .dith files")
        elif request.firstbytes.startswith(MAGIC):
            self._pages = Pages(request.get_file())
        else:
            raise InitializationError("not a .dith file")

    def read(self, *, index: Index = None) -> Array:
        samples = self._pages[index].copy() if isinstance(index, int) else self._pages.part(0).samples
        shape, dtype = self._form(index)
        return samples.astype(dtype, copy=False).reshape(shape)

    def iter(self) -> Iterator[Array]:
        return (self.read(index=index) for index in range(self._pages.count))

    def properties(self, index: Index = None) -> ImageProperties:
        shape, dtype = self._form(index)
        is_batch = index is ... or (index is None and self._pages.part(0).layout.frame_axes > 0)
        return ImageProperties(shape, dtype, shape[0] if is_batch else None, is_batch)

    def metadata(self, index: Index = None, exclude_applied: bool = True) -> dict[str, Any]:
        return dict(self._pages.part(0).metadata)

    def write(self, ndimage: Any, *, is_batch: bool | None = None, **settings: Any) -> bytes | None:
        """`settings` are as for `Pipeline.override`. As imageio has it, a last axis of up to 4 is the channels."""
        if self._written:
            raise Error("a .dith file is written at once. Pass all its frames in one call")
        signal = picture_from(ndimage, isinstance(ndimage, list) if is_batch is None else is_batch)
        data = Pipeline().override(settings).encode(signal)  # first, so that a refusal leaves no empty file
        self.request.get_file().write(data)
        self._written = True
        return data if self.request._uri_type == URI_BYTES else None

    def _form(self, index: Index) -> tuple[tuple[int, ...], np.dtype[Any]]:
        """Grey has no axis for its channel, and 1 bit is bool."""
        layout: Layout = self._pages.layout(index) if isinstance(index, int) else self._pages.part(0).layout
        shape = layout.shape if layout.channels > 1 else layout.shape[: layout.frame_axes + 2]
        batch = (1,) * (index is ... and not layout.frame_axes)
        return (*batch, *shape), np.dtype(bool) if layout.depth == 1 else layout.dtype


def register() -> None:
    known_plugins[NAME] = PluginConfig(NAME, DithPlugin.__name__, __name__)
    known_extensions[SUFFIX] = [FileExtension(extension=SUFFIX, priority=[NAME], name=NAME)]
