"""Single pairs: the published optima, and graphs against shuffled copies of themselves."""

from __future__ import annotations

import random
from itertools import groupby
from statistics import mean, median

import numpy as np

import gedsearch
from benchmarks import public_data
from benchmarks.papers.common import collection, duration, markdown, percent
from benchmarks.speed.common import check, freeze_garbage, highs_seconds, timed
from gedsearch import Distance, Graph
from gedsearch.costs import resolve
from gedsearch.costs.pricing import pair_of

_HIGHS_SECONDS = 3.0


def _distance(a: Graph, b: Graph, costs: str) -> tuple[Distance, float]:
    return timed(lambda: gedsearch.distance(a, b, costs=costs, threads=1))


def optima(_: int) -> None:
    lines, ratios = [], []
    _distance(*collection("PROTEIN")[:2], "protein")
    for band, rows in groupby(public_data.reference("optima.csv"), key=lambda row: row["band"]):
        proven, ours, theirs, above, below = 0, [], [], [], []
        for row in rows:
            (a, b), optimum = public_data.graphs_of_optimum(row), float(row["distance"])
            found, seconds = _distance(a, b, row["costs"])
            check(found.lower - 1e-6 <= optimum <= found.distance + 1e-6, f"{a.name} to {b.name}")
            proven += found.exact
            ours.append(seconds)
            above.append(100 * round(found.distance - optimum, 6) / optimum)
            below.append(100 * round(optimum - found.lower, 6) / optimum)
            if band.endswith("21-30"):
                theirs.append(highs_seconds(a, b, row["costs"], optimum, _HIGHS_SECONDS))
                ratios.append((theirs[-1], seconds))
        line = [band, f"{proven} of {len(ours)}", duration(median(ours)), duration(max(ours))]
        line += [percent(mean(above)), percent(mean(below))]
        lines.append(
            line
            + ([duration(median(theirs)), f"{median(theirs) / median(ours):.0f}"] if theirs else ["", ""])
        )
    markdown(
        ["Band", "Proven", "Median", "Longest", "Upper above", "Lower below", "HiGHS, median", "Ratio"], lines
    )
    print(f"21-30 nodes, median of the pairs' ratios: {median(their / our for their, our in ratios):.0f}\n")


def shuffled(graph: Graph, rng: random.Random) -> Graph:
    nodes = rng.sample(list(graph.nodes.items()), len(graph.nodes))
    return Graph(graph.name, dict(nodes), rng.sample(graph.edges, len(graph.edges)))


def edited(graph: Graph, rng: random.Random) -> Graph:
    """After three edits, each a node relabelled, an edge deleted or an edge inserted."""
    nodes, edges = dict(graph.nodes), list(graph.edges)
    for kind in rng.choices(range(3), k=3):
        u, v = rng.sample(list(nodes), 2)
        if kind == 0:
            nodes[u] = nodes[v]
        elif kind == 1 and edges:
            edges.pop(rng.randrange(len(edges)))
        elif edges and not any({u, v} == {a, b} for a, b, _ in edges):
            edges.append((u, v, rng.choice(edges)[2]))
    return Graph(graph.name, nodes, edges)


def copies(seed: int) -> None:
    lines, rng = [], random.Random(seed)
    for name, costs in (("MUTA", "chem"), ("PROTEIN", "protein")):
        graphs = collection(name)
        _distance(graphs[0], graphs[1], costs)
        freeze_garbage()
        plain = [_distance(graph, shuffled(graph, rng), costs) for graph in graphs]
        good = sum(found.exact and found.distance == 0 for found, _ in plain)
        lines.append([name, "shuffled", f"{good} of {len(graphs)}", sum(found.exact for found, _ in plain)])
        lines[-1] += [duration(summary(seconds for _, seconds in plain)) for summary in (median, max)]
        changed, good = [], 0
        for graph in graphs:
            other = edited(graph, rng)
            pair = pair_of(graph, other, resolve(costs))
            cost = pair.scale.interval(0, pair.price(np.arange(len(graph.nodes), dtype=np.int32)))[1]
            changed.append(_distance(graph, shuffled(other, rng), costs))
            check(changed[-1][0].lower <= cost + 1e-9, f"{graph.name} against its edited copy")
            good += changed[-1][0].distance <= cost + 1e-9
        lines.append(
            [name, "three edits", f"{good} of {len(graphs)}", sum(found.exact for found, _ in changed)]
        )
        lines[-1] += [duration(summary(seconds for _, seconds in changed)) for summary in (median, max)]
    markdown(["Collection", "Copy", "At most the edits' cost", "Proven", "Median", "Longest"], lines)
