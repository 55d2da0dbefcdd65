"""What other libraries raise and log, as errors and warnings about the file in hand."""

import errno
import logging
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from dithercodec import DitherWarning, Error, InputError, warn

_OF_THE_SYSTEM = (errno.EIO, errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.ENOMEM, errno.EMFILE, errno.EACCES)
_remarks: ContextVar[list[str] | None] = ContextVar("remarks", default=None)


def _divert(record: logging.LogRecord) -> bool:
    remarks = _remarks.get()
    if remarks is not None and record.levelno >= logging.WARNING:
        remarks.append(record.getMessage())
    return remarks is None


def not_installed(need: str, extra: str) -> str:
    """What to say where a library of that `extra` is missing."""
    return (
        f"{need}, which is not installed. Install the extra 'dithercodec[{extra}]': "
        f"in a checkout, pip install '.[{extra}]'"
    )


@contextmanager
def decoding_as(format: str) -> Iterator[None]:
    """Turn whatever another library raises on a bad file into an InputError. The system's own errors stay."""
    try:
        yield
    except (Error, DitherWarning, MemoryError):
        raise
    except Exception as cause:
        if isinstance(cause, OSError) and cause.errno in _OF_THE_SYSTEM and type(cause).__module__ == "builtins":
            raise
        reason = " ".join(str(cause.__cause__ or cause).split()) or type(cause).__name__
        raise InputError(f"truncated, damaged or unsupported {format}: {reason}") from cause


@contextmanager
def relaying(library: str, harmless: tuple[str, ...] = ()) -> Iterator[None]:
    """Warn of what `library` logs in this thread, if the block succeeds, but for lines with a `harmless` phrase."""
    logging.getLogger(library).addFilter(_divert)
    remarks: list[str] = []
    token = _remarks.set(remarks)
    try:
        yield
    finally:
        _remarks.reset(token)
    for remark in dict.fromkeys(remarks):
        if not any(phrase in remark for phrase in harmless):
            warn(f"part of the file is not valid: {remark}")
