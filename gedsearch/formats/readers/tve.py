"""The `t`/`v`/`e` text of gSpan and of the graph search literature.

    t # NAME [{"node": [attribute names], "edge": [...], "directed": ..., "class": ..., "split": ...}]
    v ID [LABEL ...]
    e ID ID [LABEL ...]

A collection has few distinct lines. Each is parsed once for a batch, and NumPy does the rest.
"""

from __future__ import annotations

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from gedsearch.core.arrays import Int64s
from gedsearch.core.errors import InputError
from gedsearch.formats.common import text
from gedsearch.formats.common.context import Item, ReadContext, shown
from gedsearch.formats.common.files import File
from gedsearch.formats.common.pack_builder import Codes, GraphFields, Rows, build_pack
from gedsearch.formats.common.values import identifier, json_or_text

_BLANK, _GRAPH, _NODE, _EDGE, _BAD = range(5)
_KINDS = {"t": _GRAPH, "v": _NODE, "e": _EDGE, "T": _GRAPH, "V": _NODE, "E": _EDGE}
_TOKEN = re.compile(r'"(?:[^"\\]|\\.)*"(?!\S)|\S+')
_TITLE = re.compile(r"\s*[tT]\s*(#?)\s*(.*)", re.DOTALL)
# Most of a collection's distinct lines are like this.
_PLAIN_TITLE = re.compile(r"t # (\w+)\s*")
# The lines of nodes and edges recur from batch to batch. Molecules have some thousands.
_LINES_KEPT = 2**13
_Columns = tuple[str, ...] | None


class _Title(NamedTuple):
    name: str
    node: _Columns = None
    edge: _Columns = None
    directed: bool = False
    class_: str | None = None
    split: str | None = None
    attributes: dict[str, Any] | None = None


def read(file: File, context: ReadContext, name: str) -> Iterator[Item]:
    held: list[str] = []
    first_line = 1
    longest = context.options.max_nodes + context.options.max_edges
    for batch in text.line_batches(file, context):
        cut = next((index for index in reversed(range(len(batch))) if _is_title(batch[index])), None)
        if cut is not None:
            whole = held + batch[:cut]
            yield from _Batch(whole, first_line, file.path, name).graphs(has_titles=True)
            first_line += len(whole)
            held = batch[cut:]
            continue
        held += batch
        if len(held) > longest:
            kinds = [line.lstrip()[:1].lower() for line in held]
            context.check_size(f"{file.path}:{first_line}", kinds.count("v"), kinds.count("e"))
            if len(held) > 4 * longest:
                raise context.options.past("max_edges", f"{file.path}:{first_line}", "lines in one graph")
    yield from _Batch(held, first_line, file.path, name).graphs(has_titles=False)


def _is_title(line: str) -> bool:
    return line.lstrip()[:2].rstrip() in ("t", "T", "t#", "T#")


def _title(line: str) -> _Title:
    match = _TITLE.match(line)
    assert match
    rest = match[2].rstrip()
    if '"' not in rest:
        # gSpan writes `t # 3 * 17` for a pattern and its support; without `#`, sizes follow the id.
        name = rest.partition(" * ")[0] if match[1] else "".join(rest.split()[:1])
        return _Title(" ".join(name.split()))
    name, end = json.JSONDecoder().raw_decode(rest) if rest[0] == '"' else (rest.split()[0], None)
    extra = json.loads(rest[end or len(name) :].strip() or "{}")
    node, edge = (tuple(map(str, extra[kind])) if kind in extra else None for kind in ("node", "edge"))
    class_, split = (None if extra.get(key) is None else str(extra[key]) for key in ("class", "split"))
    return _Title(
        name, node, edge, extra.get("directed") is True, class_, split, dict(extra.get("graph", {}))
    )


def _token(token: str) -> int | str:
    return json.loads(token) if len(token) > 1 and token[0] == token[-1] == '"' else identifier(token)


@lru_cache(_LINES_KEPT)
def _fields(line: str) -> tuple[int, tuple[int | str, ...], tuple[str, ...]]:
    """Its kind and, of a node or an edge, the ids and the labels."""
    tokens = _TOKEN.findall(line) if '"' in line else line.split()
    if not tokens or tokens[0].startswith(text.COMMENT_MARKS):
        return _BLANK, (), ()
    kind = _KINDS.get(tokens[0], _GRAPH if _is_title(line) else _BAD)
    if kind not in (_NODE, _EDGE):
        return kind, (), ()
    if "#" in tokens[kind + 1 : -1]:
        del tokens[tokens.index("#", kind + 1) :]
    first_label = 2 if kind == _NODE else 3
    with suppress(ValueError):
        if len(tokens) >= first_label:
            return kind, tuple(map(_token, tokens[1:first_label])), tuple(tokens[first_label:])
    return _BAD, (), ()


def _attributes(tokens: tuple[str, ...], columns: _Columns) -> dict[str, Any]:
    if columns is None:
        names = ["label"] if len(tokens) == 1 else [f"label{index}" for index in range(len(tokens))]
        return dict(zip(names, map(_token, tokens), strict=True))
    if len(tokens) != len(columns):
        raise ValueError(f"{len(tokens)} values, but the t line names {len(columns)}")
    # Under named columns a value is JSON, or else a bare word.
    return {name: json_or_text(token) for name, token in zip(columns, tokens, strict=True) if token != "null"}


class _Batch:
    """The lines of some whole graphs."""

    def __init__(self, lines: list[str], first_line: int, path: str, name: str) -> None:
        self._path, self._first_line, self._name = path, first_line, name
        self._ids: Codes[int | str] = Codes()
        self._labels: Codes[tuple[str, ...]] = Codes()
        self._titles: list[_Title] = []
        self._causes: list[str] = []
        self._errors: dict[int, InputError] = {}
        distinct: Codes[str] = Codes()
        self._line = distinct.of(lines)
        self._parsed = np.array([self._parse(line) for line in distinct], np.int64).reshape(-1, 4).T.copy()

    def _parse(self, line: str) -> tuple[int, int, int, int]:
        """Kind, two id codes, and the index of the label, the title or the cause of an error."""
        if plain := _PLAIN_TITLE.fullmatch(line):
            self._titles.append(_Title(plain[1]))
            return _GRAPH, -1, 0, len(self._titles) - 1
        kind, ids, labels = _fields(line)
        if kind == _GRAPH:
            try:
                self._titles.append(_title(line))
            except (ValueError, TypeError, AttributeError, RecursionError):
                self._titles.append(_Title("?"))
                return _GRAPH, self._cause("malformed quotes or JSON in the t line"), 0, len(self._titles) - 1
            return _GRAPH, -1, 0, len(self._titles) - 1
        if ids:
            return kind, self._ids[ids[0]], self._ids[ids[-1]], self._labels[labels]
        expected = "expected `t # NAME`, `v ID LABEL` or `e ID ID LABEL`"
        return kind, self._cause(f"{expected}, not {shown(line.strip())}") if kind == _BAD else 0, 0, 0

    def _cause(self, cause: str) -> int:
        self._causes.append(cause)
        return len(self._causes) - 1

    def _where(self, line: int) -> str:
        return f"{self._path}:{self._first_line + line}"

    def _fail(self, graph: int, line: int, cause: str) -> None:
        if graph not in self._errors:
            self._errors[graph] = InputError(f"{self._where(line)}: {cause}")

    def graphs(self, has_titles: bool) -> Iterator[Item]:
        kind = self._parsed[0][self._line]
        starts = np.flatnonzero(kind == _GRAPH)
        titles = [self._titles[index] for index in self._parsed[3][self._line[starts]].tolist()]
        graph = np.cumsum(kind == _GRAPH) - 1
        if len(untitled := np.flatnonzero(((kind == _NODE) | (kind == _EDGE)) & (graph < 0))):
            # A lone graph may do without its t line.
            graph[untitled[0] :] += 1
            if has_titles:
                self._fail(0, untitled[0], "no `t # NAME` line above this graph")
            starts, titles = np.insert(starts, 0, untitled[0]), [_Title(self._name), *titles]
        # Other text above the first graph is a title.
        faulty = ((kind == _BAD) | (kind == _GRAPH)) & (graph >= 0)
        faulty[faulty] = self._parsed[1][self._line[faulty]] >= 0
        for line in np.flatnonzero(faulty).tolist():
            self._fail(int(graph[line]), line, self._causes[self._parsed[1][self._line[line]]])
        nodes = self._rows(np.flatnonzero(kind == _NODE), graph, [title.node for title in titles], 1)
        edges = self._rows(np.flatnonzero(kind == _EDGE), graph, [title.edge for title in titles], 2)
        # gSpan ends a file with `t # -1`.
        if titles and titles[-1].name == "-1" and not kind[starts[-1] + 1 :].any():
            starts, titles = starts[:-1], titles[:-1]
        if not titles:
            return
        numbers = (starts + self._first_line).tolist()
        header = GraphFields(
            [title.name or f"{self._name}_{number}" for title, number in zip(titles, numbers, strict=True)],
            [f"{self._path}:{number}" for number in numbers],
            [title.directed for title in titles],
            [title.class_ for title in titles],
            [title.split for title in titles],
            [title.attributes or {} for title in titles] if any(t.attributes for t in titles) else None,
        )
        yield from build_pack(header, nodes, edges, list(self._ids), self._errors)

    def _rows(self, lines: Int64s, graph_of_line: Int64s, columns: list[_Columns], ends: int) -> Rows:
        distinct, graph = self._line[lines], graph_of_line[lines]
        schemas: Codes[_Columns] = Codes()
        schema, labels = schemas.of(columns), list(self._labels)
        label = self._parsed[3][distinct]
        if len(schemas) > 1:
            pairs, label = np.unique(schema[graph] * len(labels) + label, return_inverse=True)
        else:
            used = np.bincount(label) > 0
            pairs, label = np.flatnonzero(used), (np.cumsum(used) - 1)[label]
        attributes, names, faults = [], list(schemas), {}
        for index, pair in enumerate(pairs.tolist()):
            try:
                attributes.append(_attributes(labels[pair % len(labels)], names[pair // len(labels)]))
            except ValueError as error:
                attributes.append({})
                faults[index] = f"malformed label: {error}"
        # All lines of a graph have equally many labels; otherwise a truncated line would go unnoticed.
        width = np.array([len(labels[pair % len(labels)]) for pair in pairs.tolist()], np.int64)[label]
        for row in (np.flatnonzero((width[1:] != width[:-1]) & (graph[1:] == graph[:-1])) + 1).tolist():
            cause = f"{width[row]} labels, but line {self._first_line + lines[row - 1]} has {width[row - 1]}"
            self._fail(int(graph[row]), int(lines[row]), cause)
        for row in np.flatnonzero(np.isin(label, list(faults))).tolist() if faults else ():
            self._fail(int(graph[row]), int(lines[row]), faults[label[row]])
        id_codes = [self._parsed[1 + end][distinct] for end in range(ends)]
        return Rows(graph, id_codes, label, attributes, lambda row: self._where(lines[row]))
