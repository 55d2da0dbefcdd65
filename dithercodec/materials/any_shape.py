"""The codes of an array whose shape says little, in a form that a coder takes: as a sound, or as pictures."""

import math
import struct
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from dithercodec.errors.exceptions import InputError
from dithercodec.kernels.arrays import Array
from dithercodec.materials.arrangement import Arrangement, Decode, Encode, Piece, by_frame
from dithercodec.materials.forms import Form, promising
from dithercodec.materials.planes import InPlanes
from dithercodec.signals.layout import Medium

_FORM, _BASE = struct.Struct("<HII"), struct.Struct("<i")
MOST_FRAMES = 1 << 14
"""In a chunk. Frames take no bytes here, so without a limit a tiny file could claim hours of work."""
TRIED_SAMPLES, TRIED_STRIPS, STRIP_ROWS = 1 << 17, 2, 32
"""The coder tries each form on about so many samples, in at least so many strips of so many rows."""


@dataclass(frozen=True)
class InAnyShape(Arrangement):
    """The data names its form. `media` are those that the coder takes."""

    media: tuple[Medium, ...]

    def encode(self, codes: Array, dither: Array, frames: int, most_channels: int, encode: Encode) -> bytes:
        forms = promising(by_frame(codes, frames).squeeze(), self.media)
        codes, dither = codes.ravel(), dither.ravel()
        if len(forms) > 1 and (strips := _strips(len(codes), forms)) is not None:
            few = codes[strips], dither[strips]
            forms = [min(forms, key=lambda form: len(_encoded(_for_strips(form), *few, most_channels, encode)))]
        return min((_encoded(form, codes, dither, most_channels, encode) for form in forms), key=len)

    def decode(self, data: bytes, dither: Array, frames: int, decode: Decode) -> Array:
        form, rest = _form_in(data, dither.size)
        offsets = form.arranged(dither.ravel())
        if form.width:
            codes = InPlanes().decode(rest, offsets.reshape(-1, form.width, 1), len(offsets), decode)
        else:
            codes = _decoded_line(rest, offsets.ravel(), decode)
        return form.restored(codes, dither.size).reshape(dither.shape)

    def pieces(self, data: bytes, shape: tuple[int, ...], frames: int) -> Iterator[Piece]:
        form, rest = _form_in(data, count := math.prod(shape))
        if form.width:
            rows = form.subbands * math.ceil(count // form.subbands / form.width)
            yield from InPlanes().pieces(rest, (rows, form.width, 1), rows // form.rows if form.rows else form.subbands)


def _form_in(data: bytes, count: int) -> tuple[Form, bytes]:
    """The form that the data names for so many codes, and the rest of the data."""
    form, rest = Form(*_FORM.unpack_from(data.ljust(_FORM.size))), data[_FORM.size :]
    if len(rest) < _BASE.size or not form.fits(count):
        raise InputError("a chunk is damaged: the form that it names does not fit its array")
    return form, rest


def _for_strips(form: Form) -> Form:
    """Only small planes fit into a strip."""
    return form if form.rows <= STRIP_ROWS else form._replace(rows=0)


def _strips(count: int, forms: list[Form]) -> Array | None:
    """The places of the samples to try, or None if those would be most of them. They are whole rows in every form."""
    row = math.lcm(*(form.subbands * max(form.width, 1) * max(_for_strips(form).rows, 1) for form in forms))
    length = row * STRIP_ROWS
    strips = max(TRIED_SAMPLES // length, TRIED_STRIPS)
    if 2 * strips * length > count:
        return None
    starts = np.linspace(0, count - length, 2 * strips + 1)[1::2].astype(int) // row * row
    return np.asarray(starts[:, None] + np.arange(length)).ravel()


def _encoded(form: Form, codes: Array, dither: Array, most_channels: int, encode: Encode) -> bytes:
    codes, dither = form.arranged(codes), form.arranged(dither)
    if not form.width:
        return _FORM.pack(*form) + _encoded_line(codes.ravel(), dither.ravel(), encode)
    pictures = codes.reshape(-1, form.width, 1), dither.reshape(-1, form.width, 1)
    return _FORM.pack(*form) + InPlanes().encode(*pictures, len(codes), most_channels, encode)


def _encoded_line(codes: Array, dither: Array, encode: Encode) -> bytes:
    """The coder gets the line about its middle value, and without its gaps."""
    there = _samples_in(dither)
    if not (codes := codes[there, None]).size:
        return _BASE.pack(0)
    few = np.sort(codes[:: 1 + len(codes) // 256], axis=None)
    base = few[len(few) // 2]
    return _BASE.pack(base) + encode(codes - base, dither[there, None])


def _decoded_line(data: bytes, dither: Array, decode: Decode) -> Array:
    there, codes = _samples_in(dither), np.full(dither.shape, _BASE.unpack_from(data)[0], np.int32)
    if (offsets := dither[there, None]).size:
        codes[there] += decode(data[_BASE.size :], offsets).ravel()
    return codes


def _samples_in(dither: Array) -> Array | slice:
    return ~np.isnan(dither) if math.isnan(dither.max()) else slice(None)
