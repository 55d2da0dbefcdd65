"""The examples of the manual run, page by page, and its links lead somewhere."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path
from types import ModuleType

import pytest

from dithercodec import Pipeline
from samples import ROOT

PAGES = {page.name: page for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]}
BLOCKS = {
    name: re.findall(r"^```(sh|python|yaml)\n(.*?)^```", page.read_text("utf-8"), re.MULTILINE | re.DOTALL)
    for name, page in PAGES.items()
}
# The commands of this interpreter, with packages installed into the test's own folder.
PRELUDE = """
dithercodec() { "$PYTHON" -m dithercodec "$@"; }
pip() { "$PYTHON" -m pip install -q --no-deps --no-build-isolation --no-index --target site "${@: -1}"; }
"""


@pytest.mark.skipif(not shutil.which("bash"), reason="the examples are for bash")
@pytest.mark.parametrize("name", [name for name, blocks in BLOCKS.items() if blocks])
def test_the_examples_run(folder, monkeypatch, name):
    Path("album").mkdir()
    for source, copy in [("tune.wav", "mix.wav"), ("tune.wav", "album"), ("photo.png", "album")]:
        shutil.copy(source, copy)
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


@pytest.mark.parametrize("page", PAGES.values(), ids=PAGES)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\(([^)#]+)[^)]*\)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
