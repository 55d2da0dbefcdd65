"""Fixtures for the decoders outside Python. Each builds what it needs through `make`, or skips without its tools."""

import json
import os
import shutil
import subprocess

import pytest

from samples import ROOT

SCRIPTS = ROOT / "tests" / "decoder"


def make(*targets, needs=()):
    """The lock lets one of pytest's workers build while the others wait."""
    fcntl = pytest.importorskip("fcntl")
    for program in ("make", *needs):
        if not shutil.which(program):
            (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{program} is not on the path")
    (ROOT / "build").mkdir(exist_ok=True)
    with (ROOT / "build" / "lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        done = subprocess.run(["make", "-j2", *targets], cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


@pytest.fixture(scope="session")
def c_decoder():
    """The folder with the library, its header and dithdec."""
    make("decoder", needs=["cc"])
    return ROOT / "build" / "decoder"


@pytest.fixture(scope="session")
def dithdec_on_arm():
    make("decoder-aarch64", needs=["qemu-aarch64"])
    return ["qemu-aarch64", ROOT / "build" / "aarch64" / "dithdec"]


@pytest.fixture(scope="session")
def npm_project(tmp_path_factory):
    """A folder in which the packed package is installed beside zarrita, with the scripts of tests/decoder."""
    make("wasm", "node_modules/installed", needs=["node", "npm"])
    folder = tmp_path_factory.mktemp("npm")
    (folder / "package.json").write_text(json.dumps({"private": True, "type": "module"}))
    packed = subprocess.check_output(["npm", "pack", "--silent", ROOT / "build" / "js"], cwd=folder, text=True)
    subprocess.check_call(["npm", "install", "--silent", "--offline", "--no-audit", packed.strip()], cwd=folder)
    (folder / "node_modules" / "zarrita").symlink_to(ROOT / "node_modules" / "zarrita")
    for script in SCRIPTS.glob("*.js"):
        shutil.copy(script, folder)
    return folder


@pytest.fixture(scope="session")
def node(npm_project):
    """Runs a script in that folder, and gives each line that it prints as JSON."""

    def run(*arguments):
        done = subprocess.run(["node", *arguments], cwd=npm_project, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return [json.loads(line) for line in done.stdout.splitlines()]

    return run
