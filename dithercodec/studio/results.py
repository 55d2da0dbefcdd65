"""A side's pipeline run on a whole file, by the same plan that the command would make."""

import tempfile
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, BinaryIO, cast

from dithercodec.batch.pipeline_tasks import in_usual_format
from dithercodec.codec import encoder
from dithercodec.codec.plan import Plan
from dithercodec.codec.planner import make_plan
from dithercodec.codec.reducer import reduced
from dithercodec.codec.repeat import plan_encoding
from dithercodec.config.notation import spelled_inks
from dithercodec.container.summary import bound_in_words, of_each_part, plugins_in
from dithercodec.dithering.dither_table import ONE, TOLERANCE, Table
from dithercodec.errors.exceptions import InputError
from dithercodec.errors.notices import collecting
from dithercodec.pipeline import Pipeline
from dithercodec.prepare.display import for_job
from dithercodec.prepare.whole import in_geometry
from dithercodec.registry.contracts import promises_bound
from dithercodec.signals.signal import Signal, together
from dithercodec.studio.holding import held
from dithercodec.system.limits import Limits
from dithercodec.writer import format_for, write_to


@dataclass(frozen=True, eq=False)
class Result:
    """`output` is what the file of `encode` decodes to, or what `reduce` writes. The source alone has no `plan`."""

    source: Signal
    pipeline: Pipeline
    plan: Plan | None
    output: Signal
    reference: Signal
    """What was quantized: the source at its new size, tone, rate or level. Errors count from it."""
    warnings: list[str]

    def size(self) -> int:
        """The bytes of the file that the command writes."""
        assert self.plan
        with collecting():  # what a format leaves out is said when it is exported
            if self.plan.job == "encode":
                return sum(map(len, encoder.encode(self.plan, None)))
            with tempfile.TemporaryFile() as file:
                write_to(cast(BinaryIO, file), self.output, format_for(None, self.output))
                return file.seek(0, 2)


def result_of(source: Signal, job: str, pipeline: Pipeline, limits: Limits) -> Result:
    plan: Plan | None = None
    with collecting() as warnings:
        if job == "encode":
            plan = plan_encoding(pipeline, source, limits)
            output = _as_decoded(plan)
        elif job == "reduce":
            plan = make_plan(pipeline, in_usual_format(source), "reduce", limits)
            output = reduced(plan, None)
        else:
            output = in_geometry(together(for_job(part, pipeline, "encode") for part in source.parts), pipeline, limits)
        if not output.layout.size:
            raise InputError("these settings leave no samples to show")
        output = held(output)
    with collecting():
        return Result(source, pipeline, plan, output, held(plan.signal) if plan else output, warnings)


def _as_decoded(plan: Plan) -> Signal:
    """The coder loses nothing, so the picture or the sound need not wait for it."""
    parts = zip(encoder.output(plan, None).parts, plan.parts, strict=True)
    return together(replace(part, metadata=its.tags, format=plan.signal.format) for part, its in parts)


def recipe_facts(plan: Plan, output: Signal) -> dict[str, Any]:
    """What the page shows of a plan: its bound, what it chose where the settings were silent, and its dither."""
    recipe = plan.recipe
    palette = recipe.levels and recipe.levels.palette
    return {
        "bound": of_each_part(map(_bound_in_words, plan.parts, output.parts)),
        "levels": ", ".join(recipe.scheme.in_words()),
        "chosen": plugins_in(recipe) | {"pattern": {"name": str(recipe.pattern)}},
        "usualBits": None if plan.brief.measured else plan.brief.bits,
        "inks": palette and spelled_inks(palette),
        "distribution": _distribution(recipe.table),
    }


def _bound_in_words(plan: Plan, output: Signal) -> str:
    """Unless it is asked for a bound, `reduce` may add to the error: it rounds to fewer bits, and it clips sound."""
    recipe, layout = plan.recipe, output.layout
    adds_nothing = layout.medium == "image" and layout.full_scale == recipe.layout.full_scale
    holds = plan.job == "encode" or recipe.exact or adds_nothing or promises_bound(plan.quantizer)
    return bound_in_words(recipe) if holds or recipe.bound is None else "no error bound without max-error"


def _distribution(table: Table) -> dict[str, list[tuple[float, ...]]]:
    """The offsets that have a probability of their own, and the density between the other knots. Units are steps."""
    masses: dict[float, float] = {}
    densities: list[tuple[float, ...]] = []
    for (left, low), (right, high) in pairwise(table):
        if high - low <= TOLERANCE:
            offset = round(low / ONE, 3)
            masses[offset] = masses.get(offset, 0) + (right - left) / ONE
        else:
            densities.append((low / ONE, high / ONE, (right - left) / (high - low)))
    return {"masses": list(masses.items()), "densities": densities}
