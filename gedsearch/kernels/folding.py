"""The compiled parts of folding loops and parallel edges away."""

from __future__ import annotations

import numpy as np

from gedsearch.arrays import Bools, Int32s, Int64s
from gedsearch.kernels.jit import kernel


@kernel
def mark_tangled(edge_start: Int64s, source: Int32s, target: Int32s, table: Int64s, tangled: Bools) -> None:
    """Mark the graphs with a loop, or with two edges between the same nodes.

    `table` is scratch for a hash set, with a power of two of entries and at least 4 for each edge of a graph.
    """
    for graph in range(len(tangled)):
        size = 4
        while size < 2 * (edge_start[graph + 1] - edge_start[graph]):
            size *= 2
        table[:size] = -1
        for edge in range(edge_start[graph], edge_start[graph + 1]):
            low, high = min(source[edge], target[edge]), max(source[edge], target[edge])
            key = np.int64(low) << 32 | high
            slot = (np.int64(low) * 2654435761 + np.int64(high) * 40503) & (size - 1)
            while table[slot] != -1 and table[slot] != key:
                slot = (slot + 1) & (size - 1)
            if low == high or table[slot] == key:
                tangled[graph] = True
                break
            table[slot] = key
