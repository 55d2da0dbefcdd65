"""The one place that decides which material a signal is."""

from dithercodec.materials.material import Material
from dithercodec.materials.measurement import Measurement
from dithercodec.materials.picture import Picture
from dithercodec.materials.sound import Sound
from dithercodec.materials.stack import Stack
from dithercodec.materials.video import VideoPlane
from dithercodec.signals.layout import Layout, is_measured, is_ordinary


def material_of(layout: Layout) -> Material:
    if layout.medium == "audio":
        return Sound(layout)
    if layout.plane:
        return VideoPlane(layout)
    if is_measured(layout):
        return Measurement(layout)
    return Picture(layout) if is_ordinary(layout) else Stack(layout)
