import gc
import random
import subprocess
import sys
import weakref
from dataclasses import replace

import numpy as np
import pytest

import gedsearch
from gedsearch import Graph
from gedsearch.core.pair import Interval
from gedsearch.costs import resolve
from gedsearch.search import job, refine
from gedsearch.store import cache
from gedsearch.store.collection import load
from gedsearch.store.database import Database
from tests import oracle
from tests.indexes import (
    LOPSIDED,
    NO_TIME,
    LopsidedCosts,
    exit_code,
    found,
    in_fork,
    path_graph,
    ranking,
    rows_in_file,
    searches,
    small_graphs,
)

GRAPHS = small_graphs(12)


@pytest.fixture
def filled(index):
    index.add(GRAPHS)
    return index


def test_a_repeated_or_smaller_query_is_a_look_up_that_writes_nothing(filled):
    first = filled.knn("g02", 5)
    in_class = filled.range("g02", 5, where="class = 'b'")
    filled.close()
    before = filled.path.read_bytes()
    with searches() as seen:
        assert gedsearch.open(filled.path).knn("g02", 5) == first
        assert filled.knn("g02", 2) == first[:2]
        assert filled.range("g02", first[-1].distance - 1) == [
            m for m in first if m.distance < first[-1].distance
        ]
        assert filled.range("g02", 5, where="class = 'b'") == in_class
    filled.close()
    assert seen == []
    assert filled.path.read_bytes() == before


def test_a_look_up_does_not_import_numba(filled):
    filled.knn("g02", 3)
    script = (
        "import gedsearch, sys; print(len(gedsearch.open(sys.argv[1]).knn('g02', 3)), 'numba' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", script, filled.path], text=True) == "3 False\n"


def test_after_an_import_only_the_new_graphs_and_the_old_answer_are_searched(filled):
    filled.knn("g02", 3)
    more = small_graphs(4, seed=9, prefix="f")
    filled.add(more)
    with searches() as seen:
        assert found(filled.knn("g02", 3)) == ranking(filled.graph("g02"), GRAPHS + more)[:3]
    assert seen[0].among is None
    assert [graph for place, graph in enumerate(GRAPHS + more) if place in seen[0].span] == more
    assert sum(each.target < len(GRAPHS) for each in seen[0].known) == 3


def test_without_the_cache_nothing_is_read_or_written(filled):
    filled.knn("g02", 3)
    before = filled.path.read_bytes()
    with searches() as seen:
        filled.knn(["g02", "g03"], 3, cache=False)
    assert [request.known for request in seen] == [(), ()]
    assert filled.path.read_bytes() == before


@pytest.mark.parametrize("seed", range(4))
def test_no_history_of_changes_yields_a_stale_distance_or_a_stale_complete(seed):
    rng = random.Random(seed)
    costs, truth = [("unit", oracle.UnitCosts), (LOPSIDED, LopsidedCosts)][seed % 2]
    pool = small_graphs(10, seed)
    index, stored = gedsearch.open(), {graph.name: graph for graph in pool[:6]}
    index.add(stored.values(), costs=costs)
    for _ in range(25):
        name, action = rng.choice(pool).name, rng.random()
        if action < 0.25:
            stored[name] = replace(rng.choice(pool), name=name)
            index.add(stored[name], replace=True)
        elif action < 0.4 and name in stored and len(stored) > 1:
            index.remove(stored.pop(name).name)
        elif action < 0.5:
            index.join(rng.randint(1, 5))
        query, k, radius = stored[rng.choice(sorted(stored)[:2])], rng.randint(1, 4), rng.randint(0, 5)
        expected = ranking(query, stored.values(), truth)
        near = [row for row in expected if row[1] <= radius]
        claims = "SELECT name, distance FROM {}(?, ?) WHERE complete"
        assert index.sql(claims.format("knn"), [query.name, k]) in ([], expected[:k])
        assert index.sql(claims.format("within"), [query.name, radius]) in ([], near)
        if rng.random() < 0.3:
            part = [row for row in expected if stored[row[0]].class_ == "a"]
            assert found(index.knn(query.name, k, where="class = 'a'")) == part[:k]
        elif rng.random() < 0.5:
            assert found(index.knn(query.name, k)) == expected[:k]
            assert index.sql(claims.format("knn"), [query.name, k]) == expected[:k]
        else:
            assert found(index.range(query.name, radius)) == near
    for query, target, lower, upper in index.sql("SELECT query, target, lower, upper FROM distances"):
        assert lower <= ranking(stored[query], [stored[target]], truth)[0][1] <= upper
    assert index.check().problems == ()


class Cache:
    """The store's own interface, with two graphs of different size."""

    def __init__(self, index):
        self.graphs = [path_graph("a", 2), path_graph("b", 3)]
        index.add(self.graphs)
        self.database, self.costs = Database(index.path, 0), resolve("unit")
        with self.database.reading() as connection:
            self.collection = load(connection, index._database)

    def write(self, query, *rows):
        intervals = [Interval(1 - query, lower, upper, np.array(node_map)) for lower, upper, node_map in rows]
        [key] = cache.keys_of([self.graphs[query]])
        bounds = cache.CachedBounds(intervals, [cache.Coverage(None, 1, 9.0, None)])
        with self.database.writing() as connection:
            cache.write_bounds(connection, self.collection, self.costs, [(key, bounds)])

    def read(self, query):
        with self.database.reading() as connection:
            keys = cache.keys_of([self.graphs[query]])
            [(known, _)] = cache.read_bounds(connection, self.collection, self.costs, keys)
        return [(lower, upper, node_map.tolist()) for _, lower, upper, node_map, _ in known.intervals]


def test_intervals_only_narrow_from_either_side_and_keep_the_best_node_map(index):
    store = Cache(index)
    store.write(0, (1, 8, [-1, -1]), (0, 6, [0, -1]))
    assert store.read(0) == [(1, 6, [0, -1])]
    store.write(1, (0, 4, [1, -1, 0]))
    store.write(0, (1.5, 8, [-1, -1]))
    assert store.read(0) == [(1.5, 4, [2, 0])]
    assert store.read(1) == [(1.5, 4, [1, -1, 0])]


def test_noise_in_the_last_digits_neither_empties_an_interval_nor_moves_a_proven_value(index):
    store = Cache(index)
    store.write(0, (2 + 1e-12, 8, [-1, -1]))
    store.write(0, (0, 2, [0, 1]))
    store.write(0, (2 - 1e-12, 2 - 1e-12, [1, 2]))
    assert store.read(0) == [(2, 2, [0, 1])]


def test_what_was_learnt_of_a_graph_is_dropped_if_it_was_replaced_meanwhile(index):
    store = Cache(index)
    index.add(path_graph("b", 4), replace=True)
    store.write(0, (2, 2, [0, 1]))
    assert index.sql("FROM distances") == []
    assert index.sql("SELECT complete FROM within('a', 9)") == [(False,)]


def test_what_was_learnt_is_dropped_if_the_file_was_built_anew_meanwhile(index):
    store = Cache(index)
    index.path.unlink()
    index.add([path_graph("a", 2), path_graph("b", 4)])
    store.write(0, (2, 2, [0, 1]))
    assert index.sql("FROM distances") == []


def test_a_search_resumes_from_the_intervals_of_one_that_ran_out_of_time(index):
    index.add([path_graph("a", 2), path_graph("b", 3)])
    assert not index.knn("a", 2, time_limit=NO_TIME).proven
    with searches() as seen:
        assert found(gedsearch.open(index.path).knn("a", 2)) == [("a", 0), ("b", 2)]
    assert sorted(interval[:3] for interval in seen[0].known) == [(0, 0, 6), (1, 2, 8)]


@pytest.mark.parametrize("gap", [1e-15, 3e-15, 1e-12, 1e-10, 1e-8])
@pytest.mark.parametrize("radius", [0, 0.75])
def test_a_distance_next_to_the_radius_gives_the_same_rows_cached_or_not(index, gap, radius):
    def dot(name, x):
        return Graph(name, {0: {"x": x, "y": 0.0}, 1: {"x": 5.0, "y": 2**0.5}}, [(0, 1, {})])

    index.add([dot("same", 0.0), dot("near", radius / 0.75 + gap), dot("far", 3.0)], costs="letter")
    uncached = index.range("same", radius, cache=False)
    for each in (index, index, gedsearch.open(index.path)):
        assert each.range("same", radius) == uncached
    index.knn("same", 3)
    assert index.range("same", radius) == uncached


@pytest.mark.parametrize(
    "odd",
    [Graph("odd", {0: {"extra": object()}}), Graph("odd", {0: {"extra": lambda: 0}}), Graph("\udcff", {})],
)
def test_a_query_that_cannot_be_stored_does_not_keep_its_batch_from_the_cache(filled, odd):
    batch = ["g01", odd, "g02"]
    first = filled.knn(batch, 2)
    with searches() as seen:
        assert gedsearch.open(filled.path).knn(batch, 2) == first
    assert [query.graph.name for query in seen] == [odd.name]


@pytest.fixture
def warm(filled, monkeypatch):
    """An index that has searched before, and so keeps back what it finds."""
    monkeypatch.setattr("gedsearch.search.cache._SECONDS_BETWEEN_WRITES", 1000)
    monkeypatch.setattr(job, "_SECONDS_BEFORE_READING", 1000)
    filled.knn("g00", 1, cache=False)
    return filled


def test_the_first_search_of_an_index_is_written_at_once(filled):
    filled.knn("g02", 3)
    assert rows_in_file(filled) >= 3


def test_later_searches_leave_the_file_alone_and_are_look_ups_when_repeated(warm, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(Database, "stamp", lambda _: (0,))
        len(warm)
        patch.delattr(Database, "_attached")
        first = warm.range("g02", 4)
        with searches() as seen:
            assert warm.range("g02", 4) == first
    assert (seen, rows_in_file(warm)) == ([], 0)


@pytest.mark.parametrize(
    "call",
    [
        lambda index: index.close(),
        lambda index: index.info(),
        lambda index: index.check(),
        lambda index: index.remove("g11"),
        lambda index: index.knn("g00", 1, where="name IN (SELECT target FROM distances)", cache=False),
        lambda index: gedsearch.open(index.path).sql("SELECT 1"),
    ],
)
def test_what_is_kept_back_is_written_before_anything_could_miss_it(warm, call):
    warm.knn("g02", 3)
    assert rows_in_file(warm) == 0
    call(warm)
    assert rows_in_file(warm) >= 3


def test_a_query_that_is_changed_after_its_search_is_cached_as_it_was(warm):
    graph = path_graph("mine", 3).to_networkx()
    expected = found(warm.knn(graph, 3))
    graph.nodes[0]["label"] = 2
    assert warm.sql("SELECT name, distance FROM knn('mine', 3) WHERE complete") == expected
    assert found(warm.knn(graph, 3)) == ranking(Graph.from_networkx(graph), GRAPHS)[:3] != expected
    assert warm.check().problems == ()


@pytest.mark.parametrize(
    ("ending", "is_kept"), [("pass", True), ("del index", True), ("1 / 0", True), ("os._exit(1)", False)]
)
def test_what_is_kept_back_survives_an_exit_and_a_kill_loses_only_that(filled, ending, is_kept):
    script = (
        "import gedsearch, os, sys; index = gedsearch.open(sys.argv[1]); index.knn('g01'); index.knn('g02')"
    )
    subprocess.run([sys.executable, "-c", f"{script}; {ending}", filled.path], capture_output=True)
    complete = "SELECT bool_and(complete) FROM knn(?, 5)"
    assert filled.sql(complete, ["g01"]) + filled.sql(complete, ["g02"]) == [(True,), (is_kept,)]
    assert filled.check().problems == ()


def test_a_worker_process_keeps_nothing_back(warm):
    assert exit_code(in_fork(warm.knn, "g02", 3)) == 0
    assert rows_in_file(warm) >= 3


def test_a_dear_query_that_another_process_has_answered_ends_as_a_look_up(warm, monkeypatch):
    expected = gedsearch.open(warm.path).knn("g02", 3)

    def endless(refinement):
        while True:
            yield False

    monkeypatch.setattr(refine.Refinement, "steps", endless)
    monkeypatch.setattr(job, "_SECONDS_BEFORE_READING", 0.05)
    matches = warm.knn("g02", 3, time_limit=0)
    assert (matches, matches.stats["cache"].pairs) == (expected, 3)


def test_close_frees_the_graphs_and_their_tables(filled):
    filled.knn(["g01", path_graph("q", 9)], 3)
    [(targets, _)] = filled._session._loaded.by_costs.values()
    prepared = targets.shards().prepare(*targets.shards().fold(GRAPHS[:1]))
    held = [weakref.ref(each) for each in (targets.pack, prepared.prices.nodes.profit, prepared.targets)]
    del targets, prepared, _
    filled.close()
    gc.collect()
    assert [each() for each in held] == [None] * 3
