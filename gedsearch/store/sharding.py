"""Which graphs share a shard: those of similar size, since they share the most signatures.

A set of graphs that is too large is halved at the roundest number between its least and its greatest id or
size. Such cuts stay where they are when graphs come and go, so a change leaves the other shards as they were.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from gedsearch.core.arrays import Int64s

# A change rebuilds a whole shard, in about three seconds, and a worker must hold one.
GRAPHS_A_SHARD = 2**18
# Nodes and edges: 70 MB or so when searched, and 400 MB while it is built.
_ELEMENTS_A_SHARD = 2**24
# A *group* is a run of ids whose graphs are divided by size. Its rows are read together, to build any shard.
_SHARDS_A_GROUP = 8
# The newest graphs are a group by themselves, or each import would rebuild the shards of all sizes. They join
# the group before them when their ids pass the next of its 2**5 steps.
_STEP_BITS = 5


def divide(ids: Int64s, n_nodes: Int64s, n_edges: Int64s) -> list[list[Int64s]]:
    """The ascending positions of each shard of each group."""
    weight = np.maximum(n_nodes + n_edges, _ELEMENTS_A_SHARD // GRAPHS_A_SHARD)

    def halved(positions: Int64s, keys: list[Int64s], n_shards: int) -> Iterator[Int64s]:
        if len(positions) == 1 or weight[positions].sum() <= n_shards * _ELEMENTS_A_SHARD:
            yield positions
            return
        values = next(each for key in keys if np.ptp(each := key[positions]))
        is_upper = values >= _rounded(values, 1)
        yield from halved(positions[~is_upper], keys, n_shards)
        yield from halved(positions[is_upper], keys, n_shards)

    if not len(ids):
        return []
    *groups, last = halved(np.arange(len(ids)), [ids], _SHARDS_A_GROUP)
    is_new = ids[last] >= _rounded(ids[last], _STEP_BITS)
    is_split = weight[last].sum() > _ELEMENTS_A_SHARD and len(last) > 1
    groups += [last[~is_new], last[is_new]] if is_split else [last]
    return [list(halved(group, [n_nodes, n_edges, ids], 1)) for group in groups]


def _rounded(values: Int64s, n_bits: int) -> int:
    """The greatest, rounded down to so many bits after those that all have in common."""
    least, greatest = int(values.min()), int(values.max())
    shift = max(0, (least ^ greatest).bit_length() - n_bits)
    return greatest >> shift << shift
