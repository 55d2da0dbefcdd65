"""A .dith file in words and figures."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from dithercodec.config.notation import spelled_inks
from dithercodec.container.fields import StoredLayout
from dithercodec.container.recipe import Recipe
from dithercodec.container.records import Container
from dithercodec.signals.layout import Layout
from dithercodec.signals.levels import Levels
from dithercodec.signals.track import widest_of

_MOST_LISTED = 4


def size_in_words(size: int, samples: int) -> str:
    return f"{size:,} bytes, {8 * size / samples:.3f} bits per sample" if samples else f"{size:,} bytes"


def of_each_part(texts: Iterable[str]) -> str:
    """One line with a text for each part. It lists only the first few, so that a file of many parts cannot flood it."""
    first, *others = every = list(texts)
    if not others:
        return first
    listed = "; ".join(every[:_MOST_LISTED]) + "; ..." * (len(every) > _MOST_LISTED)
    return f"{len(every)} parts: {listed}" if set(others) != {first} else f"{len(every)} parts, each {first}"


def signal_in_words(layouts: Sequence[Layout]) -> str:
    first, *others = layouts
    if not (first.plane and others):
        return of_each_part(map(str, layouts))
    return f"{first}, with " + ", ".join(f"{each.line[0]} x {each.height} {each.plane}" for each in others)


def bound_in_words(recipe: Recipe) -> str:
    if recipe.bound is None:
        return "no error bound"
    if recipe.exact:
        return f"{recipe.preparation or 'lossless'}, nothing dithered"
    size = _error_in_words(recipe.bound, recipe.layout)
    if recipe.relative_bound:
        share, floor = recipe.relative_bound
        size = f"{share:.6g} of each sample's size"
        size += f", or {_error_in_words(floor, recipe.layout)} if that is larger" * bool(floor)
    size += ", and less where the step is finer" * recipe.scheme.has_track
    return f"{recipe.preparation}, then error at most {size}" if recipe.preparation else f"error at most {size}"


def _error_in_words(error: float, layout: Layout) -> str:
    if not layout.floating:
        return f"{error:.0f}"
    return f"{error:.6g}" + " of full scale" * (layout.medium == "audio")


def facts(file: Container, unportable: str | None) -> dict[str, Any]:
    """What `info --json` prints. The keys of the first part stand beside those of the file.

    `unportable` is what the file needs and the decoder in C lacks.
    """
    parts = [_facts_of_part(file, part) for part in range(len(file.recipes))]
    return {
        "version": file.version,
        "source-format": file.format,
        "bytes": file.size,
        "header-bytes": file.header_size,
        "bits-per-sample": 8 * file.size / _samples(file) if _samples(file) else None,
        "chunks": file.chunk_count,
        "portable": unportable is None,
        **parts[0],
        "others": parts[1:],
    }


def plugins_in(recipe: Recipe) -> dict[str, dict[str, Any]]:
    """The name and the parameters of each plugin, by its key in a pipeline."""
    plugins = {
        "dither": recipe.dither,
        "quantizer": recipe.quantizer,
        "coder": recipe.coder,
        "reconstruct": recipe.reconstructor,
    }
    return {key: {"name": choice.name, **choice.values} for key, choice in plugins.items()}


def _facts_of_part(file: Container, part: int) -> dict[str, Any]:
    recipe = file.recipes[part]
    layout, levels, steps = recipe.layout, recipe.levels or Levels(), recipe.scheme.steps
    return {
        "medium": layout.medium,
        "shape": list(StoredLayout.of(layout).shape),
        "type": layout.dtype.name,
        "depth": layout.depth,
        "floating": layout.floating,
        "rate": layout.rate or None,
        "plane": layout.plane,
        "limited": layout.limited,
        **plugins_in(recipe),
        "pattern": str(recipe.pattern),
        "seed": recipe.seed,
        "still": recipe.still,
        "linear": recipe.linear,
        "made-grey": recipe.from_colour,
        "changes": list(recipe.changes),
        "lossless": recipe.lossless,
        "step": steps and steps.only,
        "frame-steps": list(map(list, levels.frame_steps)) or None,
        "curve": levels.curve and asdict(levels.curve),
        "palette": levels.palette and spelled_inks(levels.palette),
        "error-bound": recipe.bound,
        "relative-bound": recipe.relative_bound and recipe.relative_bound._asdict(),
        "bounds-by-second": _bounds_by_second(file, part),
        "keep": list(recipe.keep),
        **_exact_samples(file, part),
        "metadata": [tag.name for tag in file.metadata[part]],
    }


def summary(file: Container, unportable: str | None) -> list[tuple[str, str]]:
    """What `info` prints."""
    first, *others = (list(_summary_of_part(file, part).items()) for part in range(len(file.recipes)))
    source = f", from {file.format.upper()}" if file.format else ""
    return [
        ("signal", f"{file.recipe.layout}{source}" + f"; part 1 of {1 + len(others)}" * bool(others)),
        ("size", size_in_words(file.size, _samples(file))),
        ("format", f"version {file.version}, header {file.header_size} bytes, chunks {file.chunk_count}"),
        ("portable", f"no, it needs {unportable}" if unportable else "yes"),
        *first,
        *(row for n, rows in enumerate(others, 1) for row in [(f"part {n + 1}", str(file.recipes[n].layout)), *rows]),
    ]


def _summary_of_part(file: Container, part: int) -> dict[str, str]:
    recipe, kept = file.recipes[part], _exact_samples(file, part)["kept-samples"]
    return {
        "dither": f"{recipe.dither}, pattern {recipe.pattern}, seed {recipe.seed}" + ", still" * recipe.still,
        "quantizer": ", ".join(
            [str(recipe.quantizer), *recipe.scheme.in_words(), *["in linear light"] * recipe.linear]
        ),
        "coder": str(recipe.coder),
        "reconstruct": str(recipe.reconstructor),
        "accuracy": bound_in_words(recipe) + f", {kept:,} samples kept exactly" * bool(kept),
        "metadata": ", ".join(dict.fromkeys(tag.name for tag in file.metadata[part])) or "none",
    }


def _bounds_by_second(file: Container, part: int) -> list[list[float]] | None:
    """On a track: the largest error in each second of each channel."""
    recipe = file.recipes[part]
    if not (recipe.levels and recipe.levels.track and recipe.bound_in_steps):
        return None
    layout, material, spread = recipe.layout, recipe.material, recipe.bound_in_steps
    widest = np.zeros((math.ceil(layout.length / layout.rate), layout.channels))
    for outline in file.outlines(part):
        lines = recipe.lines_at(outline.place)
        steps = recipe.scheme.steps_in(outline.track, lines)
        assert steps is not None
        seconds = np.arange(lines.start // layout.rate, lines[-1] // layout.rate + 1)
        starts = np.maximum(seconds * layout.rate - lines.start, 0)
        widest[seconds] = np.maximum(widest[seconds], np.maximum.reduceat(steps, starts))
    # What rounding to floating point adds grows with the sample. The file's own bound allows for the largest.
    for_rounding = max((recipe.bound or 0) - material.bound(spread * widest_of(recipe.levels.track), 0), 0)
    return [[material.bound(spread * step, 0) + for_rounding for step in second] for second in widest.tolist()]


def _samples(file: Container) -> int:
    return sum(recipe.layout.size for recipe in file.recipes)


def _exact_samples(file: Container, part: int) -> dict[str, int]:
    recipe, samples, runs = file.recipes[part], 0, 0
    stop, silent = 0, np.zeros(recipe.layout.channels, bool)
    for outline in file.outlines(part):
        start, shape, mask = outline.place.start, recipe.shape_at(outline.place), outline.kept(recipe)
        kept = np.broadcast_to(outline.copied if mask is None else mask > 0, shape)
        samples += int(np.count_nonzero(kept))
        if recipe.layout.medium == "audio":
            zeros = np.vstack([silent & (start == stop), np.broadcast_to(mask == 1, shape)])
            runs += int(np.count_nonzero(zeros[1:] > zeros[:-1]))
            stop, silent = start + len(kept), zeros[-1]
    return {"kept-samples": samples, "silent-runs": runs}
