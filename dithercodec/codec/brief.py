"""The pipeline's exchange with a quantizer: the brief that it is given, and the levels that it returns."""

import math
from functools import partial

from dithercodec.codec.request import Request
from dithercodec.codec.survey import Survey
from dithercodec.colour.palette import Palette
from dithercodec.dithering import dither_table
from dithercodec.errors.exceptions import PluginError
from dithercodec.materials.choice import material_of
from dithercodec.materials.material import Job
from dithercodec.prepare.channels import in_rgb
from dithercodec.registry.contracts import Brief, Quantizer, Reconstructor, blaming
from dithercodec.schemes.choice import scheme_of
from dithercodec.schemes.scheme import Scheme
from dithercodec.signals.levels import Levels
from dithercodec.signals.signal import Signal


def brief_for(
    signal: Signal,
    job: Job,
    survey: Survey,
    table: dither_table.Table,
    reconstructor: Reconstructor,
    linear: bool,
    palette: Palette | None = None,
) -> Brief:
    material, reach = material_of(signal.layout), dither_table.reach(table)
    with blaming(reconstructor):
        spread = float(reconstructor.spread(reach))
    if linear:  # light moves a sample anywhere within its cell, so rounding and dither count in whole cells
        spread += math.ceil(0.5 + reach) - (0.5 + reach)
    noise = material.noise_of(signal)
    return Brief(
        bits=material.default_bits(job),
        spread=spread,
        subtracted=reconstructor.subtracts and reach > 0,
        low=survey.low,
        high=survey.high,
        palette=palette,
        noise=noise,
        measured=job == "encode" and material.holds_readings(signal.metadata),
        max_error=material.default_error(job),
        photon_noise=partial(noise.of_photons, survey.low, survey.high) if noise else None,
    )


def for_brief(quantizer: Quantizer, brief: Brief) -> Quantizer:
    with blaming(quantizer):
        filled_in = quantizer.for_brief(brief)
    if not isinstance(filled_in, Quantizer):
        raise PluginError(f"the quantizer {type(quantizer).__name__} must return a quantizer from for_brief()")
    return filled_in


def offered_levels(quantizer: Quantizer, signal: Signal, brief: Brief) -> Levels | None:
    with blaming(quantizer):
        offered = quantizer.levels(material_of(signal.layout).for_quantizer(signal, brief.low, brief.high), brief)
    if not isinstance(offered, Levels | None):
        raise PluginError(f"the quantizer {type(quantizer).__name__} must return Levels or None from levels()")
    return offered


def ask_for_levels(quantizer: Quantizer, signal: Signal, brief: Brief, request: Request) -> tuple[Signal, Scheme]:
    """The scheme for the quantizer's levels, and the signal with the channels that they need."""
    quantizer, material = request.fixed.quantizer if request.fixed else quantizer, material_of(signal.layout)
    scheme = scheme_of(offered_levels(quantizer, signal, brief), material)
    levels = scheme.accepted(quantizer, brief, room=request.limits.header_bytes // len(request.parts))
    signal = in_rgb(signal) if scheme.needs_rgb else signal
    return signal, scheme_of(levels, material_of(signal.layout))
