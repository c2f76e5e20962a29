"""Large graphs against edited copies of themselves, and against unrelated ones beside SciPy."""

from __future__ import annotations

import math
import multiprocessing
import random
import resource
import sys
from collections import Counter
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from itertools import product
from statistics import mean

import networkx as nx
import numpy as np
from scipy.optimize import linear_sum_assignment, quadratic_assignment

import gedsearch
from benchmarks.large.graphs import FAMILIES, planted, shuffled
from benchmarks.papers.common import duration, markdown
from benchmarks.speed.common import check, timed
from gedsearch import Distance, Options
from gedsearch.kernels.workspace import compile_kernels
from gedsearch.methods.improve.improver import load_kernels

# Of FAQ: with fewer its node map is no better than chance, and the most are its default.
_FEWEST_ITERATIONS, _SCIPYS_ITERATIONS = 3, 30


@cache
def _warm_up() -> None:
    compile_kernels()
    load_kernels()


def measured(a: object, b: object, options: Options) -> tuple[Distance, float]:
    _warm_up()
    return timed(partial(gedsearch.distance, a, b, **options))


def planted_pairs(rng: random.Random, options: Options) -> None:
    _planted_table((1000, 2000, 3000), rng, options)


def huge_pairs(rng: random.Random, options: Options) -> None:
    """In a process of its own, so that the peak memory is that of these pairs."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
        process.submit(_planted_table, (6000, 20_000), rng, options).result()


def _planted_table(sizes: Sequence[int], rng: random.Random, options: Options) -> None:
    lines, longest, n_below = [], 0.0, 0
    for family, generate in FAMILIES.items():
        for n_edits in (10, 100):
            results = []
            for size in sizes:
                graph = generate(size, rng)
                copy, cost = planted(graph, n_edits, rng)
                found, seconds = measured(graph, copy, options | {"costs": "unit"})
                check(found.lower <= cost, f"{family} of {size} nodes with {n_edits} edits")
                results.append((found, cost))
                longest, n_below = max(longest, seconds), n_below + (found.lower < _branch(graph, copy))
            lines.append(
                [
                    family,
                    n_edits,
                    f"{sum(found.distance <= cost for found, cost in results)} of {len(sizes)}",
                    sum(found.exact for found, _ in results),
                    f"{max(found.distance / cost for found, cost in results):.2f}",
                    f"{mean(found.lower / found.distance for found, _ in results):.2f}",
                ]
            )
    markdown(
        ["Graphs", "Edits", "At most their cost", "Proven", "Upper / cost, worst", "Lower / upper"], lines
    )
    # In bytes on macOS, and in KiB elsewhere.
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    print(f"Longest call: {duration(longest)}. Peak memory, with the graphs: {peak:.0f} MiB.", end=" ")
    print(f"Lower bounds below BRANCH's: {n_below}.\n", flush=True)


def _branch(a: nx.Graph[int], b: nx.Graph[int]) -> float:
    """BRANCH under unit costs. Its distance between stars is a metric, so equal stars cancel."""
    first, second = (
        Counter(
            (label, frozenset(Counter(edge["label"] for edge in graph[node].values()).items()))
            for node, label in graph.nodes(data="label")
        )
        for graph in (a, b)
    )
    rows, columns = (
        [(label, Counter(dict(edges))) for label, edges in stars.elements()]
        for stars in (first - second, second - first)
    )
    size = max(len(rows), len(columns))
    for stars in rows, columns:
        stars += [(None, Counter())] * (size - len(stars))
    cost = np.zeros((size, size))
    for (row, (label, edges)), (column, (other, others)) in product(enumerate(rows), enumerate(columns)):
        cost[row, column] = (label != other) + max((edges - others).total(), (others - edges).total()) / 2
    return float(cost[linear_sum_assignment(cost)].sum())


def unrelated_pairs(rng: random.Random, options: Options) -> None:
    """Without labels, which SciPy's model has no place for."""
    lines = []
    for family, sizes in (
        ("random", (300, 300)),
        ("random", (1000, 1000)),
        ("random", (3000, 3000)),
        ("syntax trees", (300, 400)),
        ("syntax trees", (1200, 1600)),
        ("citations", (724, 1167)),
        ("citations", (1167, 2708)),
    ):
        a, b = (nx.Graph(shuffled(FAMILIES[family](size, rng), rng).edges) for size in sizes)
        found, seconds = measured(a, b, options | {"costs": "unit"})
        theirs, their_seconds = _cost_by_scipy(a, b, seconds)
        check(found.lower <= theirs, f"unrelated {family}")
        bounds = [f"{found.lower:.0f}", f"{found.distance:.0f}", theirs, duration(their_seconds)]
        lines.append([family, f"{len(a)}, {len(b)}", *bounds, f"{found.distance / theirs:.2f}"])
    markdown(["Graphs", "Nodes", "Lower", "Upper", "SciPy", "SciPy's time", "Ratio"], lines)


def _cost_by_scipy(a: nx.Graph[int], b: nx.Graph[int], seconds: float) -> tuple[int, float]:
    """The best cost of FAQ, and its seconds. It has no time limit, so a first run tells how much fits.

    That run counts only if it takes all the time. Then comes one from the barycentre, and more from random
    starts while there is time.
    """
    size, rng = max(len(a), len(b)), np.random.default_rng(0)
    first, second = (np.pad(nx.to_numpy_array(graph), (0, size - len(graph))) for graph in (a, b))

    def common_edges(start: str, iterations: int) -> int:
        options = {"maximize": True, "P0": start, "maxiter": iterations, "rng": rng}
        return round(float(quadratic_assignment(first, second, options=options).fun) / 2)

    n_common, spent = timed(partial(common_edges, "barycenter", _FEWEST_ITERATIONS))
    if spent < seconds:
        iterations = min(_SCIPYS_ITERATIONS, math.ceil((_FEWEST_ITERATIONS + 1) * seconds / spent))
        start, spent = "barycenter", 0.0
        while spent < seconds:
            found, taken = timed(partial(common_edges, start, iterations))
            n_common, start, spent = max(n_common, found), "randomized", spent + taken
            if iterations < _SCIPYS_ITERATIONS:
                break
    return abs(len(a) - len(b)) + a.number_of_edges() + b.number_of_edges() - 2 * n_common, spent
