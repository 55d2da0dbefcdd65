"""The two promises: old files open, and old programs run. A missing fixture fails; tools/compatibility.py adds one."""

import json
import re

import pytest

import compatibility
from dithercodec.container import records

EXPECTED = {
    index.with_name(f"{name}.dith"): facts
    for index in sorted(compatibility.FOLDER.glob("v*/expected.json"))
    for name, facts in json.loads(index.read_text()).items()
}


@pytest.mark.parametrize("simd", ["on", "avx2", "off"])
@pytest.mark.parametrize("path", EXPECTED, ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_a_released_file_decodes_to_the_same_samples(path, simd, monkeypatch):
    monkeypatch.setenv("DITHERCODEC_SIMD", simd)
    assert compatibility.fingerprint(path.read_bytes()) == EXPECTED[path]


def test_every_built_in_and_every_file_has_its_fixture():
    newest = compatibility.FOLDER / f"v{records.VERSION}"
    assert {name for name, _, _ in compatibility.cases()} <= {path.stem for path in EXPECTED if path.parent == newest}
    assert set(compatibility.FOLDER.glob("v*/*.dith")) == set(EXPECTED)


def extends(new, old):
    """Whether a signature is an older one with more optional arguments at its end."""
    return old.endswith(")") and bool(re.fullmatch(re.escape(old[:-1]) + r"(, \w+=[^,]+)+\)", new))


def test_the_public_interface_is_the_pinned_one():
    current, pinned = (
        set(compatibility.interface()),
        set((compatibility.FOLDER / "interface.txt").read_text().splitlines()),
    )
    assert current - pinned == set()
    assert [old for old in pinned - current if not any(extends(new, old) for new in current)] == []
