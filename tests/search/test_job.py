import math
import random
from dataclasses import replace

import numpy as np
import pytest

import gedsearch
from gedsearch import Graph
from gedsearch.core.deadline import Deadline
from gedsearch.core.pack import GraphPack
from gedsearch.core.threads import ThreadPool
from gedsearch.costs import resolve
from gedsearch.kernels.workspace import free_idle_workspaces
from gedsearch.search.candidates import Candidates
from gedsearch.search.job import Job
from gedsearch.search.pipeline import Search
from gedsearch.search.records import Nearest, Query, SearchOptions, Within
from gedsearch.search.targets import Targets
from tests import oracle
from tests.generators import RandomCosts, random_graph
from tests.indexes import found, path_graph

EXACT = SearchOptions(time_limit=0, threads=1)


class Case:
    """A small collection with duplicates and shuffled names, a query, and the true distances."""

    def __init__(self, seed):
        rng = random.Random(seed)
        directed = rng.random() < 0.4
        graphs = [random_graph(rng, most_nodes=4, directed=directed) for _ in range(9)]
        names = rng.sample("abcdefghijkl", 12)
        self.graphs = [
            replace(graph, name=name) for graph, name in zip(graphs + graphs[:3], names, strict=True)
        ]
        self.query, self.costs = random_graph(rng, "query", 5, directed), RandomCosts(rng)
        self.distances = [oracle.distance(self.query, graph, self.costs) for graph in self.graphs]
        self.ranking = sorted(range(12), key=lambda target: (round(self.distances[target], 9), names[target]))
        self.targets = Targets(GraphPack.of(self.graphs), self.costs.model)

    def search(self, goal, options=EXACT, **knowledge):
        with Job(self.targets, options) as job:
            job.returns_learnt = True
            [result] = job.search_batch([Query(self.query, goal, **knowledge)])
        self.stats = job.stats
        for target, lower, upper, node_map, _ in [*result.learnt, *result.hits]:
            assert lower - 1e-9 <= self.distances[target] <= upper + 1e-9
            repriced = oracle.price_positions(self.query, self.graphs[target], node_map, self.costs)
            assert repriced == pytest.approx(upper, abs=1e-9)
        return result


def targets(result):
    return [hit.target for hit in result.hits]


@pytest.mark.parametrize("block", range(4))
def test_knn_and_range_equal_a_full_scan_however_the_graphs_are_sharded(block, monkeypatch, either_solver):
    monkeypatch.setattr("gedsearch.store.sharding.GRAPHS_A_SHARD", (100, 5, 1, 12)[block])
    for seed in range(20 * block, 20 * block + 20):
        case = Case(seed)
        options = replace(EXACT, threads=1 + seed % 3)
        for k in (1, 4, 20):
            result = case.search(Nearest(k), options)
            assert targets(result) == case.ranking[:k], seed
            assert result.proven
            assert all(hit.certain and hit.lower == hit.upper for hit in result.hits)
        for radius in (0, case.distances[0], math.inf):
            result = case.search(Within(radius), options)
            assert targets(result) == [t for t in case.ranking if case.distances[t] <= radius + 1e-9], seed
            assert result.proven
            assert all(hit.certain for hit in result.hits)
            assert sum(stage.pairs for stage in case.stats.values()) == 12


def test_only_the_marked_targets_are_considered():
    for seed in range(10):
        case = Case(seed)
        among = np.arange(12) % 3 == 0
        for goal, count in ((Nearest(2), 2), (Nearest(9), 4), (Within(math.inf), 4)):
            assert targets(case.search(goal, among=among)) == [t for t in case.ranking if among[t]][:count]
        assert not case.search(Nearest(2), among=among & False).hits


def test_what_was_learnt_is_not_computed_again(monkeypatch):
    monkeypatch.setattr("gedsearch.store.sharding.GRAPHS_A_SHARD", 5)
    for seed in range(10):
        case = Case(seed)
        first = case.search(Within(math.inf))
        again = case.search(Nearest(3), known=first.hits)
        assert targets(again) == case.ranking[:3]
        assert again.proven
        assert not again.learnt
        assert case.stats["cache"].pairs == 12


def test_without_time_nothing_false_is_claimed():
    unproven = 0
    for seed in range(30):
        case = Case(seed)
        hurried = replace(EXACT, time_limit=1e-9)
        nearest = case.search(Nearest(4), hurried)
        assert len(nearest.hits) == 4
        assert {hit.target for hit in nearest.hits if hit.certain} <= set(case.ranking[:4])
        radius = case.distances[0]
        inside = {target for target in range(12) if case.distances[target] <= radius + 1e-9}
        within = case.search(Within(radius), hurried)
        assert {hit.target for hit in within.hits if hit.certain} <= inside <= set(targets(within))
        unproven += not nearest.proven
        resumed = case.search(Nearest(4), known=nearest.hits)
        assert targets(resumed) == case.ranking[:4]
    assert unproven > 20


def test_an_empty_collection_has_no_neighbours():
    case = Case(0)
    case.targets = Targets(GraphPack.of([]), case.costs.model)
    for goal in (Nearest(1), Within(3)):
        assert case.search(goal).proven
        assert not case.search(goal).hits


def molecule_like(rng, name, size):
    """A labelled tree with a few rings, as the spanning-tree filter is made for."""
    ends = {(rng.randrange(max(0, node - 3), node), node) for node in range(1, size)}
    ends |= {tuple(sorted(rng.sample(range(size), 2))) for _ in range(2)}
    nodes = {node: {"label": int(rng.random() < 0.3)} for node in range(size)}
    return Graph(name, nodes, [(u, v, {"label": int(rng.random() < 0.2)}) for u, v in sorted(ends)])


@pytest.mark.parametrize("threads", [1, 3])
def test_filtered_searches_equal_the_pairs_solved_one_by_one(threads, monkeypatch):
    """With the shortest slices, so that the queue is paused, dealt out and gathered at every step."""
    monkeypatch.setattr("gedsearch.search.trees._SHORTEST_SLICE", 0)
    monkeypatch.setattr("gedsearch.search.trees._LONGEST_SLICE", 0)
    monkeypatch.setattr("gedsearch.store.sharding.GRAPHS_A_SHARD", 64)
    rng = random.Random(threads)
    graphs = [molecule_like(rng, f"g{number:03}", rng.randint(9, 13)) for number in range(150)]
    index = gedsearch.open()
    index.add(graphs)
    for costs in ("unit", RandomCosts(rng).model):
        query = molecule_like(rng, "query", 11)
        every = sorted(
            (gedsearch.distance(query, g, costs=costs, time_limit=0).distance, g.name) for g in graphs
        )
        options = {"costs": costs, "threads": threads, "cache": False, "time_limit": 0}
        expected = [(name, pytest.approx(distance)) for distance, name in every]
        assert found(index.knn(query, 7, **options)) == expected[:7]
        radius = every[12][0] + 1e-6
        within = index.range(query, radius, **options)
        assert found(within) == expected[: sum(distance <= radius for distance, _ in every)]
        assert within.stats["spanning-tree"].pairs > 0


@pytest.mark.parametrize("slice_length", [0, 50_000, 10**9])
@pytest.mark.parametrize("goal", [Within(0), Within(4), Nearest(1), Nearest(5)])
def test_queries_that_follow_one_another_in_a_search_have_the_answers_of_each_alone(
    goal, slice_length, monkeypatch
):
    """Among them are other masks, known bounds, other prices and goals, and pairs that stay open at first."""
    monkeypatch.setattr("gedsearch.search.trees._SHORTEST_SLICE", slice_length)
    monkeypatch.setattr("gedsearch.search.trees._LONGEST_SLICE", slice_length)
    monkeypatch.setattr("gedsearch.search.refine._FIRST_SWEEPS_FOR_RANGE", 2)
    rng = random.Random(0)
    graphs = [molecule_like(rng, f"g{number:02}", rng.choice((3, 4, 18, 19))) for number in range(40)]
    targets, queries = Targets(GraphPack.of([*graphs, path_graph("long", 300)]), resolve("unit")), []

    def search(batch):
        with Job(targets, EXACT) as job:
            return list(job.search_batch(batch))

    for graph in [*graphs, path_graph("long", 300), Graph("new", {0: {"label": 9}}), Graph("empty", {})]:
        among = rng.choice([None, None, np.array([rng.random() < 0.5 for _ in range(41)])])
        query = Query(graph, goal if rng.random() < 0.9 else Within(1), among)
        query = query._replace(goal=Within(1)) if len(graph.nodes) > 19 else query
        queries.append(query._replace(known=search([query])[0].hits[:1]) if rng.random() < 0.2 else query)
    rng.shuffle(queries)
    followed, go_on_with = [], Candidates.go_on_with
    monkeypatch.setattr(Candidates, "go_on_with", lambda *given: followed.append(1) or go_on_with(*given))
    for query, result in zip(queries, search(queries), strict=True):
        [alone] = search([query])
        assert result.query is query
        assert result.proven
        assert [hit[:3] for hit in result.hits] == [hit[:3] for hit in alone.hits]
        assert all(len(hit.node_map) == len(query.graph.nodes) for hit in result.hits)
        assert result.stats[0].sum() == alone.stats[0].sum()
    assert len(followed) > 10 or slice_length < 10**9


def test_each_query_of_a_search_deletes_its_own_nodes_for_an_empty_target():
    queries = [Query(path_graph("q", size), Within(math.inf)) for size in (2, 4, 3)]
    targets = Targets(GraphPack.of([Graph("empty", {}), path_graph("p", 4)]), resolve("unit"))
    with Job(targets, EXACT) as job:
        maps = [hit.node_map for each in job.search_batch(queries) for hit in each.hits if hit.target == 0]
    assert [each.tolist() for each in maps] == [[-1] * 2, [-1] * 4, [-1] * 3]


def test_a_query_that_follows_easy_ones_has_a_time_limit_of_its_own():
    case = Case(1)
    shards, queries = case.targets.shards(), [Query(graph, Within(0)) for graph in case.graphs[:1] * 2]
    first, second = shards.fold([query.graph for query in queries])
    with ThreadPool(1) as pool:
        search = Search(
            queries[0], first, case.targets, SearchOptions(time_limit=600), pool, Deadline.after(60)
        )
        assert len(list(search.answer_while_easy([(queries[1], second)], False))) == 1
        assert search.deadline.left > 500
        assert search.candidates.workspace.clock.end == int(search.deadline.end * 1e9)


def test_a_workspace_grows_for_a_large_target_and_for_many_node_maps():
    index, sizes = gedsearch.open(), (*range(1, 200), 300)
    index.add([path_graph(f"p{size:03}", size) for size in sizes])
    free_idle_workspaces()
    matches = index.range(path_graph("q", 120), 400, cache=False, time_limit=0, threads=1)
    assert sorted(found(matches)) == [(f"p{size:03}", 2 * abs(size - 120)) for size in sizes]
