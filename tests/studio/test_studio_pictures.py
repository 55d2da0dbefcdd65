"""Pictures in the studio's page, in a real Chromium."""

import base64
import io
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from selenium.webdriver import ActionChains, Keys

import dithercodec
from dithercodec import Pipeline
from samples import clip, sky

pytestmark = pytest.mark.slow

STRANGER = '''
from dataclasses import dataclass
from typing import Annotated, Literal
import numpy as np
from msgspec import Meta
import dithercodec

@dataclass(frozen=True)
class Wobble(dithercodec.Dither):
    """A <b>bent</b> ramp."""
    bend: Annotated[float, Meta(ge=1, le=5, description="How sharply it bends.")] = 2.0
    width: float = 1.0
    side: Literal["both", "upper"] = "both"

    def quantile(self, u):
        return self.width * (u**self.bend - 0.5)
'''
VISIBLE_CONTROLS = """
const controls = [...document.querySelectorAll("input, select, button, [tabindex]")];
return controls.filter((each) => each.checkVisibility({ visibilityProperty: true }));
"""


def on_canvas(page):
    """The opaque part of the canvas."""
    address = page.run("return document.querySelector('#canvas').toDataURL()")
    image = Image.open(io.BytesIO(base64.b64decode(address.partition(",")[2])))
    return np.asarray(image.crop(image.getbbox()))[..., :3]


def shows(page, samples):
    """Wait until the canvas has these samples, each as a square of whole pixels."""

    def matches():
        found = on_canvas(page)
        zoom = max(len(found) // len(samples), 1)
        return np.array_equal(found, samples.repeat(zoom, 0).repeat(zoom, 1))

    return page.until(matches)


def only_right(page):
    page["#divider"].send_keys(Keys.HOME)
    return page


def decoded(**settings):
    return dithercodec.decode(Pipeline(**settings).encode(dithercodec.read("photo.png"))).samples


@pytest.mark.parametrize("ratio", [1, 1.5])
def test_each_side_has_exactly_the_pipeline_s_pixels_and_figures(visit, ratio):
    page = only_right(visit("photo.png", "-c", "archive", ratio=ratio)).choose("dither", "l2").type("quantizer.bits", 2)
    page['#right [type=range][name="dither.lambda"]'].send_keys(Keys.HOME, *[Keys.RIGHT] * 30)
    settings = {"dither": {"name": "l2", "lambda": 0.3}, "quantizer": {"bits": 2}}
    assert shows(page, decoded(**settings))
    page.with_figures()
    source = dithercodec.read("photo.png")
    assert page["#right .size"].get_attribute("title").startswith(f"{len(Pipeline(**settings).encode(source)):,} bytes")
    assert page["#right .bound"].text == "Error at most 42; step 85"
    assert f"{dithercodec.measure(decoded(**settings), source, 'psnr')['psnr']:.3g} dB" in page["#right .scores"].text
    page["#divider"].send_keys(Keys.END)
    assert shows(page, source.samples)


def test_pan_and_zoom_are_shared_and_the_error_can_be_seen(visit):
    page, source = visit("photo.png").press("1:1"), dithercodec.read("photo.png").samples
    output = decoded()
    assert shows(page, np.hstack([source[:, :48], output[:, 48:]]))
    ActionChains(page.driver).move_to_element_with_offset(page["#canvas"], 0, -200).click_and_hold().move_by_offset(
        -20, 7
    ).release().perform()
    assert shows(page, np.hstack([source[:, :68], output[:, 68:]]))
    page["#canvas"].send_keys("0", "-")
    assert page["#zoom"].text == "800%"
    only_right(page).click("#show-error")
    assert page["#error-scale"].text == "Black is \N{MINUS SIGN}8, grey 0 and white +8."
    assert shows(page, np.rint(127.5 + (output.astype(int) - source) * (127.5 / 8)))


def test_the_samples_show_what_lambda_does_and_a_click_on_the_trade_sets_it(visit):
    page = visit().with_figures()
    assert [option.text for option in page.all("#files option")] == ["sunset.png (sample)", "strings.wav (sample)"]
    assert len(page.click("#right .distribution").all("#right .distribution .stem")) == 2
    before, plot = on_canvas(page), page["#right .trade"]
    page.run("arguments[0].scrollIntoView()", plot)
    ActionChains(page.driver).move_to_element_with_offset(plot, 10 - plot.size["width"] // 2, 0).click().perform()
    assert page.settled()['#right [type=text][name="dither.lambda"]'].get_attribute("value") == "0"
    colours = [len(np.unique(each[:, -300:].reshape(-1, 3), axis=0)) for each in (before, on_canvas(page))]
    assert colours[1] < 64 < 1000 < colours[0]


def test_a_device_s_inks_can_be_edited_and_show_as_on_the_panel(visit):
    page = only_right(visit("photo.png")).choose("preset", "epaper-bwr").type("size", "48x48").choose("fit", "cover")
    settings, source = {"background": "#fff", "size": "48x48", "fit": "cover"}, dithercodec.read("photo.png")
    assert shows(page, Pipeline(palette="epaper-bwr", preview=True, **settings).reduce(source).samples)
    page.run(
        "arguments[0].value = '#2040c0'; arguments[0].dispatchEvent(new Event('change'))",
        page['#right [aria-label="Ink 3 shows as"]'],
    )
    page.settled().click('#right [aria-label="Remove ink 1"]').settled()
    inks = [{"colour": "#c8c8c8", "device": "#fff"}, {"colour": "#2040c0", "device": "#f00"}]
    assert shows(page, Pipeline(palette=inks, preview=True, **settings).reduce(source).samples)
    assert shows(page.click("#show-inks"), Pipeline(palette=inks, **settings).reduce(source).samples)
    Path("mine.hex").write_text("000000\n00ff00\nffffff\n")
    page.pick("mine.hex").until(lambda: len(page.all("#right .inks tbody tr")) == 3)
    page.press("Add an ink", "#right").settled()
    assert page["#right .bound"].text == "No error bound; 4 inks"
    page["#divider"].send_keys(Keys.END)
    assert shows(page, Pipeline(quantizer={"bits": 8}, **settings).reduce(source).samples)


def test_stacks_and_video_step_through_their_frames(visit):
    np.save("cube.npy", cube := sky((3, 40, 56)))
    dithercodec.write("clip.y4m", clip())
    page = visit("cube.npy", "clip.y4m").click("#sheet-on").click("#sheet-on").enter("#black", 0).enter("#white", 255)
    page["#divider"].send_keys(Keys.END)
    assert page["#sheet-name"].text == "Frame 3 of 3"
    assert shows(page, np.rint(cube[2].clip(0, 255))[..., None].repeat(3, 2))
    first = on_canvas(page.show("clip.y4m"))
    page["#sheet"].send_keys(Keys.END)
    assert page.until(lambda: not np.array_equal(on_canvas(page), first))
    assert page["#sheet-name"].text == "Frame 5 of 5"
    assert not page["#range"].is_displayed()


def test_a_stranger_s_dither_gets_its_own_controls(install, visit):
    install("wobbly", STRANGER, "dithers", wobble="Wobble")
    page = only_right(visit("photo.png")).choose("dither", "wobble")
    bend, width = page.all('#right .main [type=range][name^="dither."]')
    assert [bend.get_attribute(end) for end in ("min", "max", "value")] == ["1", "5", "2"]
    assert (bend.accessible_name, width.accessible_name) == ("bend", "width")
    assert "A <b>bent</b> ramp.\nbend\nHow sharply it bends." in page["#right .main"].text
    bend.send_keys(Keys.END)
    page.choose("dither.side", "upper").with_figures()
    assert shows(page, decoded(dither={"name": "wobble", "bend": 5}))
    assert page["#right [data-fold=trade] summary"].text == "Size and quality over bend"


@pytest.mark.parametrize(("scheme", "width", "height"), [("light", 1100, 600), ("dark", 2560, 1300)])
def test_every_control_has_a_name_and_lies_in_the_window(visit, scheme, width, height):
    page = visit(scheme=scheme, width=width, height=height).choose("preset", "epaper-bwr").press("Copy to left")
    for file in ("sunset.png (sample)", "strings.wav (sample)"):
        page.show(file).with_figures("left").with_figures().run(
            "document.querySelectorAll('#right details').forEach((fold) => (fold.open = true))"
        )
        controls = page.run(VISIBLE_CONTROLS)
        assert len(controls) > 30
        assert [each.get_attribute("outerHTML") for each in controls if not each.accessible_name] == []
        assert page.run("return [document.body.scrollWidth, document.body.scrollHeight]") == [width, height]
    red = int(page["#bar"].value_of_css_property("background-color").partition("(")[2].partition(",")[0])
    assert (red > 128) == (scheme == "light")


def test_no_control_moves_when_the_panel_starts_to_scroll(visit):
    def place_of_the_slider():
        return page['#right [type=range][name="dither.lambda"]'].rect

    def scrolls():
        return page.run("return arguments[0].scrollHeight > arguments[0].clientHeight", page["#right .controls"])

    page = visit("photo.png", height=860).with_figures()
    before = place_of_the_slider()
    assert not scrolls()
    page.run("document.querySelectorAll('#right details').forEach((fold) => (fold.open = true))")
    assert scrolls()
    assert place_of_the_slider() == before
