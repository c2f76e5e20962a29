"""NetworkX's four graph edit distance functions, with its arguments and return values.

They are also NetworkX's backend `gedsearch`: `nx.graph_edit_distance(G, H, backend="gedsearch")`.
"""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Hashable, Iterator
from functools import cached_property
from typing import Any, NamedTuple

import networkx as nx

from gedsearch.core.arrays import Int32s
from gedsearch.core.constrained import Constrained
from gedsearch.core.cost_model import CostModel
from gedsearch.core.deadline import Deadline
from gedsearch.core.errors import GedsearchWarning
from gedsearch.core.graph import Graph
from gedsearch.core.pair import Bounds, Pair
from gedsearch.core.scale import with_margin
from gedsearch.costs.edit_path import EditPaths, named
from gedsearch.costs.functions import FunctionCosts
from gedsearch.costs.pricing import pair_of
from gedsearch.kernels.candidates import ANY_DISTANCE
from gedsearch.methods.constrained import all_node_maps
from gedsearch.search.pipeline import solve_pair
from gedsearch.search.records import SearchOptions
from gedsearch.search.targets import load_kernels

__all__ = ["graph_edit_distance", "optimal_edit_paths", "optimize_edit_paths", "optimize_graph_edit_distance"]

_Match = Callable[[Any, Any], Any] | None
_PairCost = Callable[[Any, Any], float] | None
_OneCost = Callable[[Any], float] | None
_Operations = list[tuple[Any, Any]]

# The clock is not read more often than this, so a shorter time-out cannot be kept.
_SHORTEST_SEARCH = 0.001
_FIRST_SLICE, _SLICE_GROWTH = 0.05, 4


def graph_edit_distance(
    G1: nx.Graph[Any],
    G2: nx.Graph[Any],
    node_match: _Match = None,
    edge_match: _Match = None,
    node_subst_cost: _PairCost = None,
    node_del_cost: _OneCost = None,
    node_ins_cost: _OneCost = None,
    edge_subst_cost: _PairCost = None,
    edge_del_cost: _OneCost = None,
    edge_ins_cost: _OneCost = None,
    roots: tuple[Hashable, Hashable] | None = None,
    upper_bound: float | None = None,
    timeout: float | None = None,
) -> float | None:
    """The least cost of edits that turn G1 into G2.

    A function is called once for each distinct dict of attributes, or pair of them.

    Parameters
    ----------
    G1, G2 : networkx.Graph
        Of any class, but both directed or both undirected.
    node_match, edge_match : callable, optional
        Whether two dicts of attributes count as equal. A substitution costs 1 where they do not.
    node_subst_cost, edge_subst_cost : callable, optional
        The cost of turning one dict of attributes into another, in place of a match. By default 0.
    node_del_cost, node_ins_cost, edge_del_cost, edge_ins_cost : callable, optional
        The cost for a dict of attributes. By default 1.
    roots : pair, optional
        A node of G1, and the node of G2 that it must become.
    upper_bound : float, optional
        The greatest distance of interest.
    timeout : float, optional
        After so many seconds, the best cost so far is returned, with a `GedsearchWarning`.

    Returns
    -------
    float or None
        None if no edit path within `upper_bound` is found.

    Raises
    ------
    CostError
        If a cost is negative, no number, or infinite and no substitution.
    networkx.NetworkXException
        If only one graph is directed, a root is no node, or the timeout is not positive.

    Examples
    --------
    >>> graph_edit_distance(nx.cycle_graph(6), nx.wheel_graph(7))
    7.0
    """
    nodes = _Functions(node_match, node_subst_cost, node_del_cost, node_ins_cost)
    edges = _Functions(edge_match, edge_subst_cost, edge_del_cost, edge_ins_cost)
    problem = _Problem(G1, G2, nodes, edges, roots, upper_bound, timeout)
    return min((cost for _, cost in problem.improvements(math.inf)), default=None)


def optimal_edit_paths(
    G1: nx.Graph[Any],
    G2: nx.Graph[Any],
    node_match: _Match = None,
    edge_match: _Match = None,
    node_subst_cost: _PairCost = None,
    node_del_cost: _OneCost = None,
    node_ins_cost: _OneCost = None,
    edge_subst_cost: _PairCost = None,
    edge_del_cost: _OneCost = None,
    edge_ins_cost: _OneCost = None,
    upper_bound: float | None = None,
) -> tuple[list[tuple[_Operations, _Operations]], float | None]:
    """An edit path for every optimal node map.

    Parameters
    ----------
    G1, G2 : networkx.Graph
    node_match, edge_match, node_subst_cost, edge_subst_cost : callable, optional
    node_del_cost, node_ins_cost, edge_del_cost, edge_ins_cost : callable, optional
    upper_bound : float, optional
        All as in `graph_edit_distance`.

    Returns
    -------
    paths : list of (node operations, edge operations)
        An operation is `(old, new)`, with None for the missing side of an insertion or deletion.
    cost : float or None
        None, with no paths, if the distance is more than `upper_bound`.

    Raises
    ------
    CostError, networkx.NetworkXException
        As in `graph_edit_distance`.

    Examples
    --------
    >>> paths, cost = optimal_edit_paths(nx.cycle_graph(4), nx.wheel_graph(5))
    >>> len(paths), cost
    (40, 5.0)
    """
    nodes = _Functions(node_match, node_subst_cost, node_del_cost, node_ins_cost)
    edges = _Functions(edge_match, edge_subst_cost, edge_del_cost, edge_ins_cost)
    problem = _Problem(G1, G2, nodes, edges, upper_bound=upper_bound)
    for best, cost in problem.improvements(math.inf):
        return [problem.operations(node_map) for node_map in (best, *problem.ties(best))], cost
    return [], None


def optimize_graph_edit_distance(
    G1: nx.Graph[Any],
    G2: nx.Graph[Any],
    node_match: _Match = None,
    edge_match: _Match = None,
    node_subst_cost: _PairCost = None,
    node_del_cost: _OneCost = None,
    node_ins_cost: _OneCost = None,
    edge_subst_cost: _PairCost = None,
    edge_del_cost: _OneCost = None,
    edge_ins_cost: _OneCost = None,
    upper_bound: float | None = None,
) -> Iterator[float]:
    """Ever smaller costs of edit paths.

    Parameters
    ----------
    G1, G2 : networkx.Graph
    node_match, edge_match, node_subst_cost, edge_subst_cost : callable, optional
    node_del_cost, node_ins_cost, edge_del_cost, edge_ins_cost : callable, optional
    upper_bound : float, optional
        All as in `graph_edit_distance`.

    Yields
    ------
    float
        The last is the distance.

    Raises
    ------
    CostError, networkx.NetworkXException
        As in `graph_edit_distance`.

    Examples
    --------
    >>> min(optimize_graph_edit_distance(nx.cycle_graph(6), nx.wheel_graph(7)))
    7.0
    """
    nodes = _Functions(node_match, node_subst_cost, node_del_cost, node_ins_cost)
    edges = _Functions(edge_match, edge_subst_cost, edge_del_cost, edge_ins_cost)
    for _, cost in _Problem(G1, G2, nodes, edges, upper_bound=upper_bound).improvements(_FIRST_SLICE):
        yield cost


def optimize_edit_paths(
    G1: nx.Graph[Any],
    G2: nx.Graph[Any],
    node_match: _Match = None,
    edge_match: _Match = None,
    node_subst_cost: _PairCost = None,
    node_del_cost: _OneCost = None,
    node_ins_cost: _OneCost = None,
    edge_subst_cost: _PairCost = None,
    edge_del_cost: _OneCost = None,
    edge_ins_cost: _OneCost = None,
    upper_bound: float | None = None,
    strictly_decreasing: bool = True,
    roots: tuple[Hashable, Hashable] | None = None,
    timeout: float | None = None,
) -> Iterator[tuple[_Operations, _Operations, float]]:
    """Ever cheaper edit paths, down to an optimal one.

    Parameters
    ----------
    G1, G2 : networkx.Graph
    node_match, edge_match, node_subst_cost, edge_subst_cost : callable, optional
    node_del_cost, node_ins_cost, edge_del_cost, edge_ins_cost : callable, optional
    upper_bound, roots, timeout : optional
        All as in `graph_edit_distance`.
    strictly_decreasing : bool
        If false, all other optimal paths follow.

    Yields
    ------
    (node operations, edge operations, cost)
        Operations are as in `optimal_edit_paths`.

    Raises
    ------
    CostError, networkx.NetworkXException
        As in `graph_edit_distance`.

    Examples
    --------
    >>> *_, (nodes, edges, cost) = optimize_edit_paths(nx.path_graph(2), nx.empty_graph(2))
    >>> edges, cost
    ([((0, 1), None)], 1.0)
    """
    nodes = _Functions(node_match, node_subst_cost, node_del_cost, node_ins_cost)
    edges = _Functions(edge_match, edge_subst_cost, edge_del_cost, edge_ins_cost)
    problem = _Problem(G1, G2, nodes, edges, roots, upper_bound, timeout)
    best = None
    for best, cost in problem.improvements(_FIRST_SLICE):
        yield (*problem.operations(best), cost)
    if best is not None and not strictly_decreasing:
        for node_map in problem.ties(best):
            yield (*problem.operations(node_map), cost)


class _Functions(NamedTuple):
    match: _Match
    substitute: _PairCost
    delete: _OneCost
    insert: _OneCost

    def costs(self, kind: str) -> FunctionCosts:
        match, substitute, delete, insert = self
        if substitute is None and match is not None:
            return FunctionCosts(kind, lambda old, new: not match(old, new), delete or 1.0, insert or 1.0)
        return FunctionCosts(kind, substitute or 0.0, delete or 1.0, insert or 1.0, None if any(self) else ())


class _Problem:
    """One call's graphs and limits. Its node maps are those of the pair that is left once roots are fixed."""

    def __init__(
        self,
        first: nx.Graph[Any],
        second: nx.Graph[Any],
        nodes: _Functions,
        edges: _Functions,
        roots: tuple[Hashable, Hashable] | None = None,
        upper_bound: float | None = None,
        timeout: float | None = None,
    ) -> None:
        if timeout is not None and not timeout > 0:
            raise nx.NetworkXError("timeout must be more than 0 seconds")
        if first.is_directed() != second.is_directed() and first.edges and second.edges:
            raise nx.NetworkXError("one graph is directed and the other is not; convert one of them")
        self._graphs = first, second
        self._source, self._target = (Graph.from_networkx(graph) for graph in self._graphs)
        self._costs = CostModel("functions", nodes.costs("node"), edges.costs("edge"))
        self._pair = pair_of(self._source, self._target, self._costs)
        self._rooted = self._fix(roots) if roots else None
        if self._rooted:
            self._pair = self._rooted.rest
        self._upper_bound = math.inf if upper_bound is None else upper_bound
        self._timeout = timeout
        load_kernels()
        self._deadline = Deadline.after(timeout)

    def improvements(self, seconds: float) -> Iterator[tuple[Int32s, float]]:
        """Ever cheaper node maps within the upper bound, and their costs; the first after about `seconds`."""
        if self._timeout is not None and self._timeout < _SHORTEST_SEARCH:
            _warn("before the search began")
            return
        scale, threshold = self._pair.scale, ANY_DISTANCE
        if self._upper_bound < scale.ceiling * scale.tick:
            threshold = scale.at_most(max(0, self._upper_bound)) - (self._rooted.spent if self._rooted else 0)
        bounds, best = None, math.inf
        while True:
            bounds = solve_pair(self._pair, self._options(seconds), bounds, threshold)
            cost = self._cost(bounds)
            if cost < best and cost <= with_margin(self._upper_bound):
                best = cost
                yield bounds.node_map, cost
            if bounds.exact or bounds.lower > threshold:
                return
            if self._deadline.passed:
                lower = max(0.0, cost - (bounds.upper - bounds.lower + scale.slack) * scale.tick)
                _warn(f"with the distance known only to lie from {lower:.6g} to {cost:.6g}")
                return
            seconds *= _SLICE_GROWTH

    def ties(self, optimum: Int32s) -> Iterator[Int32s]:
        """All other node maps of the same cost."""

        def find(pair: Pair, most: int) -> Int32s | None:
            bounds = solve_pair(pair, self._options(math.inf), None, most)
            return bounds.node_map if bounds.upper <= most else None

        most = self._pair.price(optimum) + self._pair.scale.slack
        for node_map in all_node_maps(Constrained.free(self._pair), most, find, self._deadline):
            if (node_map != optimum).any():
                yield node_map
        if self._deadline.passed:
            _warn("before all optimal paths were listed")

    def operations(self, node_map: Int32s) -> tuple[_Operations, _Operations]:
        path = self._paths.following(self._whole(node_map))
        first, second = self._graphs
        return named(path.nodes, list(first), list(second)), named(
            path.edges, list(first.edges), list(second.edges)
        )

    @cached_property
    def _paths(self) -> EditPaths:
        return EditPaths(self._source, self._target, self._costs)

    def _options(self, seconds: float) -> SearchOptions:
        limit = max(_SHORTEST_SEARCH, min(seconds, self._deadline.left))
        return SearchOptions(time_limit=0 if limit == math.inf else limit, threads=1)

    def _fix(self, roots: tuple[Hashable, Hashable]) -> Constrained:
        old, new = roots
        if old not in self._graphs[0] or new not in self._graphs[1]:
            raise nx.NodeNotFound(f"the roots {old!r} and {new!r} must be nodes of G1 and of G2")
        i, k = list(self._source.nodes).index(old), list(self._target.nodes).index(new)
        return Constrained.free(self._pair).fix(i, k)

    def _whole(self, node_map: Int32s) -> list[int]:
        return list((self._rooted.whole_map(node_map) if self._rooted else node_map).tolist())

    def _cost(self, bounds: Bounds) -> float:
        """Ticks are exact only where costs have a granule, and may be too few for the roots."""
        if self._rooted or self._pair.scale.slack:
            return self._paths.following(self._whole(bounds.node_map)).cost
        return self._pair.scale.interval(bounds.upper, bounds.upper)[1]


def _warn(when: str) -> None:
    warnings.warn(f"the time ran out {when}", GedsearchWarning, stacklevel=3)
