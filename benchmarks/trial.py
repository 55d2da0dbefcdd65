"""Prints what one release makes of one file: bytes, seconds to encode and to decode, and the mean squared error."""

import json
import sys

import numpy as np

import dithercodec
from harness import best_times


def main(path, settings, reconstruct, rounds):
    source = dithercodec.read(path)
    pipeline = dithercodec.Pipeline(dither={"name": "l1", "lambda": 1}, **json.loads(settings))
    data, outputs = pipeline.encode(source), []

    def decode():
        outputs[:] = [dithercodec.decode(data, reconstruct=reconstruct, threads=1)]

    times = best_times(lambda: pipeline.encode(source, threads=1), decode, rounds=int(rounds))
    print(len(data), *times, np.mean((outputs[0].samples.astype(float) - source.samples) ** 2))


if __name__ == "__main__":
    main(*sys.argv[1:])
