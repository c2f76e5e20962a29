"""The known right answers for the public collections, through the public API."""

import json
import os
from itertools import groupby

import pytest

import gedsearch
from gedsearch import Graph

UNHURRIED = {"time_limit": 0, "threads": 1, "cache": False}
EVERYTHING = bool(os.environ.get("GEDSEARCH_SLOW"))


def test_the_small_cases_that_other_tools_get_wrong(public):
    cases = json.loads(public.path("reference/small-cases.json").read_text())
    assert len(cases) == 10
    for case in cases:
        a, b = (
            Graph(
                side,
                {node: {"label": label} for node, label in enumerate(case[side]["nodes"])},
                [(u, v, {"label": label}) for u, v, label in case[side]["edges"]],
                directed=case["directed"],
            )
            for side in "ab"
        )
        for found in (gedsearch.distance(a, b, costs="unit"), gedsearch.distance(b, a, costs="unit")):
            assert (found.distance, found.exact) == (case["distance"], True), case["case"]


def test_the_nearest_neighbours_in_mutagenicity(public):
    index = gedsearch.open()
    index.add(public.unpacked("iam-mutagenicity"), costs="chem")
    for query, rows in groupby(public.reference("mutagenicity-knn.csv"), key=lambda row: row["query"]):
        expected = sorted((float(row["distance"]), row["target"]) for row in rows)
        nearest = index.knn(query, 6, **UNHURRIED)
        assert nearest.proven
        assert [(row.distance, row.name) for row in nearest] == expected[:6]
        with_ties = index.range(query, expected[-1][0], **UNHURRIED)
        assert [(row.distance, row.name) for row in with_ties] == expected


def test_everything_within_nine_edits_in_aids(public):
    index = gedsearch.open()
    index.add(public.path("data/aids-42k.txt.gz"))
    found = index.range(public.path("reference/aids-42k-queries.txt"), 9, **UNHURRIED)
    assert found.proven
    expected = [
        (r["query"], r["target"], float(r["distance"])) for r in public.reference("aids-42k-range.csv")
    ]
    assert sorted((row.query, row.name, row.distance) for row in found) == sorted(expected)


@pytest.mark.parametrize("collection", ["aids", "muta", "protein"])
def test_the_published_optima(public, collection):
    rows = [row for row in public.reference("optima.csv") if row["band"].startswith(collection)]
    rows = [row for n, row in enumerate(rows) if EVERYTHING or row["band"].endswith("21-30") or n % 10 == 0]
    assert len(rows) > 30
    for row in rows:
        is_small = row["band"].endswith("21-30")
        a, b = public.graphs_of_optimum(row)
        found = gedsearch.distance(a, b, costs=row["costs"], time_limit=0 if is_small else 1, threads=1)
        assert found.lower - 1e-9 <= float(row["distance"]) <= found.distance + 1e-9, row
        assert found.exact or not is_small
