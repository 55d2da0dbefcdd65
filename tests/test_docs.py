"""The examples of the manual run, page by page, and its links lead somewhere."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path
from types import ModuleType

import pytest

from dithercodec import Pipeline, Signal, write
from samples import ROOT, clip, sky

PAGES = {page.name: page for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]}
BLOCKS = {
    name: re.findall(r"^```(sh|python|yaml)\n(.*?)^```", page.read_text("utf-8"), re.MULTILINE | re.DOTALL)
    for name, page in PAGES.items()
}
# The commands of this interpreter, with packages installed into the test's own folder.
PRELUDE = """
dithercodec() { "$PYTHON" -m dithercodec "$@"; }
pip() { "$PYTHON" -m pip install -q --no-deps --no-build-isolation --no-index --target site "${@: -1}"; }
"""


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("bash"), reason="the examples are for bash")
@pytest.mark.parametrize("name", [name for name, blocks in BLOCKS.items() if blocks])
def test_the_examples_run(folder, monkeypatch, name):
    Path("album").mkdir()
    for source, copy in [("tune.wav", "mix.wav"), ("tune.wav", "album"), ("photo.png", "album")]:
        shutil.copy(source, copy)
    shutil.copytree(ROOT / "plugins" / "example", "plugins/example")
    write("clip.y4m", clip("420p10"))
    write("sky.fits", Signal.array(sky()))
    environment = {**os.environ, "PYTHON": sys.executable, "PYTHONPATH": str(folder / "site")}
    monkeypatch.setitem(sys.modules, "example", module := ModuleType("example"))
    for language, text in BLOCKS[name]:
        if language == "yaml":
            Path("pipeline.yaml").write_text(text)
            assert Pipeline.from_yaml("pipeline.yaml") != Pipeline()
        elif language == "python":
            exec(text, vars(module))
        else:
            command = ["bash", "-eo", "pipefail", "-c", PRELUDE + text]
            done = subprocess.run(command, env=environment, capture_output=True, text=True)
            assert done.returncode == 0, text + done.stderr


def anchors_of(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.MULTILINE)
    return {"", *(re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings)}


@pytest.mark.parametrize("page", PAGES.values(), ids=PAGES)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors_of(target), f"{path}#{anchor}"


def test_the_readme_lists_every_page():
    listed = {ROOT / path for path in re.findall(r"\]\((docs/[^)#]+\.md)", PAGES["README.md"].read_text("utf-8"))}
    assert listed == set(ROOT.glob("docs/**/*.md"))


def test_the_way_of_a_png_names_real_files():
    paths = re.findall(r"`([\w/]+\.py)`", PAGES["architecture.md"].read_text("utf-8"))
    assert paths
    assert [path for path in paths if not (ROOT / "dithercodec" / path).exists()] == []


def test_the_tables_of_the_benchmarks_are_short():
    tables = re.findall(r"<!-- table: .* -->\n((?:\|.*\n)*)", PAGES["benchmarks.md"].read_text("utf-8"))
    assert tables
    assert all(0 < table.count("\n") - 2 <= 25 for table in tables)


AT_EACH_BOUND = [f"Photos at a bound of {bound}, full dither, against {{}}," for bound in (1, 2, 4, 8)]
SHAPING = "`noise-shaping` at 44.1 kHz, against "
README_ROWS = {
    "JPEG-LS": [row.format("JPEG-LS") for row in AT_EACH_BOUND],
    "SZ3": [row.format("SZ3") for row in AT_EACH_BOUND],
    "plain rounding, then": [row.format("rounding and JPEG XL") for row in AT_EACH_BOUND],
    "sound at 8 and 12": [f"Sound at {bits} bits, full dither, against rounding" for bits in (8, 12)],
    "the same against SoX": [f"`context`, sound, {bits} bits" for bits in (8, 12)],
    "speed on photos, against JPEG-LS": [
        f"The default {job}s at a bound of {bound}, against JPEG-LS" for bound in (2, 8) for job in ("encode", "decode")
    ],
    "speed on photos, against rounding": [
        f"The default {job}s at a bound of 2, against rounding" for job in ("encode", "decode")
    ],
    "`--coder fast`": [
        "Photos at a bound of 2, with `fast`, against JPEG-LS",
        *(f"`fast` {job}s at a bound of 2" for job in ("encode", "decode")),
    ],
    "lossless CD": ["CD sound, lossless, `context`"],
    "`transparent`": ["`transparent`, mean bits", "Its distance, as a geometric mean"],
    "FITS images": [f"FITS images at 1 and 4 steps to a sigma, against {peer}" for peer in ("`fpack", "the best")],
    "model fields": [f"Fields at 2^-7 and 2^-10, against BitRound and {peer}" for peer in ("Blosc", "pcodec")],
    "video at": [
        "All clips with full dither, against FFV1",
        "All clips with full dither, against lossless",
        "All clips without dither",
    ],
    "GIFs": ["All clips, share of the size", "All clips, from the exact colours", "All clips, share of the time"],
    "`smooth`": [f"`smooth` over `subtractive`, grey, {bits} bits, full dither" for bits in (2, 4)],
    "noise shaping": [SHAPING + peer for peer in ("`sox dither -s`", "SoX's best", "flat")],
}


def test_each_figure_in_the_readme_is_that_of_its_benchmark():
    def rows(text):
        return [line.strip("| ").split(" | ") for line in text.splitlines() if re.match(r"\| \w|\| `", line)]

    def figure(start):
        _, ours, theirs, stated, *_ = next(row for row in measured if row[0].startswith(start))
        sizes = [int(cell[:-2].replace(",", "")) for cell in (ours, theirs) if cell.endswith(" B")]
        return sizes[0] / sizes[1] if sizes else abs(float(stated))

    measured = rows(PAGES["benchmarks.md"].read_text("utf-8"))
    figures = rows(PAGES["README.md"].read_text("utf-8").partition("## Figures")[2].partition("\n## ")[0])
    claims = [row for row in figures[1:] if row[0] != "comparison"]
    for (title, *cells), (start, sources) in zip(claims, README_ROWS.items(), strict=True):
        assert title.startswith(start)
        for stated, source in zip(re.findall(r"\b\d+(?:\.\d+)?", " ".join(cells)), sources, strict=True):
            assert stated == f"{figure(source):.{len(stated.partition('.')[2])}f}", source
