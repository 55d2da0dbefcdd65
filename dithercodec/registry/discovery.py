"""Finds plugins by name among the installed entry points, and imports only those that are asked for."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import cache
from importlib import invalidate_caches
from importlib.metadata import Distribution, EntryPoint, distributions
from typing import Any, TypeVar, cast

from stevedore import NamedExtensionManager

from dithercodec.errors.exceptions import ConfigError, Error, PluginError, under, unknown
from dithercodec.errors.notices import warn
from dithercodec.registry.contracts import CONTRACTS, Plugin
from dithercodec.registry.parameters import REQUIRED, key_of, parameters, remembering

P = TypeVar("P", bound=Plugin)

# Classes of plugin objects that were handed to a pipeline directly, by kind and name. A coder among
# them can then decode its own files in this process.
_unregistered: dict[tuple[str, str], type[Plugin]] = {}
_names: dict[type[Plugin], str] = {}


class _Loader(NamedExtensionManager[Any]):
    """Stevedore without its disk cache, which misses new names for minutes and forgets their providers."""

    def list_entry_points(self) -> list[EntryPoint]:
        return _in_group(self.namespace)


def _in_group(name: str) -> list[EntryPoint]:
    """The entry points of one group.

    A built-in fallback gives up its name to a user's plugin, which may well be older.
    """
    found = [entry for entry in _installed() if entry.group == name]
    if len({key_of(entry.name) for entry in found}) == len(found):
        return found
    taken = {key_of(entry.name) for entry in found if not is_built_in(entry)}
    contested = [entry for entry in found if is_built_in(entry) and key_of(entry.name) in taken]
    yielding = [entry.value for entry in contested if getattr(entry.load(), "is_fallback", False)]
    return [entry for entry in found if entry.value not in yielding]


@cache
def _installed() -> list[EntryPoint]:
    """All entry points for dithercodec.

    They are read package by package, because `entry_points()` fails as a whole on one malformed entry_points.txt.
    """
    providers = [(package, ours) for package in distributions() if (ours := _entries_of(package))]
    if len(providers) == 1:  # as usual; and finding a package's name takes milliseconds
        return providers[0][1]
    by_name: dict[str, list[EntryPoint]] = {}
    for package, ours in providers:
        with _warning_if_ours(package):  # of two copies of a package, the first on the path counts
            by_name.setdefault(re.sub(r"[-_.]+", "-", package.name).lower(), ours)
    return [entry for ours in by_name.values() for entry in ours]


def _entries_of(package: Distribution) -> list[EntryPoint]:
    with suppress(OSError, ValueError, KeyError):
        if "dithercodec." not in (package.read_text("entry_points.txt") or ""):  # far quicker than parsing it
            return []
    with _warning_if_ours(package):
        ours = [entry for entry in package.entry_points if entry.group.startswith("dithercodec.")]
        if not all(entry.pattern.match(entry.value) for entry in ours):
            raise ValueError("a value is not module:name")
        return ours
    return []


@contextmanager
def _warning_if_ours(package: Distribution) -> Iterator[None]:
    try:
        yield
    except Exception as cause:
        with suppress(OSError, ValueError, KeyError):
            if "[dithercodec." in (package.read_text("entry_points.txt") or ""):
                warn(f"the plugins of {package.name} are not used: its entry_points.txt is malformed ({cause})")


def group(contract: type[Plugin]) -> str:
    return f"dithercodec.{contract.kind}s"


def entries(contract: type[Plugin]) -> dict[str, list[EntryPoint]]:
    """The entry points of one kind by name, none of them imported. A healthy name has exactly one."""
    found: dict[str, list[EntryPoint]] = {}
    for entry in _in_group(group(contract)):
        found.setdefault(key_of(entry.name), []).append(entry)
    return dict(sorted(found.items()))


def provider(entry: EntryPoint) -> str:
    return f"{entry.dist.name} {entry.dist.version}" if entry.dist else entry.module


def is_built_in(entry: EntryPoint) -> bool:
    return entry.module.startswith("dithercodec_builtin.")


def load(contract: type[P], name: str) -> type[P]:
    """The class of the plugin called `name`."""
    return cast(type[P], _unregistered.get((contract.kind, name)) or _load_installed(contract.kind, name))


@cache
def _load_installed(kind: str, name: str) -> type[Plugin]:
    contract = CONTRACTS[kind]
    if key_of(name) not in entries(contract):  # it may have been installed since this process looked
        invalidate_caches()
        _installed.cache_clear()
    known = entries(contract)
    if key_of(name) not in known:
        raise unknown(contract.kind, name, known, "Installed")
    entry, *rivals = known[key_of(name)]
    if rivals:
        providers = " and by ".join(sorted(map(provider, (entry, *rivals))))
        raise PluginError(f"the {contract.kind} {name!r} is registered by {providers}. Uninstall or rename one")

    def broken(fault: str) -> PluginError:  # not before it is needed: naming the provider parses its metadata
        return PluginError(f"the {contract.kind} {name!r} of {provider(entry)} {fault}")

    def reraise(_loader: object, _entry: EntryPoint, cause: BaseException) -> None:
        raise cause

    try:
        plugin = _Loader(group(contract), [entry.name], on_load_failure_callback=reraise)[entry.name].plugin
    except (Exception, SystemExit) as cause:
        raise broken(f"cannot be loaded: {type(cause).__name__}: {cause}") from cause
    if not (isinstance(plugin, type) and issubclass(plugin, contract)):
        raise broken(f"is not a subclass of dithercodec.{contract.__name__}")
    if missing := getattr(plugin, "__abstractmethods__", ()):
        raise broken(f"does not define {', '.join(sorted(missing))}")
    _names.setdefault(plugin, key_of(name))
    return plugin


def load_all(contract: type[P]) -> dict[str, type[P] | Error]:
    """Every plugin of one kind by name: its class, or the reason that it is unusable."""
    loaded: dict[str, type[P] | Error] = {}
    for name in entries(contract):
        try:
            loaded[name] = load(contract, name)
        except PluginError as error:
            loaded[name] = error
    return loaded


def name_of(plugin: Plugin | type[Plugin]) -> str:
    """The name under which `load` finds the class of `plugin`."""
    cls = plugin if isinstance(plugin, type) else type(plugin)
    if cls not in _names:
        _names[cls] = _find_name(cls)
    return _names[cls]


def _find_name(cls: type[Plugin]) -> str:
    """The entry point's name of a class that was imported directly. No other plugin is imported to find it."""
    package = cls.__module__.partition(".")[0]
    candidates = [entry for found in entries(cls).values() for entry in found]
    for entry in sorted(candidates, key=lambda entry: entry.module != cls.__module__):
        if entry.module.partition(".")[0] == package and entry.attr == cls.__qualname__:
            return key_of(entry.name)
    name = f"unregistered:{cls.__name__}"
    _unregistered[cls.kind, name] = cls
    return name


def instantiate(cls: type[P], values: Mapping[str, Any]) -> P:
    """A plugin with the parameters `values`, which are named by their keys."""
    known, owner = parameters(cls), f"{cls.kind} {name_of(cls)!r}"
    for key in values.keys() - known.keys():
        with under(key):
            if not known:
                raise ConfigError(f"the {owner} has no parameters, so {key!r} would be ignored")
            raise unknown(f"key for the {owner}:", key, known)
    for key, parameter in known.items():
        if parameter.default is REQUIRED and key not in values:
            raise ConfigError(f"the {owner} needs a value for {key!r}")
    chosen = [next(key for key in keys if key in values) for keys in cls.alternatives if values.keys() & keys]
    if len(chosen) > 1:
        with under(chosen[1]):
            raise ConfigError(f"the {owner} takes {chosen[0]} or {chosen[1]}, not both")
    try:
        return remembering(cls(**{known[key].field: value for key, value in values.items()}), values)
    except Error:
        raise
    except Exception as cause:
        raise ConfigError(f"the {owner} refuses its parameters: {cause}") from cause
