"""A plugin as a file records it."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any, NamedTuple, TypeVar

import msgspec

from dithercodec.registry import discovery
from dithercodec.registry.contracts import Plugin
from dithercodec.registry.parameters import changed_values

P = TypeVar("P", bound=Plugin)


class Choice(NamedTuple):
    """A plugin's registered name and its parameters: never code, nor an import path."""

    name: str
    values: Mapping[str, Any]

    @classmethod
    def of(cls, plugin: Plugin) -> "Choice":
        values = {}
        for key, value in changed_values(plugin).items():
            with suppress(TypeError):  # an object in a notebook may hold a function, which no file can
                values[key] = msgspec.to_builtins(value)
        return cls(discovery.name_of(plugin), values)

    def abridged(self) -> "Choice":
        """The same with long lists replaced by their length, for a plugin that is never made again."""
        long = {key: value for key, value in self.values.items() if isinstance(value, list | tuple) and len(value) > 8}
        return Choice(self.name, {**self.values, **{key: f"[{len(value)} values]" for key, value in long.items()}})

    def create(self, contract: type[P]) -> P:
        return discovery.instantiate(discovery.load(contract, self.name), self.values)

    def __str__(self) -> str:
        values = ", ".join(f"{key} {value}" for key, value in self.values.items())
        return f"{self.name} ({values})" if values else self.name
