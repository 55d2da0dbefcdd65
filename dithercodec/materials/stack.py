"""Pictures that run from black to white, but have several frames, or bands in place of colours."""

from collections.abc import Sequence

from dithercodec.errors.exceptions import ConfigError
from dithercodec.materials.arrangement import Arrangement
from dithercodec.materials.material import STRIP, ChunkShape, evened
from dithercodec.materials.picture import Picture
from dithercodec.materials.planes import InPlanes
from dithercodec.signals.layout import Layout

GROUP_FRAMES, GROUP_BYTES = 16, 32 << 20
"""So many frames share their chunks, and help one another, if they fit so much memory. Small ones fill a chunk."""


class Stack(Picture):
    usual_format = "tiff"

    def check_options(self, keys: Sequence[str]) -> None:
        """Turning a picture only moves its samples, so that needs no colours."""
        for key in keys:
            if key != "rotate" and not self.has_colours:
                raise ConfigError(
                    f"{key!r} is for greys and colours that run from black to white, not for {self.layout}"
                )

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
