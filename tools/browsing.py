"""Chromium and a running studio, for the tests, the benchmarks and the README's screenshot."""

import os
import shutil
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path
from types import SimpleNamespace

from selenium import webdriver
from selenium.common import StaleElementReferenceException
from selenium.webdriver.support.ui import Select, WebDriverWait

HAS_CHROMIUM = bool(shutil.which("chromium") and shutil.which("chromedriver"))
FLAGS = "headless disable-gpu disable-quic no-first-run disable-background-networking disable-component-update"
PATIENCE = 60


def chromium(*flags):
    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    as_root = hasattr(os, "geteuid") and os.geteuid() == 0
    for flag in [*FLAGS.split(), "disable-sync", *["no-sandbox"] * as_root, *flags]:
        options.add_argument(f"--{flag}")
    return webdriver.Chrome(options, webdriver.ChromeService(shutil.which("chromedriver")))


@contextmanager
def studio(*arguments, port=0, **options):
    """The command in a process of its own. `options` are those of Popen."""
    command = [sys.executable, "-m", "dithercodec", "studio", "--no-browser", "--port", port, *arguments]
    with subprocess.Popen([*map(str, command)], stdout=subprocess.PIPE, text=True, **options) as process:
        try:
            yield SimpleNamespace(address=process.stdout.readline().strip(), process=process)
        finally:
            process.terminate()


class Page:
    """The studio's page, worked as a user would work it. Selectors are those of CSS."""

    def __init__(self, driver, width=1366, height=768, scheme="light", ratio=1):
        self.driver = driver
        screen = {"width": width, "height": height, "deviceScaleFactor": ratio, "mobile": False}
        driver.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", screen)
        features = [{"name": "prefers-color-scheme", "value": scheme}]
        driver.execute_cdp_cmd("Emulation.setEmulatedMedia", {"features": features})

    def open(self, address):
        self.driver.get(address)
        return self.settled()

    def __getitem__(self, selector):
        return self.driver.find_element("css selector", selector)

    def all(self, selector):
        return self.driver.find_elements("css selector", selector)

    def run(self, script, *arguments):
        return self.driver.execute_script(script, *arguments)

    def until(self, condition):
        return WebDriverWait(self.driver, PATIENCE, 0.02, [StaleElementReferenceException]).until(lambda _: condition())

    def settled(self):
        """Wait until both sides show what their settings ask for, or say why they cannot."""
        self.until(lambda: len(self.all(".panel[aria-busy=false]")) == 2)
        return self

    def with_figures(self, side="right"):
        self.settled().until(lambda: not self.all(f"#{side} :is(.stale, .waiting:not([hidden])[open])"))
        return self

    def _in_view(self, selector):
        element = self[selector]
        fold = self.run("return arguments[0].closest('details:not([open])')?.querySelector('summary')", element)
        if fold:
            fold.click()
        return element

    def click(self, selector):
        self._in_view(selector).click()
        return self

    def press(self, text, within="body"):
        """Click the button with this text."""
        self.until(lambda: next((each for each in self.all(f"{within} button") if each.text == text), None)).click()
        return self

    def show(self, file):
        Select(self["#files"]).select_by_visible_text(file)
        return self.settled()

    def choose(self, name, text, within="#right"):
        Select(self._in_view(f'{within} select[name="{name}"]')).select_by_visible_text(text)
        return self.settled()

    def type(self, name, text, within="#right"):
        return self.enter(f'{within} [type=text][name="{name}"]', text)

    def enter(self, selector, text):
        keys = webdriver.Keys
        self._in_view(selector).send_keys(keys.CONTROL, "a", keys.NULL, str(text) or keys.DELETE, keys.ENTER)
        return self.settled()

    def pick(self, *paths, by=".open"):
        """Give files to the picker that a button opens."""
        self[by].click() if isinstance(by, str) else by.click()
        self["#picker"].send_keys("\n".join(str(Path(path).absolute()) for path in paths))
        return self

    def console_errors(self):
        return [entry["message"] for entry in self.driver.get_log("browser") if entry["level"] == "SEVERE"]
