"""Lower bounds from the types of stars: BRANCH, then subgradient steps on the shares of the edges' profits.

docs/large-graphs.md derives them. All are valid whenever they are read, also when cut short.
"""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterator
from itertools import pairwise
from operator import mul

import numpy as np
from scipy.sparse import csr_array

from gedsearch.core.arrays import Floats, Int32s, Int64s
from gedsearch.core.deadline import Deadline
from gedsearch.core.pair import Pair
from gedsearch.kernels.problem import MAX_CELLS
from gedsearch.kernels.sparse.star_types import UNPRICED, StarProblem, StarTypes, match_stars
from gedsearch.kernels.sparse.transport import Transport, new_transport, solve_transport
from gedsearch.methods.improve.sparse_pair import SparseGraph, SparsePair, best_profits

_SECONDS_A_STEP = 0.05
# With more pairs of star types than this, BRANCH takes long enough for a quicker bound to come first.
_MANY_STAR_PAIRS = 2_000_000
# Pairs of star types, or of arc classes, up to which a subgradient step takes milliseconds.
_MAX_REFINED_PAIRS = 300_000
# The step length halves after so many steps without a better bound, until it is this small.
_PATIENCE, _LEAST_LENGTH = 50, 0.03
# The weight of the last direction in the next.
_MOMENTUM = 0.85


def branch_bounds(sparse: SparsePair, deadline: Deadline) -> Iterator[int]:
    """One bound, in ticks, after each brief step. The last is BRANCH's, if its table fits in memory."""
    pair, stars = sparse.pair, plain_stars(sparse)
    if _n_pairs(*stars) > _MANY_STAR_PAIRS:
        yield from _bound_by_types(pair, deadline)
    if _n_pairs(*stars) <= MAX_CELLS:
        yield from StarBound(pair, *stars).solve(deadline)


def refined_bounds(sparse: SparsePair, upper: Callable[[], int], deadline: Deadline) -> Iterator[int]:
    """As `branch_bounds`, with ever finer colours. `upper` gives the incumbent's cost, at which steps aim."""
    pair, graphs, n_pairs = sparse.pair, (sparse.source, sparse.target), _n_pairs(*plain_stars(sparse))
    colours = [graph.node_type.astype(np.int64) for graph in graphs]
    while n_pairs <= _MAX_REFINED_PAIRS:
        stars = list(map(Stars, graphs, colours))
        refined, n_before, n_pairs = [each.of_node for each in stars], n_pairs, _n_pairs(*stars)
        if n_before < n_pairs <= _MAX_REFINED_PAIRS:
            yield from StarBound(pair, *stars).ascend(upper, deadline)
        if all(len(np.unique(old)) == len(np.unique(new)) for old, new in zip(colours, refined, strict=True)):
            return
        colours = refined


def plain_stars(sparse: SparsePair) -> list[Stars]:
    return [Stars(graph, np.zeros(graph.n_nodes, np.int64)) for graph in (sparse.source, sparse.target)]


def _n_pairs(source: Stars, target: Stars) -> int:
    return max(len(source.mass) * len(target.mass), len(source.arc_type) * len(target.arc_type))


def _bound_by_types(pair: Pair, deadline: Deadline) -> Iterator[int]:
    """Match the nodes, and apart from them the arcs."""
    source, target = pair.source, pair.target
    nodes = yield from _match_types(pair.node_type_profit, source.node_type, target.node_type, deadline)
    arcs = yield from _match_types(pair.arc_type_profit, source.arc_type, target.arc_type, deadline)
    yield pair.total - nodes - arcs // 2


def _match_types(
    table: Int64s, mine: Int32s, theirs: Int32s, deadline: Deadline
) -> Generator[int, None, int]:
    """Returns an upper bound on the profit. Yields the trivial lower bound on the distance between steps."""
    (rows, row_mass), (columns, column_mass) = (
        np.unique(types, return_counts=True) for types in (mine, theirs)
    )
    if len(rows) * len(columns) > MAX_CELLS:
        return min(
            sum(best_profits(*side).tolist()) for side in ((table, mine, theirs), (table.T, theirs, mine))
        )
    transport, profit = _balanced_transport(row_mass, column_mass)
    np.maximum(table[np.ix_(rows, columns)], 0, out=profit)
    transport.clock.follow(deadline.within(_SECONDS_A_STEP))
    while not solve_transport(transport):
        yield 0
        transport.clock.follow(deadline.within(_SECONDS_A_STEP))
    return _dual_value(transport)


def _balanced_transport(row_mass: Int64s, column_mass: Int64s) -> tuple[Transport, Int64s]:
    """Its last row and column take what is unmatched. Also the table of the other profits, to fill."""
    transport, surplus = (
        new_transport(len(row_mass) + 1, len(column_mass) + 1),
        row_mass.sum() - column_mass.sum(),
    )
    transport.row_mass[:] = np.append(row_mass, max(0, -surplus))
    transport.column_mass[:] = np.append(column_mass, max(0, surplus))
    return transport, transport.profit.reshape(transport.n_rows, transport.n_columns)[:-1, :-1]


def _dual_value(transport: Transport) -> int:
    """In Python's integers, since it may exceed 64 bits until all is shipped."""
    sides = (transport.row_mass, transport.row_dual), (transport.column_mass, transport.column_dual)
    return sum(sum(map(mul, mass.tolist(), dual.tolist())) for mass, dual in sides)


class Stars:
    """One graph's stars by type. An arc's class is its type with the `colours` of its two ends.

    `mass` counts the nodes of each type, and `classes` each type's arcs of each class.
    """

    def __init__(self, graph: SparseGraph, colours: Int64s) -> None:
        _, ends = np.unique(colours[graph.tail] << 32 | colours[graph.head], return_inverse=True)
        _, example, arc_class = np.unique(ends << 32 | graph.arc_type, return_index=True, return_inverse=True)
        self.arc_type, self.reverse = graph.arc_type[example], arc_class[graph.reverse[example]]
        classes, numbers = arc_class.tolist(), dict[tuple[int, ...], int]()
        stars = zip(graph.node_type.tolist(), pairwise(graph.start.tolist()), strict=True)
        types = [numbers.setdefault((own, *sorted(classes[a:b])), len(numbers)) for own, (a, b) in stars]
        self.of_node = np.array(types, np.int64)
        _, node, self.mass = np.unique(self.of_node, return_index=True, return_counts=True)
        self.doubled_cost = (2 * graph.node_cost + graph.sum_by_tail(graph.arc_cost))[node]
        arcs = graph.arcs_from(node)
        entries = self.of_node[graph.tail[arcs]], arc_class[arcs]
        self.classes = csr_array((np.ones(len(arcs), np.int64), entries), (len(node), len(example)))
        self.most_classes = int(np.diff(self.classes.indptr).max(initial=0))
        self.types = StarTypes(
            n_stars=len(node),
            node_type=graph.node_type[node].astype(np.int64),
            degree=graph.degree[node],
            start=self.classes.indptr.astype(np.int64),
            arc_class=self.classes.indices.astype(np.int64),
            count=self.classes.data,
        )


class StarBound:
    """The shares start as the even split of BRANCH. Once it is solved, `values` holds V by types of stars."""

    def __init__(self, pair: Pair, source: Stars, target: Stars) -> None:
        self._pair, self._source, self._target = pair, source, target
        self._edge_profit = pair.arc_type_profit[np.ix_(source.arc_type, target.arc_type)]
        self._share, self._usage = self._edge_profit.copy(), np.zeros(self._edge_profit.shape, np.int64)
        self._stars, self.values = _balanced_transport(source.mass, target.mass)
        self.values.fill(UNPRICED)
        # With these duals a star's first choice is the one that it is cheapest to edit it into.
        self._stars.column_dual[:-1] = target.doubled_cost
        self._problem = StarProblem(
            source=source.types,
            target=target.types,
            node_profit=np.ascontiguousarray(pair.node_type_profit),
            node_stride=pair.node_type_profit.shape[1],
            share=self._share,
            usage=self._usage,
            n_classes=len(target.arc_type),
            stars=self._stars,
            arcs=new_transport(source.most_classes + 1, target.most_classes + 1),
        )

    def solve(self, deadline: Deadline) -> Iterator[int]:
        """The bound for the present shares, after each step. It is not rounded, and the last is the best."""
        self._problem.arcs.clock.follow(deadline)
        is_solved = False
        while not (is_solved or deadline.passed):
            self._stars.clock.follow(deadline.within(_SECONDS_A_STEP))
            is_solved = match_stars(self._problem)
            is_priced = self._problem.n_priced == self._stars.n_rows
            yield self._pair.total - _dual_value(self._stars) // 2 if is_priced else 0

    def ascend(self, upper: Callable[[], int], deadline: Deadline) -> Iterator[int]:
        """Move profit from the end of an edge that uses a pair of classes to the end that does not."""
        best, bound, length, n_fruitless = 0, 0, 1.0, 0
        direction, back = np.zeros(self._share.shape), np.ix_(self._source.reverse, self._target.reverse)
        while length > _LEAST_LENGTH and not deadline.passed:
            self._usage.fill(0)
            for bound in self.solve(deadline):
                yield bound
            best, n_fruitless = max(best, bound), 0 if bound > best else n_fruitless + 1
            if n_fruitless >= _PATIENCE:
                length, n_fruitless = length / 2, 0
            slope = self._usage - self._usage[back]
            direction = slope + _MOMENTUM * direction
            if not (slope.any() and direction.any()):
                return
            # Polyak's step. Each share is counted at both ends, and in halves.
            self.shift_shares(direction * (4 * length * (upper() - bound) / np.square(direction).sum()))

    def shift_shares(self, amounts: Floats) -> None:
        """Take from each share, and give to that of the reverse arcs. Any `amounts` leave the bound valid."""
        source, target, profit = self._source, self._target, self._edge_profit
        taken = np.clip(amounts, -2 * profit, 2 * profit).astype(np.int64) // 2
        share = np.clip(self._share - taken + taken[np.ix_(source.reverse, target.reverse)], 0, 2 * profit)
        changed = csr_array(share != self._share)
        self._share[:] = share
        self.values[(source.classes @ changed @ target.classes.T).nonzero()] = UNPRICED
        self._stars.column_dual[:] -= self._stars.column_dual.min()
        self._problem.n_priced = 0
