"""The command line of a benchmark that has several parts."""

from __future__ import annotations

import argparse
from collections.abc import Collection


def parse_parts(parser: argparse.ArgumentParser, names: Collection[str]) -> argparse.Namespace:
    """The arguments, with `parts` the names that were given, or else all."""
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"{', '.join(names)}; by default all")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(names):
        parser.error(f"there is no part {min(unknown)}; choose from {', '.join(names)}")
    arguments.parts = arguments.parts or list(names)
    return arguments
