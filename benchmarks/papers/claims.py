"""The default method against known answers."""

from __future__ import annotations

import math
from pathlib import PurePath

from benchmarks import public_data
from benchmarks.papers.common import Sampling, cmu_table, collection, duration, markdown

_SECONDS = 10
# The table keeps about eight digits.
_CMU_NOISE = 1e-6


def cmu_house(sampling: Sampling) -> None:
    known = cmu_table()
    table = sampling.compare(collection("CMU"), ["auto"], sampling.of(list(known), 660), "cmu", _SECONDS)
    ratios = [(run.upper + 1) / (known[run.source, run.target] + 1) for run in table.runs]
    better, worse = (
        sum(ratio < 1 - _CMU_NOISE for ratio in ratios),
        sum(ratio > 1 + _CMU_NOISE for ratio in ratios),
    )
    [row] = table
    counts = [row.pairs, better, row.pairs - better - worse, worse, row.proven]
    markdown(
        ["Pairs", "Below the table", "Equal", "Above", "Proven", "Mean time", "Longest"],
        [[*counts, duration(row.t_avg), duration(row.t_max)]],
    )


def protein(sampling: Sampling) -> None:
    bands: dict[str, dict[tuple[str, str], float]] = {}
    for row in public_data.reference("optima.csv"):
        if row["costs"] == "protein":
            names = PurePath(row["graph_a"]).stem, PurePath(row["graph_b"]).stem
            bands.setdefault(row["band"], {})[names] = float(row["distance"])
    rows = []
    for band, optima in bands.items():
        pairs = sampling.of(list(optima), 10)
        table = sampling.compare(collection("PROTEIN"), ["auto"], pairs, "protein", _SECONDS)
        runs = [(run, optima[run.source, run.target]) for run in table.runs]
        if not all(run.lower - 1e-6 <= optimum <= run.upper + 1e-6 for run, optimum in runs):
            raise SystemExit(f"{band}: an interval misses the published optimum")
        found = sum(math.isclose(run.upper, optimum) for run, optimum in runs)
        rows.append([band, len(runs), found, table[0].proven, duration(table[0].t_avg)])
    markdown(["Band", "Pairs", "Optimum found", "Proven", "Mean time"], rows)
