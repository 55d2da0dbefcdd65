"""What a picture's tags say about its samples as light."""

import math
import zlib

import numpy as np

from dithercodec.colour.light import SRGB, Curve
from dithercodec.errors.exceptions import ConfigError
from dithercodec.errors.notices import warn
from dithercodec.kernels.arrays import Array
from dithercodec.signals.signal import Signal, Tag

PROFILE, GAMMA, CODE_POINTS = "png:iCCP", "png:gAMA", "png:cICP"
COLOUR_TAGS = (CODE_POINTS, PROFILE, "png:sRGB", GAMMA, "png:cHRM")
"""The tags that state a colour space. Each overrules those after it."""
_SRGB_CHROMATICITIES = (0.3127, 0.329, 0.64, 0.33, 0.3, 0.6, 0.15, 0.06)
"""x and y of white, red, green and blue."""

_PNG_ONE = 100_000
_LARGEST_PROFILE = 64 << 20
_SRGB_CODE_POINTS = b"\1\x0d\0\1"
_EXPONENTS = {1: 2.4, 4: 2.2, 5: 2.8, 6: 2.4, 8: 1.0, 14: 2.4, 15: 2.4}
"""The display's gamma, keyed by the transfer function's number in ITU-T H.273."""
_GREYS = np.linspace(0, 1, 1025)


def light_of(picture: Signal) -> Array:
    """For every sample value of a picture, its share of white's light."""
    white = picture.layout.full_scale
    return curve_of(picture.metadata).to_light(np.arange(white + 1) / white)


def curve_of(metadata: tuple[Tag, ...]) -> Curve:
    """The curve that the tags state, or else that of sRGB."""
    tags = dict(metadata)
    if len(tags.get(CODE_POINTS, b"")) == 4:
        return _named_curve(tags[CODE_POINTS])
    if PROFILE in tags:
        if curve := _profile_curve(_inflated(tags[PROFILE])):
            return curve
        warn("the colour profile cannot be understood, so it is not used for linear light")
    gamma = _stated_gamma(tags.get(GAMMA, b""))
    return SRGB if gamma is None or "png:sRGB" in tags else _power(1 / gamma)


def without_profile(metadata: tuple[Tag, ...], kind: str) -> tuple[Tag, ...]:
    """The tags for a picture that becomes of the other `kind`, grey or colour. A gamma takes over the curve."""
    profile = dict(metadata).get(PROFILE)
    if profile is None:
        return metadata
    warn(f"the colour profile is left out: it does not describe a {kind} picture")
    curve = _profile_curve(_inflated(profile))
    kept = tuple(tag for tag in metadata if tag.name not in (COLOUR_TAGS[1:] if curve else (PROFILE,)))
    if curve is None or curve is SRGB:
        return kept
    middle = float(np.clip(curve.to_light(np.array(0.5)), 0.01, 0.99))
    return (gamma_tag(math.log(middle) / math.log(0.5)), *kept)


def is_srgb(metadata: tuple[Tag, ...]) -> bool:
    """Whether the tags say no more than what is assumed of an untagged picture."""
    tags = dict(metadata)
    if CODE_POINTS in tags:
        return tags[CODE_POINTS] == _SRGB_CODE_POINTS
    if PROFILE in tags:
        profile = _inflated(tags[PROFILE])
        colours = _test_colours(profile)
        if (shown := _through_profile(profile, colours, "srgb")) is not None:
            return np.allclose(shown, np.atleast_3d(colours), atol=0.02)
    stated = np.frombuffer(tags.get("png:cHRM", b"").ljust(32, b"\0")[:32], ">u4") / _PNG_ONE
    usual_primaries = not stated.any() or np.allclose(stated, _SRGB_CHROMATICITIES, atol=1e-3)
    return "png:sRGB" in tags or (usual_primaries and _stated_gamma(tags.get(GAMMA, b"")) is None)


def srgb_of(picture: Signal) -> Array:
    """The colours of a picture, without alpha, as 8-bit sRGB. Other primaries count only if a profile states them."""
    tags, colours = dict(picture.metadata), picture.lines[..., : picture.layout.dithered_channels]
    white, is_plain = picture.layout.full_scale, is_srgb(picture.metadata)
    if is_plain and white == 255:
        return colours
    if not is_plain and PROFILE in tags and CODE_POINTS not in tags and colours.shape[-1] == 3:
        shown = _through_profile(_inflated(tags[PROFILE]), colours / np.float32(white), "srgb")
        if shown is not None:
            return np.asarray(np.rint(255 * shown.clip(0, 1)), np.uint8)
    return np.asarray(np.rint(255 * SRGB.from_light(light_of(picture))), np.uint8).take(colours)


def gamma_tag(exponent: float) -> Tag:
    """The tag for samples whose light is their value to the power `exponent`."""
    return Tag(GAMMA, round(_PNG_ONE / exponent).to_bytes(4))


def profile_tag(profile: bytes) -> Tag:
    """The tag that holds an ICC profile."""
    return Tag(PROFILE, b"ICC profile\0\0" + zlib.compress(profile))


def profile_in(tag: Tag) -> bytes:
    """The ICC profile, if `tag` holds an intact one; else empty."""
    return _inflated(tag.data) if tag.name == PROFILE else b""


def _inflated(data: bytes) -> bytes:
    inflater = zlib.decompressobj()
    try:
        profile = inflater.decompress(data.partition(b"\0")[2][1:], _LARGEST_PROFILE)
    except zlib.error:
        return b""
    return profile if inflater.eof else b""


def _power(exponent: float) -> Curve:
    return Curve(lambda values: values**exponent, lambda light: light ** (1 / exponent))


def _stated_gamma(data: bytes) -> float | None:
    """The gamma in a gAMA chunk. It is None for nonsense, and for 1 / 2.2, which is how programs state sRGB there."""
    gamma = int.from_bytes(data) / _PNG_ONE
    return gamma if len(data) == 4 and 0.01 < gamma < 100 and abs(gamma - 1 / 2.2) > 0.005 else None


def _named_curve(code_points: bytes) -> Curve:
    _, transfer, _, full_range = code_points
    if full_range and transfer in (2, 13):  # unspecified, and sRGB
        return SRGB
    if full_range and transfer in _EXPONENTS:
        return _power(_EXPONENTS[transfer])
    name = {16: "HDR (PQ)", 18: "HDR (HLG)"}.get(
        transfer, f"transfer function {transfer}" if full_range else "narrow range"
    )
    raise ConfigError(f"linear light is not supported for a picture in {name}. Use --no-linear, and no size or palette")


def _profile_curve(profile: bytes) -> Curve | None:
    """The light of the profile's greys, from its black to its white."""
    greys = _GREYS[None] if _is_grey(profile) else _GREYS[None, :, None].repeat(3, axis=2)
    shown = _through_profile(profile, greys, "xyz")
    if shown is None or not shown[0, -1, 1] > shown[0, 0, 1]:
        return None
    light = np.maximum.accumulate(shown[0, :, 1].astype(float))
    light = (light - light[0]) / (light[-1] - light[0])
    if np.allclose(light, SRGB.to_light(_GREYS), atol=1e-3):
        return SRGB
    return Curve(lambda values: np.interp(values, _GREYS, light), lambda shares: np.interp(shares, light, _GREYS))


def _is_grey(profile: bytes) -> bool:
    return profile[16:20] == b"GRAY"


def _test_colours(profile: bytes) -> Array:
    values = np.linspace(0.1, 0.9, 5)
    return (
        values[None] if _is_grey(profile) else np.stack(np.meshgrid(values, values, values), axis=-1).reshape(1, -1, 3)
    )


def _through_profile(profile: bytes, colours: Array, space: str) -> Array | None:
    """`colours`, as `profile` means them, in "srgb" or "xyz". None if it is not usable."""
    import imagecodecs

    try:
        shown = imagecodecs.cms_transform(
            colours.astype(np.float32),
            profile,
            imagecodecs.cms_profile(space),
            colorspace="gray" if colours.ndim == 2 else "rgb",
            outcolorspace="xyz" if space == "xyz" else "rgb",
            intent=imagecodecs.CMS.INTENT.RELATIVE_COLORIMETRIC,
        )
    except (imagecodecs.CmsError, ValueError):
        return None
    return shown if np.isfinite(shown).all() else None
