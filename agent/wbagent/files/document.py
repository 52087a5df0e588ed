"""Parses YAML or JSON into lists, mappings and untyped text, within fixed limits.

A YAML loader would turn `no` into False and `007` into 7, let a repeated key win in silence, and expand
aliases without bound. Building the values from the parser's events avoids all three.
"""

import json
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import yaml

from wbagent.errors import InputError
from wbagent.files.text import UNDECODED, Spellings, require_decoded
from wbagent.model.limits import counted
from wbfields import shown

MAX_DEPTH = 16
MAX_ALIASED_VALUES = 1_000_000

_Loader = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_KEYS = ("from", "source", "edges", "links", "nodes", "faults", "incoming", "graph")
_JSON_KEY = re.compile(rf'"({"|".join(_KEYS)})"\s*:')
_YAML_KEY = re.compile(rf"""{":|".join(_KEYS)}:|"(?:[^"\\\n]|\\.)*+":?|'[^'\n]*+':?|#.*""")
"""It also matches strings and comments, to pass over them."""
_OPENS_AS_JSON = re.compile(r'\s*\{\s*"')
_TOO_DEEP = f"values are nested more than {MAX_DEPTH} deep"
_OPENS_AS_YAML = re.compile(r"\s*(---|%YAML|#|\w+ *:)")


def parse_document(text: str, path: Path) -> object:
    """The content decides between JSON and YAML. The suffix decides only whose error is reported."""
    if not text or text.isspace():
        raise InputError(f"{path}: the file is empty")
    try:
        return _parse_json(text, path)
    except json.JSONDecodeError as error:
        if path.suffix.lower() == ".json" and not _OPENS_AS_YAML.match(text):
            raise InputError(f"{path}, line {error.lineno}: not valid JSON: {_json_fault(error)}") from None
    try:
        return _Builder(text, path).document()
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark
        assert mark is not None
        hint = _yaml_hint(text.split("\n")[: mark.line + 1], mark.column)
        raise InputError(f"{path}, line {mark.line + 1}: not valid YAML: {error.problem}{hint}") from None
    except yaml.reader.ReaderError as error:
        line = text.count("\n", 0, max(0, text.find(chr(error.character)))) + 1
        raise InputError(f"{path}, line {line}: not valid YAML: {error.reason}") from None


def count_edges(pieces: Iterable[str]) -> Iterator[int]:
    """How many edges each piece of a network file or of node-link JSON surely adds."""
    section, pattern = "edges", None
    tally = {"from": 0, "source": 0}
    keys = {form.format(key): key for key in _KEYS for form in ("{}", "{}:", '"{}":', "'{}':")}
    for piece in pieces:
        pattern = pattern or (_JSON_KEY if _OPENS_AS_JSON.match(piece) else _YAML_KEY)
        before = max(tally.values())
        for key in filter(None, map(keys.get, pattern.findall(piece))):
            if key in tally:
                tally[key] += section in ("edges", "links")
            elif (section, key) != ("faults", "links"):
                section = key
        yield max(tally.values()) - before


def line_of(text: str, path: Sequence[str | int]) -> int | None:
    """The line of the value at `path`, or of its nearest enclosing value. For error messages only."""
    try:
        node = yaml.compose(text, Loader=_Loader)
    except yaml.YAMLError:
        return None
    line = None
    for step in path:
        if isinstance(node, yaml.SequenceNode) and isinstance(step, int) and step < len(node.value):
            start = node = node.value[step]
        elif isinstance(node, yaml.MappingNode) and (found := [p for p in node.value if p[0].value == step]):
            start, node = found[0]
        else:
            break
        line = start.start_mark.line + 1
    return line


def _yaml_hint(lines: list[str], column: int) -> str:
    """The likely cause of a fault in the last of these lines, where it is hard to see."""
    if "\t" in lines[-1][: column + 1]:
        return "; indent with spaces, not tabs"
    if lines[-1].startswith("```"):
        return "; remove the ``` lines"
    for number, line in enumerate(lines, 1):
        if "\u00a0" in line.partition("#")[0]:
            return f"; line {number} has a no-break space, which YAML does not count as a space"
    return ""


def _parse_json(text: str, path: Path) -> object:
    spellings = Spellings()

    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        mapping: dict[str, Any] = {}
        for key, value in pairs:
            if key in mapping:
                _refuse_with_line(text, path)
                raise InputError(f"{path}: the key {shown(key)} is repeated")
            mapping[key] = spellings.unify(value) if isinstance(value, str) else value
        return mapping

    try:
        value = json.loads(text, object_pairs_hook=unique, parse_int=str, parse_float=str, parse_constant=str)
    except RecursionError:
        raise InputError(f"{path}: {_TOO_DEEP}") from None
    level = [value]
    for _ in range(MAX_DEPTH + 1):
        groups = (each.values() if isinstance(each, dict) else each for each in level)
        level = [item for group in groups if not isinstance(group, str | bool | None) for item in group]
    if level:
        raise InputError(f"{path}: {_TOO_DEEP}")
    if (start := text.find(UNDECODED)) >= 0:
        line = text.count("\n", 0, start) + 1
        string = text[text.rfind('"', 0, start) + 1 : text.find('"', start)]
        require_decoded(string, f"{path}, line {line}")
    return value


def _json_fault(error: json.JSONDecodeError) -> str:
    before, rest = error.doc[: error.pos].rstrip(), error.doc[error.pos :].lstrip(", \t\n")
    if rest.startswith(("//", "/*", "#")):
        return "JSON has no comments; YAML has"
    if rest.startswith(("]", "}")) and (before.endswith(",") or error.doc.startswith(",", error.pos)):
        return "a comma follows the last item"
    if rest[:1].isdigit() and before.endswith(",") and before[-2:-1].isdigit():
        return "write decimals with a point, and no thousands separators"
    return f"{error.msg.removesuffix(' at')} at {shown(rest[:20]) if rest else 'the end of the file'}"


def _refuse_with_line(json_text: str, path: Path) -> None:
    """Nearly all JSON is YAML, whose parser finds the same fault and also knows its line."""
    try:
        _Builder(json_text, path).document()
    except yaml.YAMLError:
        return


class _Builder:
    def __init__(self, text: str, path: Path) -> None:
        self._events: Iterator[Any] = iter(_Loader(text).get_event, None)
        self._path = path
        self._anchors: dict[str, tuple[object, int]] = {}
        self._spellings = Spellings()
        self._values = 0
        self._aliased_values = 0

    def document(self) -> object:
        documents: list[object] = []
        for event in self._events:
            if isinstance(event, yaml.NodeEvent) and (value := self._value(event, 0)) != "":
                if documents:
                    raise self._error(event, "a second YAML document begins; a file holds one network")
                documents.append(value)
        if not documents:
            raise InputError(f"{self._path}: the file is empty")
        return documents[0]

    def _value(self, event: Any, depth: int) -> object:
        if depth > MAX_DEPTH:
            raise self._error(event, _TOO_DEEP)
        if type(event) is yaml.ScalarEvent and not (event.tag or event.anchor) and event.value.isascii():
            self._values += 1  # Nearly every value is such a word, and needs none of what follows.
            return event.value
        if isinstance(event, yaml.AliasEvent):
            return self._alias(event)
        if event.tag is not None and not event.tag.endswith((":str", ":int", ":float", ":map", ":seq")):
            raise self._error(event, f"the YAML tag {shown(event.tag)} has no meaning here")
        values_before = self._values
        self._values += 1
        value: object
        if isinstance(event, yaml.ScalarEvent):
            value = self._spellings.unify(event.value)
            if UNDECODED in event.value:
                require_decoded(event.value, self._place(event))
        elif isinstance(event, yaml.SequenceStartEvent):
            members = counted(self._members(), "entries read") if depth == 1 else self._members()
            value = [self._value(item, depth + 1) for item in members]
        else:
            value = self._mapping(depth + 1)
        if event.anchor:
            self._anchors[event.anchor] = (value, self._values - values_before)
        return value

    def _members(self) -> Iterator[Any]:
        while not isinstance(event := next(self._events), yaml.CollectionEndEvent):
            yield event

    def _mapping(self, depth: int) -> dict[str, object]:
        mapping: dict[str, object] = {}
        merged: dict[str, object] = {}
        while type(event := next(self._events)) is not yaml.MappingEndEvent:
            key = self._value(event, depth)
            if not isinstance(key, str):
                raise self._error(event, f"a key must be a word, not {shown(key)}")
            if key in mapping:
                raise self._error(event, f"the key {shown(key)} is repeated")
            value = mapping[key] = self._value(next(self._events), depth)
            if key == "<<":
                for source in value if isinstance(value, list) else [value]:
                    if not isinstance(source, dict):
                        raise self._error(event, "only mappings can be merged with <<")
                    merged = source | merged
        return mapping if mapping.pop("<<", None) is None else merged | mapping

    def _alias(self, event: Any) -> object:
        if event.anchor not in self._anchors:
            raise self._error(event, f"the alias {shown(event.anchor)} refers to no finished value")
        value, size = self._anchors[event.anchor]
        self._values += size
        self._aliased_values += size
        if self._aliased_values > MAX_ALIASED_VALUES:
            raise self._error(event, f"aliases expand to more than {MAX_ALIASED_VALUES:,} values")
        return value

    def _error(self, event: Any, cause: str) -> InputError:
        return InputError(f"{self._place(event)}: {cause}")

    def _place(self, event: Any) -> str:
        return f"{self._path}, line {event.start_mark.line + 1}"
