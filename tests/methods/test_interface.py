"""Named methods through the public API and the command line."""

import csv
import io
import json
from itertools import combinations

import networkx as nx
import pytest
from gedsearch_cli import main

import gedsearch
from gedsearch.methods import KRefineOptions
from gedsearch.methods.registry import METHODS
from tests.indexes import found, ranking, small_graphs, true_distance, write_tve

GRAPHS = small_graphs(14, seed=3)


@pytest.fixture
def index(tmp_path):
    index = gedsearch.open(tmp_path / "graphs.duckdb")
    index.add(GRAPHS)
    return index


@pytest.fixture
def run(index, capsys):
    def run(*arguments, status=0):
        with pytest.raises(SystemExit) as ending:
            main([*map(str, arguments), *([] if arguments[0] == "methods" else ["--db", str(index.path)])])
        printed = capsys.readouterr()
        assert (ending.value.code or 0) == status, printed.err
        return printed

    return run


@pytest.mark.parametrize("options", [KRefineOptions(k=3), {"k": 3}, ["k=3"]])
def test_distance_takes_a_method_with_options_in_any_form(options):
    result = gedsearch.distance(
        nx.cycle_graph(5), nx.path_graph(4), method="k-refine", method_options=options
    )
    assert result.distance == 3
    assert result.seconds > 0


def test_a_named_method_neither_reads_nor_writes_the_cache(index):
    a, b = next((a, b) for a, b in combinations(GRAPHS, 2) if a.nodes and b.nodes and true_distance(a, b))
    index.knn(a.name, 3, method="astar")
    assert index.sql("SELECT count(*) FROM distances") == [(0,)]
    assert index.distance(a.name, b.name).exact
    assert index.distance(a.name, b.name, method="bp").lower == 0


def test_searches_by_an_exact_method_equal_a_full_scan(index):
    for query in GRAPHS[:5]:
        expected = ranking(query, GRAPHS)
        nearest, close = index.knn(query, 4, method="astar"), index.range(query, 3, method="astar")
        assert found(nearest) == expected[:4]
        assert found(close) == [row for row in expected if row[1] <= 3]
        assert nearest.proven
        assert close.proven


@pytest.mark.parametrize("method", ["hausdorff", "bp"])
def test_an_approximate_search_ranks_by_the_method_and_is_certain_only_of_true_neighbours(index, method):
    marks = set()
    for query in GRAPHS:
        uppers = sorted(
            (gedsearch.distance(query, graph, method=method).distance, graph.name) for graph in GRAPHS
        )
        matches, truth = index.knn(query, 4, method=method), dict(ranking(query, GRAPHS))
        assert [(match.distance, match.name) for match in matches] == uppers[:4]
        assert all(match.lower <= truth[match.name] <= match.distance for match in matches)
        assert {match.name for match in matches if match.certain} <= set(list(truth)[:4])
        assert not matches.proven or found(matches) == list(truth.items())[:4]
        marks.add(matches.proven)
    assert False in marks


def test_an_approximate_search_out_of_time_still_gives_k_true_intervals(index):
    truth = dict(ranking(GRAPHS[0], GRAPHS))
    matches = index.knn(GRAPHS[0], 4, method="bp", time_limit=1e-9)
    assert [match.lower <= truth[match.name] <= match.distance for match in matches] == [True] * 4


def test_whole_collection_jobs_refuse_a_method(index):
    with pytest.raises(gedsearch.InputError, match="only distance, explain, knn and range"):
        index.join(1, method="bp")


def test_compare_gives_the_papers_indicators():
    graphs = [graph for graph in GRAPHS if graph.nodes][:8]
    truth = {(a.name, b.name): true_distance(a, b) for a, b in combinations(graphs, 2)}
    table = gedsearch.compare(graphs, ["auto", "hausdorff", "beam:width=1"], pairs=1000)
    assert len(table.runs) == 3 * len(truth)
    assert table[0][:2] == ("auto", len(truth))
    assert (table[0].d_max, table[0].best, table[0].proven) == (0, len(truth), len(truth))
    for row, bound in zip(table[1:], ("lower", "upper"), strict=True):
        runs = [
            (getattr(run, bound), truth[run.source, run.target])
            for run in table.runs
            if run.method == row.method
        ]
        deviations = [100 * abs(value - true) / (true or 1) for value, true in runs if true or not value]
        assert row.d_avg == pytest.approx(sum(deviations) / len(deviations))
        assert row.best == deviations.count(0) < len(truth)
        assert 0 < row.t_min <= row.t_avg <= row.t_max


def test_compare_draws_the_same_distinct_pairs_from_the_same_seed():
    draws = [[run[1:3] for run in gedsearch.compare(GRAPHS, "bp", 9, seed).runs] for seed in (1, 1, 2)]
    assert draws[0] == draws[1] != draws[2]
    assert len(set(map(frozenset, draws[0]))) == 9


def test_the_distance_command_takes_method_option_and_solver(run):
    a, b = [graph for graph in GRAPHS if graph.edges][:2]
    flags = ["--method", "vpls", "--option", "formulation=f2", "--option", "delta=1", "--solver", "scipy"]
    record = json.loads(run("distance", a.name, b.name, *flags, "--format", "json").out)
    assert list(record) == ["distance", "lower", "exact", "node_map", "seconds"]
    assert record["distance"] == true_distance(a, b)


def test_the_knn_command_marks_an_approximate_ranking(run):
    assert "Approximate" in run("knn", *(graph.name for graph in GRAPHS), "--method", "bp").err


def test_the_compare_command_reads_the_index_or_files(run, tmp_path):
    stored = list(
        csv.DictReader(io.StringIO(run("compare", "-m", "bp", "-m", "beam:width=2", "--format", "csv").out))
    )
    assert [(row["method"], row["pairs"]) for row in stored] == [("bp", "91"), ("beam:width=2", "91")]
    file = write_tve(tmp_path / "three.txt", GRAPHS[:3])
    assert len(json.loads(run("compare", file, "-m", "bp", "--per-pair", "--format", "json").out)) == 3


def test_the_methods_command_lists_each_with_its_options_and_citation(run):
    listed = run("methods").out
    assert all(method.name in listed and method.citation in listed for method in METHODS.values())
    assert "k=20 k_dv=30" in listed
    assert "the radius of a sphere" in run("methods", "vpls").out


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--method", "nope"], "no method 'nope'"),
        (["--option", "k=3"], "auto has no option"),
        (["--method", "beam", "--option", "width"], "name=value"),
        (["--solver", "nope"], "no MILP solver NOPE"),
    ],
)
def test_a_bad_flag_gets_one_message(run, flags, message):
    assert message in run("distance", GRAPHS[0].name, GRAPHS[1].name, *flags, status=1).err
