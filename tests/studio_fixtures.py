"""Fixtures for the studio: its answers in this process, the command in a process of its own, and its page."""

import os
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import msgspec
import pytest

from dithercodec.errors.notices import collecting
from dithercodec.system.limits import DEFAULT_LIMITS


@pytest.fixture
def ask(folder):
    """Opens files, and gives a function that puts questions about the first as the page does."""
    from dithercodec.studio.answers import Answers
    from dithercodec.studio.work import Work
    from dithercodec.studio.workspace import opened_workspace

    def opening(*paths, config=None):
        workspace = stack.enter_context(opened_workspace(paths, config, DEFAULT_LIMITS))
        answers = Answers(workspace)

        def answer(what, job=None, settings=None, **more):
            method = getattr(answers, what)
            about = {"file": 1, "side": {"job": job, "settings": settings or {}}} if job else {}
            question = msgspec.convert(about | more, next(iter(method.__annotations__.values())))
            with collecting():
                found = method(question, Work())
            return found if isinstance(found, bytes) else msgspec.json.decode(msgspec.json.encode(found))

        answer.exported = lambda found: answers.exported[found["key"]]
        return answer

    with ExitStack() as stack:
        yield opening


@pytest.fixture
def start(folder):
    """Runs `dithercodec studio`. Its temporary files go to scratch/, and it must print no traceback."""
    import browsing

    def running(*arguments, **options):
        environment = {**os.environ, "TMPDIR": str(folder / "scratch"), "PYTHONPATH": str(folder / "site")}
        return stack.enter_context(browsing.studio(*arguments, env=environment, stderr=errors, **options))

    Path("scratch").mkdir()
    with Path("stderr.txt").open("w") as errors, ExitStack() as stack:
        yield running
    assert "Traceback" not in Path("stderr.txt").read_text()


@pytest.fixture
def visit(browser, start, folder):
    """Starts the studio and opens its page. Any error in the console fails the test."""
    import browsing

    def opened(*arguments, port=0, **screen):
        running, page = start(*arguments, port=port), browsing.Page(browser, **screen)
        page.address, page.process, page.saved = running.address, running.process, saved
        return page.open(running.address)

    def saved(name):
        page.until((downloads / name).exists)
        return downloads / name

    page, downloads = browsing.Page(browser), folder / "downloads"
    browser.execute_cdp_cmd("Browser.setDownloadBehavior", {"behavior": "allow", "downloadPath": str(downloads)})
    yield opened
    origin = page.run("return location.origin")
    browser.get("about:blank")
    browser.execute_cdp_cmd("Storage.clearDataForOrigin", {"origin": origin, "storageTypes": "local_storage"})
    assert page.console_errors() == []


@pytest.fixture
def shell(folder):
    """Runs a command line as a shell would, with this interpreter's dithercodec."""

    def run(line):
        prelude = f'dithercodec() {{ "{sys.executable}" -m dithercodec "$@"; }}; '
        done = subprocess.run(["sh", "-c", prelude + line], capture_output=True, text=True)
        assert done.returncode == 0, done.stderr

    return run
