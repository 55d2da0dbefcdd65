"""The pictures of the pages on palettes and devices."""

import numpy as np
from scipy.signal import welch

import dithercodec
import material
from dithercodec import Pipeline, Signal
from dithercodec.analysis.charts import panels, rendered
from sheets import FOLDER, sheet


def cells(source, common, kinds):
    """Each kind is a preset, or none, and what overrides it."""
    for title, (preset, changes) in kinds.items():
        pipeline = (Pipeline.from_yaml(preset) if preset else Pipeline()).override(common | changes)
        yield pipeline.override({"preview": bool(pipeline.palette)}).reduce(source).samples, title


def photo(name):
    return Signal.image(dithercodec.read(material.photo(name)).samples)


SOURCE = {"the source": (None, {"bits": 8})}


def palettes():
    six = {"palette": "#000,#fff,#f00,#0f0,#00f,#ff0"}
    kinds = {
        "six pure colours": six,
        "--pattern blue": six | {"pattern": "blue"},
        "--pattern bayer": six | {"pattern": "bayer"},
        "--lambda 0.95": six | {"lambda": 0.95},
        "--dither none": six | {"dither": "none"},
        "--palette auto:8": {"palette": "auto:8"},
        "--palette '#0f380f,#306230,#8bac0f'": {"palette": "#0f380f,#306230,#8bac0f"},
    }
    kinds = SOURCE | {title: (None, changes) for title, changes in kinds.items()}
    sheet("palettes.png", list(cells(photo("astronaut.png"), {"size": "280x280"}, kinds)), 4)


def epaper():
    presets = [f"epaper-{name}" for name in ("1bit", "4bit", "bwr", "4colour", "6colour", "7colour")]
    kinds = SOURCE | {f"-c {name}": (name, {}) for name in presets}
    kinds["-c epaper-6colour --gamma 1.3"] = "epaper-6colour", {"gamma": 1.3}
    sheet("epaper.png", list(cells(photo("astronaut.png"), {"size": "280x280"}, kinds)), 4)


def thermal():
    kinds = {
        "--gamma 1: right on a screen": ("thermal", {"gamma": 1}),
        "-c thermal: room for the dots to spread": ("thermal", {}),
        "--pattern bayer": ("thermal", {"pattern": "bayer"}),
    }
    sheet("thermal.png", list(cells(photo("chelsea.png"), {}, kinds)), 3)


def lcd():
    kinds = SOURCE | {"--bits 5,6,5 --dither none": ("rgb565", {"dither": "none"}), "-c rgb565": ("rgb565", {})}
    sheet("lcd.png", list(cells(photo("rocket.jpg"), {"size": "360x240", "fit": "cover"}, kinds)), 3)


def cd_master():
    seconds = np.arange(8 * 96000) / 96000
    mix = Signal.audio(1e-3 * np.sin(2000 * np.pi * seconds) + 0.9 * np.sin(60000 * np.pi * seconds), 96000)
    figure, (axes,) = panels(1, 1)
    for title, pipeline in {"flat dither": Pipeline(), "cd-master": Pipeline.from_yaml("cd-master")}.items():
        master = pipeline.override({"rate": 44100}).reduce(mix).samples[4410:-4410] / 32768
        hertz, power = welch(master, 44100, ("kaiser", 16), 8192, detrend=False, scaling="spectrum")
        axes.plot(hertz / 1000, 10 * np.log10(2 * power), linewidth=0.8, label=title)
    axes.set(xlabel="kHz", ylabel="dB of full scale", ylim=(-160, -50))
    (FOLDER / "cd-master.png").write_bytes(rendered(figure, "png"))


PARTS = [palettes, epaper, thermal, lcd, cd_master]
