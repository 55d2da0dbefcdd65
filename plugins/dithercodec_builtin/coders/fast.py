from dataclasses import dataclass
from typing import ClassVar

from dithercodec import Array
from dithercodec_builtin.coders import residual_kernel, tabled
from dithercodec_builtin.coders.code_range import CodeRange
from dithercodec_builtin.coders.modelled import Attempts, Model, Modelled


@dataclass(frozen=True)
class Fast(Modelled):
    """Throughput first: short filters and stored distributions, in vector lanes. The dither is known and so free."""

    expanders: ClassVar = {Model.OWN: residual_kernel.decode, **tabled.EXPANDERS}

    def compress(self, codes: Array, dither: Array, span: CodeRange) -> Attempts:
        return tabled.attempts(codes, dither, span, self.has_libraries)
