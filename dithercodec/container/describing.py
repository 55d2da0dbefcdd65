"""A .dith file in words and figures."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from dithercodec.config.spelling import spelled_inks
from dithercodec.container.recipe import Recipe
from dithercodec.container.records import Container
from dithercodec.signals.layout import Layout
from dithercodec.signals.levels import is_even


def size_in_words(size: int, layout: Layout) -> str:
    return f"{size:,} bytes, {8 * size / layout.size:.3f} bits per sample" if layout.size else f"{size:,} bytes"


def bound_in_words(recipe: Recipe) -> str:
    if recipe.bound is None:
        return "no error bound"
    if recipe.exact:
        return f"{recipe.preparation or 'lossless'}, nothing dithered"
    size = f"{recipe.bound:.6g} of full scale" if recipe.layout.floating else f"{recipe.bound:.0f}"
    return f"{recipe.preparation}, then error at most {size}" if recipe.preparation else f"error at most {size}"


def facts(file: Container) -> dict[str, Any]:
    """What `info --json` prints."""
    recipe, layout, levels = file.recipe, file.recipe.layout, file.recipe.levels
    plugins = {
        "dither": recipe.dither,
        "quantizer": recipe.quantizer,
        "coder": recipe.coder,
        "reconstruct": recipe.reconstructor,
    }
    return {
        "version": file.version,
        "medium": layout.medium,
        "shape": [layout.length, *layout.line],
        "depth": layout.depth,
        "floating": layout.floating,
        "rate": layout.rate or None,
        "source-format": file.format,
        "bytes": file.size,
        "header-bytes": file.header_size,
        "bits-per-sample": 8 * file.size / layout.size if layout.size else None,
        "chunks": len(recipe.starts),
        **{key: {"name": choice.name, **choice.values} for key, choice in plugins.items()},
        "pattern": str(recipe.pattern),
        "seed": recipe.seed,
        "linear": recipe.linear,
        "made-grey": recipe.from_colour,
        "changes": list(recipe.changes),
        "lossless": recipe.lossless,
        "step": levels.step if levels and is_even(levels) else None,
        "palette": spelled_inks(recipe.palette) if recipe.palette else None,
        "error-bound": recipe.bound,
        "keep": list(recipe.keep),
        **_exact_samples(file),
        "metadata": [tag.name for tag in file.metadata],
    }


def summary(file: Container) -> dict[str, str]:
    """What `info` prints."""
    recipe = file.recipe
    return {
        "signal": f"{recipe.layout}" + (f", from {file.format.upper()}" if file.format else ""),
        "size": size_in_words(file.size, recipe.layout),
        "format": f"version {file.version}, header {file.header_size} bytes, chunks {len(recipe.starts)}",
        "dither": f"{recipe.dither}, pattern {recipe.pattern}, seed {recipe.seed}",
        "quantizer": ", ".join(_of_the_levels(recipe)),
        "coder": str(recipe.coder),
        "reconstruct": str(recipe.reconstructor),
        "accuracy": ", ".join([bound_in_words(recipe), *_exact_in_words(file)]),
        "metadata": ", ".join(dict.fromkeys(tag.name for tag in file.metadata)) or "none",
    }


def _exact_samples(file: Container) -> dict[str, int]:
    recipe, samples, runs = file.recipe, 0, 0
    stop, silent = 0, np.zeros(recipe.layout.channels, bool)
    for outline in file.outlines():
        start, shape, mask = outline.start, recipe.shape_at(outline.start), outline.kept(recipe)
        kept = np.broadcast_to(outline.copied if mask is None else mask > 0, shape)
        samples += int(np.count_nonzero(kept))
        if recipe.layout.medium == "audio":
            zeros = np.vstack([silent & (start == stop), np.broadcast_to(mask == 1, shape)])
            runs += int(np.count_nonzero(zeros[1:] > zeros[:-1]))
            stop, silent = start + len(kept), zeros[-1]
    return {"kept-samples": samples, "silent-runs": runs}


def _exact_in_words(file: Container) -> Iterator[str]:
    if kept := _exact_samples(file)["kept-samples"]:
        yield f"{kept:,} samples kept exactly"


def _of_the_levels(recipe: Recipe) -> Iterator[str]:
    yield str(recipe.quantizer)
    if recipe.palette:
        yield f"{len(recipe.palette.colours)} inks"
    elif levels := recipe.levels:
        steps = "/".join(f"{step:.6g}" for step in levels.cells)
        yield f"{len(levels.codebook)} levels" if levels.codebook else f"step {steps}"
    if recipe.lattice:
        yield f"{recipe.lattice.size} samples at a time"
    if recipe.linear:
        yield "in linear light"
