"""What settings mean for a medium: the defaults that fill them in, and the media that they are for."""

from typing import Any, Literal

from dithercodec.config.palettes import ChosenPalette
from dithercodec.config.settings import PALETTE_QUANTIZER, STEP_KEYS, Settings, parse, plugin_from
from dithercodec.dithering.patterns import PATTERNS
from dithercodec.errors.exceptions import ConfigError
from dithercodec.errors.notices import warn
from dithercodec.registry import discovery
from dithercodec.registry.contracts import Plugin, Quantizer
from dithercodec.registry.parameters import changed_values, given_values, parameters
from dithercodec.signals.layout import MEDIA, MEDIUM_NOUNS, Layout, Medium, is_measured, is_ordinary
from dithercodec.signals.signal import Signal

Job = Literal["encode", "reduce"]

DEFAULTS: dict[tuple[Job, Medium], dict[str, Any]] = {
    ("encode", "image"): {"dither": {"name": "l1", "lambda": 1}, "pattern": "white", "keep-flat": True},
    ("encode", "audio"): {"dither": "rectangular", "pattern": "white", "keep-silence": True},
    ("reduce", "image"): {"dither": "rectangular", "pattern": "blue"},
    ("reduce", "audio"): {"dither": "triangular", "pattern": "white", "keep-silence": True},
}
VIDEO_ERROR = 2
"""What `encode` allows a video by default, at 8 bits."""
USUALLY_FITS: dict[Medium, str] = {"image": "png", "audio": "wav"}
"""The formats that hold any ordinary signal exactly."""
MEDIUM_ONLY: dict[str, Medium] = {
    **dict.fromkeys(("keep-silence", "rate", "gain", "expect-rate"), "audio"),
    **dict.fromkeys(("keep-flat", "linear", "grey", "palette", "gamut", "preview", "still"), "image"),
    **dict.fromkeys(("size", "fit", "rotate", "background", "gamma"), "image"),
}
ORDINARY_ONLY = ("grey", "palette", "size", "rotate", "background", "gamma")
"""The keys that are for a single picture of greys or colours."""
NEEDS = {"fit": "size", "gamut": "palette", "preview": "palette"}
"""The keys that mean nothing without another."""
NOTHING_BETWEEN_INKS = "a palette has nothing between its inks, so it needs the reconstructor 'plain'"


def always_fits(signal: Signal) -> str:
    """A format that holds the signal exactly."""
    if signal.layout.plane:
        return "mkv"
    return USUALLY_FITS[signal.layout.medium] if is_ordinary(signal.layout) and not signal.others else "tiff"


def default_bits(job: Job, layout: Layout) -> int:
    if is_measured(layout):
        return min(layout.depth, 16)
    if layout.medium == "image":
        return 8 if layout.depth > 8 else 4
    return 16 if job == "reduce" else {8: 6, 16: 12}.get(layout.depth, 16)


def require_medium(what: str, media: tuple[Medium, ...], medium: Medium) -> None:
    if medium not in media:
        raise ConfigError(f"{what} is for {MEDIUM_NOUNS[media[0]]}, not for {MEDIUM_NOUNS[medium]}")


def require_scale(settings: Settings, layout: Layout, job: Job) -> None:
    """Refuse what needs a black and a white, or colours, of a picture that has none."""
    if job == "reduce" and is_measured(layout):
        raise ConfigError(f"reduce is for pictures of 8 or 16 bits, which have a white, not for {layout}. Use encode")
    keys = (*ORDINARY_ONLY, *["linear"] * bool(is_measured(layout) or layout.bands or layout.plane))
    for key in (key for key in keys if getattr(settings, key) and not is_ordinary(layout)):
        raise ConfigError(f"{key!r} is for a single picture of 8 or 16 bits, not for {layout}")


def has_photo_options(settings: Settings) -> bool:
    return any(getattr(settings, key) for key in (*ORDINARY_ONLY, "linear"))


def with_defaults(settings: Settings, layout: Layout, job: Job) -> dict[str, Any]:
    given, medium = changed_values(settings), layout.medium
    for what, media in _media_needed(settings).items():
        require_medium(what, media, medium)
    for key in (key for key in NEEDS if key in given and NEEDS[key] not in given):
        raise ConfigError(f"{key!r} would be ignored without a {NEEDS[key]}. Give --{NEEDS[key]} too")
    values = {"quantizer": "uniform", "coder": "context", "reconstruct": "subtractive", **DEFAULTS[job, medium]}
    if settings.palette:
        values |= _for_palette(settings, settings.palette)
        given |= {"linear": False, "keep": (), "keep-flat": False}
    quantizer = settings.quantizer or plugin_from(Quantizer, values["quantizer"])
    values |= {"quantizer": quantizer, **quantizer.defaults}
    if layout.plane and job == "encode":
        values["keep-flat"] = False  # neutral chroma lies in ragged patches, whose masks would be dear
        given["quantizer"] = _for_video(quantizer, layout)
    if settings.linear:
        values["reconstruct"] = "plain"
    if job == "reduce":
        if settings.coder or (settings.reconstruct and settings.reconstruct.subtracts):
            warn("reduce writes the levels themselves, so 'coder' and 'reconstruct' are not used")
        if settings.keep or settings.keep_flat:
            warn("reduce writes the levels themselves, so 'keep' and 'keep-flat' are not used")
        given |= {"coder": "raw", "reconstruct": "plain", "keep": (), "keep-flat": False}
    return parse(values | given)


def _for_video(quantizer: Quantizer, layout: Layout) -> Quantizer:
    """With the usual bound, if it takes one and was given no step."""
    if "max-error" not in parameters(type(quantizer)) or given_values(quantizer).keys() & STEP_KEYS:
        return quantizer
    usual = {"max-error": VIDEO_ERROR << layout.depth - 8}
    return discovery.instantiate(type(quantizer), changed_values(quantizer) | usual)


def _for_palette(settings: Settings, palette: ChosenPalette) -> dict[str, Any]:
    """Inks that are picked from a picture span its range already, so it is not fitted to them."""
    for key in given_values(settings.quantizer).keys() & STEP_KEYS:
        raise ConfigError(f"{key} would be ignored, since a palette has levels of its own. Give one or the other")
    if settings.reconstruct and settings.reconstruct.subtracts:
        raise ConfigError(NOTHING_BETWEEN_INKS)
    if settings.keep or settings.keep_flat is not None:
        warn("on a palette, every pixel that is an ink stays that ink, so 'keep' and 'keep-flat' are not used")
    return {
        "quantizer": "uniform" if settings.dither or settings.pattern else PALETTE_QUANTIZER,
        "dither": "rectangular",
        "pattern": "blue",
        "reconstruct": "plain",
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
