"""Settings meet a signal: defaults are filled in, nonsense is refused, and the recipe is made."""

import math
from dataclasses import replace
from typing import TypeVar

from dithercodec.codec.checking import check_for_lattice, checked
from dithercodec.codec.plan import Plan
from dithercodec.codec.reducing import reduced
from dithercodec.codec.survey import Survey, lies_on, survey
from dithercodec.config.defaults import Job, default_bits, with_defaults
from dithercodec.config.settings import Settings, plugin_from, promises_bound
from dithercodec.container.recipe import Choice, Recipe
from dithercodec.dithering import dither_table
from dithercodec.dithering.tiles import tile_of
from dithercodec.prepare.channels import in_rgb
from dithercodec.prepare.preparing import prepared
from dithercodec.registry import discovery
from dithercodec.registry.contracts import Brief, Coder, Dither, Pattern, Quantizer, Reconstructor, blaming
from dithercodec.signals.errors import ConfigError, PluginError
from dithercodec.signals.layout import Layout
from dithercodec.signals.levels import Levels, is_rgb
from dithercodec.signals.limits import DEFAULT_LIMITS, Limits
from dithercodec.signals.notices import warn
from dithercodec.signals.signal import BLOCK_SAMPLES, Signal

P = TypeVar("P", bound=Plan)

STRIP = 32
"""Coders work on this many rows at once, so a chunk of a multiple wastes no lanes."""
LARGEST_SOUND_CHUNK = 3 << 18
"""In samples, whatever the coder would like: sound is promised to stream in little memory."""
DRAWN_CHUNK_PIXELS, LARGEST_DRAWN_CHUNK = 1 << 22, 3 << 22
"""Each chunk of text has to spell out its letters anew, so a drawn picture gets few. The second is in samples."""


def make_plan(settings: Settings, signal: Signal, job: Job, limits: Limits = DEFAULT_LIMITS) -> Plan:
    chosen = with_defaults(settings, signal.layout.medium, job)
    dither: Dither = chosen["dither"]
    quantizer: Quantizer = chosen["quantizer"]
    coder: Coder = chosen["coder"]
    reconstructor: Reconstructor = chosen["reconstruct"]
    source = signal.layout
    signal, changes, from_colour, palette = prepared(signal, settings, limits)
    if signal.layout.floating and not source.floating and (job == "encode" or promises_bound(quantizer)):
        signal = _back_at(source.depth, signal)
    layout, found = signal.layout, survey(signal, job == "encode")
    table, linear = dither_table.tabulate(dither), chosen.get("linear", False)
    if table == dither_table.NO_DITHER:
        _warn_of_idle_settings(settings, job)
    brief = replace(make_brief(job, layout, found, table, reconstructor, linear), palette=palette)
    levels = _levels(quantizer, signal, brief)
    if is_rgb(levels):
        signal = in_rgb(signal)
        layout = signal.layout
    free_to_be_exact = job == "encode" and layout.medium == "image" and settings.dither is None
    usual_chunk = coder.chunk_samples if job == "encode" else BLOCK_SAMPLES
    if found.drawn and (free_to_be_exact or levels is None):
        usual_chunk = min(8 * usual_chunk, DRAWN_CHUNK_PIXELS * layout.channels, LARGEST_DRAWN_CHUNK)
    pattern, usual_seed = chosen["pattern"], found.seed
    if isinstance(pattern, Pattern):  # a file with nothing to arrange is spared the tile
        pattern, usual_seed = tile_of(pattern, layout) if levels and table != dither_table.NO_DITHER else "white", 0
    recipe = Recipe(
        layout=layout,
        chunk_length=layout.lines_in(settings.chunk) if settings.chunk else even_chunk_length(layout, usual_chunk),
        levels=levels,
        table=table if levels else dither_table.NO_DITHER,
        pattern=pattern,
        seed=usual_seed if settings.seed is None else settings.seed,
        dither=Choice.of(dither).abridged(),
        quantizer=Choice.of(quantizer),
        coder=Choice.of(coder),
        reconstructor=Choice.of(reconstructor),
        linear=linear,
        keep_flat=bool(chosen.get("keep_silence") or chosen.get("keep_flat")),
        bound=None,
        keep=tuple(dict.fromkeys(chosen.get("keep", ()))),
        from_colour=from_colour,
        changes=changes,
        fits_gamut=chosen.get("gamut") == "fit",
    )
    recipe.keeping.check()
    plan = Plan(signal, in_whole_vectors(recipe), brief, quantizer, coder, reconstructor, source, drawn=found.drawn)
    plan = with_feedback(plan)
    if recipe.lattice:
        check_for_lattice(plan, job)
    plan = checked(plan)
    # A constant has no depth of its own to respect. Who asks for dither on one wants to see the dither.
    probing = found.low == found.high and not palette and (settings.dither or settings.keep_silence is False)
    if levels and not probing and lies_on(replace(levels, lattice=None), signal):
        return replace(left_alone(plan), may_copy=free_to_be_exact)
    # Output that lies on the levels would have to be dithered by the decoder, and feedback was asked for as such.
    subtracted = levels is not None and reconstructor.subtracts and not plan.feeds_back and not settings.linear
    return replace(plan, may_copy=free_to_be_exact and subtracted)


def _back_at(depth: int, sound: Signal) -> Signal:
    """A .dith file keeps the source's type, and a bound counts in its samples. So those get a dither of their own."""
    settings = Settings(quantizer=plugin_from(Quantizer, {"bits": depth}))
    return replace(reduced(make_plan(settings, replace(sound, metadata=()), "reduce"), 1), metadata=sound.metadata)


def left_alone(plan: Plan) -> Plan:
    """The plan for samples that lie on its levels already: plain rounding keeps them exactly."""
    plain = plugin_from(Reconstructor, "plain")
    levels = plan.recipe.levels and replace(plan.recipe.levels, lattice=None)
    undithered = replace(plan.recipe, levels=levels, table=dither_table.NO_DITHER, linear=False)
    recipe = replace(undithered, reconstructor=Choice.of(plain), bound=0.0)
    return replace(plan, recipe=recipe, reconstructor=plain, feeds_back=False)


def make_brief(
    job: Job, layout: Layout, found: Survey, table: dither_table.Table, reconstructor: Reconstructor, linear: bool
) -> Brief:
    reach = dither_table.reach(table)
    with blaming(reconstructor):
        spread = float(reconstructor.spread(reach))
    if linear:  # light moves a sample anywhere within its cell, so rounding and dither count in whole cells
        spread += math.ceil(0.5 + reach) - (0.5 + reach)
    subtracted = reconstructor.subtracts and reach > 0
    return Brief(default_bits(job, layout), spread, subtracted, found.low, found.high)


def with_feedback(plan: P) -> P:
    with blaming(plan.quantizer):
        feedback = plan.recipe.levels and plan.quantizer.feedback(plan.recipe.layout, plan.brief)
    return replace(plan, feeds_back=feedback is not None)


def even_chunk_length(layout: Layout, samples: int) -> int:
    """Chunks of about equal length, so that the last is not too short for a coder to learn from."""
    longest = layout.lines_in(min(samples, LARGEST_SOUND_CHUNK) if layout.medium == "audio" else samples)
    count = max(1, math.ceil(layout.length / longest))
    length = max(1, math.ceil(layout.length / count))
    in_whole_strips = STRIP * math.ceil(length / STRIP)
    return in_whole_strips if length > 4 * STRIP else length


def in_whole_vectors(recipe: Recipe) -> Recipe:
    lines = recipe.lines_to_a_vector
    return replace(recipe, chunk_length=max(recipe.chunk_length // lines, 1) * lines)


def _warn_of_idle_settings(settings: Settings, job: Job) -> None:
    if settings.pattern and settings.pattern != "white":
        name = settings.pattern if isinstance(settings.pattern, str) else discovery.name_of(settings.pattern)
        warn(f"the pattern {name!r} has no effect, because there is no dither to arrange")
    if settings.seed is not None and job == "reduce":  # a .dith file at least records it
        warn("the seed has no effect, because there is no dither")


def _levels(quantizer: Quantizer, signal: Signal, brief: Brief) -> Levels | None:
    with blaming(quantizer):
        levels = quantizer.levels(signal, brief)
    if not isinstance(levels, Levels | None):
        raise PluginError(f"the quantizer {type(quantizer).__name__} must return Levels or None from levels()")
    if brief.palette and not (levels and levels.palette):
        raise ConfigError(f"the quantizer {Choice.of(quantizer)} has levels of its own, so it cannot use a palette")
    return levels
