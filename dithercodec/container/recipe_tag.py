"""The recipe that a decoded signal carries. It is a .dith file without chunks, so it has a version and checksums."""

import io

from dithercodec.container import records
from dithercodec.container.recipe import Recipe
from dithercodec.signals.limits import DEFAULT_LIMITS
from dithercodec.signals.signal import RECIPE, Tag


def recipe_tag(recipe: Recipe) -> Tag:
    return Tag(RECIPE, b"".join(records.pack(recipe, None, (), ())))


def recipe_in(tag: Tag) -> Recipe:
    return records.Container(io.BytesIO(tag.data), DEFAULT_LIMITS, chunks=False).recipe
