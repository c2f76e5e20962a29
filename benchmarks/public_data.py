"""The public collections and their known answers, found through `GEDSEARCH_DATA`."""

from __future__ import annotations

import csv
import os
import tarfile
import tempfile
from pathlib import Path

from gedsearch import Graph
from gedsearch.formats import read_graphs


def available() -> bool:
    return bool(os.environ.get("GEDSEARCH_DATA"))


def path(relative: str) -> Path:
    if not available():
        raise SystemExit("Set GEDSEARCH_DATA to the folder that holds data/ and reference/.")
    return Path(os.environ["GEDSEARCH_DATA"]).resolve() / relative


def unpacked(archive: str) -> Path:
    """The contents of `data/<archive>.tar.gz`, unpacked once into the temporary folder."""
    source = path(f"data/{archive}.tar.gz")
    folder = Path(tempfile.gettempdir()) / "gedsearch-data" / f"{archive}-{source.stat().st_size}"
    if not folder.exists():
        folder.parent.mkdir(exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder.parent) as staging, tarfile.open(source) as tar:
            tar.extractall(Path(staging) / "all", filter="data")
            try:
                (Path(staging) / "all").rename(folder)
            except OSError:
                # Another process may have finished first.
                if not folder.exists():
                    raise
    return folder


def reference(name: str) -> list[dict[str, str]]:
    with path(f"reference/{name}").open(newline="") as file:
        return list(csv.DictReader(file))


def graphs_of_optimum(row: dict[str, str]) -> list[Graph]:
    """The two graphs of a row of `optima.csv`."""
    files = row["graph_a"], row["graph_b"]
    return [next(read_graphs([unpacked(f"iam-{file.split('/')[0].lower()}") / file])) for file in files]
