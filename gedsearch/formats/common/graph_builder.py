"""A graph while it is being read, with the checks that every format needs."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any, Protocol, TypeVar

from gedsearch.core.errors import InputError
from gedsearch.core.graph import Graph
from gedsearch.formats.common.context import ReadContext, shown

MIXED_DIRECTIONS = "only some edges are directed; pass --direction directed or --direction undirected"


class _HasName(Protocol):
    @property
    def name(self) -> str: ...

    @property
    def origin(self) -> str: ...


_Named = TypeVar("_Named", bound=_HasName)


@dataclass(slots=True)
class GraphBuilder:
    """Keeps its first fault instead of raising it, so that the reader can go on to the next graph."""

    context: ReadContext
    path: str
    line: int
    name: str = ""
    directed: bool = False
    attributes: dict[str, Any] = field(default_factory=dict)
    nodes: dict[Hashable, dict[str, Any]] = field(default_factory=dict)
    edges: list[tuple[Hashable, Hashable, dict[str, Any]]] = field(default_factory=list)
    error: InputError | None = None
    _early_ends: list[tuple[int, Hashable]] = field(default_factory=list)
    _directions: set[bool] = field(default_factory=set)

    def fail(self, line: int, cause: str) -> None:
        self.error = self.error or InputError(f"{self.path}:{line}: {cause}")

    def add_node(self, line: int, node: Hashable | None, attributes: dict[str, Any]) -> None:
        if node is None:
            self.fail(line, "a node has no id")
        elif node in self.nodes:
            self.fail(line, f"the node id {shown(node)} is used twice")
        elif len(self.nodes) < self.context.options.max_nodes:
            self.nodes[node] = attributes
        else:
            self._refuse("max_nodes", line, "nodes in one graph")

    def add_edge(
        self, line: int, edge: tuple[Hashable, Hashable, dict[str, Any]], directed: bool | None = None
    ) -> None:
        if edge[0] not in self.nodes or edge[1] not in self.nodes:
            self._early_ends += [] if self.error else [(line, edge[0]), (line, edge[1])]
        self._directions.add(self.directed if directed is None else directed)
        if len(self.edges) < self.context.options.max_edges:
            self.edges.append(edge)
        else:
            self._refuse("max_edges", line, "edges in one graph")

    def _refuse(self, limit: str, line: int, what: str) -> None:
        self.error = self.error or self.context.options.past(limit, f"{self.path}:{line}", what)
        if not self.context.options.skip_bad:
            raise self.error

    def finish(self) -> Graph | InputError:
        for line, end in self._early_ends:
            if end not in self.nodes:
                self.fail(line, "an edge lacks an end" if end is None else unknown_node(end))
        if len(self._directions) > 1 and self.context.options.direction not in ("directed", "undirected"):
            self.fail(self.line, MIXED_DIRECTIONS)
        class_, split = (self.attributes.pop(key, None) for key in ("class", "split"))
        return self.error or Graph(
            self.name,
            self.nodes,
            self.edges,
            directed=self._directions.pop() if self._directions else self.directed,
            class_=None if class_ is None else str(class_),
            split=None if split is None else str(split),
            attributes=self.attributes,
            origin=f"{self.path}:{self.line}",
        )


def unknown_node(node: Hashable) -> str:
    return f"an edge ends at the unknown node {shown(node)}"


def named(
    items: Iterable[_Named | InputError],
    name: str,
    context: ReadContext,
    keeps_own_name: Callable[[], bool] = bool,
    renamed: Callable[..., _Named] = replace,
) -> Iterator[_Named | InputError]:
    """Name a file's only graph by the file. Of several, one without a name gets the file's and a number.

    `renamed` copies a graph, or what stands for one, with another `name`.
    """
    seen: set[str] = set()

    def one_of_several(item: _Named | InputError, number: int) -> _Named | InputError:
        if isinstance(item, InputError):
            return item
        if not item.name:
            return renamed(item, name=f"{name}_{number}")
        if item.name in seen:
            item = renamed(item, name=f"{item.name}_{number}")
            context.warn_once("renamed", f"{item.origin}: a name is used again; this graph is {item.name!r}")
        seen.add(item.name)
        return item

    items = iter(items)
    if (first := next(items, None)) is None:
        return
    if isinstance(first, InputError):
        yield first
    else:
        try:
            second = next(items, None)
        except InputError:
            yield one_of_several(first, 1)
            raise
        if second is None:
            yield first if keeps_own_name() and first.name else renamed(first, name=name)
            return
        yield one_of_several(first, 1)
        yield one_of_several(second, 2)
    for number, item in enumerate(items, 2 if isinstance(first, InputError) else 3):
        yield one_of_several(item, number)
