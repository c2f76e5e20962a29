"""Branch and bound for graphs of up to 16 nodes. It ends before the solver would have set up its relaxation.

A tree node has placed some rows. Sending a free row i to a free column k is then *worth* at most

    g[i, k] = cell[i, k] + min(share[i], share[k])

where `cell` includes the edges to placed rows, and the shares only arcs to free nodes. For any prices u >= 0,
what is left to earn is at most

    sum u[i] + sum over k of max(0, max over i of g[i, k] - u[i])

All that is in the steps of `small_layout`; node maps are priced in ticks. docs/solver.md has the proofs.
"""

from __future__ import annotations

import numpy as np

from gedsearch.core.arrays import Int16s, Int32s, Int64s
from gedsearch.kernels.exact.small_layout import (
    FORBIDDEN,
    MAX_WORTH,
    SQUARE,
    WIDTH,
    SmallLayout,
    in_steps,
    lay_out_small_pair,
    new_small_layout,
)
from gedsearch.kernels.problem import Adjacency, Problem, raise_lower, update_incumbent
from gedsearch.kernels.runtime.jit import inline, step
from gedsearch.kernels.runtime.simd import (
    Vector,
    bit_count,
    bitmask,
    load_wide,
    lowest_bit,
    maximum,
    minimum,
    reduce_max,
    reduce_sum,
    store,
    where,
)
from gedsearch.kernels.runtime.structs import Struct, at, zeros

# With more rows than the first, unless most are twins, the solver is quicker. It also takes over after so
# many tree nodes. Tuned on random pairs of molecules, drawings and social networks.
_FEW_ROWS, _MAX_TREE_NODES = 12, 2500
# The part of its row's greatest worth that a price starts with. Descent lowers prices more easily.
_FIRST_PRICE = 0.8


class SmallSearch(Struct):
    """`needed` is the least profit of a node map that matters. `column_of` a deleted row is -1."""

    layout: SmallLayout
    needed: int
    column_of: Int32s
    node_map: Int32s
    # A number, a vector or a matrix for each depth.
    free_rows: Int64s
    earned: Int64s
    cell: Int16s
    price: Int16s
    row_share: Int16s
    column_share: Int16s
    # The row to branch on. Deleting it has the bound `base`; a column adds its lane of `children`.
    row: Int64s
    base: Int64s
    children: Int16s
    may_delete: Int64s
    # Of the present tree node: its free rows, their g, and the greatest g - u of the rows before each.
    n_listed: int
    listed: Int64s
    worth: Int16s
    earlier: Int16s


def new_small_search() -> SmallSearch:
    return SmallSearch(
        layout=new_small_layout(),
        **zeros(np.int32, WIDTH, "column_of node_map"),
        **zeros(np.int64, WIDTH + 1, "free_rows earned row base may_delete listed"),
        **zeros(np.int16, (WIDTH + 1) * SQUARE, "cell"),
        **zeros(np.int16, (WIDTH + 1) * WIDTH, "price row_share column_share children worth earlier"),
    )


@step
def search_small_pair(problem: Problem, search: SmallSearch, threshold: int) -> None:
    """Decide the pair. If that would take too long, only its upper bound may have fallen."""
    rows, depth = lay_out_small_pair(problem, search.layout), 0
    if rows.n_nodes > max(_FEW_ROWS, 2 * search.layout.rows.n_later_twins):
        return
    _enter_root(search)
    _set_cutoff(problem, search, threshold)
    for _ in range(_MAX_TREE_NODES):
        if depth == rows.n_nodes:
            _offer_node_map(problem, search)
            _set_cutoff(problem, search, threshold)
        if depth == rows.n_nodes or not _branch(search, depth):
            depth -= 1
        while depth >= 0 and not _enter_next_child(search, rows, depth):
            depth -= 1
        if depth < 0 or problem.lower == problem.upper:
            raise_lower(problem, min(problem.upper, threshold + 1))
            return
        depth += 1


@inline
def _enter_root(search: SmallSearch) -> None:
    layout, column_share = search.layout, load_wide(search.layout.columns.share, 0)
    search.free_rows[0] = (1 << layout.rows.n_nodes) - 1
    store(search.row_share, 0, load_wide(layout.rows.share, 0))
    store(search.column_share, 0, column_share)
    for i in range(layout.rows.n_nodes):
        cell = load_wide(layout.cell, i * WIDTH)
        store(search.cell, i * WIDTH, cell)
        greatest = reduce_max(cell + minimum(column_share, layout.rows.share[i]))
        search.price[i] = int(_FIRST_PRICE * max(0, greatest))


@inline
def _set_cutoff(problem: Problem, search: SmallSearch, threshold: int) -> None:
    granule = problem.tables.granule
    cutoff = min(problem.upper - 1, threshold) // granule * granule
    search.needed = in_steps(search.layout, problem.total - cutoff)


@inline
def _offer_node_map(problem: Problem, search: SmallSearch) -> None:
    is_swapped = search.layout.is_swapped
    for i in range(problem.source.n_nodes):
        search.node_map[i] = -1 if is_swapped else search.column_of[i]
    for k in range(problem.target.n_nodes if is_swapped else 0):
        if search.column_of[k] >= 0:
            search.node_map[search.column_of[k]] = k
    update_incumbent(problem, search.node_map)


@inline
def _branch(search: SmallSearch, depth: int) -> bool:
    """Choose a row, and bound its children. False if the tree node is pruned."""
    price, lacking = at(search.price, depth * WIDTH), search.needed - search.earned[depth]
    if _bound(search, depth, price) < lacking:
        return False
    bound, column_prices = _improve_prices(search, price)
    if bound < lacking:
        return False
    row = _choose_row(search, depth, price, column_prices - min(bound - lacking, MAX_WORTH))
    others, base = column_prices * 0, search.earned[depth]
    for place in range(search.n_listed):
        i = search.listed[place]
        if i != row:
            others, base = maximum(others, load_wide(search.worth, i * WIDTH) - price[i]), base + price[i]
    store(search.children, depth * WIDTH, load_wide(search.worth, row * WIDTH) - others)
    search.row[depth], search.base[depth] = row, base + reduce_sum(others)
    # No fewer columns are free than rows, so a deleted row could still take one.
    search.may_delete[depth] = not search.layout.never_lose >> row & 1
    return True


@inline
def _bound(search: SmallSearch, depth: int, price: Int16s) -> int:
    """Under the parent's prices."""
    cell, row_share = at(search.cell, depth * SQUARE), at(search.row_share, depth * WIDTH)
    column_share, left = load_wide(search.column_share, depth * WIDTH), search.free_rows[depth]
    greatest, bound, search.n_listed = column_share * 0, 0, bit_count(left)
    for place in range(search.n_listed):
        search.listed[place] = i = lowest_bit(left)
        left &= left - 1
        worth = load_wide(cell, i * WIDTH) + minimum(column_share, row_share[i])
        store(search.worth, i * WIDTH, worth)
        store(search.earlier, i * WIDTH, greatest)
        greatest, bound = maximum(greatest, worth - price[i]), bound + int(price[i])
    return bound + int(reduce_sum(greatest))


@inline
def _improve_prices(search: SmallSearch, price: Int16s) -> tuple[int, Vector]:
    """A round of coordinate descent: each price goes halfway between its row's two best offers.

    Returns the bound, and each column's part of it.
    """
    later, bound = load_wide(search.worth, 0) * 0, 0
    for place in range(search.n_listed - 1, -1, -1):
        i = search.listed[place]
        worth = load_wide(search.worth, i * WIDTH)
        offers = maximum(worth - maximum(later, load_wide(search.earlier, i * WIDTH)), 0)
        best = reduce_max(offers)
        second = reduce_max(where(offers == best, 0, offers))
        price[i] = own = best if bit_count(bitmask(offers == best)) > 1 else best + second >> 1
        later, bound = maximum(later, worth - own), bound + int(own)
    return bound + int(reduce_sum(later)), later


@inline
def _choose_row(search: SmallSearch, depth: int, price: Int16s, least: Vector) -> int:
    """The one with the fewest columns for each of its free edges. A column counts from a g - u of `least`."""
    row, fewest, its_edges = 0, WIDTH + 1, 0
    for place in range(search.n_listed):
        i = search.listed[place]
        n_columns = WIDTH - bit_count(bitmask(load_wide(search.worth, i * WIDTH) - price[i] < least))
        n_edges = bit_count(search.layout.rows.neighbours[i] & search.free_rows[depth]) + 1
        if n_columns * its_edges < fewest * n_edges:
            row, fewest, its_edges = i, n_columns, n_edges
    return row


@inline
def _enter_next_child(search: SmallSearch, rows: Adjacency, depth: int) -> bool:
    """The most promising one that is left. False if there is none."""
    children, base = load_wide(search.children, depth * WIDTH), search.base[depth]
    best = reduce_max(children)
    if search.may_delete[depth] and best <= 0 and base >= search.needed:
        search.may_delete[depth], k = False, -1
    elif best > FORBIDDEN // 2 and base + best >= search.needed:
        k = lowest_bit(bitmask(children == best))
    else:
        return False
    _place(search, rows, depth, k)
    if k >= 0:
        _forbid_orbit(search, depth, k)
    return True


@inline
def _place(search: SmallSearch, rows: Adjacency, depth: int, k: int) -> None:
    """Set up the next depth, where this one's row has gone to k."""
    layout, row, here, below = search.layout, search.row[depth], depth * WIDTH, (depth + 1) * WIDTH
    cell, next_cell = at(search.cell, depth * SQUARE), at(search.cell, (depth + 1) * SQUARE)
    search.free_rows[depth + 1] = left = search.free_rows[depth] ^ 1 << row
    while left:
        i, left = lowest_bit(left), left & left - 1
        store(next_cell, i * WIDTH, load_wide(cell, i * WIDTH))
    store(search.price, below, load_wide(search.price, here))
    row_share, column_share = load_wide(search.row_share, here), load_wide(search.column_share, here)
    store(search.row_share, below, row_share - load_wide(layout.rows.loss, row * WIDTH))
    search.column_of[row], search.earned[depth + 1] = k, search.earned[depth]
    if k >= 0:
        column_share = column_share - load_wide(layout.columns.loss, k * WIDTH)
        search.earned[depth + 1] += cell[row * WIDTH + k]
        for p in range(rows.start[row], rows.start[row + 1]):
            link = load_wide(layout.links, layout.kind[p] * SQUARE + k * WIDTH)
            store(next_cell, rows.head[p] * WIDTH, load_wide(cell, rows.head[p] * WIDTH) + link)
    store(search.column_share, below, column_share)


@inline
def _forbid_orbit(search: SmallSearch, depth: int, k: int) -> None:
    """Later children need no node map that an exchange of twins turns into one of the child at k."""
    cell, columns = at(search.cell, depth * SQUARE), search.layout.columns.twins[k]
    twins = search.layout.rows.twins[search.row[depth]] & search.free_rows[depth + 1]
    while columns:
        l, columns, left = lowest_bit(columns), columns & columns - 1, twins
        search.children[depth * WIDTH + l] = FORBIDDEN
        while left:
            cell[lowest_bit(left) * WIDTH + l], left = FORBIDDEN, left & left - 1
