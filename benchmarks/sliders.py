"""The studio in Chromium: how long a moved slider takes to be seen or heard, beside the pipeline's own time."""

import sys
from pathlib import Path
from statistics import median

import numpy as np

import dithercodec
from dithercodec import Pipeline, Signal
from harness import Row, best_times

sys.path.append(str(Path(__file__).parents[1] / "tools"))
from browsing import Page, chromium, studio

LAMBDAS = (0.1, 0.3, 0.5, 0.7, 0.9, 0.2, 0.4, 0.6, 0.8)
ALLOWANCE = 0.1
SLIDE = """
const [value, pause, done] = arguments;
const panel = document.querySelector("#right"), slider = panel.querySelector('[type=range][name="dither.lambda"]');
setTimeout(() => {
  const start = performance.now();
  slider.value = value;
  slider.dispatchEvent(new Event("input", { bubbles: true }));
  new MutationObserver((_, observer) => {
    if (panel.ariaBusy === "true") return;
    observer.disconnect();
    requestAnimationFrame(() => setTimeout(() => done((performance.now() - start) / 1000)));
  }).observe(panel, { attributeFilter: ["aria-busy"] });
}, pause);
"""
"""From the slider's event until the frame that has the new result has been drawn."""


def slide_times(page, values):
    """The pauses before the moves differ, so that some find the server busy with the figures of the move before."""
    times = [page.driver.execute_async_script(SLIDE, value, 60 * turn) for turn, value in enumerate(values)]
    if not page.all("#right .error[hidden]"):
        sys.exit(f"the studio says: {page['#right .error'].text}")
    return times


def own_time(signal, job, rounds):
    pipeline = Pipeline(dither={"name": "l1", "lambda": 0.5})
    work = {"encode": lambda: dithercodec.decode(pipeline.encode(signal)), "reduce": lambda: pipeline.reduce(signal)}
    return best_times(work[job], rounds=rounds)[0]


def kodak(inputs):
    times = {"encode": [], "reduce": []}
    with studio(*inputs.photo_paths) as running, chromium() as driver:
        page = Page(driver).open(running.address)
        for path, photo in zip(inputs.photo_paths, inputs.photos, strict=True):
            for job, found in times.items():
                page.show(path.name).click(f"#right [value={job}]").with_figures()
                own = own_time(photo, job, 5)
                found.append((median(slide_times(page, LAMBDAS)), 2 * own + ALLOWANCE))
    for job, found in times.items():
        ours, allowed = max(found, key=lambda pair: pair[0] / pair[1])
        what = f"`{job}`, the worst photo, against twice the pipeline's time and 0.1 s, share of the time"
        yield Row(what, f"{ours:.3g} s", f"{allowed:.3g} s", ours / allowed, "<= 1")


def large(inputs):
    photo = inputs.scratch / "24-megapixels.png"
    dithercodec.write(photo, Signal.image(np.tile(inputs.mosaic.samples, (2, 2, 1))[:4000, :6000]))
    for name, path in {"24 megapixels": photo, "ten minutes of sound": inputs.long_sound(10)}.items():
        own = own_time(dithercodec.read(path), "encode", 2)
        with studio(path) as running, chromium() as driver:
            ours = median(slide_times(Page(driver).open(running.address).with_figures(), LAMBDAS[:5]))
        what = f"`encode`, {name}, against the pipeline's time, share of the time"
        yield Row(what, f"{ours:.3g} s", f"{own:.3g} s", ours / own)
