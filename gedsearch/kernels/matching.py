"""Best matchings in small matrices of non-negative profits, where any row or column may stay unmatched."""

from __future__ import annotations

import numpy as np

from gedsearch.arrays import Int32s, Int64s
from gedsearch.kernels.jit import kernel, step
from gedsearch.kernels.structs import Struct, at

FAR = 2**61


class Matcher(Struct):
    """Scratch. After a match, `partner` holds each row's column or -1, and the duals prove the value."""

    partner: Int32s
    row_dual: Int64s
    column_dual: Int64s
    owner: Int32s
    slack: Int64s
    came_from: Int32s
    reached: Int32s


def new_matcher(size: int) -> Matcher:
    narrow = {name: np.zeros(size + 1, np.int32) for name in ("partner", "owner", "came_from", "reached")}
    wide = {name: np.zeros(size + 1, np.int64) for name in ("row_dual", "column_dual", "slack")}
    return Matcher(**narrow, **wide)


@step
def best_matching(matcher: Matcher, profit: Int64s, stride: int, rows: int, columns: int) -> int:
    """The Hungarian method, with non-negative duals in place of dummy rows and columns."""
    partner, owner = matcher.partner, matcher.owner
    for column in range(columns):
        owner[column] = -1
        matcher.column_dual[column] = 0
    for row in range(rows):
        best, choice = 0, -1
        for column in range(columns):
            value = profit[row * stride + column] - matcher.column_dual[column]
            if value > best or (value == best and best > 0 and owner[column] < 0):
                best, choice = value, column
        matcher.row_dual[row] = best
        partner[row] = -1
        if choice >= 0 and owner[choice] < 0:
            partner[row], owner[choice] = choice, row
        elif choice >= 0:
            _augment(matcher, profit, stride, row, columns)
    total = 0
    for row in range(rows):
        if partner[row] >= 0:
            total += profit[row * stride + partner[row]]
    return total


@step
def _augment(matcher: Matcher, profit: Int64s, stride: int, root: int, columns: int) -> None:
    """Grow a tree from `root` until it reaches a free column, or a row that can go unmatched."""
    partner, owner, slack, reached = matcher.partner, matcher.owner, matcher.slack, matcher.reached
    row_dual, column_dual = matcher.row_dual, matcher.column_dual
    for column in range(columns):
        slack[column], reached[column] = FAR, 0
    row, distance = root, 0
    quit_row, quit_distance = root, row_dual[root]
    while True:
        nearest, end = quit_distance, -1
        for column in range(columns):
            if not reached[column]:
                through = distance + row_dual[row] + column_dual[column] - profit[row * stride + column]
                if through < slack[column]:
                    slack[column], matcher.came_from[column] = through, row
                if slack[column] < nearest:
                    nearest, end = slack[column], column
        distance = nearest
        if end < 0 or owner[end] < 0:
            break
        reached[end] = 1
        row = owner[end]
        if distance + row_dual[row] < quit_distance:
            quit_row, quit_distance = row, distance + row_dual[row]
    row_dual[root] -= distance
    for column in range(columns):
        if reached[column]:
            column_dual[column] += distance - slack[column]
            row_dual[owner[column]] -= distance - slack[column]
    if end < 0:
        end, partner[quit_row] = partner[quit_row], -1
    while end >= 0:
        row = matcher.came_from[end]
        owner[end] = row
        end, partner[row] = partner[row], end


class _Blocks(Struct):
    profit: Int64s
    row_start: Int64s
    column_start: Int64s
    best: Int64s


def match_blocks(profit: Int64s, row_start: Int64s, column_start: Int64s) -> Int64s:
    """The value of the best matching within each block of a matrix."""
    best = np.zeros((len(row_start) - 1, len(column_start) - 1), np.int64)
    widest = max(int(np.diff(start).max(initial=0)) for start in (row_start, column_start))
    blocks = _Blocks(profit=profit, row_start=row_start, column_start=column_start, best=best)
    _match_blocks(new_matcher(widest), blocks, *best.shape)
    return best


@kernel
def _match_blocks(matcher: Matcher, blocks: _Blocks, rows: int, columns: int) -> None:
    stride = blocks.column_start[columns]
    for row in range(rows):
        top, bottom = blocks.row_start[row], blocks.row_start[row + 1]
        for column in range(columns):
            left, right = blocks.column_start[column], blocks.column_start[column + 1]
            block = at(blocks.profit, top * stride + left)
            blocks.best[row * columns + column] = best_matching(
                matcher, block, stride, bottom - top, right - left
            )
