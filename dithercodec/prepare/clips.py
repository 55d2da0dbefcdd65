"""A video through the stages of a picture: each frame becomes one as it is read, and then planes again."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

from dithercodec.config.defaults import asks_for_rgb
from dithercodec.config.settings import Settings
from dithercodec.errors.exceptions import InputError
from dithercodec.errors.notices import collecting
from dithercodec.kernels.arrays import Array
from dithercodec.metadata import frame_tags
from dithercodec.metadata.orientation import upright
from dithercodec.prepare import geometry
from dithercodec.prepare.channels import in_rgb
from dithercodec.prepare.grey import to_grey
from dithercodec.prepare.inks import inks_for
from dithercodec.prepare.stages import Prepared, adjusted
from dithercodec.prepare.video_colours import Planes
from dithercodec.signals.cargo import Frame
from dithercodec.signals.layout import Layout, stack_of
from dithercodec.signals.signal import Signal, cargo_of
from dithercodec.system.limits import Limits


def prepared_clip(video: Signal, settings: Settings, limits: Limits) -> Prepared:
    """All frames change alike, so the first gives the planes, the words and any warnings."""
    source, count = Planes.of(video), None if video.layout.is_open else video.layout.frame_count
    if (start := next(video.frames(), None)) is None:
        raise InputError("it has no frames")
    first = _picture(start, source, video, settings, limits)
    target = _planes_for(first.signal.layout, source, settings)
    for layout in target.layouts:
        stack_of(layout, count or 1).check(limits)

    def pictures() -> Iterator[tuple[Frame, Array]]:
        for frame in video.frames():
            with collecting():
                samples = _picture(frame, source, video, settings, limits).signal.samples
            yield frame, samples.reshape(*samples.shape[:2], -1)

    def frames() -> Iterator[Frame]:
        return (frame._replace(planes=target.planes(picture)) for frame, picture in pictures())

    palette = settings.palette and inks_for((each for _, each in pictures()), count, settings.palette, settings.preview)
    tags = frame_tags.of_new_frames(video.metadata, target.layouts, first.changes, bool(settings.size), settings.rotate)
    if settings.palette or settings.linear:
        frame_tags.warn_unless_srgb(video.metadata)
    clip = Signal.video(target.layouts, count, frames, tags, has_packets=bool(cargo_of(video)))
    changes = first.changes + ("made RGB",) * (source.has_chroma and target.layouts[0].plane == "RGB")
    return Prepared(replace(clip, format=video.format), changes, first.from_colour, palette)


def _picture(frame: Frame, source: Planes, video: Signal, settings: Settings, limits: Limits) -> Prepared:
    """The frame as a player shows it, and then as the settings ask. 16 bits spare the way back a second rounding."""
    goes_back = source.has_chroma and not (asks_for_rgb(settings) or settings.grey)
    depth = 16 if (goes_back or video.layout.depth > 8) and not settings.palette else 8
    picture = Signal.image(source.picture(frame.planes, depth))
    if settings.size and (aspect := frame_tags.aspect_in(video.metadata)) != 1:
        picture = geometry.fitted(picture, _with_square_pixels(picture.layout, aspect), "stretch", None, limits)
    orientation = frame_tags.orientation_in(video.metadata)
    picture, changes = adjusted(upright(picture, orientation), settings, limits)
    if from_colour := settings.grey and picture.layout.dithered_channels > 1:
        picture = to_grey(picture, settings.linear or bool(settings.palette))
    if settings.palette or (asks_for_rgb(settings) and not settings.linear):
        picture = in_rgb(picture)
    return Prepared(picture, ("set upright",) * (orientation != 1) + changes, from_colour, None)


def _with_square_pixels(frame: Layout, aspect: Fraction) -> geometry.Size:
    return max(round(frame.line[0] * aspect), 1), frame.height


def _planes_for(picture: Layout, source: Planes, settings: Settings) -> Planes:
    """Those of the source at the picture's size, unless the picture has become grey or is to be dithered in RGB."""
    size, first = picture.shape[:2], source.layouts[0]
    full = Layout("image", size, 8 if settings.palette else first.depth, plane="Y")
    if picture.dithered_channels == 1:
        layouts = [full if settings.grey or settings.linear else replace(first, shape=size)]
    elif asks_for_rgb(settings) or not source.has_chroma:
        layouts = [replace(full, shape=(*size, 3), plane="RGB")]
    else:
        few = tuple(-(-side >> shift) for side, shift in zip(size, source.shifts, strict=True))
        layouts = [replace(first, shape=size), *(replace(chroma, shape=few) for chroma in source.layouts[1:3])]
    return Planes((*layouts, *[replace(full, plane="A")] * picture.has_alpha), source.weights)
