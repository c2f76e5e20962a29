"""`graph_edit_distance` beside NetworkX's, on random pairs of molecules of 10 to 12 nodes.

    python -m benchmarks.networkx_peer [--pairs 8] [--seed 0] [--cut-off 30]

Both get the same NetworkX graphs and match functions, on one thread. Where NetworkX is cut off, its time
counts as the cut-off, so the ratio is too low.
"""

from __future__ import annotations

import argparse
import random
import statistics
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import networkx as nx

import gedsearch.networkx
from benchmarks import public_data
from gedsearch.formats import read_graphs

_REPEATS = 5
_MATCHES = {
    "node_match": lambda old, new: old["chem"] == new["chem"],
    "edge_match": lambda old, new: old["valence"] == new["valence"],
}


def _timed(call: Callable[[], Any]) -> tuple[float, Any]:
    start = time.perf_counter()
    result = call()
    return time.perf_counter() - start, result


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--pairs", type=int, default=8)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--cut-off", type=float, default=30.0, help="seconds for NetworkX on a pair")
    arguments = parser.parse_args()

    collection = read_graphs([public_data.path("data/iam-mutagenicity.tar.gz")])
    molecules = sorted((graph for graph in collection if 10 <= len(graph.nodes) <= 12), key=lambda g: g.name)
    drawn = [
        graph.to_networkx() for graph in random.Random(arguments.seed).sample(molecules, 2 * arguments.pairs)
    ]
    gedsearch.networkx.graph_edit_distance(nx.cycle_graph(5), nx.star_graph(5))

    print(f"{'pair':30} {'distance':>8} {'NetworkX s':>11} {'gedsearch ms':>13} {'ratio':>8}")
    times = []
    for first, second in zip(drawn[::2], drawn[1::2], strict=True):
        call = partial(gedsearch.networkx.graph_edit_distance, first, second, **_MATCHES)
        our_time, distance = statistics.median_low(_timed(call) for _ in range(_REPEATS))
        their_time, theirs = _timed(
            partial(nx.graph_edit_distance, first, second, **_MATCHES, timeout=arguments.cut_off)
        )
        cut_off = their_time >= arguments.cut_off
        if theirs != distance and not (cut_off and (theirs is None or theirs > distance)):
            raise SystemExit(f"{first.name}, {second.name}: NetworkX found {theirs}, gedsearch {distance}")
        times.append((their_time, our_time))
        print(
            f"{first.name + ' ' + second.name:30} {distance:8g} {their_time:11.2f} {1000 * our_time:13.2f} "
            f"{their_time / our_time:8.0f}{' (cut off)' if cut_off else ''}"
        )
    their_total, our_total = map(sum, zip(*times, strict=True))
    median = statistics.median(their_time / our_time for their_time, our_time in times)
    print(f"ratio of total times {their_total / our_total:.0f}, median ratio {median:.0f}")


if __name__ == "__main__":
    main()
