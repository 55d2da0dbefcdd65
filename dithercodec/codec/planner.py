"""Settings meet a signal: defaults are filled in, the quantizer is asked for levels, and the recipe is written."""

from collections.abc import Iterable
from dataclasses import replace

from dithercodec.codec.brief import ask_for_levels, brief_for, for_brief
from dithercodec.codec.cautions import warn_of_harm, warn_of_idle_settings
from dithercodec.codec.plan import Plan
from dithercodec.codec.recipes import may_be_copied, recipe_for
from dithercodec.codec.reducer import reduced
from dithercodec.codec.request import FixedLevels, Request
from dithercodec.codec.survey import Survey, survey_for
from dithercodec.config.defaults import Choices, settings_for_depth, with_defaults
from dithercodec.config.settings import Settings
from dithercodec.dithering.dither_table import NO_DITHER
from dithercodec.materials.choice import material_of
from dithercodec.materials.material import Job
from dithercodec.prepare.display import for_job
from dithercodec.prepare.stages import Prepared
from dithercodec.registry.contracts import Quantizer, promises_bound
from dithercodec.signals.layout import Layout
from dithercodec.signals.signal import Signal, cargo_of, carrying, together
from dithercodec.system.limits import DEFAULT_LIMITS, Limits


def make_plan(
    settings: Settings, signal: Signal, job: Job, limits: Limits = DEFAULT_LIMITS, fixed: FixedLevels | None = None
) -> Plan:
    request = Request(settings, signal, job, limits, fixed)
    return of_parts(request, (plan_part(request, number) for number in range(len(request.parts))))


def of_parts(request: Request, plans: Iterable[Plan]) -> Plan:
    """The plan for a whole file: that of its first part, with the rest as its `others`."""
    first, *others = parts = list(plans)
    signal = carrying(together(part.signal for part in parts) if others else first.signal, cargo_of(request.signal))
    return first if signal is first.signal else replace(first, signal=signal, others=tuple(others))


def plan_part(request: Request, number: int) -> Plan:
    """Settings -> choices; signal -> prepared -> survey -> brief -> levels -> recipe -> plan."""
    job = request.job
    source = for_job(request.parts[number], request.settings, job)
    settings = request.settings_for(source)
    choices = with_defaults(settings, material_of(source.layout), job)

    ready = request.prepared(source, settings)
    ready = _in_source_type(ready, source.layout, choices.quantizer, job)
    survey = survey_for(choices.quantizer, ready.signal, job)

    brief = brief_for(ready.signal, job, survey, choices.table, choices.reconstructor, choices.linear, ready.palette)
    choices = choices._replace(quantizer=for_brief(choices.quantizer, brief))
    signal, scheme = ask_for_levels(choices.quantizer, ready.signal, brief, request)

    recipe = recipe_for(settings, choices, ready._replace(signal=signal), scheme, survey, request, number)
    plugins = choices.quantizer, choices.coder, choices.reconstructor
    plan = Plan(signal, recipe, job, brief, *plugins, source.layout, is_drawn=survey.is_drawn)
    plan = _within(request.fixed, plan.with_feedback().checked())
    warn_of_idle_settings(settings, choices.table, request, plan.feeds_back)
    return _dithered_where_needed(plan, settings, choices, survey) if scheme.dithers else plan


def _in_source_type(ready: Prepared, source: Layout, quantizer: Quantizer, job: Job) -> Prepared:
    """Resampling and gain give floats. But a .dith file keeps the source's type, and a bound counts in its samples.

    So the floats are first reduced to that type, with a dither of their own.
    """
    sound = ready.signal
    if sound.layout.dtype.kind == source.dtype.kind or not (job == "encode" or promises_bound(quantizer)):
        return ready
    plan = make_plan(settings_for_depth(source.depth), replace(sound, metadata=()), "reduce")
    return ready._replace(signal=replace(reduced(plan, 1), metadata=sound.metadata))


def _within(fixed: FixedLevels | None, plan: Plan) -> Plan:
    if fixed is None:
        return plan
    return replace(plan, recipe=replace(plan.recipe, bound=min(plan.recipe.bound or 0, fixed.bound)), marks=fixed.marks)


def _dithered_where_needed(plan: Plan, settings: Settings, choices: Choices, survey: Survey) -> Plan:
    """A signal that lies on the levels already gets no dither. Nor need a chunk that is smaller when it is exact."""
    may_copy = may_be_copied(plan.recipe.material, settings, plan.job)
    insists = choices.dithers_a_constant and survey.low == survey.high
    if not (insists or plan.signal.layout.is_open) and plan.recipe.scheme.holds(plan.signal):
        return replace(plan.without_dither(), may_copy=may_copy)
    warn_of_harm(plan, survey.picks)
    # Output that lies on the levels would have to be dithered by the decoder, and feedback was asked for as such.
    is_subtracted = plan.reconstructor.subtracts and not plan.feeds_back and not settings.linear
    may_be_still = settings.still is None and not (choices.still or plan.feeds_back or choices.table == NO_DITHER)
    return replace(plan, may_copy=may_copy and is_subtracted, may_be_still=may_be_still)
