"""Pairs of moderate size that the tree alone does not close in time."""

from __future__ import annotations

import json
import random
from statistics import mean, median

import networkx as nx

from benchmarks import public_data
from benchmarks.large.graphs import random_graph
from benchmarks.large.versions import measured
from benchmarks.papers.common import collection, duration, markdown, percent
from benchmarks.speed.common import check
from gedsearch import Distance, Options

_PAIRS_A_KIND, _MAX_DRAWS, _IMDB_PAIRS = 10, 300, 50
# Of the time limit: what a pair of the ablation gets, and what the tree alone must need for it to be hard.
_ABLATION_SHARE, _HARD_SHARE = 0.35, 0.03


def ablation(rng: random.Random, options: Options) -> None:
    """`refine="none"` is the tree alone."""
    seconds = options["time_limit"] or 0
    options = options | {"time_limit": _ABLATION_SHARE * seconds}
    molecules = [graph for graph in collection("MUTA") if 70 <= len(graph.nodes) <= 140]
    proteins = [graph for graph in collection("PROTEIN") if len(graph.nodes) >= 45]
    kinds = {
        "Mutagenicity, 70 to 140 nodes": ("chem", lambda: rng.sample(molecules, 2)),
        "Protein, 45 nodes or more": ("protein", lambda: rng.sample(proteins, 2)),
        "Random, 100 nodes": ("unit", lambda: [random_graph(100, rng, is_labelled=False) for _ in range(2)]),
    }
    lines = []
    for kind, (costs, draw) in kinds.items():
        results: list[tuple[Distance, Distance]] = []
        trial = options | {"costs": costs, "refine": "none", "time_limit": _HARD_SHARE * seconds}
        for _ in range(_MAX_DRAWS):
            a, b = draw()
            if measured(a, b, trial)[0].exact:
                continue
            alone, auto = (
                measured(a, b, options | {"costs": costs, "refine": how})[0] for how in ("none", "auto")
            )
            check(max(alone.lower, auto.lower) <= min(alone.distance, auto.distance) + 1e-6, kind)
            results.append((alone, auto))
            if len(results) == _PAIRS_A_KIND:
                break
        gains = [100 * round(1 - auto.distance / alone.distance, 9) for alone, auto in results]
        proven = [sum(found.exact for found in column) for column in zip(*results, strict=True)]
        changes = sum(gain > 0 for gain in gains), sum(gain < 0 for gain in gains)
        lines.append([kind, len(results), *proven, *changes, percent(mean(gains))])
    markdown(["Graphs", "Pairs", "Proven, `none`", "Proven, `auto`", "Better", "Worse", "Mean gain"], lines)


def imdb(rng: random.Random, options: Options) -> None:
    folder, options = public_data.unpacked("ml-benchmarks"), options | {"costs": "unit"}
    graphs = {
        file.relative_to(folder).as_posix(): nx.Graph(json.loads(file.read_text())["graph"])
        for file in sorted(folder.glob("IMDB/*/*.json"))
    }
    large = [graph for graph in graphs.values() if len(graph) >= 30]
    rows = [row for row in public_data.reference("ml-pairs.csv") if row["graph_a"] in graphs]
    drawn = [measured(*rng.sample(large, 2), options) for _ in range(_IMDB_PAIRS)]
    listed = [measured(graphs[row["graph_a"]], graphs[row["graph_b"]], options) for row in rows]
    lines = [
        [name, f"{sum(found.exact for found, _ in results)} of {len(results)}"]
        + [duration(summary(seconds for _, seconds in results)) for summary in (median, max)]
        for name, results in (("Both of 30 nodes or more", drawn), ("ml-pairs.csv", listed))
    ]
    markdown(["Pairs", "Proven", "Median", "Longest"], lines)
    changes = [found.distance - float(row["published"]) for (found, _), row in zip(listed, rows, strict=True)]
    print(
        f"Against ml-pairs.csv: {sum(c < 0 for c in changes)} below, {sum(c > 0 for c in changes)} above.\n"
    )
