"""The one way in which tags pass through a change of their signal: kept, restated, or left out with a warning."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from dithercodec.errors.notices import warn
from dithercodec.metadata import fits_header, tiff_fields, tiff_pages
from dithercodec.metadata.dependencies import Aspect, dependencies_of
from dithercodec.metadata.left_out import in_words
from dithercodec.signals.signal import Tag

Restater = Callable[[bytes], bytes | None]
"""Makes a tag's data true again, or gives None if it cannot."""

_SIFTERS = {
    fits_header.HEADER: fits_header.sifted,
    tiff_fields.DESCRIPTION: tiff_fields.sifted_description,
    tiff_fields.GDAL: tiff_fields.sifted_gdal,
}
"""Functions for the tags that hold many statements. Each returns those that stay true, and names the others."""


@dataclass
class Change:
    """A change of these `aspects` of a signal.

    Its warning gives `why` as the reason that tags are left out, and a restater may add further things to `lost`.
    """

    aspects: Aspect
    why: str = "no longer true of the samples"
    lost: list[str] = field(default_factory=list)

    def applied(self, metadata: tuple[Tag, ...], restaters: Mapping[str, Restater] | None = None) -> tuple[Tag, ...]:
        tags = self._passed(metadata, restaters or {})
        if self.lost:
            warn(f"left out, as {self.why}: {', '.join(dict.fromkeys(self.lost))}")
        return tags

    def _passed(self, metadata: tuple[Tag, ...], restaters: Mapping[str, Restater]) -> tuple[Tag, ...]:
        every = ((tag.name, self._data_of(tag, restaters)) for tag in metadata)
        return tuple(Tag(name, data) for name, data in every if data is not None)

    def _data_of(self, tag: Tag, restaters: Mapping[str, Restater]) -> bytes | None:
        if tag.name == tiff_pages.PAGES:
            return tiff_pages.packed(self._passed(page, restaters) for page in tiff_pages.pages_in(tag.data))
        data: bytes | None = tag.data
        named = len(self.lost)
        if tag.name in restaters:
            data = restaters[tag.name](tag.data)
        elif dependencies_of(tag.name) & self.aspects:
            data = None
        if data is not None and tag.name in _SIFTERS:
            data, words = _SIFTERS[tag.name](data, self.aspects)
            self.lost += words
        if data is None and len(self.lost) == named:
            self.lost.append(in_words(tag.name, ""))
        return data
