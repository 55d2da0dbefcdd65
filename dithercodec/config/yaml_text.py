"""YAML as people save it, read into plain data that remembers its lines.

Every scalar stays text: the annotation of the parameter that receives it decides what it means, so
`1e-3`, `"4"` and `no` need no special cases.
"""

import codecs
import re
import warnings
from typing import Any

from ruamel.yaml import YAML, events, nodes
from ruamel.yaml.error import YAMLError

from dithercodec.errors.exceptions import ConfigError, Error
from dithercodec.registry.parameters import decimal_comma, key_of
from dithercodec.system.limits import Limits

Key = tuple[str, ...]
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_UNREADABLE = "\N{REPLACEMENT CHARACTER}"


class Document:
    """One YAML document: `data` holds mappings, lists, text and None."""

    def __init__(self, content: bytes, name: str, limits: Limits) -> None:
        self._name, self._limits = name, limits
        self._lines: dict[Key, int] = {(): 1}
        self._seen: set[int] = set()
        self._aliased = 0
        limits.check("yaml_bytes", len(content))
        text = decoded(content)
        try:
            self._check_depth(text)
            with warnings.catch_warnings(action="ignore"):  # an anchor that is defined twice
                root = YAML(typ="safe", pure=True).compose(text)
        except (YAMLError, AssertionError) as error:  # ruamel asserts on an unknown %YAML version
            raise self._syntax_error(error, text.split("\n")) from error
        self.data = self._plain(root, ()) if root else None

    def locate(self, key: Key) -> str:
        """The file and the line of `key`, or of the nearest key above it."""
        while key not in self._lines:
            key = key[:-1]
        return f"{self._name}:{self._lines[key]}"

    def _at(self, line: int, error: Error) -> Error:
        return error.at(f"{self._name}:{line + 1}")

    def _check_depth(self, text: str) -> None:
        depth = 0
        for event in YAML(typ="safe", pure=True).parse(text):
            depth += isinstance(event, events.CollectionStartEvent) - isinstance(event, events.CollectionEndEvent)
            self._limits.check("yaml_depth", depth)

    def _syntax_error(self, error: Exception, lines: list[str]) -> Error:
        mark = getattr(error, "problem_mark", None)
        line = min(mark.line, len(lines) - 1) if mark else 0
        if "\t" in lines[line].partition("#")[0]:
            return self._at(line, ConfigError("a tab, where YAML needs spaces. Replace it with spaces"))
        problem = getattr(error, "problem", None) or str(error).partition("\n")[0]
        context = getattr(error, "context", None)
        return self._at(line, ConfigError(f"not valid YAML: {f'{context}, ' if context else ''}{problem}"))

    def _plain(self, node: Any, key: Key) -> Any:
        self._aliased += id(node) in self._seen
        self._seen.add(id(node))
        self._limits.check("yaml_aliases", self._aliased)
        self._limits.check("yaml_depth", len(key))
        line = node.start_mark.line
        self._lines.setdefault(key, line + 1)
        if not str(node.tag).startswith("tag:yaml.org,2002:") or "python" in str(node.tag):
            raise self._at(line, ConfigError(f"the YAML tag {node.tag} is not supported"))
        if isinstance(node, nodes.SequenceNode):
            return [self._plain(item, (*key, str(place))) for place, item in enumerate(node.value)]
        if isinstance(node, nodes.MappingNode):
            return self._mapping(node, key)
        if _UNREADABLE in node.value:
            raise self._at(line, ConfigError("this line is not UTF-8. Save the file as UTF-8"))
        return None if str(node.tag).endswith(":null") else node.value.strip()

    def _mapping(self, node: Any, key: Key) -> dict[str, Any]:
        merged: dict[str, Any] = {}
        own: dict[str, Any] = {}
        previous = ""
        for name_node, value_node in node.value:
            line = name_node.start_mark.line
            if not isinstance(name_node, nodes.ScalarNode):
                raise self._at(line, ConfigError("a key must be a plain word"))
            name = key_of(name_node.value)
            if name.isdigit() and re.fullmatch(r"[-+]?\d+", previous) and not value_node.value:
                raise self._at(line, decimal_comma(f"{previous},{name}"))  # in {braces}, the comma split it
            if name in own:
                first = self._lines[*key, name]
                raise self._at(line, ConfigError(f"duplicate key {name!r}, first on line {first}. Keep one"))
            self._lines[*key, name] = line + 1
            value = self._plain(value_node, (*key, name))
            if name == "<<":
                mappings = value if isinstance(value, list) else [value]
                for mapping in mappings:
                    if not isinstance(mapping, dict):
                        raise self._at(line, ConfigError("<< merges a mapping, or a list of mappings"))
                    merged = mapping | merged  # the first to name a key wins
            else:
                own[name] = value
            previous = value if isinstance(value, str) else ""
        return merged | own


def decoded(content: bytes) -> str:
    """Text in whatever encoding its first bytes show. Bytes of a legacy code page become U+FFFD."""
    encoding = next((name for mark, name in _MARKS.items() if content.startswith(mark)), None)
    if encoding is None and b"\0" in content[:2]:
        encoding = "utf-16-be" if content[0] == 0 else "utf-16-le"
    text = content.decode(encoding or "utf-8-sig", "replace").lstrip("\ufeff").rstrip("\x1a")
    return re.sub(r"\r\n?", "\n", text).replace("\N{NO-BREAK SPACE}", " ")
