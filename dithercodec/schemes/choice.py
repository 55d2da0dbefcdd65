"""The one place that decides which scheme a quantizer's levels call for."""

from dithercodec.materials.material import Material
from dithercodec.schemes.even import Even
from dithercodec.schemes.scheme import Scheme
from dithercodec.schemes.verbatim import Verbatim
from dithercodec.signals.levels import Levels


def scheme_of(levels: Levels | None, material: Material) -> Scheme:
    """The rarer schemes are imported only when they are chosen, which keeps start-up short."""
    if levels is None:
        return Verbatim(material)
    if levels.palette:
        from dithercodec.schemes.palette import OnPalette

        return OnPalette(material, levels)
    if levels.lattice:
        from dithercodec.schemes.lattice import OnLattice

        return OnLattice(material, levels)
    if levels.codebook:
        from dithercodec.schemes.codebook import Codebook

        return Codebook(material, levels)
    if levels.curve:
        from dithercodec.schemes.curve import OnCurve, OnRelativeCurve

        return (OnRelativeCurve if levels.curve.relative else OnCurve)(material, levels)
    if levels.track:
        from dithercodec.schemes.track import OnTrack

        return OnTrack(material, levels)
    return Even(material, levels)
