"""Time gedsearch on MOSES and beside its strongest peers, and print Markdown for docs/scaling.md."""

from __future__ import annotations

import argparse
import tempfile
from pathlib import Path

from benchmarks.millions import moses, peers
from benchmarks.parts import parse_parts

PARTS = {
    "import": moses.importing,
    "search": moses.searching,
    "unfiltered": moses.unfiltered,
    "process": moses.processes,
    "dask": moses.on_dask,
    "fingerprints": moses.fingerprints,
    "nass": peers.beside_nass,
    "gssbbb": peers.beside_gssbbb,
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.millions", description=__doc__)
    parser.add_argument("--queries", type=int, default=20, help="how many to ask, up to 50")
    parser.add_argument(
        "--folder",
        type=Path,
        default=Path(tempfile.gettempdir()) / "gedsearch-data",
        help="where the databases of MOSES are built once, and kept",
    )
    arguments = parse_parts(parser, PARTS)
    arguments.folder.mkdir(exist_ok=True)
    for name in arguments.parts:
        print(f"## {name}\n", flush=True)
        PARTS[name](arguments.folder.resolve(), arguments.queries)


if __name__ == "__main__":
    main()
