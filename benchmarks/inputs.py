"""The benchmarks' inputs, made from a folder that has kodak/, audio/, science/, video/, fields/ and microscopy/."""

from functools import cached_property

import numpy as np
import soundfile

import dithercodec
from dithercodec import Pipeline, Signal


class Inputs:
    def __init__(self, data, scratch):
        self.scratch, missing = scratch, []

        def needed(pattern):
            if not (paths := sorted(data.glob(pattern))):
                missing.append(pattern)
            return paths

        self.photo_paths, self.sound_paths = needed("kodak/*.png"), needed("audio/*.flac")
        self.fits_paths, self.clip_paths = needed("science/*.fits"), needed("video/*.y4m")
        self.field_paths, self.micrograph_paths = needed("fields/*.npy"), needed("microscopy/*.tif")
        if missing:
            raise SystemExit(f"{data} needs {', '.join(missing)}. Name another with --data")

    @cached_property
    def photos(self):
        return [Signal.image(dithercodec.read(path).samples) for path in self.photo_paths]

    @cached_property
    def grey_photos(self):
        return [Pipeline(grey=True, quantizer={"bits": 8}).reduce(photo) for photo in self.photos]

    @cached_property
    def mosaic(self):
        """24 photos: 3072 x 3072 pixels of Kodak's. No photo comes twice in a row of the mosaic."""
        tiles = [
            samples if len(samples) < samples.shape[1] else samples.swapaxes(0, 1)
            for samples in (photo.samples for photo in self.photos)
        ]
        rows = [[tiles[(4 * row + column + row // 2) % len(tiles)] for column in range(4)] for row in range(6)]
        return Signal.image(np.vstack([np.hstack(row) for row in rows]))

    @cached_property
    def mosaic_path(self):
        dithercodec.write(path := self.scratch / "mosaic.png", self.mosaic)
        return path

    def long_sound(self, minutes):
        """A 24-bit stereo WAV: the stereo recordings at 0.9 gain, over and over."""
        path = self.scratch / f"{minutes}-minutes.wav"
        if not path.exists():
            parts = [soundfile.read(source, always_2d=True)[0] for source in self.sound_paths]
            loop = np.rint(0.9 * 2**23 * np.concatenate([part for part in parts if part.shape[1] == 2])).astype(
                np.int32
            )
            frames = minutes * 60 * 44100
            with soundfile.SoundFile(path, "w", 44100, 2, "PCM_24") as file:
                for start in range(0, frames, len(loop)):
                    file.write(loop[: frames - start] << 8)
        return path
