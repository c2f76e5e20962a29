"""The distance between two graphs."""

from __future__ import annotations

import math
import time
from collections.abc import Collection, Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Unpack

import numpy as np

from gedsearch.api.choosing import Choice
from gedsearch.api.identifiers import warn_of_identifiers
from gedsearch.api.inputs import Source, comparable_pair
from gedsearch.api.normalizing import Normalization, check_normalization, normalized, sizes_of
from gedsearch.api.options import Options, greatest_distance, reading_of
from gedsearch.api.queries import describe, kind, one_query
from gedsearch.api.requirements import require_of_graphs
from gedsearch.api.session import Session, costs_for
from gedsearch.core.arrays import Int32s
from gedsearch.core.errors import InputError
from gedsearch.core.graph import Graph
from gedsearch.core.pair import Interval
from gedsearch.costs import CostModel, detect, resolve
from gedsearch.costs.pins import SOURCE, TARGET, Pinned, Pins
from gedsearch.costs.pricing import pair_of
from gedsearch.search.job import Job
from gedsearch.search.records import Listed, Query
from gedsearch.store.collection import whole_graphs

NodePairs = list[tuple[Hashable | None, Hashable | None]]
_Found = tuple[float, float, Int32s]


@dataclass(frozen=True)
class Distance:
    """The answer of `distance`: `lower <= the true distance <= distance`.

    Attributes
    ----------
    distance, lower : float
    exact : bool
        Whether the two are equal.
    node_map : list of pairs
        It costs `distance`. It pairs the first graph's node ids with the second's; None stands opposite a
        deleted or an inserted node.
    costs : str
        The cost model's name.
    seconds : float
        The search alone, without reading and compiling.
    normalized : float or None
        `distance`, as `normalize` asked for it.

    Examples
    --------
    >>> found = distance(Graph("one", {"a": {}}), Graph("none", {}))
    >>> found.distance, found.node_map
    (1.0, [('a', None)])
    """

    distance: float
    lower: float
    exact: bool
    node_map: NodePairs
    costs: str
    seconds: float = field(compare=False)
    normalized: float | None = None


class Solved(NamedTuple):
    source: Graph
    target: Graph
    found: _Found
    costs: CostModel
    seconds: float

    def normalized(self, how: Normalization | None) -> float | None:
        if how is None:
            return None
        return float(
            normalized(how, np.array(self.found[1]), *sizes_of((self.source, self.target), self.costs))
        )


def distance(
    a: Source,
    b: Source,
    *,
    at_most: float | None = None,
    normalize: Normalization | None = None,
    pinned: Pinned = None,
    **options: Unpack[Options],
) -> Distance:
    """The graph edit distance: the least cost of edits to nodes and edges that turn `a` into `b`.

    Parameters
    ----------
    a, b : graph
        A file of one graph, a NetworkX graph, an RDKit molecule, a `Graph`, or another kind that
        `docs/api.md` lists.
    at_most : float, optional
        Stop once the distance is proven to exceed this. `lower` then says by how much at least.
    normalize : {"total", "larger", "second", "similarity"}, optional
        Also give the distance d divided by the cost of deleting `a` and inserting `b`, of deleting the larger
        graph, or of deleting `b`; or the similarity exp(-2d / (n1 + n2)) of Bai et al. 2019.
    pinned : mapping or pairs, optional
        Node ids of `a`, each with the node id of `b` that it must become.
    **options
        The `Options`. Without `costs`, the preset whose attributes the graphs have is used, else `unit`.

    Returns
    -------
    Distance
        If the time limit ends first, its bounds differ and `exact` is false.

    Raises
    ------
    InputError
        If a graph or an option cannot be used, or only one graph is directed.
    CostError
        If the costs cannot price a node or an edge.

    Examples
    --------
    >>> import networkx as nx
    >>> found = distance(nx.cycle_graph(5), nx.path_graph(4))
    >>> found.distance, found.exact
    (3.0, True)
    >>> distance(nx.path_graph(3), nx.path_graph(3), pinned={0: 1}).distance
    2.0
    """
    check_normalization(normalize)
    return distance_of(solved(a, b, options, greatest_distance(at_most), pinned), normalize)


def solved(a: Source, b: Source, options: Options, at_most: float, pinned: Pinned) -> Solved:
    choice = Choice.of(options)
    source, target = comparable_pair(a, b, reading_of(options))
    return _solved_by(choice, source, target, costs_for_graphs([source, target], options), at_most, pinned)


def _solved_by(
    choice: Choice, source: Graph, target: Graph, costs: CostModel, at_most: float, pinned: Pinned
) -> Solved:
    started = time.monotonic()
    require_one_kind(source, target)
    require_of_graphs(costs, (source, target))
    pins = None if pinned is None else Pins(pinned)
    if pins:
        marked = pins.marked(source, SOURCE), pins.marked(target, TARGET)
        pair = pair_of(*marked, pins.costs(costs, pins.dearest(costs, [source], [target])))
    else:
        pair = pair_of(source, target, costs)
    [result] = choice.results([pair], at_most, time.monotonic() - started)
    found = pins.honoured(source, target, costs, result[:3]) if pins else result[:3]
    return Solved(source, target, found, costs, result.seconds)


def solved_in(
    session: Session, a: Source, b: Source, options: Options, at_most: float, pinned: Pinned
) -> Solved:
    """Either graph may be a stored one, by name. The distance to a stored graph is cached."""
    with session.database.reading() as connection:
        collection = session.collection_in(connection)
        names = {each for each in (a, b) if isinstance(each, str) and each in collection.positions}
        graphs = whole_graphs(connection, collection, [collection.positions[name] for name in names])
    stored = dict(zip(names, graphs, strict=True))
    source, target = (
        stored[each] if isinstance(each, str) and each in stored else one_query(each, collection, options)
        for each in (a, b)
    )
    choice = Choice.of(options)
    if choice.is_named or pinned is not None or not (isinstance(b, str) and b in stored):
        return _solved_by(
            choice, source, target, costs_for(collection.default_model, options), at_most, pinned
        )
    with session.job(collection, options) as job:
        found, seconds = stored_interval(job, source, target, collection.positions[b], at_most)
    return Solved(source, target, found[1:4], job.targets.costs, seconds)


def stored_interval(
    job: Job, source: Graph, target: Graph, position: int, at_most: float = math.inf
) -> tuple[Interval, float]:
    """The distance to the stored graph at `position`, and the seconds of search that it took."""
    require_one_kind(source, target)
    [result] = job.search_batch([Query(source, Listed([position], at_most, priced_alone=True))])
    return result.hits[0], int(result.stats[1].sum()) / 1e9


def distance_of(pair: Solved, normalize: Normalization | None) -> Distance:
    source, target, (lower, upper, node_map), costs, seconds = pair
    by_ids = node_pairs(source.nodes, target.nodes, node_map)
    return Distance(upper, lower, lower == upper, by_ids, costs.name, seconds, pair.normalized(normalize))


def require_one_kind(source: Graph, target: Graph) -> None:
    if source.edges and target.edges and source.directed != target.directed:
        raise InputError(
            f"{describe(source)} is {kind(source.directed)}, and {describe(target)} is "
            f"{kind(target.directed)}. Convert one of them, or read their files with --direction."
        )


def costs_for_graphs(graphs: Sequence[Graph], options: Options) -> CostModel:
    spec, node_label, edge_label = options.get("costs"), options.get("node_label"), options.get("edge_label")
    if spec is None and node_label is None and edge_label is None:
        nodes = [attributes for graph in graphs for attributes in graph.nodes.values()]
        spec = detect(nodes, [attributes for graph in graphs for _, _, attributes in graph.edges])
    costs = resolve("unit" if spec is None else spec, node_label, edge_label, options.get("subgraph", False))
    warn_of_identifiers(graphs, costs)
    return costs


def node_pairs(sources: Iterable[Hashable], targets: Collection[Hashable], node_map: Int32s) -> NodePairs:
    """From the two graphs' node ids."""
    # `DELETED` is the last position.
    ids, images = [*targets, None], node_map.tolist()
    pairs: NodePairs = list(zip(sources, map(ids.__getitem__, images), strict=True))
    taken = set(images)
    return pairs + [(None, node) for image, node in enumerate(targets) if image not in taken]
