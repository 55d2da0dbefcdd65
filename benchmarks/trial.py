"""Prints what one release makes of one file: bytes, seconds to encode and to decode, and the mean squared error."""

import json
import sys

import numpy as np

import dithercodec
from harness import best_times


def main(path, quantizer, reconstruct, rounds):
    source = dithercodec.read(path)
    pipeline = dithercodec.Pipeline(dither={"name": "l1", "lambda": 1}, quantizer=json.loads(quantizer))
    data, outputs = pipeline.encode(source), []
    times = best_times(
        lambda: pipeline.encode(source, threads=1),
        lambda: outputs.append(dithercodec.decode(data, reconstruct=reconstruct, threads=1)),
        rounds=int(rounds),
    )
    print(len(data), *times, np.mean((outputs[0].samples.astype(float) - source.samples) ** 2))


if __name__ == "__main__":
    main(*sys.argv[1:])
