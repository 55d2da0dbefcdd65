"""The pipeline as users hold it."""

import os
from collections.abc import Mapping, Sequence
from typing import Any, Self

from dithercodec.codec import encoder
from dithercodec.codec.planner import make_plan
from dithercodec.codec.reducer import reduced
from dithercodec.codec.repeat import plan_encoding
from dithercodec.colour.palette import Palette
from dithercodec.config import overrides, settings, yaml_reader
from dithercodec.config.settings import Named
from dithercodec.container.header import check_limits
from dithercodec.errors.exceptions import InputError
from dithercodec.errors.notices import warn
from dithercodec.registry.contracts import Coder, Dither, Metric, Pattern, Quantizer, Reconstructor
from dithercodec.signals.signal import Signal, loaded
from dithercodec.system.limits import DEFAULT_LIMITS, Limits


class Pipeline(settings.Settings):
    """A dither, a quantizer, a coder and a reconstructor. The arguments are the keys of a YAML pipeline.

    A plugin is given as in YAML, or as an object, which need not be registered. What is left out takes
    its default for the signal at hand.
    """

    def __init__(
        self,
        *,
        dither: Dither | Named | None = None,
        quantizer: Quantizer | Named | None = None,
        coder: Coder | Named | None = None,
        reconstruct: Reconstructor | Named | None = None,
        metrics: Sequence[Metric | Named] = (),
        pattern: Pattern | Named | os.PathLike[str] | None = None,
        seed: int | None = None,
        chunk: int | None = None,
        keep_silence: bool | None = None,
        linear: bool = False,
        grey: bool = False,
        keep_flat: bool | None = None,
        keep: float | Sequence[float] = (),
        size: str | tuple[int | None, int | None] | None = None,
        fit: settings.Fit | None = None,
        rotate: settings.Turn | None = None,
        background: str | Sequence[int] | None = None,
        gamma: float | None = None,
        rate: int | None = None,
        gain: float | None = None,
        expect_rate: int | None = None,
        palette: Palette | str | os.PathLike[str] | Sequence[Any] | None = None,
        gamut: settings.Gamut | None = None,
        preview: bool = False,
        still: bool | None = None,
        portable: bool = False,
    ) -> None:
        plugins = {"dither": dither, "quantizer": quantizer, "coder": coder, "reconstruct": reconstruct}
        options = {"pattern": pattern, "seed": seed, "chunk": chunk, "still": still, "portable": portable}
        kept = {"keep-silence": keep_silence, "keep-flat": keep_flat, "keep": keep}
        picture = {"size": size, "fit": fit, "rotate": rotate, "background": background, "gamma": gamma}
        sound = {"rate": rate, "gain": gain, "expect-rate": expect_rate}
        colours = {"linear": linear, "grey": grey, "palette": palette, "gamut": gamut, "preview": preview}
        values = {**plugins, **options, **kept, **picture, **sound, **colours, "metrics": metrics}
        super().__init__(**settings.parse(values))

    @classmethod
    def from_yaml(cls, source: str | os.PathLike[str], *, limits: Limits = DEFAULT_LIMITS) -> Self:
        """The pipeline in a YAML file, or the preset called `source`."""
        return cls(**yaml_reader.load(source, limits))

    def override(self, changes: Mapping[str, Any]) -> Self:
        """A copy with `changes`, as `--set` makes them: `{"dither": "l2", "lambda": 0.3, "coder.level": 9}`."""
        return type(self)(**overrides.override(self, changes))

    def encode(self, signal: Signal, *, threads: int | None = None) -> bytes:
        """The bytes of a .dith file. A pipeline with no settings follows a decoded signal's recipe."""
        plan = plan_encoding(self, _checked(signal))
        try:
            check_limits([part.recipe for part in plan.parts], DEFAULT_LIMITS)
        except InputError as excess:
            warn(f"decoding it {excess}")
        return b"".join(encoder.encode(plan, threads))

    def reduce(self, signal: Signal, *, threads: int | None = None) -> Signal:
        """The signal at a lower depth, for `write` to put into an ordinary file."""
        return loaded(reduced(make_plan(self, _checked(signal), "reduce"), threads))


def _checked(signal: object) -> Signal:
    if not isinstance(signal, Signal):
        raise InputError(
            f"expected a Signal, not {type(signal).__name__}. "
            "Make one with read(path), Signal.image(array), Signal.array(array) or Signal.audio(array, rate)"
        )
    return signal
