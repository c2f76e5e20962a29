"""Through the cascade, whose `summarize` opens all blocks and so leaves each graph with the scan's bound."""

import random

import networkx as nx
import pytest

import gedsearch
from gedsearch.core.deadline import Deadline
from gedsearch.core.graph import Graph
from gedsearch.core.pack import GraphPack
from gedsearch.costs import resolve
from gedsearch.kernels.candidates import BY_SPANNING_TREE
from gedsearch.search.candidates import Candidates
from gedsearch.search.records import Query, Within
from gedsearch.search.targets import Targets
from tests import oracle
from tests.generators import RandomCosts, random_graph, shuffled
from tests.kernels.driving import printed_without_jit


def scanned(query, graphs, costs):
    """Each graph's lower bound, and the slots that were used: 0 if there was no scan."""
    shards = Targets(GraphPack.of(graphs), costs).shards()
    prepared = shards.prepare(*shards.fold([query]))
    candidates = Candidates.of_query(Query(query, Within(1e9)), prepared, Deadline())
    candidates.summarize()
    table = candidates.table
    assert not table.scan.is_usable or (table.stage[: len(graphs)] == BY_SPANNING_TREE).all()
    lowers = [
        each.lower for each in sorted(candidates.intervals(candidates.listed), key=lambda each: each.target)
    ]
    n_slots = table.scan.is_usable and table.scan.n_slots
    candidates.close()
    return lowers, n_slots


def test_the_bound_never_exceeds_the_distance_under_any_costs():
    slots, reached = [], 0
    for seed in range(120):
        rng = random.Random(seed)
        directed, costs = rng.random() < 0.4, RandomCosts(rng)
        query, graphs = (
            random_graph(rng, "q", 5, directed),
            [random_graph(rng, "g", 4, directed) for _ in range(5)],
        )
        lowers, n_slots = scanned(query, graphs, costs.model)
        slots.append(n_slots)
        for lower, graph in zip(lowers, graphs, strict=True):
            distance = oracle.distance(query, graph, costs)
            assert lower <= distance + 1e-9, seed
            reached += lower > 0.8 * distance
    assert slots.count(3) > 50
    assert reached > 100


def molecule_like(rng, n_nodes, most_degree):
    graph = nx.empty_graph(1)
    for node in range(1, n_nodes + 3):
        free = [each for each in graph if graph.degree[each] < most_degree]
        graph.add_edge(*((node, rng.choice(free)) if node < n_nodes else rng.sample(free, 2)))
    nodes = {node: {"chem": rng.choice("CCCNO")} for node in graph}
    return Graph("g", nodes, [(u, v, {"valence": rng.choice((1, 1, 2))}) for u, v in graph.edges])


def edited(rng, graph):
    """With a few edits, and its nodes in another order."""
    order = rng.sample(list(graph.nodes), len(graph.nodes))
    nodes = {node: {"chem": "S"} if rng.random() < 0.05 else graph.nodes[node] for node in order}
    return Graph("g", nodes, [edge for edge in graph.edges if rng.random() > 0.05])


@pytest.mark.parametrize("costs", ["unit", "chem", "chem-greyc"])
@pytest.mark.parametrize("most_degree", [3, 4])
def test_the_bound_holds_with_every_lane_in_use_and_tells_strangers_from_copies(costs, most_degree):
    slots, gain = set(), 0
    for seed in range(6):
        rng = random.Random(seed)
        query = molecule_like(rng, 32 - seed, most_degree)
        copies = [query, *(edited(rng, query) for _ in range(5))]
        strangers = [molecule_like(rng, size, 6) for size in (28, 32, 36)]
        lowers, n_slots = scanned(query, copies + strangers, resolve(costs))
        for lower, copy in zip(lowers, copies, strict=False):
            assert lower <= gedsearch.distance(query, copy, costs=costs).distance + 1e-9, seed
        slots.add(n_slots)
        gain += min(lowers[6:]) > max(lowers[:6])
    assert most_degree in slots
    assert gain >= 3


def test_the_bound_holds_where_the_target_has_more_arcs_at_a_node_than_there_are_slots():
    n_scanned = 0
    for seed in range(40):
        rng = random.Random(seed)
        query = molecule_like(rng, 12, 4)
        hubs = rng.choices(list(query.nodes)[:3], k=rng.randint(1, 8))
        leaves = {100 + place: {"chem": "S"} for place in range(len(hubs))}
        edges = [*query.edges, *((hub, leaf, {"valence": 3}) for hub, leaf in zip(hubs, leaves, strict=True))]
        grown = Graph("g", {**query.nodes, **leaves}, edges)
        lowers, n_slots = scanned(query, [shuffled(grown, rng) for _ in range(5)], resolve("unit"))
        assert max(lowers) <= 2 * len(leaves), seed
        n_scanned += bool(n_slots)
    assert n_scanned > 30


@pytest.mark.parametrize(
    "graph",
    [
        nx.circulant_graph(8, (1, 2)),
        nx.disjoint_union_all([nx.cycle_graph(4), nx.empty_graph(2), nx.star_graph(4)]),
    ],
    ids=["no leaf", "four components"],
)
def test_a_graph_is_not_told_from_itself_whatever_its_roots(graph):
    graph = Graph.from_networkx(graph, "g")
    assert scanned(graph, [graph], resolve("unit")) == ([0], 4)


@pytest.mark.parametrize("query", [nx.path_graph(33), nx.star_graph(5)], ids=["33 nodes", "degree 5"])
def test_a_query_that_does_not_fit_is_left_to_the_other_filters(query):
    graph = Graph.from_networkx(query, "g")
    assert scanned(graph, [graph], resolve("unit")) == ([0], 0)


def test_without_the_jit_no_index_leaves_its_array_and_the_bounds_are_the_same():
    assert printed_without_jit(some_bounds) == str(some_bounds())


def some_bounds():
    rng = random.Random(0)
    graphs = [Graph("empty", {}), *(molecule_like(rng, size, 4) for size in (6, 20, 32))]
    return [scanned(query, graphs, resolve("chem")) for query in graphs]
