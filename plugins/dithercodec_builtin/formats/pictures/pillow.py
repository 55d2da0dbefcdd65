"""What JPEG, BMP and WebP share: Pillow codes their pixels."""

import io
from typing import TYPE_CHECKING, Any, BinaryIO

import numpy as np

from dithercodec import Array, Layout, Limits, Signal, Tag, tagging

if TYPE_CHECKING:
    from PIL.Image import Image


def pixels(image: "Image", limits: Limits) -> Array:
    """The image's samples, with a channel axis.

    Open `image` by its format's class, because `Image.open` has a limit that users cannot set.
    """
    Layout("image", (image.height, image.width, len(image.getbands())), 8).check(limits)
    return np.asarray(image).reshape(image.height, image.width, -1)


def picture(samples: Array, tags: list[Tag]) -> Signal:
    return tagging.upright(Signal.of(Layout("image", samples.shape, 8), samples, tags))


def save(file: BinaryIO, samples: Array, format: str, **options: Any) -> None:
    from PIL.Image import fromarray

    # Through memory, because Pillow would write straight to a file's descriptor.
    fromarray(samples).save(buffer := io.BytesIO(), format, **options)
    file.write(buffer.getbuffer())
