from itertools import pairwise

import numpy as np
import pytest

from gedsearch.store import sharding


@pytest.fixture(autouse=True)
def small_shards(monkeypatch):
    monkeypatch.setattr(sharding, "GRAPHS_A_SHARD", 256)
    monkeypatch.setattr(sharding, "_ELEMENTS_A_SHARD", 256 * 64)


def molecules(count):
    rng = np.random.default_rng(0)
    n_nodes = rng.integers(16, 28, 10_000)[:count]
    return np.arange(count), n_nodes, n_nodes + rng.integers(0, 3, 10_000)[:count]


def shards_of(ids, n_nodes, n_edges):
    return {tuple(ids[shard]) for group in sharding.divide(ids, n_nodes, n_edges) for shard in group}


@pytest.mark.parametrize("seed", range(20))
def test_groups_are_runs_and_every_graph_is_in_one_shard_of_bounded_size(seed):
    rng = np.random.default_rng(seed)
    count = int(rng.integers(1, 5000))
    ids = np.cumsum(rng.integers(1, 1 + 10 ** (seed % 4), count))
    n_nodes, n_edges = (rng.pareto(1, (2, count)) * (seed % 5)).astype(np.int64)
    groups = sharding.divide(ids, n_nodes, n_edges)
    assert np.concatenate([np.sort(np.concatenate(group)) for group in groups]).tolist() == [*range(count)]
    for shard in (shard for group in groups for shard in group):
        assert 0 < len(shard) <= 256
        assert (np.diff(shard) > 0).all()
        assert len(shard) == 1 or (n_nodes + n_edges)[shard].sum() <= 256 * 64


def test_few_graphs_are_one_shard_and_many_are_divided_by_size():
    assert shards_of(*molecules(256)) == {tuple(range(256))}
    ids, n_nodes, n_edges = molecules(2000)
    older, newest = sharding.divide(ids, n_nodes, n_edges)
    assert [np.unique(n_nodes[shard]).tolist() for shard in older] == [[size] for size in range(16, 28)]
    assert [shard.tolist() for shard in newest] == [[*range(1984, 2000)]]


def test_a_removal_changes_one_shard():
    columns = molecules(5000)
    before = shards_of(*columns)
    for removed in range(0, 5000, 97):
        assert len(shards_of(*(np.delete(column, removed) for column in columns)) - before) == 1


def test_an_import_seldom_changes_more_than_one_shard():
    layouts = [shards_of(*molecules(count)) for count in range(1100, 1356)]
    n_changed = [len(after - before) for before, after in pairwise(layouts)]
    assert sum(count > 1 for count in n_changed) == 256 // 64
