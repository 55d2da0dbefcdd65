"""Sound in the studio's page, in a real Chromium."""

import math

import numpy as np
import pytest
from selenium.webdriver import ActionChains, Keys

import dithercodec
from dithercodec import Pipeline
from samples import sound

pytestmark = pytest.mark.slow

SPY = """
window.voices = [];
window.AudioBufferSourceNode = class extends AudioBufferSourceNode {
  connect(gain) { voices.push({ source: this, gain }); return super.connect(gain); }
  stop(when) { voices = voices.filter(({ source }) => source !== this); super.stop(when); }
};
"""
LOUDEST = """
const { source, gain } = voices.toSorted((a, b) => b.gain.gain.value - a.gain.gain.value)[0] ?? {};
const samples = source?.buffer.getChannelData(1);
return samples && [samples.length, source.context.sampleRate, gain.gain.value, [...samples.slice(500, 520)]];
"""
SPY_ON_FADES = """
const fade = AudioParam.prototype.setTargetAtTime;
AudioParam.prototype.setTargetAtTime = function (level, ...rest) {
  if (level) window.raised = this;
  return fade.call(this, level, ...rest);
};
"""
RENDER = """
const [done] = arguments, rate = 8192, length = 3000;
const { Player } = await import("./player.js");
const context = new OfflineAudioContext(1, 2 * rate, rate), player = new Player(() => context);
const ramp = (offset) => {
  const buffer = new AudioBuffer({ length, sampleRate: rate });
  buffer.copyToChannel(Float32Array.from({ length }, (_, frame) => frame + offset), 0);
  return buffer;
};
const at = (time, act) => context.suspend(time).then(() => (act(), context.resume()));
["a", "b"].forEach((name) => player.set(name, ramp(0)));
player.hear("a");
player.play();
at(0.25, () => player.hear("b"));
at(0.75, () => player.set("b", ramp(0)));
at(1, () => player.hear("a"));
at(1.25, () => player.set("b", ramp(10000)));
at(1.5, () => player.hear("b"));
done([...(await context.startRendering()).getChannelData(0)]);
"""


def hears(page, samples, level=1):
    """Wait until these 16-bit samples are what is played, at their own rate."""

    def matches():
        length, rate, gain, some = page.run(LOUDEST) or (0, 0, 0, [])
        is_whole = (length, rate) == (len(samples), 8000) and math.isclose(gain, level, rel_tol=0.01)
        return is_whole and np.array_equal(some, samples[500:520, 1] / 2**15)

    return page.until(matches)


@pytest.fixture
def song(folder):
    dithercodec.write("song.wav", signal := sound(40 * 8000, rate=8000))
    return signal


def test_the_source_both_sides_and_the_error_can_be_heard(song, visit):
    page = visit("song.wav").type("quantizer.bits", 5).press("Copy to left").type("quantizer.bits", 9)
    left, right = (
        dithercodec.decode(Pipeline(quantizer={"bits": bits}, dither={"lambda": 1}).encode(song)).samples
        for bits in (5, 9)
    )
    page.run(SPY)
    assert hears(page.press("Play"), right[:240_000])
    assert hears(page.click("#tracks [value=left]"), left[:240_000])
    ActionChains(page.driver).send_keys("1").perform()
    assert hears(page, song.samples[:240_000])
    page.enter("#from", 35).enter("#to", 36).click("#hear-error")
    page["#boost"].send_keys("12")
    assert hears(page, (right - song.samples)[280_000:288_000], 10 ** (12 / 20))
    assert page["#spectrum-title"].text == "Spectrum of 0:35.0 to 0:36.0 only"
    assert page["#spectrogram-title"].text == "Spectrogram of the error of the right side"
    assert page.until(lambda: len(page.all("#spectrum .thin")) == 3)
    assert page.until(lambda: page.run("return document.querySelector('#spectrogram').toDataURL().length") > 50_000)
    page.click("#loop").until(lambda: page[".play"].text == "Play")


def test_a_long_sound_plays_on_from_passage_to_passage(song, visit):
    page = visit("song.wav").click("#loop")
    plot = page["#spectrogram"]
    ActionChains(page.driver).move_to_element_with_offset(plot, plot.size["width"] // 2 - 6, 0).click().send_keys(
        Keys.SPACE
    ).perform()
    assert page.until(lambda: page["#from"].get_attribute("value") == "30" and page[".play"].text == "Pause")


def test_switching_and_replacing_leave_no_gap_and_no_jump(visit):
    heard = np.array(visit("tune.wav").driver.execute_async_script(RENDER))
    ramp = (np.arange(len(heard)) - round(0.03 * 8192)) % 3000
    assert np.abs(heard - ramp)[1000:12288].max() < 0.1
    assert np.abs(heard - ramp - 10000)[13000:].max() < 0.1


def test_the_blind_test_scores_what_was_heard(song, visit):
    page = visit("song.wav").enter("#to", 1)
    page.press("Blind test…").until(page["#abx"].is_displayed)
    page["#abx-trials"].send_keys("8")
    page.run(SPY_ON_FADES)
    for trial in range(8):
        assert page["#abx-state"].text == f"Trial {trial + 1} of 8"
        page.press("A", "#abx").run("window.a = raised")
        is_a = page.press("X", "#abx").run("return raised === a")
        page.press("X is A" if is_a == (trial > 0) else "X is B")
    assert page["#abx-state"].text.startswith("7 of 8 right. The chance of doing as well by guessing is 3.52%.")
    script = "import('./abx.js').then((abx) => arguments[0]([0, 8, 12, 16].map((n) => abx.chanceOfGuessing(n, 16))))"
    expected = [sum(math.comb(16, k) for k in range(right, 17)) / 2**16 for right in (0, 8, 12, 16)]
    assert page.driver.execute_async_script(script) == pytest.approx(expected)
