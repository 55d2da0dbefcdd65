"""Lets Pillow open .dith files."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, BinaryIO, cast

import numpy as np
from PIL import Image, ImageFile

from dithercodec.container.records import MAGIC, SUFFIX
from dithercodec.errors.exceptions import Error
from dithercodec.errors.notices import warn
from dithercodec.integrations.pages import Pages
from dithercodec.metadata.colour_space import profile_in
from dithercodec.metadata.orientation import EXIF
from dithercodec.signals.layout import Layout

FORMAT = "DITH"
_TYPES = {"I;16": "<u2", "I": "=i4", "F": "=f4"}
"""The NumPy type of each of Pillow's modes whose samples are not bytes."""


class DithImageFile(ImageFile.ImageFile):
    format = FORMAT
    format_description = "dithercodec"
    _close_exclusive_fp_after_loading = False

    def _open(self) -> None:
        self._file = cast(BinaryIO, self.fp)
        with _as_os_error():
            self._pages = Pages(self._file)
            tags = self._pages.part(0).metadata
        self.n_frames, self.is_animated = self._pages.count, self._pages.count > 1
        for tag in tags:
            if profile := profile_in(tag):
                self.info["icc_profile"] = profile
            elif tag.name == EXIF:
                self.info["exif"] = b"Exif\0\0" + tag.data
        self._fp = self._file
        self._turn_to(0)

    def seek(self, frame: int) -> None:
        if self._seek_check(frame):
            self.fp, self._im = self._file, None
            self._turn_to(frame)

    def tell(self) -> int:
        return self._frame

    def _turn_to(self, frame: int) -> None:
        layout = self._pages.layout(frame)
        self._frame, self._mode, self._size = frame, _mode_of(layout), (layout.line[0], layout.height)
        self.tile = [ImageFile._Tile(FORMAT, (0, 0, *self._size), 0, (self._pages, frame))]


class _Decoder(ImageFile.PyDecoder):
    _pulls_fd = True

    def decode(self, buffer: Any) -> tuple[int, int]:
        pages, frame = self.args
        with _as_os_error(), np.errstate(over="ignore"):
            samples = (exact := pages[frame]).astype(_TYPES.get(self.mode, "u1"))
        if not (np.can_cast(exact.dtype, samples.dtype) or np.array_equal(samples, exact, equal_nan=True)):
            warn(f"Pillow has no {exact.dtype}, so the samples are rounded to float32. imageio keeps them")
        self.set_as_raw(samples.tobytes(), "1;8" if self.mode == "1" else self.mode)
        return -1, 0


def register() -> None:
    Image.register_open(FORMAT, DithImageFile, lambda prefix: prefix.startswith(MAGIC))
    Image.register_decoder(FORMAT, _Decoder)
    Image.register_extension(FORMAT, SUFFIX)


def _mode_of(layout: Layout) -> str:
    if layout.dtype == np.uint8 and not (layout.bands and layout.channels > 1):
        return "1" if layout.depth == 1 else ("L", "LA", "RGB", "RGBA")[layout.channels - 1]
    if layout.channels > 1:
        raise OSError(f"Pillow has no mode for {layout}. Read it with imageio or dithercodec.read")
    return "I;16" if layout.dtype == np.uint16 else "I" if np.can_cast(layout.dtype, np.int32) else "F"


@contextmanager
def _as_os_error() -> Iterator[None]:
    """Turn our errors into an OSError, which is what Pillow's callers catch."""
    try:
        yield
    except Error as error:
        raise OSError(str(error)) from error
