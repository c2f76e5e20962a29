"""GXL, the format of the IAM, GREYC and CMU collections."""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field
from typing import Any

from gedsearch.errors import InputError
from gedsearch.formats import values
from gedsearch.formats.files import File
from gedsearch.formats.markup import Document, LocalNames
from gedsearch.formats.options import Decimal
from gedsearch.formats.reading import Item, Reading, shown
from gedsearch.graph import Graph

_INTEGERS = frozenset({"int", "integer", "long", "short"})
_REALS = frozenset({"float", "double", "real"})
_TRUTHS = {"true": True, "1": True, "false": False, "0": False}
_COMPOSITES = frozenset({"seq", "tup", "set", "bag"})
_DIRECTED = {"directed": True, "defaultdirected": True, "undirected": False, "defaultundirected": False}
_STRUCTURAL = frozenset(
    {"id", "from", "to", "isdirected", "fromorder", "toorder", "edgemode", "edgeids", "hypergraph", "xmlns"}
)
_NO_VALUE = object()


def read(file: File, reading: Reading, name: str) -> Iterator[Item]:
    """A file's only graph gets the given name; several are named by their ids."""
    parser = _Parser(file, reading)
    try:
        for _ in parser.document.feed():
            if parser.graphs > 1:
                yield from parser.take(name)
    except InputError:
        if parser.graphs > 1:
            yield from parser.take(name)
        raise
    if not parser.graphs:
        raise InputError(f"{file.path}: no <graph> element")
    yield from parser.take(name)


def _value(kind: str, text: str, decimal: Decimal) -> Any:
    if kind in _INTEGERS:
        if text.isascii() and text.lstrip("+-").isdigit() and len(text) < 100:
            return int(text)
        # IAM's proteins have their amino-acid sequences in <int>.
        if text.isalpha():
            return text
        number = values.real(text, decimal)
        if not number.is_integer():
            raise ValueError(f"{shown(text)} is not an integer")
        return int(number)
    if kind in _REALS:
        return values.real(text, decimal)
    if kind in ("bool", "boolean"):
        if text.lower() not in _TRUTHS:
            raise ValueError(f"{shown(text)} is neither true nor false")
        return _TRUTHS[text.lower()]
    return text


@dataclass(slots=True)
class _Draft:
    id: str
    number: int
    origin: str
    directed: bool
    attributes: dict[str, Any]
    nodes: dict[str, dict[str, Any]] = field(default_factory=dict)
    edges: list[tuple[Hashable, Hashable, dict[str, Any]]] = field(default_factory=list)
    early_edges: list[tuple[str, str, str]] = field(default_factory=list)
    directions: set[bool] = field(default_factory=set)
    error: InputError | None = None

    def finish(self, name: str) -> Graph | InputError:
        if self.error:
            return self.error
        for where, *ends in self.early_edges:
            for end in ends:
                if end not in self.nodes:
                    return InputError(f"{where}: an edge ends at the unknown node {shown(end)}")
        if len(self.directions) > 1:
            return InputError(f"{self.origin}: some edges are directed and some are not; choose --direction")
        class_, split = (self.attributes.pop(key, None) for key in ("class", "split"))
        return Graph(
            name,
            self.nodes,
            self.edges,
            directed=self.directions.pop() if self.directions else self.directed,
            class_=None if class_ is None else str(class_),
            split=None if split is None else str(split),
            attributes=self.attributes,
            origin=self.origin,
        )


class _Parser:
    """The stack has what each open element's children fill: a dict of attributes or a list of values."""

    def __init__(self, file: File, reading: Reading) -> None:
        self.document = Document(file, reading)
        self.graphs = 0
        self._reading, self._options = reading, reading.options
        self._names = LocalNames()
        self._stack: list[tuple[str, dict[str, str], Any]] = []
        self._text: list[str] = []
        self._draft: _Draft | None = None
        self._done: list[_Draft] = []
        self.document.parser.StartElementHandler = self._start
        self.document.parser.EndElementHandler = self._end
        self.document.parser.CharacterDataHandler = self._text.append

    def take(self, name: str) -> Iterator[Item]:
        done, self._done = self._done, []
        for draft in done:
            yield draft.finish(name if self.graphs == 1 else draft.id or f"{name}_{draft.number}")

    def _fail(self, cause: str) -> None:
        error = InputError(f"{self.document.where}: {cause}")
        if self._draft is None:
            raise error
        self._draft.error = self._draft.error or error

    def _start(self, name: str, markup: dict[str, str]) -> None:
        tag, stack = self._names[name], self._stack
        if len(stack) >= self._options.max_xml_depth:
            raise self.document.too_deep()
        self._text.clear()
        parent, _, siblings = stack[-1] if stack else ("", markup, None)
        content: Any = None
        if type(siblings) is list and tag not in ("attr", "type"):
            content = [] if tag in _COMPOSITES else _NO_VALUE
        elif tag == "attr":
            content = []
        elif parent == "graph" and self._draft and tag in ("node", "edge"):
            content = self._element(self._draft, tag, markup)
        elif tag == "graph" and self._draft is None:
            content = self._graph(markup)
        elif tag == "type":
            if parent in ("node", "edge") and siblings is not None:
                siblings["type"] = self._link(markup).rpartition("#")[2]
        elif not stack:
            if tag != "gxl":
                self._fail(f"the root element is <{name}>, not <gxl>")
        else:
            self._fail(
                f"<{name}> inside <{parent}> is not supported; graphs hold nodes, edges and attributes"
            )
        stack.append((tag, markup, content))

    def _graph(self, markup: dict[str, str]) -> dict[str, Any]:
        self.graphs += 1
        mode = markup.get("edgemode", "directed").strip().lower()
        identity = markup.get("id", "").strip()
        attributes = self._inline(markup)
        self._draft = _Draft(
            identity, self.graphs, self.document.where, _DIRECTED.get(mode, True), attributes
        )
        if mode not in _DIRECTED:
            self._fail(f"the edgemode {shown(mode)} is neither directed nor undirected")
        return attributes

    def _element(self, draft: _Draft, tag: str, markup: dict[str, str]) -> dict[str, Any]:
        attributes = {} if _STRUCTURAL.issuperset(markup) else self._inline(markup)
        if draft.error:
            return attributes
        try:
            if tag == "node":
                node = markup["id"].strip()
                if node in draft.nodes:
                    self._fail(f"the node id {shown(node)} is used twice")
                draft.nodes[node] = attributes
            else:
                source, target = markup["from"].strip(), markup["to"].strip()
                if source not in draft.nodes or target not in draft.nodes:
                    draft.early_edges.append((self.document.where, source, target))
                draft.edges.append((source, target, attributes))
                if self._options.direction not in ("directed", "undirected"):
                    draft.directions.add(_TRUTHS.get(markup.get("isdirected", "").lower(), draft.directed))
        except KeyError as missing:
            self._fail(f"<{tag}> has no {missing}")
        try:
            self._reading.check_size(draft.origin, len(draft.nodes), len(draft.edges))
        except InputError as error:
            if not self._options.skip_bad:
                raise
            draft.error = error
        return attributes

    def _inline(self, markup: dict[str, str]) -> dict[str, Any]:
        own = (key for key in markup if key not in _STRUCTURAL and ":" not in key)
        return {key: values.identifier(markup[key].strip()) for key in own}

    def _link(self, markup: dict[str, str]) -> str:
        return next((value for key, value in markup.items() if self._names[key] == "href"), "")

    def _end(self, _: str) -> None:
        tag, markup, content = self._stack.pop()
        if content is _NO_VALUE:
            text = self._link(markup) if tag == "locator" else "".join(self._text)
            if not markup or markup.get("xml:space") != "preserve":
                text = text.strip()
            try:
                if text or (tag not in _INTEGERS and tag not in _REALS):
                    self._stack[-1][2].append(_value(tag, text, self._options.decimal))
            except ValueError as error:
                self._fail(f"in <{tag}>, {error}")
        elif tag == "attr":
            if not content and (bare := "".join(self._text).strip()):
                content = [values.identifier(bare)]
            self._attribute(markup, content)
        elif type(content) is list:
            self._stack[-1][2].append(content)
        elif tag == "graph" and self._draft and content is self._draft.attributes:
            self._done.append(self._draft)
            self._draft = None
        self._text.clear()

    def _attribute(self, markup: dict[str, str], content: list[Any]) -> None:
        owner = self._stack[-1][2] if self._stack else None
        name = markup.get("name", "").strip()
        if not name:
            self._fail("<attr> has no 'name'")
        elif len(content) > 1:
            self._fail(f"the attribute {shown(name)} has several values; put them in <seq>")
        elif content and type(owner) is dict:
            if name in owner and owner[name] != content[0]:
                self._fail(f"the attribute {shown(name)} is given twice")
            owner[name] = content[0]
