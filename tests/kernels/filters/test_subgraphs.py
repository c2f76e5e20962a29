"""Through the cascade with the tree scan turned off, which leaves the graphs that pass by their counts."""

import math
import random

import networkx as nx
import numpy as np
import pytest

from gedsearch.core.deadline import Deadline
from gedsearch.core.graph import Graph
from gedsearch.core.pack import GraphPack
from gedsearch.costs import resolve
from gedsearch.search.candidates import Candidates
from gedsearch.search.records import Query, Within
from gedsearch.search.targets import Targets
from tests import oracle
from tests.generators import LABELS, RandomCosts, random_graph, shuffled
from tests.kernels.driving import printed_without_jit


class Filter:
    def __init__(self, query, graphs, costs):
        shards = Targets(GraphPack.of(graphs), costs).shards()
        self.query, self.prepared = query, shards.prepare(*shards.fold([query]))

    def passed(self, radius, with_subgraphs=True):
        candidates = Candidates.of_query(Query(self.query, Within(radius)), self.prepared, Deadline())
        candidates.table.scan.is_usable = False
        candidates.table.subgraphs.is_counted &= with_subgraphs
        candidates.summarize()
        found = {each.target for each in candidates.intervals(candidates.listed)}
        candidates.close()
        return found


def bounds(query, graphs, with_subgraphs=True):
    """Under unit costs: the least radius at which each graph passes."""
    subgraph_filter = Filter(query, graphs, resolve("unit"))
    passed = [subgraph_filter.passed(radius, with_subgraphs) for radius in range(10)]
    return [min(radius for radius in range(10) if target in passed[radius]) for target in range(len(graphs))]


def even_costs(rng):
    """One cost for each kind of edit, under which counting is often exact."""
    costs = RandomCosts(rng)
    for tables in (costs.nodes, costs.edges):
        tables.delete[:], tables.insert[:] = rng.randint(0, 3), rng.randint(1, 3)
        tables.substitute[:] = rng.randint(1, 7) * (1 - np.eye(LABELS))
    return costs


def sparse_graph(rng, size, directed):
    ends = {(rng.randrange(max(0, node - 4), node), node) for node in range(1, size)}
    ends |= {tuple(sorted(rng.sample(range(size), 2))) for _ in range(size // 5)}
    nodes = {node: {"label": rng.choice((0, 0, 0, 1, 2))} for node in range(size)}
    edges = [(u, v, {"label": rng.randrange(LABELS)}) for u, v in sorted(ends)]
    return Graph("g", nodes, edges, directed=directed)


def edited(rng, graph):
    """The nodes that stay keep their ids."""
    nodes, edges = dict(graph.nodes), list(graph.edges)
    for edit in rng.choices(range(6), k=rng.randint(0, 4)):
        node, other, label = *rng.sample(list(nodes), 2), {"label": rng.randrange(LABELS)}
        if edit == 0:
            nodes[node] = label
        elif edit == 1:
            del nodes[node]
            edges = [edge for edge in edges if node not in edge[:2]]
        elif edit == 2:
            nodes[leaf := -1 - rng.randrange(10**9)] = label
            edges.append((node, leaf, label))
        elif edit == 3:
            edges.append((node, other, label))
        elif edges:
            u, v, _ = edges.pop(rng.randrange(len(edges)))
            edges += [(u, v, label)] if edit == 4 else []
    return shuffled(Graph("g", nodes, edges, directed=graph.directed), rng)


def test_the_bound_never_exceeds_the_distance_under_any_costs():
    for seed in range(100):
        rng = random.Random(seed)
        directed, costs = rng.random() < 0.4, rng.choice([RandomCosts, even_costs])(rng)
        query, *graphs = (random_graph(rng, "g", 5, directed) for _ in range(4))
        subgraph_filter = Filter(query, graphs, costs.model)
        for target, graph in enumerate(graphs):
            assert target in subgraph_filter.passed(oracle.distance(query, graph, costs)), seed


def test_the_bound_never_exceeds_the_cost_of_a_few_edits_and_often_beats_the_signature():
    n_exact = n_better = 0
    for seed in range(100):
        rng = random.Random(seed)
        costs = RandomCosts(rng) if seed % 4 == 0 else even_costs(rng)
        query = sparse_graph(rng, rng.randint(8, 40), directed=rng.random() < 0.3)
        graphs = [edited(rng, query) for _ in range(40)]
        subgraph_filter, costs_of_edits = Filter(query, graphs, costs.model), []
        for target, graph in enumerate(graphs):
            cost = oracle.price(
                query, graph, {node: node for node in query.nodes if node in graph.nodes}, costs
            )
            assert target in subgraph_filter.passed(cost), seed
            n_exact += not cost or target not in subgraph_filter.passed(cost - 1e-6)
            costs_of_edits.append(cost)
        better = set()
        for radius in range(math.ceil(max(costs_of_edits))):
            passed, by_signature = (subgraph_filter.passed(radius, each) for each in (True, False))
            assert passed <= by_signature, seed
            better |= by_signature - passed
        n_better += len(better)
    assert n_exact > 1500
    assert n_better > 200


def test_the_bound_for_any_one_edited_edge_is_its_cost():
    """Also where edges share their lanes, and in graphs with triangles and high degrees."""
    for seed in range(12):
        rng, size = random.Random(seed), (7, 20, 70)[seed % 3]
        ends = nx.gnm_random_graph(size, size + 8, seed).edges
        edges = [(u, v, {"label": rng.choice((0, 0, 0, 1, 1, 2, 3))}) for u, v in ends]
        query = Graph("g", {node: {} for node in range(size)}, edges)
        graphs = [
            Graph("g", query.nodes, [*edges[:place], *in_its_place, *edges[place + 1 :]])
            for place, (u, v, data) in enumerate(edges)
            for in_its_place in ([], [(u, v, {"label": (data["label"] + 1) % 3})])
        ]
        assert set(bounds(query, graphs)) == {1}, seed


def test_lost_paths_that_share_no_edge_need_two_edits():
    def chain(labels):
        return Graph(
            "g",
            {node: {} for node in range(len(labels) + 1)},
            [(n, n + 1, {"label": x}) for n, x in enumerate(labels)],
        )

    assert bounds(chain("aaaaba"), [chain("aabbaa")]) == [2]


def test_walks_tell_where_two_branches_leave_a_ring():
    ortho, para = (
        Graph.from_networkx(nx.Graph([*nx.cycle_graph(6).edges, (0, 6), (far, 7)]), "g") for far in (1, 3)
    )
    assert bounds(ortho, [para], with_subgraphs=False) == [0]
    assert bounds(ortho, [para]) == [2]


@pytest.mark.parametrize(
    "larger",
    [
        nx.disjoint_union(nx.path_graph(128), nx.empty_graph(1)),
        nx.star_graph(9),
        nx.circulant_graph(81, (1, 2)),
        nx.complete_graph(9),
    ],
    ids=["nodes", "degree", "edges", "saturated"],
)
def test_one_node_past_the_limits_of_counting_costs_no_more_than_its_edits(larger):
    last = len(larger) - 1
    graphs = [Graph.from_networkx(each, "g") for each in (larger.subgraph(range(last)), larger)]
    cost = 1 + larger.degree[last]
    assert [bounds(query, graphs) for query in graphs] == [[0, cost], [cost, 0]]


def test_without_the_jit_no_index_leaves_its_array_and_the_bounds_are_the_same():
    assert printed_without_jit(some_bounds) == str(some_bounds())


def some_bounds():
    rng = random.Random(0)
    graphs = [Graph("empty", {}), *(sparse_graph(rng, size, False) for size in (9, 20, 20, 128))]
    filters = [Filter(query, graphs, resolve("unit")) for query in graphs]
    return [sorted(each.passed(radius)) for each in filters for radius in (0, 4, 8, 12, 16, 32, 400)]
