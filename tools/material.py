"""What the demo and the pictures in docs/ are made from."""

import os
from importlib.resources import files
from pathlib import Path

import dithercodec


def photo(name):
    """One of the photos that scikit-image ships."""
    return Path(str(files("skimage.data") / name))


def clip():
    """The luma of two people before a camera that stands still, from the public test files."""
    data = Path(os.environ.get("DITHERCODEC_DATA", Path(__file__).parents[2] / "shared" / "data"))
    return dithercodec.read(data / "video" / "people-420.y4m").parts[0]
