"""A collection as *shards*, each with all that is needed to search its graphs under any costs."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain, pairwise
from typing import Any

import numpy as np

from gedsearch.core.arrays import Int32s, Int64s
from gedsearch.core.graph import Attributes, Graph
from gedsearch.core.pack import GraphPack, offsets
from gedsearch.formats.common.pack_builder import select
from gedsearch.store import array_files
from gedsearch.store.array_files import Arrays
from gedsearch.store.shard_folder import ShardFolder
from gedsearch.store.sharding import divide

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
    """What a `GraphPack` tells of its graphs, for graphs in shards.

    A graph's *position* is its place in the collection, and its *slot* its place if the shards are laid end
    to end. `positions` and `name_rank`, which orders the graphs by name, are by slot.
    """

    shards: Sequence[PackShard]
    positions: Int32s
    slots: Int32s
    name_rank: Int32s
    names: Sequence[str]
    classes: Sequence[str | None] | None = None
    splits: Sequence[str | None] | None = None

    def __post_init__(self) -> None:
        self.first: list[int] = offsets([len(shard.pack) for shard in self.shards]).tolist()

    @classmethod
    def of(cls, pack: GraphPack) -> ShardedPack:
        groups = divide(np.arange(len(pack)), np.diff(pack.node_start), np.diff(pack.edge_start))
        shards = [PackShard(select(pack, members)) for group in groups for members in group]
        orders = orders_of(groups, pack.by_name())
        return cls(shards, **orders, names=pack.names, classes=pack.classes, splits=pack.splits)

    def __len__(self) -> int:
        return self.first[-1]

    def locate(self, slot: int) -> tuple[int, int]:
        """A graph's shard, and its place there."""
        shard = bisect_right(self.first, slot) - 1
        return shard, slot - self.first[shard]

    def graph(self, position: int) -> Graph:
        shard, place = self.locate(int(self.slots[position]))
        graph = self.shards[shard].pack.graph(place)
        if self.classes or self.splits:
            class_, split = (column[position] if column else None for column in (self.classes, self.splits))
            graph = replace(graph, class_=class_, split=split)
        return graph

    def parts(self) -> Iterator[ShardedPack]:
        """A pack of each shard alone, whose positions are its places."""
        counting = np.arange(max(np.diff(self.first), default=0), dtype=np.int32)
        for shard, (first, stop) in zip(self.shards, pairwise(self.first), strict=True):
            places = counting[: stop - first]
            yield ShardedPack([shard], places, places, self.name_rank[first:stop], shard.pack.names)

    def members(self, shard: int) -> Int32s:
        """Its positions, which ascend."""
        return self.positions[self.first[shard] : self.first[shard + 1]]

    def label_counts(self, kind: str) -> tuple[list[Attributes], Int64s]:
        """The attributes of the nodes or of the edges, some perhaps repeatedly, and how many have each."""
        attributes = [each for shard in self.shards for each in getattr(shard.pack, f"{kind}_attributes")]
        counts = [shard.files[""][f"{kind}_counts"] for shard in self.shards]
        return attributes, np.concatenate([np.zeros(0, np.int64), *counts])


def orders_of(groups: list[list[Int64s]], by_name: Int64s) -> dict[str, Any]:
    """Those of a `ShardedPack`, from what `divide` gives and the positions in the order of names."""
    positions = np.concatenate([np.zeros(0, np.int32), *chain(*groups)], dtype=np.int32)
    slots = _inverse(positions)
    return {"positions": positions, "slots": slots, "name_rank": _inverse(slots[by_name])}


def _inverse(order: Int32s) -> Int32s:
    inverse = np.empty(len(order), np.int32)
    inverse[order] = np.arange(len(order))
    return inverse
