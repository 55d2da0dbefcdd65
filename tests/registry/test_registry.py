"""Finding plugins: broken ones, doubles, new ones, and a third party's."""

import os
import shutil
import subprocess
import sys

import numpy as np
import pytest
import soundfile

import dithercodec
from dithercodec import Pipeline, PluginError
from dithercodec.registry.contracts import CONTRACTS
from samples import ROOT, picture

GOOD = """
import dataclasses, dithercodec
@dataclasses.dataclass(frozen=True)
class Half(dithercodec.Dither):
    def quantile(self, u):
        return (u - 0.5) / 2
"""


def run(*arguments, site=""):
    environment = {**os.environ, "PYTHONPATH": str(site)}
    done = subprocess.run([sys.executable, *map(str, arguments)], env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def pip_install(package, site):
    run("-m", "pip", "install", "--no-deps", "--no-build-isolation", "--no-index", "--target", site, package)


@pytest.mark.parametrize(
    ("code", "cause"),
    [
        ("import not_there", "cannot be loaded: ModuleNotFoundError"),
        ("assert False", "cannot be loaded: AssertionError"),
        ("raise SystemExit(3)", "cannot be loaded: SystemExit"),
        ("Half = 3", "is not a subclass of dithercodec.Dither"),
        (GOOD.replace("quantile", "quantil"), "does not define quantile"),
    ],
)
def test_a_broken_plugin_is_named_and_does_not_stop_the_others(install, cli, code, cause):
    install("acme", code, "dithers", half="Half")
    install.forget()
    listing = cli("plugins", "list").out
    assert f"BROKEN: the dither 'half' of acme 1.2 {cause}" in listing
    assert "triangular" in listing
    assert Pipeline(dither="l2").encode(picture())
    with pytest.raises(PluginError, match=r"'half' of acme 1\.2"):
        Pipeline(dither="half")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("text", "named"),
    [
        (b"[console_scripts]\nno equals sign\n", False),
        (b"[other]\nname = caf\xe9:main\n", False),
        (b"[dithercodec.dithers]\nhalf\n", True),
        (b"[dithercodec.dithers]\nhalf = not a reference!\n", True),
    ],
)
def test_malformed_entry_points_cost_only_their_own_package(install, folder, cli, text, named):
    install("acme", GOOD, "dithers", half="Half")
    (folder / "site" / "acme-1.2.dist-info" / "entry_points.txt").write_bytes(text)
    install.forget()
    assert ("plugins of acme are not used" in cli("plugins", "list").err) == named
    run("-m", "dithercodec", "sweep", "photo.png", "-o", "out", "--vary", "bits=2", site=folder / "site")


def test_a_double_names_both_providers(install):
    install("acme", GOOD, "dithers", l2="Half")
    install.forget()
    with pytest.raises(PluginError, match=r"'l2' is registered by acme 1\.2 and by dithercodec"):
        Pipeline(dither="l2")
    assert Pipeline(dither="l1").dither


def test_a_name_added_to_an_installed_package_is_found_at_once(install):
    install("acme", GOOD, "dithers", first="Half")
    first = Pipeline(dither="first").dither
    install("acme", GOOD, "dithers", first="Half", second="Half")
    assert Pipeline(dither="second").dither == first


def test_a_crash_in_a_plugin_names_it(install):
    install("acme", GOOD.replace("(u - 0.5) / 2", "1 // 0"), "dithers", half="Half")
    with pytest.raises(PluginError, match="the dither Half failed: ZeroDivisionError"):
        Pipeline(dither="half").encode(picture())


def imported_by(*arguments):
    code = "import sys, atexit; atexit.register(lambda: print(*sys.modules)); from dithercodec.cli import main; main()"
    return set(run("-c", code, *arguments, "-q").split())


@pytest.mark.slow
def test_only_what_is_used_is_imported(folder):
    libraries = {"matplotlib", "rich", "ruamel.yaml", "imagecodecs", "PIL", "tifffile", "soundfile", "distributed"}
    plugins = {f"dithercodec_builtin.{name}" for name in ("dithers.l1", "metrics", "formats.pictures")}
    imported = imported_by("encode", "tune.wav")
    assert "dithercodec_builtin.dithers.rectangular" in imported
    assert not imported & (libraries | plugins)
    imported = imported_by("encode", shutil.copy("tune.wav", "misnamed.xyz"))
    assert "dithercodec_builtin.formats.tiff.tiff" in imported
    assert not imported & libraries


@pytest.mark.slow
def test_the_example_works_from_yaml_and_its_files_outlive_it(folder):
    pip_install(shutil.copytree(ROOT / "plugins" / "example", folder / "example"), folder / "site")
    (folder / "p.yaml").write_text("dither: {name: arcsine, width: 0.8}\n")
    run("-m", "dithercodec", "encode", "photo.png", "-c", "p.yaml", site=folder / "site")
    run("-m", "dithercodec", "decode", "photo.dith", "-o", "with.png", site=folder / "site")
    assert "arcsine" in run("-m", "dithercodec", "schema", site=folder / "site")
    shutil.rmtree(folder / "site")
    run("-m", "dithercodec", "decode", "photo.dith", "-o", "without.png")
    assert (folder / "with.png").read_bytes() == (folder / "without.png").read_bytes()
    assert Pipeline().encode(dithercodec.read("without.png")) == (folder / "photo.dith").read_bytes()


@pytest.mark.slow
@pytest.mark.parametrize("kind", CONTRACTS)
def test_a_new_package_installs_and_passes_its_tests(folder, cli, kind):
    cli("plugins", "new", kind, "my-own")
    pip_install(folder / "dithercodec-my-own", folder / "site")
    assert "1 passed" in run("-m", "pytest", "-v", "dithercodec-my-own", site=folder / "site")
    assert "passes" in run("-m", "dithercodec", "plugins", "check", "my-own", site=folder / "site")
    assert "exists" in cli("plugins", "new", kind, "my-own", status=1).err


@pytest.mark.parametrize("name", ["l1", "9lives", "../up", "a b"])
def test_a_new_plugin_needs_a_free_and_plain_name(folder, cli, name):
    cli("plugins", "new", "dither", name, status=2)
    assert not list(folder.glob("dithercodec-*"))


@pytest.mark.parametrize("name", ["mine", "mp3"])
def test_a_user_s_format_comes_before_a_fallback_even_of_its_own_name(install, folder, name):
    code = """
import dataclasses, numpy, dithercodec
@dataclasses.dataclass(frozen=True)
class Mine(dithercodec.Format):
    media, suffixes = ("audio",), (".mp3",)
    def read(self, file, limits):
        return dithercodec.Signal.audio(numpy.zeros(7, "i2"), 8000)
"""
    install("acme", code, "formats", **{name: "Mine"})
    install.forget()
    soundfile.write("a.mp3", np.zeros(9000), 44100)
    assert dithercodec.read("a.mp3").layout.length == 7
