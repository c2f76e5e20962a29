"""On real worker processes, on the loopback interface."""

import json
import os
import signal
import socket
from itertools import count

import psutil
import pytest

import gedsearch
from gedsearch import GedsearchError
from gedsearch.search import cluster
from gedsearch.search.targets import load_kernels
from tests.indexes import EXAMPLES, LOPSIDED, small_graphs


@pytest.fixture(scope="module")
def workers():
    load_kernels()
    with cluster.local_cluster(2) as local:
        yield local


def test_jobs_on_a_cluster_give_the_answers_of_threads_and_fill_the_cache(workers, index):
    index.add(small_graphs(20))
    jobs = [
        lambda **options: index.knn(small_graphs(5, seed=1, prefix="q"), 3, where="class = 'a'", **options),
        lambda **options: index.join(3, **options),
        lambda **options: index.neighbors(2, costs=LOPSIDED, **options),
        lambda **options: index.classify(3, **options).predictions,
        lambda **options: index.matrix(**options).to_table(),
    ]
    for job in jobs:
        assert job(scheduler=workers.scheduler_address) == job(cache=False)
    assert index.sql("SELECT count(*) FROM distances WHERE costs = 'unit' AND query LIKE 'g%' AND exact") == [
        (400,)
    ]
    assert index.check().problems == ()


def held_by(workers):
    """The bytes of the shards that each worker holds."""
    return [
        sum(task.nbytes for task in list(worker.has_what) if task.key.startswith("Targets"))
        for worker in list(workers.scheduler.workers.values())
    ]


def test_each_worker_holds_a_part_of_the_shards_and_the_answers_are_those_of_threads(
    workers, index, many_shards
):
    index.add(small_graphs(40))
    queries, held = small_graphs(6, seed=1, prefix="q"), []
    for job in (
        lambda **options: index.knn(queries, 7, costs=LOPSIDED, **options),
        lambda **options: index.range(queries, 3, where="class = 'a'", **options),
        lambda **options: index.join(2, **options),
    ):
        found = job(
            scheduler=workers.scheduler_address,
            progress=lambda task, done, total: done == 1 and held.append(held_by(workers)),
        )
        assert (found, found.proven) == (job(cache=False), True)
    whole = 2 * sum(shard.n_bytes for shard in index._session.collection().pack.shards)
    assert all(len(each) == 2 and 0.4 * whole < min(each) <= max(each) < 0.7 * whole for each in held)
    assert len(held) >= 3


def test_the_answers_are_the_same_when_a_worker_is_killed_midway(workers, index, many_shards, monkeypatch):
    index.add(EXAMPLES / "molecules")
    victim, submit, n_tasks = next(iter(workers.workers.values())).pid, cluster.Cluster._submit, count()

    def submit_and_kill(*arguments):
        futures = submit(*arguments)
        if next(n_tasks) == 10:
            os.kill(victim, signal.SIGKILL)
        return futures

    monkeypatch.setattr(cluster.Cluster, "_submit", submit_and_kill)
    options = {"time_limit": 0, "where": "n_nodes < 14"}
    found = index.neighbors(3, scheduler=workers.scheduler_address, **options)
    assert victim not in [nanny.pid for nanny in workers.workers.values()]
    assert found == index.neighbors(3, cache=False, **options)
    assert found.proven


def test_a_result_whose_transfer_outlasts_a_wait_still_arrives(workers, index, many_shards, monkeypatch):
    index.add(small_graphs(20))
    monkeypatch.setattr(cluster, "_SECONDS_A_WAIT", 0.002)
    assert index.neighbors(3, scheduler=workers.scheduler_address) == index.neighbors(3, cache=False)


def test_a_local_cluster_listens_on_loopback_only(workers):
    processes = [psutil.Process(), *psutil.Process().children(recursive=True)]
    listening = [
        each.laddr.ip
        for process in processes
        for each in process.net_connections()
        if each.status == "LISTEN"
    ]
    assert set(listening) == {"127.0.0.1"}


def test_the_command_starts_a_local_cluster(run, index):
    index.add(small_graphs(8))
    result = run("join", "--radius", 3, "--scheduler", "local", "--threads", 1, "--format", "json")
    assert json.loads(result.out) == index.join(3, cache=False).to_dicts()


def test_a_scheduler_that_does_not_answer_is_reported(monkeypatch):
    index = gedsearch.open()
    index.add(small_graphs(2))
    monkeypatch.setattr(cluster, "_SECONDS_TO_CONNECT", 0.2)
    # A port of our own that nothing listens on.
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        with pytest.raises(GedsearchError, match="cannot reach the Dask scheduler"):
            index.join(1, scheduler=f"tcp://127.0.0.1:{reserved.getsockname()[1]}")
