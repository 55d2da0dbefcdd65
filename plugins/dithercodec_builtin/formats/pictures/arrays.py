"""Pictures as libraries take them."""

from dithercodec import Array, Signal


def squeezed(picture: Signal) -> Array:
    """The samples: contiguous, and with no axis for a single channel."""
    layout = picture.layout
    # By way of one axis, because an axis of length 1 may have any stride, and libpng's wrapper minds.
    return picture.samples.ravel().reshape(layout.shape[:2] if layout.channels == 1 else layout.shape)
