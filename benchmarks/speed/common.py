"""Collections, timing and checks that the parts share."""

from __future__ import annotations

import gc
import random
import time
from collections.abc import Callable, Iterable
from functools import cache
from pathlib import Path
from typing import TypeVar

import gedsearch
from benchmarks import public_data
from benchmarks.baselines import plain_fori
from gedsearch import Graph, Index, Options
from gedsearch.costs import resolve
from gedsearch.costs.pricing import pair_of

_Result = TypeVar("_Result")
ALONE = Options(threads=1, cache=False)


def timed(work: Callable[[], _Result]) -> tuple[_Result, float]:
    started = time.perf_counter()
    return work(), time.perf_counter() - started


def n_runs(radius: int) -> int:
    """Range searches of a few milliseconds are repeated, on both sides."""
    return 5 if radius <= 3 else 1


def freeze_garbage() -> None:
    """A full collection of the benchmark's own objects takes as long as a hundred easy queries."""
    gc.collect()
    gc.freeze()


def check(holds: bool, what: str) -> None:
    if not holds:
        raise SystemExit(f"WRONG ANSWER: {what}")


@cache
def collection(name: str) -> Index:
    """In memory, loaded and warm."""
    index = gedsearch.open()
    if name == "mutagenicity":
        _, indexing = timed(lambda: index.add(public_data.unpacked("iam-mutagenicity"), costs="chem"))
    else:
        _, indexing = timed(lambda: index.add(public_data.path(f"data/{name}.txt.gz"), costs="unit"))
    gedsearch.distance(*[Graph("warm", {0: {}})] * 2)
    first = names(index)[0]
    _, loading = timed(lambda: index.range(index.graph(first), 0, **ALONE))
    print(f"{name}: {len(index):,} graphs, indexed in {indexing:.2f} s, loaded in {loading:.2f} s\n")
    return index


def names(index: Index) -> list[str]:
    return [name for (name,) in index.sql("SELECT name FROM graphs ORDER BY name")]


def random_queries(index: Index, count: int, seed: int) -> list[Graph]:
    return [index.graph(name) for name in random.Random(seed).sample(names(index), count)]


def write_tve(path: Path, graphs: Iterable[Graph]) -> None:
    """As A*-BMao reads them."""
    with path.open("w") as file:
        for graph in graphs:
            file.write(f"t # {graph.name}\n")
            file.writelines(f"v {node} {data['label']}\n" for node, data in graph.nodes.items())
            file.writelines(f"e {u} {v} {data.get('label', 1)}\n" for u, v, data in graph.edges)


def highs_seconds(a: Graph, b: Graph, costs: str, claimed: float, cut_off: float) -> float:
    """HiGHS's own time on the FORI model, at most `cut_off`. What it finds must agree with `claimed`."""
    pair = pair_of(a, b, resolve(costs))
    bounds, seconds = plain_fori(pair, cut_off)
    lower, upper = pair.scale.interval(bounds.lower, bounds.upper)
    check(
        lower - 1e-6 <= claimed <= upper + 1e-6, f"{a.name} to {b.name}: {claimed}, HiGHS [{lower}, {upper}]"
    )
    return min(seconds, cut_off) if bounds.exact else cut_off
