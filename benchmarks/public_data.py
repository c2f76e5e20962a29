"""The public collections and their known answers, found through `GEDSEARCH_DATA`."""

from __future__ import annotations

import csv
import os
import tarfile
import tempfile
from pathlib import Path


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
