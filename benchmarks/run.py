"""Run the benchmarks beside their peers, and print the table of docs/benchmarks.md."""

import argparse
import compileall
import os
import re
import shutil
import sys
import tempfile
import warnings
from pathlib import Path

import arrays
import bounds
import curves
import devices
import dithercodec
import materials
import method
import processes
import quality
import release_1
import science
import sizes
import video
from inputs import Inputs

ROOT = Path(__file__).parents[1]
PACKAGES = {name: name for name in ("sox", "flac", "ffmpeg", "wavpack", "time")}
PACKAGES |= {"convert": "imagemagick", "fpack": "libcfitsio-bin"}
MODULES = (bounds, sizes, materials, arrays, processes, release_1, quality, method, devices, science, video)
PARTS = {part.__name__: part for module in MODULES for part in module.PARTS}
PAGES = {"designs_on_sound": "theory-sound.md"}
"""The parts whose rows stand elsewhere than in benchmarks.md."""
HEAD = "| measure | dithercodec | peer | figure | target |\n|---|---|---|---|---|"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"only these of: {', '.join(PARTS)}")
    parser.add_argument("--data", type=Path, default=os.environ.get("DITHERCODEC_DATA", ROOT.parent / "shared/data"))
    parser.add_argument("--update-docs", action="store_true", help="rewrite the table and the plots in docs/")
    arguments = parser.parse_args()
    if set(arguments.parts) - PARTS.keys() or (arguments.parts and arguments.update_docs):
        parser.error(f"the parts are {', '.join(PARTS)}, and --update-docs needs them all")
    if missing := [package for program, package in PACKAGES.items() if not shutil.which(program)]:
        sys.exit(f"peers are missing. On Debian: apt-get install {' '.join(missing)}")

    for package in ("dithercodec", "plugins"):  # as pip does; under PYTHONDONTWRITEBYTECODE each start would compile
        compileall.compile_dir(ROOT / package, quiet=1)
    warnings.simplefilter("ignore", dithercodec.DitherWarning)
    rows, tables = [], {}
    print(HEAD)
    with tempfile.TemporaryDirectory() as scratch:
        inputs = Inputs(arguments.data, Path(scratch))
        for name in arguments.parts or PARTS:
            for row in PARTS[name](inputs):
                print(row, flush=True)
                rows.append(row)
                tables.setdefault(PAGES.get(name, "benchmarks.md"), [HEAD]).append(str(row))
        if arguments.update_docs:
            for name, lines in tables.items():
                page = ROOT / "docs" / name
                before, after = re.split(r"\| measure \|.*\n(?:\|.*\n)+", page.read_text())
                page.write_text(before + "\n".join(lines) + "\n" + after)
            for name, content in curves.plots(inputs).items():
                (ROOT / "docs" / "pictures" / name).write_bytes(content)
    print(f"\n{sum(row.missed for row in rows)} of {sum(bool(row.target) for row in rows)} targets missed")


if __name__ == "__main__":
    main()
