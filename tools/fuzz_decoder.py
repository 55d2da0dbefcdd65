"""Feed mutated .dith files to the decoder in C. `make fuzz-decoder` runs this against a build with the sanitizers.

The files are the fixtures, and some of random pipelines. decoder/fuzz.c says what ends the run.
"""

import argparse
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from random import Random

from mutations import Mutator, framed, records_of
from random_files import random_file

FIXTURES = Path(__file__).parents[1] / "tests" / "fixtures"
RANDOM_FILES = 300


def inputs(seed, count):
    random = Random(seed)
    files = [path.read_bytes() for path in sorted(FIXTURES.glob("v*/*.dith"))]
    files += map(random_file, range(seed * RANDOM_FILES, (seed + 1) * RANDOM_FILES))
    mutator, weights = Mutator(random), [1 / (2000 + len(file)) for file in files]  # large files take longer
    for original in random.choices(files, weights, k=count):
        way = random.random()
        if way < 0.03:  # with its checksums left as they are
            yield mutator.mutated(original)
        elif way < 0.1:
            yield mutator.mutated_file(spliced(original, random.choice(files), random))
        else:
            yield mutator.mutated_file(original)


def spliced(original, other, random):
    """The file with a record or a payload of another in place of one of its own, or beside it."""
    found, foreign = records_of(original), random.choice(records_of(other))
    place = random.randrange(len(found))
    found[place : place + 1] = random.choice([[foreign], [[*found[place][:2], foreign[2]]], [found[place], foreign]])
    return framed(original, found)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("program", type=Path, help="decoder/fuzz.c, built")
    parser.add_argument("--count", type=int, default=1_000_000)
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    if b"__asan_report" not in arguments.program.read_bytes():
        parser.error("the program is not built with the sanitizers. Use `make fuzz-decoder`")
    program = subprocess.Popen([arguments.program], stdin=subprocess.PIPE)
    with suppress(BrokenPipeError), program.stdin as pipe:
        for data in inputs(arguments.seed, arguments.count):
            pipe.write(len(data).to_bytes(4, sys.byteorder) + data)
    sys.exit(program.wait() and "the decoder has failed")


if __name__ == "__main__":
    main()
