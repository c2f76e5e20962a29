"""What a single call costs beside the same work in a batch, and what the cache adds to it."""

from __future__ import annotations

import random
import tempfile
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from statistics import median

import networkx as nx

import gedsearch
from benchmarks import public_data
from benchmarks.papers.common import duration, markdown
from benchmarks.speed.common import ALONE, check, collection, freeze_garbage, random_queries, timed
from gedsearch import Graph, Index
from gedsearch.formats import read_graphs

_ROUNDS = 5


def calls(seed: int) -> None:
    with tempfile.TemporaryDirectory() as folder, gedsearch.open(Path(folder, "aids.duckdb")) as index:
        index.add(public_data.path("data/aids-42k.txt.gz"))
        index.range(next(iter(index)), 0, cache=False)
        _with_and_without_the_cache(index, seed)
    _python_in_a_batch(seed)
    _small_pairs(seed)


def _with_and_without_the_cache(index: Index, seed: int) -> None:
    """Each query is new to the cache. Half are asked with it first, since one call warms the next."""
    lines, queries = [], iter(random_queries(collection("aids-42k"), 1700, seed))
    for radius, count in ((1, 600), (3, 600), (5, 300), (7, 150), (9, 50)):
        seconds = [0.0, 0.0, 0.0]
        freeze_garbage()
        for number, query in zip(range(count), queries, strict=False):
            answers = []
            for place in (0, 1, 2) if number % 2 else (1, 0, 2):
                started = time.perf_counter()
                answers.append(index.range(query, radius, threads=1, cache=place > 0))
                seconds[place] += time.perf_counter() - started
            check(answers[0] == answers[1] == answers[2], f"{query.name}: the cache changes the answer")
        # `info` writes what was kept back, and after a write `len` must ask the file whether it has changed.
        writing = timed(lambda: (index.info(), len(index)))[1] - timed(index.info)[1]
        without, filling, again = (each / count for each in seconds)
        lines.append(
            [
                radius,
                count,
                duration(without),
                duration(filling),
                f"{filling / without:.2f}",
                duration(again),
                duration(writing),
            ]
        )
    markdown(["Radius", "Calls", "`cache=False`", "Default", "Ratio", "Repeated", "Last write"], lines)


def _python_in_a_batch(seed: int) -> None:
    index = collection("aids-42k")
    queries = random_queries(index, 2000, seed)
    runs = [timed(lambda: index.range(queries, 1, **ALONE)) for _ in range(_ROUNDS)]
    found, whole = sorted(runs, key=lambda run: run[1])[_ROUNDS // 2]
    kernels = sum(stage.seconds for stage in found.stats.values())
    times = (duration(seconds / len(queries)) for seconds in (whole, kernels, whole - kernels))
    markdown(["A query at radius 1, in a batch", "In the kernels", "In Python"], [list(times)])


def _small_pairs(seed: int) -> None:
    folder = public_data.unpacked("ml-benchmarks") / "AIDS"
    graphs = random.Random(seed).sample(
        [graph for graph in read_graphs([folder]) if len(graph.nodes) == 10], 60
    )
    firsts, seconds = graphs[:30], graphs[30:]
    converted = {graph.name: graph.to_networkx() for graph in graphs}
    copies = [(replace(a), replace(b)) for a in firsts for b in seconds]
    index = gedsearch.open()
    index.add(seconds)

    def looped(distance: Callable[[Graph, Graph], float]) -> Callable[[], list[float]]:
        return lambda: [distance(a, b) for a in firsts for b in seconds]

    def backend(a: Graph, b: Graph) -> float:
        return nx.graph_edit_distance(
            converted[a.name], converted[b.name], node_match=dict.__eq__, backend="gedsearch"
        )

    ways = {
        "In one `matrix`": lambda: index.matrix(firsts, **ALONE).distance.ravel().tolist(),
        "In one `distances`, where no graph recurs": lambda: [
            row.distance for row in gedsearch.distances(copies, **ALONE)
        ],
        "`distance`": looped(lambda a, b: gedsearch.distance(a, b, threads=1).distance),
        "`distance`, of NetworkX graphs": looped(
            lambda a, b: gedsearch.distance(converted[a.name], converted[b.name], threads=1).distance
        ),
        "The NetworkX backend": looped(backend),
    }
    freeze_garbage()
    rounds = [[timed(way) for way in ways.values()] for _ in range(_ROUNDS)]
    check(all(found == rounds[0][0][0] for found, _ in rounds[0]), "pairs of 10 nodes")
    times = [median(seconds for _, seconds in runs) / len(runs[0][0]) for runs in zip(*rounds, strict=True)]
    markdown(
        ["A pair of 10 nodes", "Time", "Over `matrix`", "Over `distances`"],
        [
            [name, duration(own), *(f"{own / batch:.1f}" for batch in times[:2])]
            for name, own in zip(ways, times, strict=True)
        ],
    )
