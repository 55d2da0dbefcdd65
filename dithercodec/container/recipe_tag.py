"""The recipe that a decoded signal carries. It is a .dith file without codes, so it has a version and checksums."""

import io

from dithercodec.container import records
from dithercodec.container.recipe import Recipe
from dithercodec.container.records import Container
from dithercodec.signals.signal import RECIPE, Tag
from dithercodec.system.limits import DEFAULT_LIMITS


def recipe_tag(recipe: Recipe, file: Container, part: int) -> Tag:
    """`recipe`, and the outlines of the chunks of that part of `file`."""
    return Tag(RECIPE, b"".join(records.pack([records.Part(recipe, (), file.outlines(part))], None)))


def recipe_in(tag: Tag) -> Container:
    return Container(io.BytesIO(tag.data), DEFAULT_LIMITS, chunks=False)
