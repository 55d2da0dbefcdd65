import sys
from types import SimpleNamespace

import pytest

import dithercodec
from dithercodec.cli import main
from dithercodec.registry import discovery
from samples import picture, sound

pytest_plugins = ["studio_fixtures", "decoder_fixtures"]


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """The working folder, with a photo.png and a tune.wav."""
    monkeypatch.chdir(tmp_path)
    dithercodec.write("photo.png", picture(64, 96))
    dithercodec.write("tune.wav", sound(9000, depth=24))
    return tmp_path


@pytest.fixture
def cli(capsys, monkeypatch):
    """Runs a command in this process and checks its exit status. An unexpected exception fails the test."""

    def run(*arguments, status=0):
        with pytest.raises(SystemExit) as ended:
            main([str(argument) for argument in arguments])
        out, err = capsys.readouterr()
        assert ended.value.code == status, err
        assert "DITHERCODEC_DEBUG" not in err
        return SimpleNamespace(out=out, err=err)

    monkeypatch.delenv("DITHERCODEC_DEBUG", raising=False)
    return run


@pytest.fixture(scope="module")
def browser():
    import browsing

    if not browsing.HAS_CHROMIUM:
        pytest.skip("chromium and chromedriver are not on the path")
    with browsing.chromium() as driver:
        yield driver


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Puts a package with one module and some entry points on the path, as pip would."""
    site, modules = tmp_path / "site", []
    site.mkdir()
    monkeypatch.syspath_prepend(site)

    def forget():
        discovery._installed.cache_clear()
        discovery._load_installed.cache_clear()

    def add(package, code, group, **names):
        (site / f"{package}.py").write_text(code)
        info = site / f"{package}-1.2.dist-info"
        info.mkdir(exist_ok=True)
        (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {package}\nVersion: 1.2\n")
        lines = "".join(f"{name} = {package}:{attribute}\n" for name, attribute in names.items())
        (info / "entry_points.txt").write_text(f"[dithercodec.{group}]\n{lines}")
        modules.append(package)

    add.forget = forget
    yield add
    for package in modules:
        sys.modules.pop(package, None)
    forget()
