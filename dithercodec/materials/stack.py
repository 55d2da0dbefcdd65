"""Pictures that run from black to white, but have several frames, or bands in place of colours."""

from collections.abc import Sequence

from dithercodec.errors.exceptions import ConfigError
from dithercodec.materials.arrangement import Arrangement
from dithercodec.materials.material import STRIP, ChunkShape, Job, evened
from dithercodec.materials.picture import Picture
from dithercodec.materials.planes import InPlanes
from dithercodec.signals.layout import Layout

GROUP_FRAMES, GROUP_BYTES = 16, 32 << 20
"""So many frames share their chunks, and help one another, if they fit so much memory. Small ones fill a chunk."""


class Stack(Picture):
    usual_format = "tiff"

    def check_options(self, keys: Sequence[str], job: Job) -> None:
        for key in keys:
            if key != "linear" or not self._has_light:
                raise ConfigError(f"{key!r} is for a single picture of 8 or 16 bits, not for {self.layout}")

    @property
    def _has_light(self) -> bool:
        return self.layout.has_white and not (self.layout.bands or self.layout.plane)

    def chunk_shape(self, samples: int, parts: Sequence[Layout]) -> ChunkShape:
        layout = self.layout
        frame = layout.size // layout.frame_count
        with_whole_strips = layout.lines_in(samples) // STRIP
        large = min(GROUP_FRAMES, GROUP_BYTES // (frame * layout.dtype.itemsize), with_whole_strips)
        frames = evened(layout.frame_count, max(samples // frame, large, 1))
        return ChunkShape(frames, self.chunk_lines(samples // frames))

    @property
    def _fewest_lines_to_round(self) -> int:
        return STRIP if self.layout.frame_axes else super()._fewest_lines_to_round

    def arrangement(self, takes_frames: bool) -> Arrangement:
        return InPlanes()
