"""The one place that decides which scheme a quantizer's levels call for."""

from dithercodec.materials.material import Material
from dithercodec.schemes.codebook import Codebook
from dithercodec.schemes.curve import OnCurve, OnRelativeCurve
from dithercodec.schemes.even import Even
from dithercodec.schemes.lattice import OnLattice
from dithercodec.schemes.palette import OnPalette
from dithercodec.schemes.scheme import Scheme
from dithercodec.schemes.track import OnTrack
from dithercodec.schemes.verbatim import Verbatim
from dithercodec.signals.levels import Levels


def scheme_of(levels: Levels | None, material: Material) -> Scheme:
    if levels is None:
        return Verbatim(material)
    if levels.palette:
        return OnPalette(material, levels)
    if levels.lattice:
        return OnLattice(material, levels)
    if levels.codebook:
        return Codebook(material, levels)
    if levels.curve:
        return (OnRelativeCurve if levels.curve.relative else OnCurve)(material, levels)
    if levels.track:
        return OnTrack(material, levels)
    return Even(material, levels)
