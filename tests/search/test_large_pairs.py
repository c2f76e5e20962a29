"""Pairs that are too large for the solver alone, through the public calls."""

import gc
import pickle
import random
import weakref

import networkx as nx
import pytest

import gedsearch
from benchmarks.large.graphs import FAMILIES, planted, shuffled
from gedsearch.costs.pricing import pair_of
from gedsearch.methods.improve import column_generation, improver
from gedsearch.search import refine, trees
from gedsearch.search.pipeline import solve_pair
from gedsearch.search.records import SearchOptions
from tests import oracle
from tests.generators import random_case


@pytest.fixture
def impatient(monkeypatch):
    """A search without a time limit soon gives up, and leaves out column generation."""
    monkeypatch.setattr(improver, "_PATIENCE", 300_000_000)
    monkeypatch.setattr(column_generation, "_MAX_NODES", 0)


@pytest.mark.parametrize("family", [name for name in FAMILIES if name != "citations"])
def test_a_planted_pair_gets_at_most_the_cost_of_its_edits(family, impatient):
    rng = random.Random(family)
    graph = FAMILIES[family](1500, rng)
    copy, cost = planted(graph, 10, rng)
    found = gedsearch.distance(graph, copy, costs="unit", time_limit=0, threads=1)
    assert 0 < found.lower <= found.distance <= cost


def test_deleted_edges_of_a_huge_tree_are_found_and_proven():
    rng = random.Random(0)
    tree = nx.random_labeled_tree(7000, seed=rng)
    nx.set_node_attributes(tree, {node: rng.randrange(3) for node in tree}, "label")
    forest = tree.copy()
    forest.remove_edges_from(rng.sample(list(tree.edges), 5))
    found = gedsearch.distance(tree, shuffled(forest, rng), costs="unit", time_limit=0)
    assert (found.distance, found.exact) == (5, True)


def test_column_generation_proves_a_pair_beyond_the_solvers_memory():
    rng = random.Random(3)
    graph = FAMILIES["random, labelled"](1500, rng)
    copy, cost = planted(graph, 10, rng)
    found = gedsearch.distance(graph, copy, costs="unit", time_limit=0, threads=1)
    assert found.exact
    assert found.distance <= cost
    assert not improver._column_generation_lock.locked()


@pytest.mark.parametrize("threads", [1, 2])
def test_knn_and_range_find_the_versions_of_a_large_graph_among_others(threads):
    rng = random.Random(1)
    query, versions = FAMILIES["random, labelled"](1200, rng), {}
    for n_deleted in (2, 5, 9, 40):
        version = query.copy()
        version.remove_edges_from(rng.sample(list(query.edges), n_deleted))
        versions[f"minus-{n_deleted}"] = shuffled(version, rng)
    others = {f"other-{size}": FAMILIES["random, labelled"](size, rng) for size in (5, 20, 400, 1200, 2000)}
    index, options = gedsearch.open(), {"time_limit": 0, "threads": threads, "cache": False}
    index.add(versions | others, costs="unit")
    for matches in (index.knn(query, 3, **options), index.range(query, 10, **options)):
        assert [(row.name, row.distance) for row in matches] == [(f"minus-{n}", n) for n in (2, 5, 9)]
        assert matches.proven


def test_small_pairs_of_every_kind_get_their_exact_distance_when_treated_as_large(monkeypatch):
    monkeypatch.setattr(trees, "LARGE", -1)
    for seed in range(2000, 2120):
        a, b, costs = random_case(seed)
        pair = pair_of(a, b, costs.model)
        bounds = solve_pair(pair, SearchOptions(time_limit=0, threads=1))
        lower, upper = pair.scale.interval(bounds.lower, bounds.upper)
        assert lower == upper == pytest.approx(oracle.distance(a, b, costs), abs=1e-9), seed
        assert oracle.price_positions(a, b, bounds.node_map, costs) == pytest.approx(upper, abs=1e-9)


@pytest.mark.parametrize("shape", [nx.star_graph(5000), nx.empty_graph(3000), nx.complete_graph(150)])
def test_hubs_cliques_and_graphs_without_edges_are_proven_against_smaller_ones(shape):
    smaller = nx.Graph(shape.subgraph(range(len(shape) - 3)))
    found = gedsearch.distance(shape, smaller, time_limit=0)
    assert (found.distance, found.exact) == (3 + shape.size() - smaller.size(), True)


def test_large_pairs_that_cannot_be_proven_make_way_for_those_that_wait(impatient, monkeypatch):
    monkeypatch.setattr(refine, "_MAX_TREES", 1)
    monkeypatch.setattr(refine, "_FIRST_VISIT", 20_000_000)
    rng, visitors, run = random.Random(2), [], improver.Improver.run
    monkeypatch.setattr(
        improver.Improver, "run", lambda self, *rest: visitors.append(self) or run(self, *rest)
    )
    query, index = FAMILIES["random"](900, rng), gedsearch.open()
    versions = {name: planted(query, 20, rng) for name in "ab"}
    index.add({name: version for name, (version, _) in versions.items()}, costs="unit")
    matches = index.knn(query, 2, time_limit=0, threads=1, cache=False)
    assert all(row.distance <= versions[row.name][1] for row in matches)
    # Each visit has an improver of its own.
    assert len(set(visitors)) > 3


def test_an_improver_is_freed_without_the_garbage_collector(monkeypatch):
    improvers, run = [], improver.Improver.run
    monkeypatch.setattr(
        improver.Improver, "run", lambda self, *rest: improvers.append(weakref.ref(self)) or run(self, *rest)
    )
    gc.disable()
    try:
        assert gedsearch.distance(nx.path_graph(900), nx.path_graph(800), time_limit=0).exact
        assert improvers
        assert not any(each() for each in improvers)
    finally:
        gc.enable()


def test_stats_count_each_improved_pair_once_for_each_stage_and_stay_pairs_and_seconds(impatient):
    rng, index = random.Random(4), gedsearch.open()
    query = FAMILIES["syntax trees"](1500, rng)
    index.add({name: planted(query, 60, rng)[0] for name in "ab"}, costs="unit")
    stats = index.knn(query, 2, time_limit=0, threads=1, cache=False).stats
    assert [stats[stage].improved for stage in ("signature", "growth", "milp")] == [0, 2, 0]
    assert 1 <= stats["vpls"].improved <= 2
    assert all(stage == (stage.pairs, stage.seconds) for stage in stats.values())
    assert pickle.loads(pickle.dumps(stats))["growth"].improved == 2
