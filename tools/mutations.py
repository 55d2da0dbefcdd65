"""Seeded damage for the fuzzers: to any bytes, and to a .dith file, whose checksums are then repaired."""

import struct
import zlib
from contextlib import suppress

import msgspec

from dithercodec.container import records

EXTREMES = [0, 1, 2, 127, 255, 2**15, 2**16 - 1, 2**17 - 1, 2**24 - 1, 2**31 - 1, 2**31, 2**32 - 1]
ODD_VALUES = [*EXTREMES, -1, 2**63 - 1, 1e-300, 1e99, float("nan"), None, True, "", "smooth", "audio", [], {}]
ODD_VALUES += [{key: value} for key in ("keep", "codebook", "origin") for value in (1e99, [0, 255], [float("nan")])]
ODD_VALUES += [{"lattice": each} for each in ([[256] * 32, ["1" * 32]], [[1, 256], ["01"]], [[1], []], [[], []])]
ODD_VALUES += [
    {"tile": [shape, zlib.compress(bytes(range(12)), wbits=-15)]} for shape in ([1, 2, 3], [6, 1, 1], [9] * 3)
]
ODD_VALUES += [{"palette": bytes(range(size))} for size in (6, 7, 14)]
ODD_VALUES += [{"channel-steps": steps} for steps in ([1], [1, 0, 1], [1e99, 1e-99, 1])]
ODD_VALUES += [{"frame-axes": 1}, {"frame-axes": 9}, {"signed": True}, {"bands": True}, {"frame-steps": b"\0\0\xf0?"}]
ODD_VALUES += [{"frame-axes": 1, "chunk-frames": frames} for frames in (2, 2**62)]
ODD_VALUES += [{"frame-axes": 1, "plane": plane, "limited": True, "still": True} for plane in ("Y", "Cb", "RGB", "Z")]
ODD_VALUES += [{"plane": "Y"}, {"frame-axes": 1, "plane": "A", "chunk-frames": 3}]
ODD_VALUES += [{"one-axis": True}, {"any-shape": True}, {"relative-bound": [1e300, 0]}, {"curve": [True, b""]}]
ODD_VALUES += [{"track": each} for each in ([1, 1, 1], [65536, 1e-90, 1e90], [7, 0, 0], [2**40, 1, 1])]


class Mutator:
    def __init__(self, random):
        self.random = random

    def mutated_file(self, original):
        found = records_of(original)
        for record in self.random.choices(found, [1] + [2] * (len(found) - 1), k=self.random.randint(1, 2)):
            ways = {b"HEAD": self._mutated_header, b"KEEP": self._mutated_mask, b"STEP": self._mutated_deflated}
            record[2] = ways.get(record[0], self.mutated)(record[2])
        return framed(original, found)

    def mutated(self, original, alphabet=bytes(range(256))):
        data = bytearray(original)
        for _ in range(self.random.choice([1, 1, 2, 8])):
            at, size = self.random.randint(0, len(data)), self.random.choice([1, 1, 2, 4, 30])
            fresh = bytes(self.random.choices(alphabet, k=size))
            extreme = self.random.choice(EXTREMES).to_bytes(4, self.random.choice(["little", "big"]))
            choices = [(size, fresh), (4, extreme), (size, fresh[:1] * size), (0, fresh), (size, b""), (len(data), b"")]
            replaced, new = self.random.choices(choices, [8, 4, 2, 2, 2, 1])[0]
            data[at : at + replaced] = new
        return bytes(data)

    def _mutated_mask(self, payload):
        return self._mutated_deflated(payload, 1)

    def _mutated_deflated(self, payload, start=0):
        with suppress(zlib.error):
            payload = payload[:start] + zlib.compress(self.mutated(zlib.decompress(payload[start:], -15)), wbits=-15)
        return self.mutated(payload) if self.random.random() < 0.2 else payload

    def _mutated_header(self, payload):
        try:
            fields = holder = msgspec.msgpack.decode(payload)
        except (msgspec.DecodeError, ValueError, TypeError):
            fields = None
        if not (isinstance(fields, list) and fields) or self.random.random() < 0.3:
            return self.mutated(payload)
        place = self.random.randrange(len(holder))
        while isinstance(holder[place], list) and holder[place] and self.random.random() < 0.9:
            holder, place = holder[place], self.random.randrange(len(holder[place]))
        former, odd = holder[place], self.random.choice(ODD_VALUES)
        holder[place] = former | odd if isinstance(former, dict) and isinstance(odd, dict) else odd
        return msgspec.msgpack.encode(fields)


def records_of(data):
    """Each as a list of its kind, its number and its payload."""
    found, offset = [], len(records._SIGNATURE)
    while offset < len(data):
        kind, number, length = struct.unpack_from("<4sII", data, offset)
        found.append([kind, number, data[offset + 20 : offset + 20 + length]])
        offset += 20 + length
    return found


def framed(original, found):
    """A file of those records, with the signature of the `original`."""
    start, pieces = zlib.crc32(original[:9]), [original[:9]]
    for record in found:
        pieces += records._framed(*record, start)
        start = zlib.crc32(found[0][2])
    return b"".join(pieces)
