"""The codec for Zarr's format 3."""

import asyncio
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from zarr.abc.codec import ArrayBytesCodec, ArrayBytesCodecPartialEncodeMixin
from zarr.abc.store import ByteSetter
from zarr.core.array_spec import ArraySpec
from zarr.core.buffer import Buffer, NDBuffer

from dithercodec.errors.exceptions import ConfigError, InputError, naming
from dithercodec.integrations.array_chunks import NAME, check_type, checked, decode_chunk, encode_chunk, grid_in
from dithercodec.kernels.arrays import Array


@dataclass(frozen=True)
class ZarrCodec(ArrayBytesCodec, ArrayBytesCodecPartialEncodeMixin):
    """Takes `max-error`, `rel-error` or both, and perhaps `coder`, `keep` and `portable`.

    It sees a chunk's former bytes if it is the only codec.
    """

    configuration: dict[str, Any]

    is_fixed_size = False

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> Self:
        return cls(checked(data.get("configuration", {})))

    def to_dict(self) -> dict[str, Any]:
        return {"name": NAME, "configuration": self.configuration}

    def __hash__(self) -> int:
        return hash(repr(self.configuration))

    def evolve_from_array_spec(self, array_spec: ArraySpec) -> Self:
        check_type(array_spec.dtype.to_native_dtype(), self.configuration)  # before any write
        return self

    def compute_encoded_size(self, input_byte_length: int, chunk_spec: ArraySpec) -> int:
        raise NotImplementedError

    async def _decode_single(self, chunk_data: Buffer, chunk_spec: ArraySpec) -> NDBuffer:
        samples = await asyncio.to_thread(_decoded, chunk_data.to_bytes(), chunk_spec)
        return chunk_spec.prototype.nd_buffer.from_numpy_array(samples)

    async def _encode_single(self, chunk_data: NDBuffer, chunk_spec: ArraySpec) -> Buffer:
        samples = np.asarray(chunk_data.as_numpy_array(), order="C")
        if mismatch := _mismatch(samples, chunk_spec):
            raise ConfigError(
                f"a filter before the codec hands it {mismatch}, so the chunk could not be read back. Pass filters=None"
            )
        data = await asyncio.to_thread(encode_chunk, samples, self.configuration, None, float(chunk_spec.fill_value))
        return chunk_spec.prototype.buffer.from_bytes(data)

    async def _encode_partial_single(
        self, byte_setter: ByteSetter, chunk_array: NDBuffer, selection: Any, chunk_spec: ArraySpec
    ) -> None:
        old = await byte_setter.get(chunk_spec.prototype)
        name = str(getattr(byte_setter, "path", None) or getattr(byte_setter, "chunk_coords", ""))
        values, former = chunk_array.as_numpy_array(), None if old is None else old.to_bytes()
        with naming(f"the chunk {name}"):
            data = await asyncio.to_thread(self._rewritten, former, name, values, selection, chunk_spec)
        await (byte_setter.delete() if data is None else byte_setter.set(chunk_spec.prototype.buffer.from_bytes(data)))

    def _rewritten(
        self, former: bytes | None, name: str, values: Array, selection: Any, spec: ArraySpec
    ) -> bytes | None:
        """A chunk's bytes after a part of it is written, or None if only the fill value is left."""
        samples, grid = np.full(spec.shape, spec.fill_value, spec.dtype.to_native_dtype()), None
        written = np.zeros(spec.shape, bool)
        written[selection] = True
        if former is not None:
            with suppress(*[InputError] * bool(written.all())):  # a damaged chunk can still be replaced
                grid = grid_in(former)
                samples = samples if written.all() else _decoded(former, spec)
        samples[selection] = values.reshape(samples[selection].shape) if values.ndim else values
        buffer = spec.prototype.nd_buffer.from_numpy_array(samples)
        if not spec.config.write_empty_chunks and buffer.all_equal(spec.fill_value):
            return None
        return encode_chunk(samples, self.configuration, grid or name, float(spec.fill_value))


def _decoded(data: bytes, spec: ArraySpec) -> Array:
    samples = decode_chunk(data)
    if mismatch := _mismatch(samples, spec):
        raise InputError(f"a chunk holds {mismatch}")
    return samples.astype(spec.dtype.to_native_dtype(), copy=False)


def _mismatch(samples: Array, spec: ArraySpec) -> str | None:
    dtype = spec.dtype.to_native_dtype()
    if (samples.shape, samples.dtype.name) == (spec.shape, dtype.name):
        return None
    return f"{samples.dtype} {samples.shape}, where the array has {dtype} {spec.shape}"
