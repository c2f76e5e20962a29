import itertools

import networkx as nx

import gedsearch
from gedsearch.search import listed
from tests.indexes import NO_TIME, searches, small_graphs, true_distance


def test_pairs_that_share_a_graph_are_one_query_and_those_left_open_get_their_own_time(monkeypatch):
    first, others = nx.petersen_graph(), [nx.circular_ladder_graph(5) for _ in range(3)]
    with searches() as seen:
        assert [row.distance for row in gedsearch.distances((first, other) for other in others)] == [8] * 3
    assert [len(query.goal.targets) for query in seen] == [3]
    monkeypatch.setattr(listed, "_SHARE_TOGETHER", NO_TIME / 10)
    with searches() as seen:
        assert [
            (row.distance, row.lower, row.exact)
            for row in gedsearch.distances((first, other) for other in others)
        ] == [(8, 8, True)] * 3
    assert [len(query.goal.targets) for query in seen] == [3, 1, 1, 1]


def test_a_local_cluster_gives_the_oracles_distances():
    graphs = small_graphs(8)
    pairs = [*itertools.product(graphs[:3], graphs), *itertools.pairwise(graphs[3:])]
    rows = gedsearch.distances(pairs, scheduler="local", threads=1)
    assert [row.distance for row in rows] == [true_distance(a, b) for a, b in pairs]
