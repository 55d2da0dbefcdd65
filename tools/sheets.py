"""Pictures side by side, for the manual."""

from pathlib import Path

from PIL import Image, ImageDraw, ImageFont

FOLDER = Path(__file__).parents[1] / "docs" / "pictures"
CAPTION = 44


def sheet(name, cells, columns):
    """Pictures side by side, pixel for pixel, each over its caption."""
    height, width = cells[0][0].shape[:2]
    page = Image.new("RGB", (columns * (width + 8) - 8, -(-len(cells) // columns) * (height + CAPTION)), "white")
    for place, (samples, caption) in enumerate(cells):
        left, top = place % columns * (width + 8), place // columns * (height + CAPTION)
        page.paste(Image.fromarray(samples.squeeze()), (left, top))
        ImageDraw.Draw(page).text((left + 2, top + height + 4), caption, "black", ImageFont.load_default(15))
    page.save(FOLDER / name, optimize=True)
