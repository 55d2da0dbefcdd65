"""The bodies of the page's questions. The server refuses anything that does not fit them."""

from typing import Annotated

from msgspec import Meta, Struct

from dithercodec.signals.layout import Medium
from dithercodec.studio.exports import Target
from dithercodec.studio.pixels import View
from dithercodec.studio.sides import Side
from dithercodec.studio.sound import Passage
from dithercodec.studio.workspace import Slot

Cells = Annotated[int, Meta(ge=1, le=2048)]


class Question(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """One that needs no more than its name."""


class AboutFile(Question, frozen=True, kw_only=True):
    file: int


class AboutSide(AboutFile, frozen=True, kw_only=True):
    side: Side
    slot: Slot = "right"


class AboutView(AboutSide, frozen=True, kw_only=True):
    view: View


class AboutPassage(AboutSide, frozen=True, kw_only=True):
    passage: Passage
    cells: tuple[Cells, Cells] = (1, 1)
    """The columns and rows of a spectrogram."""


class AboutExport(AboutSide, frozen=True, kw_only=True):
    target: Target = Target()


class AboutAll(Question, frozen=True, kw_only=True):
    """A side for each medium. A file of a medium without a target gets the usual format."""

    files: list[int]
    sides: dict[Medium, Side]
    targets: dict[Medium, Target] = {}
