"""The user's work in the studio's page: files in and out, undo, and what happens when something goes wrong."""

import shutil
import zipfile
from pathlib import Path
from urllib.parse import urlsplit

import pytest
from selenium.webdriver import ActionChains, Keys

import dithercodec
from dithercodec import Pipeline
from samples import picture

pytestmark = pytest.mark.slow

GATED = '''
import time
from dataclasses import dataclass
from pathlib import Path
import dithercodec

@dataclass(frozen=True)
class Gated(dithercodec.Reconstructor):
    """Each chunk waits for the file `go`, and leaves a mark in `chunks`."""
    def reconstruct(self, codes, dither, levels, layout):
        with open("chunks", "a") as marks:
            marks.write(".")
        while not Path("go").exists():
            time.sleep(0.01)
        return codes - dither

    def spread(self, reach):
        return 0.5
'''
DROP = """
const transfer = new DataTransfer();
for (const [name, bytes] of arguments[0]) transfer.items.add(new File([new Uint8Array(bytes)], name));
document.body.dispatchEvent(new DragEvent("drop", { dataTransfer: transfer, bubbles: true, cancelable: true }));
"""


def value(page, name):
    return page[f'#right [type=text][name="{name}"]'].get_attribute("value")


def names(page):
    return page.run("return [...document.querySelector('#files').options].map(({ text }) => text)")


def test_the_file_the_yaml_and_the_command_that_it_offers_agree(visit, shell):
    page = visit("photo.png").choose("preset", "epaper-bwr").press("Export…").press("Save photo-dithered.png")
    page.choose("format", "BIN (.bin)", "#export").click('[name="format.invert"]')
    page.until(lambda: "format.invert" in page["#export-command"].text)
    page.press("Save photo-dithered.bin").click("#export-save-yaml")
    shutil.copy(page.saved("pipeline.yaml"), ".")
    for line in (page["#export-command"].text, page["#export-with-yaml"].text):
        shell(line)
        assert Path("photo-dithered.bin").read_bytes() == page.saved("photo-dithered.bin").read_bytes()
        Path("photo-dithered.bin").unlink()
    assert dithercodec.read(page.saved("photo-dithered.png")).layout.shape == (64, 96, 3)


def test_files_are_dropped_or_picked_and_all_take_the_settings_of_a_yaml_file(visit):
    hostile = '<img src=x onerror="alert(1)">.png'
    files = {hostile: Path("photo.png").read_bytes(), "notes.png": b"words", "mine.yaml": b"quantizer: {bits: 5}"}
    page = visit()
    page.run(DROP, [[name, list(content)] for name, content in files.items()])
    page.until(lambda: value(page, "quantizer.bits") == "5")
    assert page["#notices .bad"].text.startswith("notes.png: not a file that dithercodec reads")
    dithercodec.write("second.png", picture(seed=2))
    page.pick("second.png", "tune.wav").until(lambda: names(page) == [hostile, "second.png", "tune.wav"])
    page.settled().press("Export…").until(page["#export-all"].is_enabled)
    with zipfile.ZipFile(page.press("Apply to all 3 files").saved("dithered.zip")) as archive:
        assert archive.namelist() == [hostile.replace(".png", ".dith"), "second.dith", "tune.dith"]
        assert archive.read("tune.dith") == Pipeline(dither={"lambda": 1}).encode(dithercodec.read("tune.wav"))
        assert archive.read("second.dith") == Pipeline(quantizer={"bits": 5}).encode(dithercodec.read("second.png"))
    assert hostile.removesuffix(".png") in page["#export-outcomes"].text
    assert len(page.all("img")) == 1
    page["#export-all"].send_keys(Keys.ESCAPE)
    for _ in range(3):
        page.click("#close")
    assert page["#empty"].is_displayed()
    assert page.until(lambda: not list(Path("scratch").rglob("*.png")))
    page.driver.refresh()
    page.until(page["#empty"].is_displayed)
    assert value(page.pick("photo.png").settled(), "quantizer.bits") == "5"


def test_undo_takes_back_a_whole_drag_and_a_reload_keeps_the_work(visit):
    page = visit("tune.wav").pick("photo.png")
    page.until(lambda: len(names(page)) == 2)
    slider = page.settled().type("quantizer.bits", 2)['#right [type=range][name="dither.lambda"]']
    ActionChains(page.driver).click_and_hold(slider).move_by_offset(-10, 0).move_by_offset(-15, 0).release().perform()
    dragged = value(page, "dither.lambda")
    assert 0 < float(dragged) < 0.45
    page.press("1:1").driver.refresh()
    assert (value(page.settled(), "dither.lambda"), page["#zoom"].text) == (dragged, "100%")
    ActionChains(page.driver).key_down(Keys.CONTROL).send_keys("z").key_up(Keys.CONTROL).perform()
    assert (value(page, "dither.lambda"), value(page, "quantizer.bits")) == ("1", "2")
    assert value(page.press("Undo"), "quantizer.bits") == ""
    assert not page["#undo"].is_enabled()
    assert value(page.press("Redo").press("Redo"), "dither.lambda") == dragged


def test_a_bad_value_or_yaml_file_gets_the_pipeline_s_message_and_loses_nothing(visit):
    page = visit("photo.png").with_figures()
    picture_before = page.run("return document.querySelector('#canvas').toDataURL()")
    page.type("dither.lambda", 7)
    assert page["#right .error"].text == "lambda must be a number from 0 to 1, not 7. The nearest is 1"
    assert {each.get_attribute("name") for each in page.all("[aria-invalid=true]")} == {"dither.lambda"}
    assert "earlier settings" in page["#right .outdated"].text
    assert page.run("return document.querySelector('#canvas').toDataURL()") == picture_before
    assert not page.press("Undo").with_figures()["#right .error"].is_displayed()
    Path("bad.yaml").write_text("grey: true\ndither: l3\n")
    page.pick("bad.yaml", by=page.all("#right .actions button")[1]).until(page["#right .error"].is_displayed)
    assert page["#right .error"].text.startswith("bad.yaml:2: unknown dither 'l3'")
    assert not page["#undo"].is_enabled()


def test_long_work_can_be_cancelled_and_a_stale_result_never_replaces_a_newer_one(install, visit):
    install("gate", GATED, "reconstructors", gated="Gated")
    dithercodec.write("tall.png", picture(400, 8))
    page = visit("tall.png").type("chunk", 96).click("#right [data-fold=trade] summary").with_figures()
    page['#right [name="reconstruct"]'].send_keys("gated")
    page.until(Path("chunks").exists)
    page.press("Cancel", "#right").until(page["#right .resume"].is_displayed)
    page.press("Resume").until(page["#right .cancel"].is_displayed)
    page.choose("preset", "archive").with_figures()
    newer = page["#right footer"].text, page.run("return document.querySelector('#canvas').toDataURL()")
    assert "Error at most 2" in newer[0]
    Path("go").touch()
    page.click("#show-error").click("#show-error").press("Export…").until(lambda: page["#export-command"].text)
    assert page.until(
        lambda: (page["#right footer"].text, page.run("return document.querySelector('#canvas').toDataURL()")) == newer
    )
    assert len(Path("chunks").read_text()) < 30, "of twice 100 chunks, only those under way are finished"


def test_the_settings_outlast_a_stopped_server(visit):
    page = visit("photo.png").type("quantizer.bits", 2).with_figures()
    page.process.terminate()
    page.process.wait()
    page.type("dither.lambda", 0.25)
    assert "The studio has stopped" in page["#right .error"].text
    saved = page.press("Save as YAML").saved("pipeline.yaml")
    assert Pipeline.from_yaml(saved) == Pipeline(dither={"lambda": 0.25}, quantizer={"bits": 2})
    assert {message.rpartition(" ")[2] for message in page.console_errors()} == {"net::ERR_CONNECTION_REFUSED"}
    again = visit("photo.png", port=urlsplit(page.address).port)
    assert value(again, "dither.lambda") == "1"
    assert value(again.press("Restore"), "dither.lambda") == "0.25"
