import random
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

import gedsearch
from gedsearch.costs import resolve
from gedsearch.search.terms import Interval
from gedsearch.store import cache
from gedsearch.store.collection import load
from gedsearch.store.database import Database
from tests import oracle
from tests.indexes import LOPSIDED, LopsidedCosts, found, path_graph, ranking, searches, small_graphs

GRAPHS = small_graphs(12)


@pytest.fixture
def filled(index):
    index.add(GRAPHS)
    return index


def test_a_repeated_or_smaller_query_is_a_look_up_that_writes_nothing(filled):
    first = filled.knn("g02", 5)
    in_class = filled.range("g02", 5, where="class = 'b'")
    before = filled.path.read_bytes()
    with searches() as seen:
        assert gedsearch.open(filled.path).knn("g02", 5) == first
        assert filled.knn("g02", 2) == first[:2]
        assert filled.range("g02", first[-1].distance - 1) == [
            m for m in first if m.distance < first[-1].distance
        ]
        assert filled.range("g02", 5, where="class = 'b'") == in_class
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
    assert seen[0].among.sum() == 7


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
            self.collection = load(connection)

    def write(self, query, *rows):
        lessons = cache.Lessons()
        intervals = [(1 - query, lower, upper, np.array(node_map)) for lower, upper, node_map in rows]
        lessons.add(cache.Query.of(self.graphs[query]), intervals, cache.Coverage(None, 1, 9.0, None))
        with self.database.writing() as connection:
            cache.learn(connection, self.collection, self.costs, lessons)

    def read(self, query):
        with self.database.reading() as connection:
            (known,) = cache.recall(
                connection, self.collection, self.costs, [cache.Query.of(self.graphs[query])]
            )
        return [(lower, upper, node_map.tolist()) for _, lower, upper, node_map in known.intervals]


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


def test_an_interrupted_query_keeps_what_was_learnt_and_resumes_from_it(index, monkeypatch):
    def interrupted(self, queries, requests, options, on_learnt):
        on_learnt(0, [Interval(1, 1.0, 8.0, np.array([-1, -1], np.int32))])
        raise KeyboardInterrupt

    index.add([path_graph("a", 2), path_graph("b", 3)])
    with monkeypatch.context() as patch:
        patch.setattr("gedsearch.search.searcher.Searcher.search", interrupted)
        with pytest.raises(KeyboardInterrupt):
            index.knn("a", 2)
    with searches() as seen:
        assert found(index.knn("a", 2)) == [("a", 0), ("b", 2)]
    assert [interval[:3] for interval in seen[0].known] == [(1, 1, 8)]
