"""Reading and writing graph files."""

from gedsearch.formats.options import ReadOptions
from gedsearch.formats.stream import read, read_graphs

__all__ = ["ReadOptions", "read", "read_graphs"]
