"""What a second thread gains, and what the first compilation takes."""

from __future__ import annotations

import os
import random
import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import partial

import gedsearch
from benchmarks.papers import common
from benchmarks.papers.common import duration, markdown
from benchmarks.speed.common import check, collection, freeze_garbage, random_queries, timed

_HARD_SECONDS, _TOO_HARD_SECONDS = 1.0, 6.0
# Enough for a batch of some seconds, and for a few hard queries.
_N_CASES = 1000


def two_threads(seed: int) -> None:
    index = collection("aids-42k")
    queries = random_queries(index, _N_CASES, seed)

    def batch(threads: int) -> object:
        return list(index.range(queries, 7, threads=threads, cache=False, time_limit=0))

    def query(number: int, threads: int) -> object:
        found = index.knn(queries[number], 5, threads=threads, cache=False, time_limit=_TOO_HARD_SECONDS)
        return list(found) if found.proven else None

    proteins = [graph for graph in common.collection("PROTEIN") if 30 < len(graph.nodes) <= 50]

    def pair(number: int, threads: int) -> object:
        a, b = random.Random(seed + number).sample(proteins, 2)
        found = gedsearch.distance(a, b, costs="protein", threads=threads, time_limit=_TOO_HARD_SECONDS)
        return found.distance if found.exact else None

    freeze_garbage()
    (alone, one), (together, two) = timed(lambda: batch(1)), timed(lambda: batch(2))
    check(alone == together, "a batch on two threads")
    lines = [
        [f"{_N_CASES:,} range queries, aids-42k, radius 7", duration(one), duration(two), f"{one / two:.2f}"]
    ]
    lines.append(["Hard 5-NN queries, aids-42k, one at a time", *_on_hard_cases(query)])
    lines.append(["Hard pairs of proteins, one at a time", *_on_hard_cases(pair)])
    markdown(["Work", "One thread", "Two threads", "Ratio"], lines)


def _on_hard_cases(solve: Callable[[int, int], object]) -> list[str]:
    """The first five cases that one thread proves, but not quickly."""
    times: list[tuple[float, float]] = []
    for number in range(_N_CASES):
        alone, one = timed(lambda n=number: solve(n, 1))
        if alone is not None and one > _HARD_SECONDS:
            together, two = timed(lambda n=number: solve(n, 2))
            check(together in (alone, None), "a hard case on two threads")
            times.append((one, two))
        if len(times) == 5:
            break
    one, two = map(sum, zip(*times, strict=True))
    return [duration(one), duration(two), f"{one / two:.2f}"]


def first_compilation(_: int) -> None:
    script = "import gedsearch as g; i = g.open(); i.add('examples/molecules'); i.knn('examples/query.gxl')"
    checkouts, lines = {"This": ".", "The first release": os.environ.get("GEDSEARCH_RELEASED")}, []
    for version, checkout in checkouts.items():
        if checkout:
            with tempfile.TemporaryDirectory() as folder:
                command, environment = (
                    [sys.executable, "-c", script],
                    os.environ | {"NUMBA_CACHE_DIR": folder},
                )
                run = partial(subprocess.run, command, cwd=checkout, env=environment, check=True)
                lines.append([version, *(duration(timed(run)[1]) for _ in range(2))])
    markdown(["Version", "First process", "Second"], lines)
