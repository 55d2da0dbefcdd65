"""What can go wrong, said so that a user can act on it."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from typing import Self


class Error(Exception):
    """Base of all that dithercodec raises. `where` is the file (and line) at fault, once it is known."""

    where: str | None = None
    key: tuple[str, ...] = ()
    """The path of the setting at fault in a YAML pipeline, by which its line is found."""

    def at(self, where: object) -> Self:
        """This error, now naming `where` unless it names a place already."""
        self.where = self.where or str(where)
        return self

    def __str__(self) -> str:
        cause = super().__str__()
        return f"{self.where}: {cause}" if self.where else cause


class ConfigError(Error, ValueError):
    """A setting is unknown, out of range, or makes no sense with the others."""


class InputError(Error, ValueError):
    """A file or an array is damaged, unsupported, or over a limit."""


class PluginError(Error):
    """A plugin cannot be loaded, or broke its contract."""


class NotApplicableError(Error):
    """A metric has no value for this signal; the message says why."""


class DitherWarning(UserWarning):
    """The job was done, but not all as asked: samples clipped, or metadata left behind."""


@contextmanager
def naming(file: str) -> Iterator[None]:
    """Put the name of `file` on every error of the block that has none, the system's included."""
    try:
        yield
    except Error as error:
        error.at(file)
        raise
    except MemoryError as cause:
        raise Error("out of memory" + f": {cause}" * bool(str(cause))).at(file) from cause
    except OSError as cause:
        raise Error(cause.strerror or str(cause) or type(cause).__name__).at(file) from cause


@contextmanager
def under(key: str) -> Iterator[None]:
    """Record that the settings read in the block stand under `key`."""
    try:
        yield
    except Error as error:
        error.key = (key, *error.key)
        raise


def unknown(what: str, name: object, choices: Iterable[str], label: str = "Choices") -> ConfigError:
    """The error for a name that is not among `choices`, with the nearest one as a suggestion."""
    valid = sorted(choices)
    nearest = get_close_matches(str(name).lower(), valid, n=1, cutoff=0.5)
    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
    return ConfigError(f"unknown {what} {name!r}.{hint} {label}: {', '.join(valid) or 'none'}")


def missing_extra(need: str, extra: str) -> Error:
    """The error for an optional dependency that is not installed."""
    return Error(
        f"{need}, which is not installed. Install the extra 'dithercodec[{extra}]': "
        f"in a checkout, pip install '.[{extra}]'"
    )
