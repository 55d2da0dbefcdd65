"""The recipe that the planner writes down: its pattern and seed, the values that it keeps, and its chunks."""

from dataclasses import replace

from dithercodec.codec.request import Request
from dithercodec.codec.survey import Survey
from dithercodec.config.defaults import Choices
from dithercodec.config.settings import Settings
from dithercodec.container.portability import refuse_unportable, unportable_in
from dithercodec.container.recipe import Recipe
from dithercodec.dithering.dither_table import NO_DITHER, Table
from dithercodec.dithering.exact_mask import MOST_NAMED
from dithercodec.dithering.tiles import Tile, tile_of
from dithercodec.materials.material import ChunkShape, Job, Material
from dithercodec.metadata.tiff_pages import no_data_values
from dithercodec.prepare.stages import Prepared
from dithercodec.registry.choice import Choice
from dithercodec.registry.contracts import Pattern, PatternName
from dithercodec.schemes.scheme import Scheme
from dithercodec.signals.layout import Layout
from dithercodec.signals.signal import BLOCK_SAMPLES

FEWEST_PHOTO_LEVELS, NEARLY_FULL_REACH = 12, 0.49
_PARTS_APART = 0x2545F4914F6CDD1D
"""Any odd number would give parts different seeds. This one also keeps them from those of other files."""


def recipe_for(
    settings: Settings, choices: Choices, ready: Prepared, scheme: Scheme, survey: Survey, request: Request, number: int
) -> Recipe:
    """The recipe for the part of that `number`. Its bound is not yet known."""
    layout = ready.signal.layout
    table = choices.table if scheme.dithers else NO_DITHER
    chunk = _chunk_shape(settings, choices, scheme, survey, request)
    no_data = no_data_values(ready.signal) if choices.keeps_no_data else ()
    keep = [value for value in dict.fromkeys([*choices.keep, *no_data]) if value or not scheme.keeps_zeros]
    recipe = Recipe(
        layout=layout,
        chunk_length=chunk.lines,
        chunk_frames=min(chunk.frames, scheme.material.most_chunk_frames),
        levels=scheme.levels,
        table=table,
        pattern=_pattern(choices.pattern, table, layout),
        seed=_seed(settings, choices, survey) ^ number * _PARTS_APART % 2**53,
        dither=Choice.of(choices.dither).abridged(),
        quantizer=Choice.of(choices.quantizer),
        coder=Choice.of(choices.coder),
        reconstructor=Choice.of(choices.reconstructor),
        linear=choices.linear,
        keep_flat=choices.keep_flat,
        bound=None,
        keep=tuple(keep[: MOST_NAMED + 1]),  # the rest become literals
        from_colour=ready.from_colour,
        changes=ready.changes,
        takes_frames=bool(choices.coder.takes_frames),
        still=choices.still,
        fits_gamut=choices.fits_gamut,
        any_shape=request.job == "encode" and scheme.material.has_awkward_shape,
    )
    recipe.exact_mask.check()
    if settings.portable:
        refuse_unportable(unportable_in(recipe))
    is_worth_it = request.job == "encode" and _is_worth_new_models(recipe, survey)
    if is_worth_it and choices.coder.with_new_models() is not choices.coder:
        recipe = replace(recipe, new_models=True)
    return in_whole_vectors(recipe)


def _is_worth_new_models(recipe: Recipe, survey: Survey) -> bool:
    """Only where they make decoding much quicker is a file lost to release 2: for a large, fully dithered photo."""
    if recipe.needs_release_3 or survey.is_drawn or not recipe.material.is_large_photo(recipe.chunk_length):
        return False
    has_full_dither = recipe.pattern == "white" and recipe.reach > NEARLY_FULL_REACH
    return has_full_dither and len(recipe.scheme.codes_in_range or ()) >= FEWEST_PHOTO_LEVELS


def may_be_copied(material: Material, settings: Settings, job: Job) -> bool:
    """Whether a chunk may be stored exactly where that is smaller. A user who names a dither is to get it."""
    return job == "encode" and material.may_be_copied and settings.dither is None


def in_whole_vectors(recipe: Recipe) -> Recipe:
    lines = recipe.scheme.lines_to_a_vector
    return replace(recipe, chunk_length=max(recipe.chunk_length // lines, 1) * lines)


def _pattern(pattern: PatternName | Pattern, table: Table, layout: Layout) -> PatternName | Tile:
    """A plugin's pattern is stored as its tile, unless there is no dither to arrange."""
    if not isinstance(pattern, Pattern):
        return pattern
    return "white" if table == NO_DITHER else tile_of(pattern, layout)


def _seed(settings: Settings, choices: Choices, survey: Survey) -> int:
    """The user's seed, or else one from the content. A plugin's tile gets 0, since a seed would shift it."""
    if settings.seed is not None:
        return settings.seed
    return 0 if isinstance(choices.pattern, Pattern) else survey.seed


def _chunk_shape(settings: Settings, choices: Choices, scheme: Scheme, survey: Survey, request: Request) -> ChunkShape:
    """The frames and lines of a chunk.

    Only a coder has a use for several frames, so `reduce` gets small chunks of one.
    """
    material, layout = scheme.material, scheme.material.layout
    if settings.chunk:
        lines = layout.lines_in(settings.chunk)
        leader = request.layouts[0] if layout.is_open else layout  # in a pipe, all planes need the same groups
        whole_frames = leader.lines_in(settings.chunk) // max(leader.height, 1) if request.job == "encode" else 1
        return ChunkShape(min(max(whole_frames, 1), layout.frame_count), lines)
    if request.job == "reduce":
        return ChunkShape(1, material.chunk_lines(BLOCK_SAMPLES))
    may_be_exact = may_be_copied(material, settings, request.job) or not scheme.dithers
    samples = material.chunk_samples(choices.coder.chunk_samples, survey.is_drawn, may_be_exact)
    return material.chunk_shape(samples, request.layouts)
