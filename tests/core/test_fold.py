from collections.abc import Mapping

import pytest

import gedsearch
from gedsearch import Graph
from gedsearch.core.fold import fold, fold_graphs
from gedsearch.core.pack import GraphPack
from gedsearch.costs import resolve
from tests.indexes import found

A, B, RARE = ({"label": each} for each in "ABZ")


def path(name, nodes, *more_edges):
    edges = [(node - 1, node, A) for node in range(1, len(nodes))]
    return Graph(name, dict(enumerate(nodes)), [*edges, *more_edges])


STORED = [path("aab", [A, A, B]), path("abba", [A, B, B, A])]
QUERIES = [
    path("plain", [A, B, A]),
    path("new node label", [A, RARE]),
    path("after it", [B, B]),
    path("new label again", [RARE, B, RARE]),
    path("new edge label", [A, A, B], (0, 2, RARE)),
    path("parallel edges", [A, A, B], (1, 0, A)),
    path("loop", [A, B], (1, 1, A)),
    path("too large", [A] * 5),
    path("empty", []),
]


def test_only_the_graphs_of_a_batch_that_fit_get_the_preferred_types():
    costs = resolve("unit")
    types = fold(GraphPack.of(STORED), costs).types
    folded = zip(QUERIES, fold_graphs(QUERIES, costs, types), strict=True)
    assert [query.name for query, each in folded if each.types is types] == ["plain", "after it", "empty"]
    assert (len(types.node_labels), len(types.edge_labels)) == (2, 1)


@pytest.mark.filterwarnings("ignore::gedsearch.GedsearchWarning")
def test_a_batch_with_all_kinds_of_queries_has_the_answers_of_each_pair_alone():
    index = gedsearch.open()
    index.add(STORED, costs="unit")
    matches = index.range(QUERIES, 99, cache=False)
    assert {(each.query, each.name): each.distance for each in matches} == {
        (query.name, graph.name): gedsearch.distance(query, graph, costs="unit").distance
        for query in QUERIES
        for graph in STORED
    }


class LabelsOnDemand(Mapping):
    """Each dict is freed before the next but one is made, which then has the same id."""

    def __init__(self, text):
        self._text = text

    def __getitem__(self, node):
        return {"label": self._text[node]}

    def __iter__(self):
        return iter(range(len(self._text)))

    def __len__(self):
        return len(self._text)


def test_attributes_that_are_made_on_demand_are_not_taken_for_one_another():
    index, stored, query = gedsearch.open(), Graph("abab", LabelsOnDemand("ABAB")), LabelsOnDemand("ABBB")
    index.add(stored, costs="unit")
    assert gedsearch.distance(Graph("q", query), stored, costs="unit").distance == 1
    assert found(index.knn(Graph("q", query), 1, cache=False)) == [("abab", 1)]
