"""Settings meet a signal: defaults are filled in, nonsense is refused, and the recipe is made."""

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import TypeVar

from dithercodec.codec import chunking
from dithercodec.codec.cautions import warn_of_harm
from dithercodec.codec.checking import check_for_lattice, checked
from dithercodec.codec.levelling import levels_for
from dithercodec.codec.plan import Plan
from dithercodec.codec.reducer import reduced
from dithercodec.codec.survey import Survey, lies_on, survey
from dithercodec.config.defaults import Job, default_bits, require_scale, with_defaults
from dithercodec.config.settings import STEP_KEYS, Settings, plugin_from, promises_bound
from dithercodec.container.recipe import Choice, Recipe
from dithercodec.dithering import dither_table
from dithercodec.dithering.exact_mask import MOST_NAMED
from dithercodec.dithering.tiles import tile_of
from dithercodec.errors.notices import warn
from dithercodec.metadata.tiff_pages import no_data_values
from dithercodec.prepare import display
from dithercodec.prepare.channels import in_rgb
from dithercodec.prepare.stages import prepared
from dithercodec.registry import discovery
from dithercodec.registry.contracts import Brief, Coder, Dither, Pattern, Quantizer, Reconstructor, blaming
from dithercodec.registry.parameters import given_values
from dithercodec.signals.layout import Layout, frame_of, is_measured
from dithercodec.signals.levels import is_rgb
from dithercodec.signals.noise import Noise
from dithercodec.signals.signal import BLOCK_SAMPLES, EXACT, MEASURED, UNLESS_ASKED, Signal, Tag, together
from dithercodec.system.limits import DEFAULT_LIMITS, Limits

P = TypeVar("P", bound=Plan)

_PARTS_APART = 0x2545F4914F6CDD1D
"""Any odd number would give parts different seeds. This one also keeps them from those of other files."""
_EXACT_FLOAT_CHUNK = 1 << 19
"""In samples of a picture. Splitting them takes much memory."""


def make_plan(settings: Settings, signal: Signal, job: Job, limits: Limits = DEFAULT_LIMITS) -> Plan:
    return of_parts(plan_part(settings, signal, number, job, limits) for number in range(len(signal.parts)))


def of_parts(plans: Iterable[Plan]) -> Plan:
    first, *others = parts = list(plans)
    return replace(first, signal=together(part.signal for part in parts), others=tuple(others)) if others else first


def plan_part(settings: Settings, whole: Signal, number: int, job: Job, limits: Limits) -> Plan:
    signal = display.for_job(whole.parts[number], settings, job)
    if _stays_exact(signal, settings, job):
        _warn_if_all_is_exact(whole, settings, job)
        placing = {key: getattr(settings, key) for key in ("size", "fit", "rotate")}
        settings = Settings(quantizer=plugin_from(Quantizer, {"max-error": 0}), coder=settings.coder, **placing)
    chosen = with_defaults(settings, signal.layout, job)
    require_scale(settings, signal.layout, job)
    dither: Dither = chosen["dither"]
    quantizer: Quantizer = chosen["quantizer"]
    coder: Coder = chosen["coder"]
    reconstructor: Reconstructor = chosen["reconstruct"]
    source = signal.layout
    signal, changes, from_colour, palette = prepared(signal, settings, limits)
    if signal.layout.floating and not source.floating and (job == "encode" or promises_bound(quantizer)):
        signal = _back_at(source.depth, signal)
    found = survey(signal, job == "encode")
    table, linear = dither_table.tabulate(dither), chosen.get("linear", False)
    if table == dither_table.NO_DITHER:
        _warn_of_idle_settings(settings, job)
    if settings.still is not None and whole.layout.frame_count == 1:
        warn("'still' has no effect, because there is only one frame")
    brief = replace(make_brief(job, signal, found, table, reconstructor, linear), palette=palette)
    levels = levels_for(quantizer, signal, brief, job, room=limits.header_bytes // (1 + len(whole.others)))
    if is_rgb(levels):
        signal = in_rgb(signal)
    layout = signal.layout
    free_to_be_exact = job == "encode" and layout.has_white and settings.dither is None
    usual_chunk = coder.chunk_samples if job == "encode" else BLOCK_SAMPLES
    if found.drawn and (free_to_be_exact or levels is None):
        usual_chunk = chunking.for_drawing(layout, usual_chunk)
    elif is_measured(layout) and layout.floating and levels is None:
        usual_chunk = min(usual_chunk, _EXACT_FLOAT_CHUNK)
    chunk_frames, chunk_length = _chunk_shape(layout, whole, settings.chunk, usual_chunk, job)
    pattern, usual_seed = chosen["pattern"], found.seed
    if isinstance(pattern, Pattern):  # a file with nothing to arrange is spared the tile
        pattern, usual_seed = tile_of(pattern, layout) if levels and table != dither_table.NO_DITHER else "white", 0
    seed = usual_seed if settings.seed is None else settings.seed
    no_data = no_data_values(signal) if job == "encode" and not palette else ()
    recipe = Recipe(
        layout=layout,
        chunk_length=chunk_length,
        chunk_frames=chunk_frames,
        levels=levels,
        table=table if levels else dither_table.NO_DITHER,
        pattern=pattern,
        seed=seed ^ number * _PARTS_APART % 2**53,
        dither=Choice.of(dither).abridged(),
        quantizer=Choice.of(quantizer),
        coder=Choice.of(coder),
        reconstructor=Choice.of(reconstructor),
        linear=linear,
        keep_flat=bool(chosen.get("keep_silence") or chosen.get("keep_flat")),
        bound=None,
        keep=tuple(dict.fromkeys([*chosen.get("keep", ()), *no_data]))[: MOST_NAMED + 1],  # the rest become literals
        from_colour=from_colour,
        changes=changes,
        still=bool(settings.still),
        fits_gamut=chosen.get("gamut") == "fit",
    )
    recipe.exact_mask.check()
    recipe = chunking.in_whole_vectors(recipe)
    plan = with_feedback(Plan(signal, recipe, brief, quantizer, coder, reconstructor, source, drawn=found.drawn))
    if recipe.lattice:
        check_for_lattice(plan, job)
    plan = checked(plan)
    # A constant has no depth of its own to respect. Who asks for dither on one wants to see the dither.
    probing = found.low == found.high and not palette and (settings.dither or settings.keep_silence is False)
    if levels and not probing and lies_on(replace(levels, lattice=None), signal):
        return replace(left_alone(plan), may_copy=free_to_be_exact)
    warn_of_harm(plan, found.picks)
    # Output that lies on the levels would have to be dithered by the decoder, and feedback was asked for as such.
    subtracted = levels is not None and reconstructor.subtracts and not plan.feeds_back and not settings.linear
    return replace(plan, may_copy=free_to_be_exact and subtracted)


def _stays_exact(part: Signal, settings: Settings, job: Job) -> bool:
    """Whether it is a mask, class numbers or a video's alpha."""
    tag = dict(part.metadata).get(EXACT)
    if tag == UNLESS_ASKED:
        return not given_values(settings.quantizer).keys() & STEP_KEYS
    return tag is not None or (part.layout.plane == "A" and job == "encode")


def _warn_if_all_is_exact(whole: Signal, settings: Settings, job: Job) -> None:
    if not all(_stays_exact(part, settings, job) for part in whole.parts):
        return
    if any(Tag(EXACT, UNLESS_ASKED) in part.metadata for part in whole.parts):
        warn("its images of integers may be masks, so they are kept exactly. To code them, give --per-sigma 4")
    elif given_values(settings.quantizer) != {"max-error": 0} and (settings.quantizer or job == "reduce"):
        warn("its samples are class numbers or masks, so they are kept exactly, whatever the step")


def _chunk_shape(layout: Layout, whole: Signal, asked: int | None, usual: int, job: Job) -> tuple[int, int]:
    """The frames of a stack that share a chunk, and its rows or frames of sound. Only a coder has use for the first."""
    if asked:
        whole_frames = layout.lines_in(asked) // max(layout.height, 1) if job == "encode" else 1
        return min(max(whole_frames, 1), layout.frame_count), layout.lines_in(asked)
    if layout.plane and job == "encode":
        return chunking.for_video(layout, [part.layout for part in whole.parts])
    frames = chunking.even_chunk_frames(layout, usual) if job == "encode" else 1
    return frames, chunking.even_chunk_length(layout, usual // frames)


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
    job: Job, signal: Signal, found: Survey, table: dither_table.Table, reconstructor: Reconstructor, linear: bool
) -> Brief:
    reach = dither_table.reach(table)
    with blaming(reconstructor):
        spread = float(reconstructor.spread(reach))
    if linear:  # light moves a sample anywhere within its cell, so rounding and dither count in whole cells
        spread += math.ceil(0.5 + reach) - (0.5 + reach)
    subtracted = reconstructor.subtracts and reach > 0
    noise = Noise(signal) if signal.layout.medium == "image" else None
    measured = job == "encode" and (is_measured(signal.layout) or MEASURED in dict(signal.metadata))
    bits = default_bits(job, signal.layout)
    return Brief(bits, spread, subtracted, found.low, found.high, noise=noise, measured=measured)


def with_feedback(plan: P) -> P:
    with blaming(plan.quantizer):
        feedback = plan.recipe.levels and plan.quantizer.feedback(frame_of(plan.recipe.layout), plan.brief)
    return replace(plan, feeds_back=feedback is not None)


def _warn_of_idle_settings(settings: Settings, job: Job) -> None:
    if settings.pattern and settings.pattern != "white":
        name = settings.pattern if isinstance(settings.pattern, str) else discovery.name_of(settings.pattern)
        warn(f"the pattern {name!r} has no effect, because there is no dither to arrange")
    if settings.seed is not None and job == "reduce":  # a .dith file at least records it
        warn("the seed has no effect, because there is no dither")
    if settings.still:
        warn("'still' has no effect, because there is no dither")
