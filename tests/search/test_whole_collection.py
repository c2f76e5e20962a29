import csv
import json
from collections import Counter

import duckdb
import networkx as nx
import numpy as np
import pytest

import gedsearch
from gedsearch import InputError
from gedsearch.search import cache
from gedsearch.search.job import Job
from tests import oracle
from tests.indexes import (
    LOPSIDED,
    NO_TIME,
    LopsidedCosts,
    path_graph,
    ranking,
    rows_in_file,
    searches,
    small_graphs,
    true_distance,
)

GRAPHS = small_graphs(12, seed=1)
BOTH_COSTS = pytest.mark.parametrize(
    ("costs", "truth"), [("unit", oracle.UnitCosts), (LOPSIDED, LopsidedCosts)]
)


@pytest.fixture
def filled(index):
    index.add(GRAPHS)
    return index


def pairs(matches):
    return [(match.query, match.name, match.distance) for match in matches]


def close(queries, targets, radius, truth=oracle.UnitCosts):
    return [(q.name, name, d) for q in queries for name, d in ranking(q, targets, truth) if d <= radius]


@BOTH_COSTS
@pytest.mark.parametrize("where", [None, "split = 'train'"])
def test_join_lists_each_close_pair_once_if_the_costs_are_symmetric(filled, costs, truth, where):
    members = sorted((g for g in GRAPHS if where is None or g.split == "train"), key=lambda g: g.name)
    expected = [
        (a, b, d) for a, b, d in close(members, members, 4, truth) if a < b or (a > b and costs != "unit")
    ]
    assert pairs(filled.join(4, costs=costs, where=where)) == expected != []
    with searches() as seen:
        assert pairs(filled.join(4, costs=costs, where=where)) == expected
    assert seen == []


def test_a_symmetric_join_searches_half_the_pairs_and_proves_every_range_query(filled):
    with searches() as seen:
        filled.join(4)
        assert sum(len(request.span) for request in seen) == 12 * 13 // 2
        assert pairs(gedsearch.open(filled.path).range(GRAPHS, 4)) == close(GRAPHS, GRAPHS, 4)
    assert len(seen) == 12


def test_an_interrupted_join_resumes_where_it_stopped(filled):
    def interrupt(task, done, total):
        if done == 7:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        filled.join(4, threads=1, progress=interrupt)
    with searches() as seen:
        assert gedsearch.open(filled.path).join(4) == filled.join(4, cache=False)
    assert len(seen) == 5 + 12


def test_a_job_writes_as_it_goes(filled, monkeypatch):
    monkeypatch.setattr(cache, "_SECONDS_BETWEEN_WRITES", 0)
    monkeypatch.setattr(cache, "_SEARCH_TO_WRITE_RATIO", 0)
    written = []
    found = filled.join(4, threads=1, progress=lambda *_: written.append(rows_in_file(filled)))
    assert written[0] == 0 < written[1] < written[-1]
    assert found == filled.join(4, cache=False)


def test_join_between_two_collections(filled):
    other, others = gedsearch.open(), small_graphs(5, seed=4, prefix="o")
    other.add(others)
    assert pairs(filled.join(3, other)) == close(others, GRAPHS, 3) != []


@BOTH_COSTS
def test_neighbors_leave_out_the_graph_itself_but_not_its_duplicates(index, costs, truth):
    graphs = GRAPHS + [path_graph(f"twin{number}", 4) for number in range(4)]
    index.add(graphs, costs=costs)
    expected = [
        (g.name, *row) for g in graphs for row in ranking(g, [h for h in graphs if h is not g], truth)[:2]
    ]
    assert pairs(index.neighbors(2)) == expected


@BOTH_COSTS
def test_matrix_holds_every_distance(filled, costs, truth):
    expected = [[true_distance(a, b, truth) for b in GRAPHS] for a in GRAPHS]
    matrix = filled.matrix(costs=costs)
    assert matrix.distance.tolist() == matrix.lower.tolist() == expected
    part = filled.matrix(GRAPHS[:2], where="class = 'b'", costs=costs)
    assert part.distance.tolist() == [row[1::2] for row in expected[:2]]
    assert part.targets == [graph.name for graph in GRAPHS[1::2]]


def test_a_matrix_is_saved_in_three_formats_with_its_lower_bounds(tmp_path):
    matrix = gedsearch.Matrix(["q"], ["a", "b\n'"], np.array([[1.0, 3.0]]), np.array([[1.0, 2.0]]))
    distance, lower, names = matrix.save(tmp_path / "m.npy")
    assert (np.load(distance).tolist(), np.load(lower).tolist()) == ([[1, 3]], [[1, 2]])
    assert json.loads(names.read_text()) == {"queries": ["q"], "targets": ["a", "b\n'"]}
    with matrix.save(tmp_path / "m.CSV")[0].open(newline="") as file:
        assert list(csv.reader(file))[2] == ["q", "b\n'", "3.0", "2.0", "false"]
    with duckdb.connect() as client:
        rows = client.read_parquet(str(matrix.save(tmp_path / "it's.parquet")[0])).fetchall()
    assert rows == matrix.to_table() == [("q", "a", 1, 1, True), ("q", "b\n'", 3, 2, False)]


def test_a_wrong_output_file_is_refused_before_the_work(filled, tmp_path):
    with searches() as seen:
        for name, message in (("m.xlsx", "must end in"), ("nowhere/m.csv", "no folder")):
            with pytest.raises(InputError, match=message):
                filled.matrix(output=tmp_path / name)
    assert seen == []


@pytest.mark.parametrize(("k", "test"), [(1, "test"), (2, "test"), (3, "test"), (3, "train")])
def test_classify_takes_the_majority_and_breaks_ties_by_the_nearest(filled, k, test):
    class_of = {graph.name: graph.class_ for graph in GRAPHS}
    expected = []
    for graph in (graph for graph in GRAPHS if graph.split == test):
        voters = [other for other in GRAPHS if other.split == "train" and other is not graph]
        votes = Counter(class_of[name] for name, _ in ranking(graph, voters)[:k])
        expected.append((graph.name, graph.class_, votes.most_common(1)[0][0], True))
    result = filled.classify(k, test=test)
    assert result.predictions == expected
    assert result.accuracy == sum(row[1] == row[2] for row in expected) / len(expected)
    counts = Counter(row[1:3] for row in expected)
    assert result.confusion == [(true, counts[true, "a"], counts[true, "b"]) for true in "ab"]


def test_classify_names_the_splits_that_there_are(filled):
    with pytest.raises(InputError, match="no graph is in the split 'valid'; the splits are 'test', 'train'"):
        filled.classify(test="valid")


def test_tighten_closes_the_open_intervals_of_all_costs_and_of_queries_from_outside(index):
    index.add(path_graph(f"p{size}", size) for size in (1, 2, 3))
    for query, costs in ((path_graph("outsider", 4), "unit"), ("p1", "unit"), ("p1", LOPSIDED)):
        for target in ("p2", "p3"):
            assert not index.distance(query, target, costs=costs, time_limit=NO_TIME).exact
    assert index.tighten(100, costs=LOPSIDED) == gedsearch.Tightened(closed=2, open=0)
    assert index.tighten(100) == gedsearch.Tightened(closed=4, open=0)
    assert index.sql("SELECT name, distance FROM knn('outsider', 2) WHERE exact") == [("p3", 2), ("p2", 4)]
    assert index.check().problems == ()


def test_tighten_shares_its_time_among_the_cores_that_it_may_use(index, monkeypatch):
    index.add(path_graph(f"p{size}", size) for size in range(1, 6))
    index.range([path_graph(f"q{size}", size) for size in range(6, 10)], 99, time_limit=NO_TIME)
    monkeypatch.setattr("os.sched_getaffinity", lambda _: {0}, raising=False)
    monkeypatch.setattr("os.cpu_count", lambda: 64)
    limits, search = [], Job.search_batch
    monkeypatch.setattr(
        Job, "search_batch", lambda job, batch: limits.append(job.options.time_limit) or search(job, batch)
    )
    assert index.tighten(1000).open == 0
    assert limits[0] <= 1000 / 4


def test_a_matrix_that_runs_out_of_time_has_an_interval_for_every_pair(index):
    index.add({f"r{seed}": nx.random_regular_graph(5, 30, seed) for seed in range(4)})
    matrix = index.matrix(time_limit=0.01)
    assert np.isfinite(matrix.distance).all()
    assert (matrix.lower <= matrix.distance).all()
    assert not matrix.exact.all()
    assert index.check().problems == ()


@pytest.mark.parametrize(
    ("archive", "pattern"),
    [("iam-letter", "HIGH/AP1_000?.gxl"), ("iam-grec", "image1_1?.gxl"), ("cmu-house", "*1?.gxl")],
)
def test_real_valued_distances_are_looked_up_and_pass_the_check(index, public, archive, pattern):
    index.add(sorted(public.unpacked(archive).rglob(pattern))[:5])
    first = index.neighbors(2, time_limit=0.2)
    with searches() as seen:
        again = index.neighbors(2, time_limit=0.2)
    assert not first.proven or (again == first and seen == [])
    checked = index.check()
    assert checked.problems == ()
    assert checked.node_maps >= 10
