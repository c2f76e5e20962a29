"""Time gedsearch beside its peers, and print Markdown for docs/performance.md. Run it on an idle machine."""

from __future__ import annotations

import argparse

from benchmarks.speed import machine, nearest, pairs, ranges

PARTS = {
    "nearest": nearest.five_nearest,
    "range": ranges.beside_bmao,
    "optima": pairs.optima,
    "copies": pairs.copies,
    "threads": machine.two_threads,
    "compilation": machine.first_compilation,
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.speed", description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"{', '.join(PARTS)}; by default all")
    parser.add_argument("--seed", type=int, default=2026, help="draws the queries")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(PARTS):
        parser.error(f"there is no part {min(unknown)}; choose from {', '.join(PARTS)}")
    for name in arguments.parts or PARTS:
        print(f"## {name}\n", flush=True)
        PARTS[name](arguments.seed)


if __name__ == "__main__":
    main()
