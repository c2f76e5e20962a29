import json
import math
import random
from dataclasses import replace

import numpy as np
import pytest

from gedsearch import InputError
from gedsearch.core.pack import GraphPack
from gedsearch.core.pair import Interval
from gedsearch.formats.common.pack_builder import select
from gedsearch.search.job import Job
from gedsearch.search.parts import PartSearch
from gedsearch.search.records import Listed, Nearest, Query, QueryResult, Within, no_stats
from gedsearch.store.shards import PackShard, ShardedPack, orders_of
from tests.indexes import EXAMPLES, path_graph, small_graphs
from tests.search.test_job import EXACT, Case, targets


def test_answers_part_by_part_equal_a_full_scan(monkeypatch):
    monkeypatch.setattr("gedsearch.store.sharding.GRAPHS_A_SHARD", 3)
    for seed in range(40):
        case, rng = Case(seed), random.Random(seed)
        among, listed = np.array([rng.random() < 0.7 for _ in range(12)]), rng.sample(range(12), 5)
        ranking, radius = [each for each in case.ranking if among[each]], case.distances[0]
        goals = [Nearest(1), Nearest(4), Nearest(20), Within(radius), Within(math.inf)]
        queries = [*(Query(case.query, goal, among) for goal in goals), Query(case.query, Listed(listed))]
        with Job(case.targets, replace(EXACT, time_limit=60 * (seed % 2)), memory=1e-6) as job:
            results = list(job.search_batch(queries))
        within = [each for each in ranking if case.distances[each] <= radius + 1e-9]
        assert list(map(targets, results)) == [ranking[:1], ranking[:4], ranking, within, ranking, listed], (
            seed
        )
        for hit in (hit for result in results for hit in result.hits):
            assert (hit.lower, hit.upper, hit.certain) == (
                hit.upper,
                pytest.approx(case.distances[hit.target]),
                True,
            )
        assert all(result.proven for result in results)


@pytest.mark.parametrize("memory", [math.inf, 1e-6])
def test_the_candidates_are_those_of_the_span_and_the_mask_and_those_that_are_known(memory, monkeypatch):
    monkeypatch.setattr("gedsearch.store.sharding.GRAPHS_A_SHARD", 3)
    for seed in range(40):
        case, rng = Case(seed), random.Random(seed)
        among = np.array([rng.random() < 0.7 for _ in range(12)]) if seed % 2 else None
        span = range(*sorted(rng.choices(range(14), k=2)))
        known = rng.sample(case.search(Within(math.inf), among=among).hits, seed % 3)
        chosen = {each for each in range(12) if each in span and (among is None or among[each])}
        ranking = [each for each in case.ranking if each in chosen | {hit.target for hit in known}]
        with Job(case.targets, EXACT, memory=memory) as job:
            goals = Nearest(2), Nearest(20), Within(1e9)
            results = list(job.search_batch([Query(case.query, goal, among, known, span) for goal in goals]))
        assert list(map(targets, results)) == [ranking[:2], ranking, ranking], seed
        assert [result.stats[0].sum() for result in results] == [len(ranking)] * 3


def test_the_shards_that_fit_the_budget_stay_mapped(index, many_shards, monkeypatch):
    index.add(small_graphs(22))
    shards, released = index._session.collection().pack.shards, set()
    monkeypatch.setattr(PackShard, "release", lambda shard: released.add(shard))
    sizes = [shard.n_bytes for shard in shards]
    index.range("g03", 3, cache=False, memory=(sum(sizes[:3]) + max(sizes) + 1) / 2**20)
    assert released == set(shards[3:])


def test_every_verb_gives_the_same_under_any_budget_and_releases_its_shards(index, many_shards, monkeypatch):
    index.add(small_graphs(22))
    released, n_released = set(), []
    monkeypatch.setattr(PackShard, "release", lambda shard: released.add(shard.key))
    for verb in (
        lambda **options: index.join(3, **options),
        lambda **options: index.neighbors(2, where="class = 'a'", **options),
        lambda **options: index.knn("g03", 3, method="branch", **options),
        lambda **options: index.matrix(**options).to_table(),
    ):
        whole = verb(cache=False)
        assert not released
        assert [row[:6] for row in verb(memory=1e-6)] == [row[:6] for row in whole]
        n_released.append(len(released))
        released.clear()
    # Two shards have no graph of the class.
    assert n_released == [7, 5, 7, 7]
    assert index.check().problems == ()
    with pytest.raises(InputError, match="memory"):
        index.join(1, memory=0)


def scripted(*attempts, size=2):
    """The two nearest in two parts: of graphs 0 and 2, with 2 nodes, and of graphs 1 and 3, with 9.

    An attempt is whether it is proven, and its hits.
    """
    tasks, left = [], list(attempts)

    def run(some):
        for task in some:
            tasks.append(task)
            proven, *hits = left.pop(0)
            hits = [
                Interval(target, low, high, np.zeros(1, np.int32), sure) for target, low, high, sure in hits
            ]
            yield [QueryResult(task.queries[0], hits, proven, no_stats())]

    pack, members = GraphPack.of(map(path_graph, "abcd", (2, 9, 2, 9))), np.array([[0, 2], [1, 3]])
    shards = [PackShard(select(pack, each)) for each in members]
    whole = ShardedPack(shards, **orders_of([members], pack.by_name()), names="abcd")
    search = PartSearch(whole, run, in_turn=True).search
    [result] = search([Query(path_graph("q", size), Nearest(2))], 8, may_repeat=True)
    return result, tasks


def test_an_open_part_is_repeated_last_with_its_bounds_the_better_threshold_and_the_time_left():
    result, tasks = scripted(
        (False, (0, 1, 1, True), (1, 4, 9, False)), (True, (0, 2, 2, True)), (True, (0, 1, 1, True))
    )
    asked = [
        (part, getattr(query.goal, "radius", None), len(query.known), time) for part, [query], time in tasks
    ]
    assert asked == [(0, None, 0, 2), (1, 9, 0, 1), (0, 2, 2, 4)]
    assert (targets(result), result.proven) == ([0, 1], True)


@pytest.mark.parametrize(("size", "order"), [(1, [0, 1]), (4, [0, 1]), (7, [1, 0]), (30, [1, 0])])
def test_the_nearest_are_first_sought_among_graphs_of_the_size_of_the_query(size, order):
    _, tasks = scripted((True, (0, 1, 1, True), (1, 4, 4, True)), (True,), size=size)
    assert [(part, getattr(query.goal, "radius", None)) for part, [query], _ in tasks] == [
        (order[0], None),
        (order[1], 4),
    ]


@pytest.mark.parametrize(("is_known", "certain"), [(True, [True, False]), (False, [False, False])])
def test_a_row_is_certain_only_if_no_part_can_displace_it(is_known, certain):
    still_open = False, (0, 1, 1, True), (1, 2, 9, is_known)
    result, _ = scripted(still_open, (True, (0, 3, 3, True)), still_open)
    assert ([hit.certain for hit in result.hits], result.proven) == (certain, False)


def test_the_table_of_a_range_that_ran_out_of_time_only_counts_the_undecided(run, index):
    index.add(EXAMPLES / "molecules")
    index.range("aspirin", 0)
    index.close()
    command = "range", "aspirin", "--radius", 40, "--time-limit", 1e-9
    rows = json.loads(run(*command, "--format", "json").out)
    n_certain = sum(row["certain"] for row in rows)
    assert 0 < n_certain < len(rows)
    table = run(*command)
    assert len(table.out.splitlines()) == 2 + n_certain
    assert f"{len(rows) - n_certain} more pairs could not be decided in time; --undecided" in table.err
    assert len(run(*command, "--undecided").out.splitlines()) == 2 + len(rows)
