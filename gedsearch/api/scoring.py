"""Scores some rows of a list of pairs at once. What is wrong with one row costs no other."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import repeat
from operator import eq
from typing import Any

import numpy as np

from gedsearch.api.choosing import Choice
from gedsearch.api.normalizing import Normalization, normalized, sizes_of
from gedsearch.api.pair_graphs import PairGraphs, Read
from gedsearch.api.pairwise import NodePairs, node_pairs, require_one_kind
from gedsearch.api.requirements import require_of_graphs
from gedsearch.core.arrays import Int32s
from gedsearch.core.errors import InputError
from gedsearch.core.fold import distinct_labels, numbered
from gedsearch.core.graph import Graph
from gedsearch.core.pack import GraphPack
from gedsearch.costs import CostModel
from gedsearch.costs.pins import SOURCE, TARGET, Pins
from gedsearch.costs.pricing import FEW_TYPES
from gedsearch.formats.tables.pairs import PairRow
from gedsearch.search.listed import solve_listed
from gedsearch.search.targets import Targets

# Two graphs, the cost of their dearest pinned substitution, and their row's cells.
_Pair = tuple[Graph, Graph, float, tuple[Any, ...]]
_Ids = list[Hashable]


@dataclass(slots=True)
class PairDistance:
    """One row of `distances`.

    Attributes
    ----------
    distance, lower : float or None
        The best upper and lower bound. None after an error.
    exact : bool
        Whether they are equal.
    normalized : float or None
        `distance`, as `normalize` asked for it.
    error : str or None
        Why the row has no distance.
    cells : tuple
        The row of the table, if the pairs came from one.
    node_map : list of pairs, or None
        As in `Distance`.

    Examples
    --------
    >>> import gedsearch
    >>> [row] = gedsearch.distances([("CCO", "ethanol")])
    >>> row.distance, row.error
    (None, "'ethanol' is no file and no SMILES")
    """

    distance: float | None
    lower: float | None
    exact: bool
    normalized: float | None
    error: str | None
    cells: tuple[Any, ...]
    # Both graphs' node ids, and the map by position. Spelling it out takes a quarter of a small pair's time.
    _found: tuple[_Ids, _Ids, Int32s] | None = field(default=None, repr=False, compare=False)

    @property
    def node_map(self) -> NodePairs | None:
        """As in `Distance`. None after an error."""
        return node_pairs(*self._found) if self._found else None


@dataclass(frozen=True)
class Scorer:
    graphs: PairGraphs
    costs: CostModel
    choice: Choice
    at_most: float
    normalize: Normalization | None
    pins: Pins

    def score(self, rows: Sequence[PairRow]) -> list[PairDistance]:
        (keys, read), labels = self.graphs.read(rows), set[Hashable]()
        for key, each in read.items():
            if isinstance(each, Read):
                try:
                    require_of_graphs(self.costs, [each.graph])
                    labels |= distinct_labels(each.graph, self.costs)
                except InputError as error:
                    read[key] = str(error)
        graphs = map(read.__getitem__, keys)
        pairs = [row.error or self._pair(next(graphs), next(graphs), row.cells) for row in rows]
        together = len(labels) <= FEW_TYPES and not self.choice.is_named
        found = iter(self._solve([pair for pair in pairs if not isinstance(pair, str)], together))
        return [
            _failed(pair, row.cells) if isinstance(pair, str) else next(found)
            for row, pair in zip(rows, pairs, strict=True)
        ]

    def _pair(self, first: Read | str, second: Read | str, cells: tuple[Any, ...]) -> _Pair | str:
        if isinstance(first, str) or isinstance(second, str):
            return "; ".join(dict.fromkeys(each for each in (first, second) if isinstance(each, str)))
        try:
            source, target = self.graphs.comparable(first, second)
            require_one_kind(source, target)
            dearest_pin = self.pins.dearest(self.costs, [source], [target]) if self.pins.pairs else 0.0
        except InputError as error:
            return str(error)
        return source, target, dearest_pin, cells

    def _solve(self, pairs: list[_Pair], together: bool) -> list[PairDistance]:
        try:
            return self._solve_all(pairs, together) if pairs else []
        except InputError as error:
            # Some graphs can be priced, but not against each other: points of two and of three dimensions.
            if len(pairs) == 1:
                return [_failed(str(error), pairs[0][-1])]
            halves = pairs[: len(pairs) // 2], pairs[len(pairs) // 2 :]
            return [row for half in halves for row in self._solve(half, together)]

    def _solve_all(self, pairs: list[_Pair], together: bool) -> list[PairDistance]:
        firsts, seconds, dearest_pins, cells = zip(*pairs, strict=True)
        (sources, rows), (targets, columns) = _distinct(firsts), _distinct(seconds)
        costs, pins, queries, stored = self.costs, self.pins, sources, targets
        if pins:
            queries = [pins.marked(each, SOURCE) for each in sources]
            stored = [pins.marked(each, TARGET) for each in targets]
            costs = pins.costs(costs, max(dearest_pins))
        positions = list(zip(rows, columns, strict=True))
        with self.choice.job(Targets(GraphPack.of(stored), costs)) as job:
            intervals = solve_listed(job, queries, positions, self.at_most, together)
        found = [intervals[each][1:4] for each in positions]
        if pins:
            found = list(map(pins.honoured, firsts, seconds, repeat(self.costs), found))
        (lowers, uppers, node_maps), nothing = zip(*found, strict=True), [None] * len(pairs)
        ratios = nothing
        if self.normalize:
            sizes = sizes_of(sources, self.costs)[rows], sizes_of(targets, self.costs)[columns]
            ratios = normalized(self.normalize, np.array(uppers), *sizes).tolist()
        by_position = zip(_ids(sources, rows), _ids(targets, columns), node_maps, strict=True)
        return list(
            map(PairDistance, uppers, lowers, map(eq, lowers, uppers), ratios, nothing, cells, by_position)
        )


def _ids(graphs: list[Graph], places: list[int]) -> Iterator[_Ids]:
    return map([list(graph.nodes) for graph in graphs].__getitem__, places)


def _failed(error: str, cells: tuple[Any, ...]) -> PairDistance:
    return PairDistance(None, None, False, None, error, cells)


def _distinct(graphs: Sequence[Graph]) -> tuple[list[Graph], list[int]]:
    """The distinct objects, and each graph's place among them."""
    return list({id(graph): graph for graph in graphs}.values()), numbered(map(id, graphs))[1]
