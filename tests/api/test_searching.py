import math
import pickle

import networkx as nx
import pytest

import gedsearch
from gedsearch import DatabaseError, Graph, InputError
from gedsearch.costs import custom_costs
from tests import oracle
from tests.indexes import found, path_graph, ranking, small_graphs, true_distance, write_tve

GRAPHS = small_graphs(15)


@pytest.fixture(scope="module")
def filled():
    index = gedsearch.open()
    index.add(GRAPHS)
    return index


@pytest.mark.parametrize("cache", [False, True])
def test_knn_and_range_equal_a_full_scan(filled, cache):
    for query in small_graphs(3, seed=5, prefix="q"):
        expected = ranking(query, GRAPHS)
        assert found(filled.knn(query, 4, cache=cache)) == expected[:4]
        assert found(filled.range(query, 4, cache=cache)) == [row for row in expected if row[1] <= 4]
        assert found(filled.knn(query, 99, cache=cache)) == expected


def test_where_is_applied_before_the_search(filled):
    chosen = [graph for graph in GRAPHS if graph.split == "train" and len(graph.nodes) < 4]
    matches = filled.knn(GRAPHS[0].name, 3, where="split = 'train' AND n_nodes < 4 -- small ones")
    assert found(matches) == ranking(GRAPHS[0], chosen)[:3]
    assert len(matches) == 3
    assert filled.knn(GRAPHS[0].name, 3, where="false") == []


def test_queries_may_be_names_files_and_graphs_at_once(filled, tmp_path):
    file = write_tve(tmp_path / "two.txt", [path_graph("x", 2), path_graph("y", 3)])
    matches = filled.knn([GRAPHS[3].name, str(file), path_graph("", 2).to_networkx()], 2)
    assert [match.query for match in matches[::2]] == [GRAPHS[3].name, "x", "y", "query-3"]
    assert [match.rank for match in matches] == [1, 2] * 4
    assert matches.proven


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda index: index.knn("g01", 0), "k must be"),
        (lambda index: index.knn("g01", 2.5), "k must be"),
        (lambda index: index.range("g01", -1), "radius must be"),
        (lambda index: index.range("g01", math.nan), "radius must be"),
        (lambda index: index.knn("nothing"), "no file and no stored graph named 'nothing'"),
        (lambda index: index.knn("g01", where="colour = 1"), "cannot use the condition.*colour"),
        (lambda index: index.knn("g01", where="true)); SELECT ((1"), "not one SQL condition"),
        (lambda index: index.knn("g01", time_limit=-1), "time limit"),
        (lambda index: index.knn("g01", costs="chem"), "chem"),
        (
            lambda index: index.knn(path_graph("q", 2, directed=True)),
            "is directed, and the stored graphs are undirected",
        ),
        (lambda index: gedsearch.distance(nx.DiGraph([(0, 1)]), nx.path_graph(2)), "is directed"),
    ],
)
def test_bad_arguments_are_refused(filled, call, message):
    with pytest.raises(InputError, match=message):
        call(filled)


def test_a_misspelt_option_is_refused(filled):
    with pytest.raises(TypeError, match="timelimit"):
        filled.knn("g01", timelimit=1)


def test_a_graph_without_edges_fits_both_kinds(filled):
    assert len(filled.knn(path_graph("q", 1, directed=True), 1)) == 1


def test_a_missing_database_is_reported_and_not_created(index):
    with pytest.raises(DatabaseError, match="there is no database"):
        index.knn(nx.path_graph(2))
    assert not index.path.exists()


def test_an_empty_index_has_no_neighbours():
    assert gedsearch.open().knn(nx.path_graph(2)) == []


def test_costs_given_as_functions_are_never_cached(index):
    index.add([path_graph("a", 1), path_graph("b", 3)])
    for price in (2, 5):
        costs = custom_costs(node_insert=lambda node, price=price: price)
        assert found(index.knn(Graph("empty", {}), 1, costs=costs)) == [("a", price)]
    assert index.sql("FROM distances") == []


def test_a_query_that_cannot_be_stored_is_answered_all_the_same(filled):
    query = Graph("odd", {0: {"label": 1, "extra": object()}})
    assert found(filled.knn(query, 3)) == ranking(Graph("", {0: {"label": 1}}), GRAPHS)[:3]


def test_a_node_map_names_the_nodes_and_costs_the_distance(index):
    a = Graph("a", {"x": {"label": 1}, "y": {"label": 2}, "z": {"label": 0}}, [("x", "y", {"label": 0})])
    b = Graph("b", {7: {"label": 2}, 5: {"label": 1}}, [(5, 7, {"label": 0})])
    index.add([a, b])
    # The second pair comes from the cache, with its node map reversed.
    for source, target in ((a, b), (b, a)):
        for result in (index.distance(source.name, target.name), gedsearch.distance(source, target)):
            kept = {u: v for u, v in result.node_map if None not in (u, v)}
            assert result.exact
            assert result.distance == oracle.price(source, target, kept, oracle.UnitCosts())
            assert result.distance == true_distance(source, target)
            assert len(result.node_map) == 3


def test_an_index_with_a_file_pickles_and_one_in_memory_says_why_not(index, filled):
    index.add(GRAPHS)
    assert len(pickle.loads(pickle.dumps(index))) == len(GRAPHS)
    with pytest.raises(TypeError, match="in memory"):
        pickle.dumps(filled)
