"""What settings mean for a material: the defaults that fill them in, and the media that they are for."""

from typing import Any, NamedTuple

from dithercodec.config.palettes import ChosenPalette
from dithercodec.config.settings import PALETTE_QUANTIZER, Settings, parse, plugin_from
from dithercodec.dithering.dither_table import Table, tabulate
from dithercodec.dithering.patterns import PATTERNS
from dithercodec.errors.exceptions import ConfigError
from dithercodec.errors.notices import warn
from dithercodec.materials.choice import material_of
from dithercodec.materials.material import Job, Material
from dithercodec.materials.picture import Picture
from dithercodec.materials.sound import Sound
from dithercodec.materials.stack import Stack
from dithercodec.registry import discovery
from dithercodec.registry.contracts import Coder, Dither, Pattern, PatternName, Plugin, Quantizer, Reconstructor
from dithercodec.registry.parameters import changed_values
from dithercodec.signals.layout import MEDIA, MEDIUM_NOUNS, Medium
from dithercodec.signals.signal import Signal

USUALLY_FITS: dict[Medium, str] = {"image": Picture.usual_format, "audio": Sound.usual_format}
"""The formats that hold any ordinary signal exactly."""
MEDIUM_ONLY: dict[str, Medium] = {
    **dict.fromkeys(("keep-silence", "rate", "gain", "expect-rate"), "audio"),
    **dict.fromkeys(("keep-flat", "linear", "grey", "palette", "gamut", "preview", "still"), "image"),
    **dict.fromkeys(("size", "fit", "rotate", "background", "gamma"), "image"),
}
PHOTO_KEYS = ("grey", "palette", "size", "rotate", "background", "gamma", "linear")
"""The keys that are for pictures of greys or colours."""
NEEDS = {"fit": "size", "gamut": "palette", "preview": "palette"}
"""The keys that mean nothing without another."""
UNDITHERED_RECONSTRUCTOR = "plain"


class Choices(NamedTuple):
    """The plugins and options of a pipeline, with every default filled in."""

    dither: Dither
    quantizer: Quantizer
    coder: Coder
    reconstructor: Reconstructor
    pattern: PatternName | Pattern
    linear: bool
    keep_flat: bool
    keep: tuple[float, ...]
    keeps_no_data: bool
    """Whether the signal's no-data value is kept too, beside those of `keep`."""
    fits_gamut: bool
    still: bool
    dithers_a_constant: bool
    """A constant lies on any levels, and so needs no dither. But whoever asks for dither on one wants to see it."""
    table: Table
    """The dither, as a file stores it."""


def with_defaults(settings: Settings, material: Material, job: Job) -> Choices:
    """The user's settings come first, then the quantizer's defaults, the palette's, and the material's."""
    _check(settings, material.layout.medium)
    given = changed_values(settings)
    values = {"quantizer": "uniform", "coder": "context", "reconstruct": "subtractive", **material.defaults(job)}
    if settings.palette:
        values |= _for_palette(settings, settings.palette, material.moves and settings.still is not False)
        given |= {"linear": False, "keep": (), "keep-flat": False}
    quantizer = settings.quantizer or plugin_from(Quantizer, values["quantizer"])
    values |= {"quantizer": quantizer, **quantizer.defaults}
    if settings.linear:
        values["reconstruct"] = UNDITHERED_RECONSTRUCTOR
    if job == "reduce":
        material.check_reduce(quantizer.asked_for())
        given |= _for_reduce(settings)
    fields = parse(values | given)
    material.check_options(photo_options(settings))
    return Choices(
        dither=fields["dither"],
        quantizer=fields["quantizer"],
        coder=fields["coder"].without_libraries() if settings.portable else fields["coder"],
        reconstructor=fields["reconstruct"],
        pattern=fields["pattern"],
        linear=fields.get("linear", False),
        keep_flat=bool(fields.get("keep_silence") or fields.get("keep_flat")),
        keep=fields.get("keep", ()),
        keeps_no_data=material.keeps_no_data(job) and not settings.palette,
        dithers_a_constant=bool(settings.dither or settings.keep_silence is False) and not settings.palette,
        fits_gamut=fields.get("gamut") == "fit",
        still=material.moves and _is_for_looks(settings) if settings.still is None else settings.still,
        table=tabulate(fields["dither"]),
    )


def exact_settings(settings: Settings) -> Settings:
    """The settings for a part that must stay exact, such as a mask. It still moves with the others."""
    shared = {key: getattr(settings, key) for key in ("coder", "portable", "size", "fit", "rotate")}
    return Settings(quantizer=plugin_from(Quantizer, {"max-error": 0}), **shared)


def settings_for_depth(bits: int) -> Settings:
    return Settings(quantizer=plugin_from(Quantizer, {"bits": bits}))


def always_fits(signal: Signal) -> str:
    """A format that holds the signal exactly."""
    format = material_of(signal.layout).usual_format
    return Stack.usual_format if signal.others and format in USUALLY_FITS.values() else format


def require_medium(what: str, media: tuple[Medium, ...], medium: Medium) -> None:
    if medium not in media:
        raise ConfigError(f"{what} is for {MEDIUM_NOUNS[media[0]]}, not for {MEDIUM_NOUNS[medium]}")


def photo_options(settings: Settings) -> list[str]:
    """Those of the `PHOTO_KEYS` that are set."""
    return [key for key in PHOTO_KEYS if getattr(settings, key)]


def asks_for_rgb(settings: Settings) -> bool:
    """Whether a video cannot be dithered in its own planes, because the settings are about light or whole colours."""
    bits = settings.quantizer.asked_for().get("bits") if settings.quantizer else None
    return bool(settings.palette or settings.linear or isinstance(bits, tuple))


def streams(settings: Settings) -> bool:
    """Whether a video need be read only once."""
    picks_inks = settings.palette and not settings.palette.inks
    return not (settings.metrics or picks_inks) and (settings.quantizer is None or settings.quantizer.streams)


def for_colours(settings: Settings, count: int) -> dict[str, Any]:
    """What to override so that `reduce` gives no more than `count` colours, if the settings leave that open."""
    is_open = not (settings.palette or (settings.quantizer and settings.quantizer.asked_for()))
    return {"palette": f"auto:{count}"} if is_open else {}


def _is_for_looks(settings: Settings) -> bool:
    """Whether the result is to be looked at as it is. What stands still in the source must then stand still in it."""
    return bool(settings.size or settings.grey or asks_for_rgb(settings))


def _check(settings: Settings, medium: Medium) -> None:
    for what, media in _media_needed(settings).items():
        require_medium(what, media, medium)
    given = changed_values(settings)
    for key in (key for key in NEEDS if key in given and NEEDS[key] not in given):
        raise ConfigError(f"{key!r} would be ignored without a {NEEDS[key]}. Give --{NEEDS[key]} too")


def _for_reduce(settings: Settings) -> dict[str, Any]:
    if settings.coder or (settings.reconstruct and settings.reconstruct.subtracts):
        warn("reduce writes the levels themselves, so 'coder' and 'reconstruct' are not used")
    if settings.portable:
        warn("reduce writes an ordinary file, so 'portable' is not used")
    if settings.keep or settings.keep_flat:
        warn("reduce writes the levels themselves, so 'keep' and 'keep-flat' are not used")
    return {"coder": "raw", "reconstruct": UNDITHERED_RECONSTRUCTOR, "keep": (), "keep-flat": False}


def _for_palette(settings: Settings, palette: ChosenPalette, moves: bool) -> dict[str, Any]:
    """The defaults on a palette.

    Inks that are picked from a picture span its range already, so it is not fitted to them. Error diffusion would
    carry each movement far into what stands still, so an animation gets a pattern.
    """
    from dithercodec.schemes.palette import refuse_subtracting

    for key in settings.quantizer.asked_for() if settings.quantizer else ():
        raise ConfigError(f"{key} would be ignored, since a palette has levels of its own. Give one or the other")
    refuse_subtracting(settings.reconstruct)
    if settings.keep or settings.keep_flat is not None:
        warn("on a palette, every pixel that is an ink stays that ink, so 'keep' and 'keep-flat' are not used")
    return {
        "quantizer": "uniform" if settings.dither or settings.pattern or moves else PALETTE_QUANTIZER,
        "dither": "rectangular",
        "pattern": "bayer" if moves else "blue",
        "reconstruct": UNDITHERED_RECONSTRUCTOR,
        "gamut": "fit" if palette.inks else "clip",
    }


def media_of(settings: Settings) -> set[Medium]:
    """What all the settings are for."""
    return set(MEDIA).intersection(*_media_needed(settings).values())


def _media_needed(settings: Settings) -> dict[str, tuple[Medium, ...]]:
    given = changed_values(settings)
    plugins = [each for each in (*given.values(), *settings.metrics) if isinstance(each, Plugin)]
    formulas = [settings.pattern] if isinstance(settings.pattern, str) else []
    return {
        **{repr(key): (medium,) for key, medium in MEDIUM_ONLY.items() if key in given},
        **{f"the {plugin.kind} {discovery.name_of(plugin)!r}": plugin.media for plugin in plugins},
        **{f"the pattern {name!r}": PATTERNS[name].media for name in formulas},
    }
