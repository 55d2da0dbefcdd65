"""The encoder's own bytes are pinned. tools/checksums.py makes the cases, and says how to change one on purpose."""

import json
from unittest.mock import Mock

import imagecodecs
import pytest

import checksums

PINNED = json.loads(checksums.FILE.read_text())
CASES = checksums.cases()


@pytest.fixture
def library(monkeypatch):
    """Notes whether a chunk went to a compressor whose bytes may change with its version."""
    spy = Mock()
    for name in ("zstd_encode", "webp_encode", "jpegxl_encode"):
        spy.attach_mock(Mock(wraps=getattr(imagecodecs, name)), name)
        monkeypatch.setattr(imagecodecs, name, getattr(spy, name))
    return spy


@pytest.mark.parametrize("signal", checksums.signals())
def test_the_encoder_writes_the_same_bytes(signal, library):
    expected, found = {}, {}
    for name in (name for name in PINNED["cases"] if name.split()[0] == signal):
        library.reset_mock()
        checksum = checksums.checksum(CASES[name])
        if imagecodecs.__version__ == PINNED["imagecodecs"] or not library.mock_calls:
            expected[name], found[name] = PINNED["cases"][name], checksum
    assert expected
    assert found == expected
