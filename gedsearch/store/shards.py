"""A collection as *shards*: runs of graphs, each with all that is needed to search it under any costs."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from gedsearch.core.arrays import Int32s, Int64s
from gedsearch.core.graph import Attributes, Graph
from gedsearch.core.pack import GraphPack, offsets
from gedsearch.formats.common.pack_builder import select
from gedsearch.store import array_files
from gedsearch.store.array_files import Arrays
from gedsearch.store.shard_folder import ShardFolder

# A shard has graphs of one run of so many ids. Twice as many are searched a tenth faster, since more of them
# share a signature. But a change rebuilds a whole shard, in about three seconds, and a worker must hold one.
IDS_A_SHARD = 2**18
# Nodes and edges: 70 MB or so when searched, and 400 MB while it is built.
_ELEMENTS_A_SHARD = 2**24
# What a search reads: the bytes for a node, for an edge, and at most for a graph's counts and place.
_NODE_NUMBERS, _EDGE_NUMBERS, _GRAPH_BYTES = 1, 3, 112


@dataclass(eq=False)
class PackShard:
    """Every set of attributes in `pack` is in use. `files` has the arrays of the shard, by their suffixes."""

    pack: GraphPack
    key: str = ""
    folder: ShardFolder | None = None
    files: dict[str, Arrays] = field(default_factory=dict)

    def derived(self, suffix: str, build: Callable[[], Arrays]) -> Arrays:
        """Arrays that depend on nothing but the shard's graphs and the suffix."""
        if suffix in self.files:
            return self.files[suffix]
        if not self.folder:
            return build()
        self.files[suffix] = arrays = self.folder.fetch(f"{self.key}-{suffix}", build)
        array_files.release(self.files[""])
        return arrays

    def release(self) -> None:
        for arrays in list(self.files.values()):
            array_files.release(arrays)

    @cached_property
    def n_bytes(self) -> int:
        """About the most memory that searching it takes."""
        pack = self.pack
        numbers = _NODE_NUMBERS * len(pack.node_label) + _EDGE_NUMBERS * len(pack.edge_label)
        is_narrow = pack.node_label.itemsize == pack.edge_label.itemsize == pack.edge_source.itemsize == 1
        return (1 if is_narrow else 4) * numbers + _GRAPH_BYTES * len(pack)

    def __getstate__(self) -> dict[str, Any]:
        # Another machine has no use for the folder. The file without a suffix is the pack.
        files = {suffix: arrays for suffix, arrays in self.files.items() if suffix}
        return {"pack": self.pack, "key": self.key, "folder": None, "files": files}


@dataclass(eq=False)
class ShardedPack:
    """What a `GraphPack` tells of its graphs, for graphs in shards. `name_rank` orders them by name."""

    shards: Sequence[PackShard]
    names: Sequence[str]
    name_rank: Int32s
    classes: Sequence[str | None] | None = None
    splits: Sequence[str | None] | None = None

    def __post_init__(self) -> None:
        self.first: list[int] = offsets([len(shard.pack) for shard in self.shards]).tolist()

    @classmethod
    def of(cls, pack: GraphPack) -> ShardedPack:
        positions = np.arange(len(pack))
        runs = runs_of(positions, np.diff(pack.node_start + pack.edge_start))
        shards = [PackShard(select(pack, positions[run])) for run in runs]
        return cls(shards, pack.names, pack.name_ranks().astype(np.int32), pack.classes, pack.splits)

    def __len__(self) -> int:
        return self.first[-1]

    def locate(self, position: int) -> tuple[int, int]:
        """A graph's shard, and its place there."""
        shard = bisect_right(self.first, position) - 1
        return shard, position - self.first[shard]

    def graph(self, position: int) -> Graph:
        shard, place = self.locate(position)
        graph = self.shards[shard].pack.graph(place)
        if self.classes or self.splits:
            class_, split = (column[position] if column else None for column in (self.classes, self.splits))
            graph = replace(graph, class_=class_, split=split)
        return graph

    def part(self, shards: range) -> ShardedPack:
        """Its positions start at 0 again."""
        run = slice(self.first[shards.start], self.first[shards.stop])
        return ShardedPack(self.shards[shards.start : shards.stop], self.names[run], self.name_rank[run])

    def label_counts(self, kind: str) -> tuple[list[Attributes], Int64s]:
        """The attributes of the nodes or of the edges, some perhaps repeatedly, and how many have each."""
        attributes = [each for shard in self.shards for each in getattr(shard.pack, f"{kind}_attributes")]
        counts = [shard.files[""][f"{kind}_counts"] for shard in self.shards]
        return attributes, np.concatenate([np.zeros(0, np.int64), *counts])


def runs_of(ids: Int64s, n_elements: Int64s) -> Iterator[slice]:
    """The positions of each shard. Adding or removing a graph changes only shards of its own run of ids."""
    for first, stop in _cuts(ids // IDS_A_SHARD):
        before = offsets(n_elements[first:stop])[:-1]
        yield from (slice(first + start, first + end) for start, end in _cuts(before // _ELEMENTS_A_SHARD))


def _cuts(values: Int64s) -> Iterator[tuple[int, int]]:
    return pairwise([*np.flatnonzero(np.diff(values, prepend=-1)).tolist(), len(values)])
