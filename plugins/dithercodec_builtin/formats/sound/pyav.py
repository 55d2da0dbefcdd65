"""FFmpeg's decoder, for the FLAC depths that libsndfile refuses. Importing this module needs the extra `video`."""

from collections.abc import Iterator
from typing import BinaryIO

import av
import numpy as np

from dithercodec import Array, Layout
from dithercodec_builtin.formats.libraries import decoding_as


def flac_blocks(file: BinaryIO, layout: Layout) -> Iterator[Array]:
    file.seek(0)
    with decoding_as("FLAC"), av.open(file, "r", format="flac", metadata_errors="ignore") as container:
        stream = container.streams.audio[0]
        stream.codec_context.options = {"err_detect": "crccheck+explode"}
        for frame in container.decode(stream):
            # Interleaved, and at the top of 16 or 32 bits.
            words = np.frombuffer(
                memoryview(frame.planes[0]), f"i{frame.format.bytes}", frame.samples * layout.channels
            )
            spare_bits = 8 * words.itemsize - layout.depth
            yield (words >> spare_bits).astype(layout.dtype).reshape(-1, layout.channels)
