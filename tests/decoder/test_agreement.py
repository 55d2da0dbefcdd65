"""Python, C, WebAssembly under node and ARM under qemu give the same samples, bit for bit."""

import hashlib
import io
import json
import subprocess
from functools import cache

import pytest

import dithercodec
from dithercodec import ConfigError, Limits
from dithercodec.codec.portability import first_unportable
from dithercodec.container.records import Container
from dithercodec.errors.notices import collecting
from random_files import random_file
from samples import ROOT

pytestmark = pytest.mark.slow

FIXTURES = ROOT / "tests" / "fixtures"
GROUPS = ["v1", "v2", *(range(first, first + 100) for first in range(0, 400, 100))]
ARRAYS = {"int64": "BigInt64Array", "uint64": "BigUint64Array"}
COPIED = "cannot dither it for the reconstructor 'plain'"


@cache
def files_in(group):
    if isinstance(group, range):
        return {f"seed-{seed}.dith": random_file(seed) for seed in group}
    return {path.name: path.read_bytes() for path in sorted((FIXTURES / group).glob("*.dith"))}


def opened(data):
    return Container(io.BytesIO(data), Limits())


@cache
def parts_in(data, reconstruct=None):
    with collecting():
        return [part.samples for part in dithercodec.decode(data, reconstruct=reconstruct, recipe=False).parts]


def sha256(*arrays):
    return hashlib.sha256(b"".join(each.astype(each.dtype.newbyteorder("<")).tobytes() for each in arrays)).hexdigest()


def differences(command, group):
    """The files for which the command gives other samples than Python, or does not name what `info` names."""
    for name, data in files_in(group).items():
        done = subprocess.run([*command, "-", "-"], input=data, capture_output=True)
        if need := first_unportable(opened(data)):
            is_right = done.returncode == 1 and f"needs {need}, which this decoder lacks" in done.stderr.decode()
        else:
            is_right = done.returncode == 0 and hashlib.sha256(done.stdout).hexdigest() == sha256(*parts_in(data))
        if not is_right:
            yield name, done.stderr


@pytest.mark.parametrize("group", GROUPS, ids=str)
@pytest.mark.parametrize("simd", ["on", "avx2", "off"])
def test_c_agrees_with_python(c_decoder, simd, group):
    assert list(differences(["env", f"DITHERCODEC_SIMD={simd}", c_decoder / "dithdec"], group)) == []


@pytest.mark.parametrize("group", GROUPS, ids=str)
def test_arm_agrees_with_python(dithdec_on_arm, group):
    assert list(differences(dithdec_on_arm, group)) == []


@pytest.mark.parametrize("group", GROUPS, ids=str)
def test_webassembly_agrees_with_python(node, tmp_path, group):
    files = files_in(group)
    for name, data in files.items():
        (tmp_path / name).write_bytes(data)
    outcomes = node("decode_files.js", json.dumps({}), *(tmp_path / name for name in files))
    for (name, data), found in zip(files.items(), outcomes, strict=True):
        if need := first_unportable(opened(data)):
            assert found["code"] == "unsupported", name
            assert f"needs {need}," in found["message"], name
            continue
        for part, recipe, samples in zip(found, opened(data).recipes, parts_in(data), strict=True):
            layout, array = recipe.layout, part.pop("array")
            usual = ARRAYS.get(samples.dtype.name, f"{samples.dtype.name.capitalize()}Array")
            assert array == usual or (array, usual) == ("Uint16Array", "Float16Array"), name
            assert part == {
                "sha256": sha256(samples),
                "type": samples.dtype.name,
                "shape": list(samples.shape),
                "bound": recipe.bound,
                "relativeBound": recipe.relative_bound and recipe.relative_bound._asdict(),
                "depth": layout.depth,
                "rate": layout.rate or None,
                "plane": layout.plane,
            }, name


@pytest.mark.parametrize("reconstruct", ["plain", "subtractive"])
def test_either_reconstructor_can_be_asked_for(c_decoder, reconstruct):
    command, agreed = [c_decoder / "dithdec", "--reconstruct", reconstruct, "-", "-"], 0
    for name, data in files_in(range(100, 200)).items():
        done = subprocess.run(command, input=data, capture_output=True)
        if b"nothing between its inks" in done.stderr:
            with pytest.raises(ConfigError, match="nothing between its inks"):
                parts_in(data, reconstruct)
        elif COPIED not in done.stderr.decode():
            assert hashlib.sha256(done.stdout).hexdigest() == sha256(*parts_in(data, reconstruct)), name
            agreed += 1
    assert agreed > 80


def test_the_files_are_portable_and_have_every_scheme_and_arrangement():
    containers = [opened(data) for group in GROUPS[2:] for data in files_in(group).values()]
    assert {first_unportable(file) for file in containers} == {None}
    recipes = [recipe for file in containers for recipe in file.recipes]
    schemes = {"Verbatim", "Even", "Codebook", "OnCurve", "OnRelativeCurve", "OnTrack", "OnLattice", "OnPalette"}
    assert {type(recipe.scheme).__name__ for recipe in recipes} == schemes
    arrangements = {type(recipe.arrangement_for((), False)).__name__ for recipe in recipes}
    assert arrangements == {"Arrangement", "InFrames", "InPlanes", "InAnyShape"}
