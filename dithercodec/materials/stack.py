"""Pictures that run from black to white, but have several frames, or bands in place of colours."""

from collections.abc import Sequence

from dithercodec.errors.exceptions import ConfigError
from dithercodec.materials.arrangement import Arrangement
from dithercodec.materials.material import STRIP, ChunkShape, evened
from dithercodec.materials.picture import Picture
from dithercodec.materials.planes import InPlanes
from dithercodec.signals.frames import as_one_picture
from dithercodec.signals.layout import Layout
from dithercodec.signals.noise import Noise
from dithercodec.signals.signal import Signal

GROUP_FRAMES, GROUP_BYTES = 16, 32 << 20
"""So many frames share their chunks, and help one another, if they fit so much memory. Small ones fill a chunk."""
SMALL_FRAME, TINY_FRAME = 256, 64
"""In pixels."""
NARROW, LONG = 16, 1024
"""The sides of all frames, one below the other, from which a coder would waste most of its lanes."""


class Stack(Picture):
    usual_format = "tiff"

    def check_options(self, keys: Sequence[str]) -> None:
        """Turning a picture only moves its samples, so that needs no colours."""
        for key in keys:
            if key != "rotate" and not self.has_colours:
                raise ConfigError(
                    f"{key!r} is for greys and colours that run from black to white, not for {self.layout}"
                )

    @property
    def moves(self) -> bool:
        return self.layout.frame_count > 1

    def chunk_shape(self, samples: int, parts: Sequence[Layout]) -> ChunkShape:
        layout = self.layout
        frame = layout.size // layout.frame_count
        with_whole_strips = layout.lines_in(samples) // STRIP
        large = min(GROUP_FRAMES, GROUP_BYTES // (frame * layout.dtype.itemsize), with_whole_strips)
        frames = evened(layout.frame_count, max(samples // frame, large, 1))
        return ChunkShape(frames, self.chunk_lines(samples // frames))

    def is_large_photo(self, chunk_lines: int) -> bool:
        return False

    @property
    def _fewest_lines_to_round(self) -> int:
        return STRIP if self.layout.frame_axes else super()._fewest_lines_to_round

    @property
    def has_awkward_shape(self) -> bool:
        sides = self.layout.length, self.layout.line[0]
        return (
            self._has_many_frames_of(SMALL_FRAME)
            or (min(sides) < NARROW and max(sides) >= LONG)
            or super().has_awkward_shape
        )

    def _has_many_frames_of(self, most_pixels: int) -> bool:
        return self.layout.frame_count >= GROUP_FRAMES and self.layout.height * self.layout.line[0] <= most_pixels

    def noise_of(self, signal: Signal) -> Noise:
        """Frames that are too small to show their noise are measured together."""
        return Noise(as_one_picture(signal) if self._has_many_frames_of(TINY_FRAME) else signal)

    def arrangement(self, takes_frames: bool) -> Arrangement:
        return InPlanes()
