"""Run the benchmarks beside their peers, and print the tables of docs/benchmarks.md."""

import argparse
import compileall
import os
import shutil
import sys
import tempfile
import warnings
from itertools import chain
from pathlib import Path

import curves
import dithercodec
import releases
from dithercodec.kernels.rounding_kernel import instruction_set
from inputs import Inputs
from tables import HEAD, TABLES, filled

ROOT = Path(__file__).parents[1]
PACKAGES = {name: name for name in ("sox", "flac", "ffmpeg", "wavpack", "time", "npm")}
PACKAGES |= {"convert": "imagemagick", "fpack": "libcfitsio-bin", "chromedriver": "chromium-driver"}
GROUPS = {**TABLES, "release-1": releases.SINCE_RELEASE_1}
"""`release-1` has further checks against that release. It has no table in the manual, and is run by name."""


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", metavar="TABLE", help=f"only these of: {', '.join(GROUPS)}")
    parser.add_argument("--data", type=Path, default=os.environ.get("DITHERCODEC_DATA", ROOT.parent / "shared/data"))
    parser.add_argument("--update-docs", action="store_true", help="rewrite the tables and the plots in docs/")
    arguments = parser.parse_args()
    if set(arguments.tables) - GROUPS.keys() or (arguments.tables and arguments.update_docs):
        parser.error(f"the tables are {', '.join(GROUPS)}, and --update-docs takes them all from one run")
    if missing := [package for program, package in PACKAGES.items() if not shutil.which(program)]:
        sys.exit(f"peers are missing. On Debian: apt-get install {' '.join(missing)}")

    for package in ("dithercodec", "plugins"):  # as pip does; under PYTHONDONTWRITEBYTECODE each start would compile
        compileall.compile_dir(ROOT / package, quiet=1)
    print(f"Times are of the {instruction_set()} kernels, unless a row names others.")
    warnings.simplefilter("ignore", dithercodec.DitherWarning)
    with tempfile.TemporaryDirectory() as scratch:
        inputs = Inputs(arguments.data, Path(scratch))
        rows_by_table = {name: measured(name, inputs) for name in arguments.tables or TABLES}
        if arguments.update_docs:
            for page in (ROOT / "docs").rglob("*.md"):
                page.write_text(filled(page.read_text("utf-8"), rows_by_table), "utf-8")
            for name, content in curves.plots(inputs).items():
                (ROOT / "docs" / "pictures" / name).write_bytes(content)
    rows = list(chain(*rows_by_table.values()))
    print(f"\n{sum(row.missed for row in rows)} of {sum(bool(row.target) for row in rows)} targets missed")


def measured(name, inputs):
    """The rows of one table, each printed as soon as it is known."""
    print(f"\n{name}\n\n{HEAD}", end="")
    rows = []
    for row in chain.from_iterable(part(inputs) for part in GROUPS[name]):
        print(row, flush=True)
        rows.append(row)
    return rows


if __name__ == "__main__":
    main()
