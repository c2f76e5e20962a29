"""How a pair that the passes left open shares its time between its tree, its improver and the MILPs."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING
from weakref import finalize

from gedsearch.core.deadline import Deadline
from gedsearch.core.pair import Bounds, Pair
from gedsearch.kernels.exact.layout import MAX_LINKS
from gedsearch.search.records import SearchOptions
from gedsearch.search.trees import SharedTree

if TYPE_CHECKING:
    from gedsearch.methods.improve.improver import Finding, Improver

# The tree has proved faster than HiGHS on all data tried, so a pair gets so many nanoseconds before the
# MILPs.
_FIRST_ALLOWANCE = 15_000_000_000
# Nanoseconds that the tree of a small pair has to itself, or a tenth of the time left if that is less.
_HEAD_START = 300_000_000
# The improver's time for each unit of the tree's: while the tree may well close the gap, and while it will
# not.
_SHARE_IF_NARROW, _SHARE_IF_WIDE = 0.1, 2.0
# What one sweep takes for each link, roughly. A large pair's tree begins only with time for so many sweeps,
# once the improver has had the time of so many, and gets no turn when there is time for only so many.
_NANOSECONDS_A_LINK = 2.5
_SWEEPS_TO_BEGIN, _SWEEPS_OF_WAITING, _SWEEPS_A_TURN = 16, 4, 4


class OpenPair:
    """It is overdue, and goes to the MILPs for a while, once it has had `allowance` nanoseconds."""

    def __init__(
        self, pair: Pair, options: SearchOptions, deadline: Deadline, tree: SharedTree | None = None
    ) -> None:
        self._pair, self._refine, self._deadline = pair, options.refine, deadline
        self.tree, self.allowance = tree or SharedTree(pair, options, deadline), _FIRST_ALLOWANCE
        self._may_improve = self.tree.is_large or options.refine == "auto"
        # On a large pair the MILPs could only do VPLS, which the improver does faster.
        self.suits_milps = options.refine != "none" and not (options.refine == "auto" and self.tree.is_large)
        self._head_start = min(_HEAD_START, deadline.left * 1e8)
        self._improver: Improver | None = None
        self._tree_nanoseconds, self._is_tree_stuck = 0, False

    def follow(self, deadline: Deadline) -> None:
        self._deadline = deadline
        self.tree.follow(deadline)

    @property
    def nanoseconds(self) -> int:
        self._tree_nanoseconds = max(self._tree_nanoseconds, self.tree.nanoseconds)
        return self._tree_nanoseconds + (self._improver.nanoseconds if self._improver else 0)

    @property
    def is_brief(self) -> bool:
        """Whether its next turn surely is."""
        return self.tree.is_small and self.nanoseconds < self._head_start and not self.tree_has_ended

    @property
    def is_overdue(self) -> bool:
        return self.nanoseconds > self.allowance

    @property
    def tree_has_ended(self) -> bool:
        """Its memory may then be given back."""
        self._is_tree_stuck = self._is_tree_stuck or self.tree.is_stuck
        return self._is_tree_stuck

    @property
    def has_given_up(self) -> bool:
        if self.tree_has_ended and (self.suits_milps or not self._may_improve):
            return True
        if self.is_overdue and not (self.suits_milps or self._may_improve):
            return True
        # Without a time limit, something else must end a search that can prove nothing more.
        has_stalled = self._improver and self._improver.has_stalled and self._deadline.left == math.inf
        return bool(has_stalled) and (self.tree_has_ended or not self.tree.workspaces)

    def is_improvers_turn(self, has_room: bool) -> bool:
        """Or else the tree's. `has_room` says whether the query's memory budget allows the tree."""
        tree, improver = self.tree, self._improver
        if not self._may_improve:
            return False
        if self.tree_has_ended or not has_room or tree.links > MAX_LINKS:
            return True
        if not improver:
            return tree.is_large or self.nanoseconds >= self._head_start
        sweep = tree.links * _NANOSECONDS_A_LINK
        share = _SHARE_IF_NARROW if improver.is_narrow and not improver.may_prove else _SHARE_IF_WIDE
        searching = self.nanoseconds - improver.nanoseconds
        if improver.nanoseconds <= share * searching + _SWEEPS_OF_WAITING * sweep:
            return True
        return self._deadline.left * 1e9 < sweep * (_SWEEPS_A_TURN if tree.workspaces else _SWEEPS_TO_BEGIN)

    def improve(self, best: Bounds, threshold: int, nanoseconds: int) -> list[Finding]:
        from gedsearch.methods.improve.improver import Improver

        if not self._improver:
            self._improver = Improver(self._pair, self._deadline, self.tree.is_large, self._refine != "none")
            finalize(self, self._improver.close)
        return self._improver.run(best, threshold, nanoseconds)
