"""What the user asks of the planner, and which parts of a signal it does not apply to."""

from functools import cached_property
from typing import NamedTuple

from dithercodec.config.defaults import exact_settings
from dithercodec.config.settings import Settings
from dithercodec.errors.notices import warn
from dithercodec.materials.choice import material_of
from dithercodec.materials.material import Job
from dithercodec.prepare.stages import Prepared, prepared
from dithercodec.prepare.whole import prepared_whole
from dithercodec.registry.contracts import Quantizer
from dithercodec.signals.signal import EXACT, UNLESS_ASKED, Signal, Tag
from dithercodec.system.limits import Limits


class FixedLevels(NamedTuple):
    """The terms for a chunk of a Zarr array, whose levels must not change when its content does."""

    quantizer: Quantizer
    """It gives the levels, in place of the quantizer that the file names."""
    bound: float
    """Samples for which this would not hold are stored as they are."""
    marks: tuple[float, ...]
    """Values that stand for a missing sample, to which no other sample may decode."""


class Request:
    """A job, its settings and the whole signal. Each of the signal's `parts` is planned by itself."""

    def __init__(
        self, settings: Settings, signal: Signal, job: Job, limits: Limits, fixed: FixedLevels | None = None
    ) -> None:
        self.settings, self.job, self.limits, self.fixed = settings, job, limits, fixed
        self._whole = prepared_whole(signal, settings, limits)
        self.signal = self._whole.signal if self._whole else signal
        self.parts = self.signal.parts
        self.layouts = [part.layout for part in self.parts]

    def prepared(self, part: Signal, settings: Settings) -> Prepared:
        return self._whole.of_part(part, settings) if self._whole else prepared(part, settings, self.limits)

    def settings_for(self, part: Signal) -> Settings:
        """The user's settings, unless the part is a mask, class numbers or a video's alpha, which stay exact."""
        if not self._stays_exact(part):
            return self.settings
        if self._why_all_is_exact:
            warn(self._why_all_is_exact)
        return exact_settings(self.settings)

    def _stays_exact(self, part: Signal) -> bool:
        tag, quantizer = dict(part.metadata).get(EXACT), self.settings.quantizer
        if tag == UNLESS_ASKED:
            return not (quantizer and quantizer.asked_for())
        return tag is not None or material_of(part.layout).is_never_dithered(self.job, self._whole is not None)

    @cached_property
    def _why_all_is_exact(self) -> str | None:
        """A warning, if nothing at all is dithered and the user seems to expect otherwise."""
        if not all(map(self._stays_exact, self.parts)):
            return None
        if any(Tag(EXACT, UNLESS_ASKED) in part.metadata for part in self.parts):
            return "its images of integers may be masks, so they are kept exactly. To code them, give --per-sigma 4"
        expects_loss = self.settings.quantizer or self.job == "reduce"
        if expects_loss and self.settings.quantizer != exact_settings(self.settings).quantizer:
            return "its samples are class numbers or masks, so they are kept exactly, whatever the step"
        return None
