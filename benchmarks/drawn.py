"""Pictures that a computer drew: a page of text, plots, and a window as a screenshot shows it."""

import inspect
import json
import textwrap
from pathlib import Path

import matplotlib as mpl
import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image, ImageDraw, ImageFont


def font(name, size):
    return ImageFont.truetype(Path(mpl.get_data_path(), "fonts", "ttf", f"DejaVu{name}.ttf"), size)


def page():
    """A4 at 200 dpi, in grey."""
    image, words = Image.new("L", (1654, 2339), "white"), inspect.getdoc(np.linalg.svd) + inspect.getdoc(np.einsum)
    lines = textwrap.wrap(" ".join(words.split()), 92)[:54]
    ImageDraw.Draw(image).multiline_text((150, 150), "\n".join(lines), "black", font("Serif", 27), spacing=12)
    return np.asarray(image)


def plots():
    figure, noise = Figure((12, 8), dpi=120, layout="constrained"), np.random.default_rng(0)
    lines, dots, bars, field = figure.subplots(2, 2).flat
    lines.plot(noise.normal(size=(300, 4)).cumsum(axis=0), label=list("abcd"))
    lines.legend()
    lines.grid()
    dots.scatter(*noise.normal(size=(2, 300)), alpha=0.6)
    bars.hist(noise.gamma(3, size=5000), 40)
    figure.colorbar(field.contourf(np.sin(np.arange(60) / 7) * np.cos(np.arange(60) / 11)[:, None], 12))
    (canvas := FigureCanvasAgg(figure)).draw()
    return np.asarray(canvas.buffer_rgba())[..., :3].copy()


def screenshot(photo):
    """An editor, with a list of files, a gradient in its title bar, and a thumbnail of `photo`."""
    image, colours = Image.new("RGB", (1920, 1080), "#1e1f29"), ["#e6e6e6", "#8be9fd", "#ffb86c", "#7ad88f"]
    draw, mono = ImageDraw.Draw(image), font("SansMono", 15)
    for row in range(40):
        draw.line((0, row, 1920, row), (70 - row, 75 - row, 110 - row))
    draw.rectangle((0, 40, 300, 1080), "#f3f3f3")
    for row, name in enumerate(dir(np)[100:140]):
        draw.rounded_rectangle((12, 54 + 25 * row, 28, 68 + 25 * row), 3, colours[row % 3 + 1], "grey")
        draw.text((38, 52 + 25 * row), name, "#222222", font("Sans", 14))
    for row, line in enumerate(inspect.getsource(json.decoder).splitlines()[60:168]):
        draw.text((320 + row // 54 * 800, 48 + row % 54 * 19), f"{row:3}  {line}", colours[len(line) % 4], mono)
    image.paste(Image.fromarray(photo).resize((240, 160)), (1660, 60))
    return np.asarray(image)
