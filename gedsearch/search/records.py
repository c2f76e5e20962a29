"""What a search is asked and what it answers. Targets are positions in a pack, and distances are costs."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from gedsearch.core.arrays import Bools, Int64s
from gedsearch.core.errors import InputError
from gedsearch.core.graph import Graph
from gedsearch.core.pair import Interval

REFINERS = ("auto", "vpls", "locbra", "milp", "none")
STAGES = (
    "cache",
    "signature",
    "spanning-tree",
    "lsape",
    "ascent",
    "tree",
    "growth",
    "annealing",
    "vpls",
    "locbra",
    "milp",
    "open",
)
# A named method takes the place of the last stage.
BY_METHOD = STAGES.index("milp")

# Called with what is being done, how much of it is done, and of how much if that is known.
Progress = Callable[[str, int, int | None], None]


def no_progress(task: str, done: int, total: int | None) -> None:
    pass


@dataclass(frozen=True)
class Nearest:
    """The k nearest graphs, ties broken by name."""

    k: int


@dataclass(frozen=True)
class Within:
    """All graphs at most `radius` away."""

    radius: float


@dataclass(frozen=True)
class Listed:
    """The distance to each of some distinct targets, or a lower bound that is beyond `at_most`.

    One target may be `priced_alone`, which needs no shards and no prices for the other targets' labels.
    """

    targets: Sequence[int]
    at_most: float = math.inf
    priced_alone: bool = False


Goal = Nearest | Within | Listed
EVERY_DISTANCE = Within(math.inf)


@dataclass(frozen=True)
class SearchOptions:
    """`time_limit` is seconds a query, 0 for none. `threads` None means all cores."""

    time_limit: float = 10.0
    threads: int | None = None
    refine: str = "auto"
    solver: str = "HIGHS"
    scheduler: str | None = None

    def __post_init__(self) -> None:
        if math.isnan(self.time_limit) or self.time_limit < 0:
            raise InputError(f"the time limit must be 0 (none) or more seconds, not {self.time_limit}")
        if self.threads is not None and self.threads < 1:
            raise InputError(f"threads must be at least 1, not {self.threads}")
        if self.refine not in REFINERS:
            raise InputError(f"refine must be one of {', '.join(REFINERS)}, not {self.refine!r}")

    @property
    def may_branch(self) -> bool:
        return self.refine in ("auto", "none")


# Positions are int32s.
ALL_POSITIONS = range(2**31)


class Query(NamedTuple):
    """Unless the goal lists them, the candidates are the positions of `span` that the mask `among` allows.

    `known` is what earlier searches found out about candidates. Those count even outside the span.
    """

    graph: Graph
    goal: Goal
    among: Bools | None = None
    known: Sequence[Interval] = ()
    span: range = ALL_POSITIONS

    @property
    def is_pair(self) -> bool:
        return isinstance(self.goal, Listed) and self.goal.priced_alone

    def mask(self) -> Bools | None:
        """That of the span."""
        return None if self.among is None else self.among[self.span.start : self.span.stop]

    def has_candidates(self, n_targets: int) -> bool:
        if isinstance(self.goal, Listed):
            return bool(self.goal.targets)
        mask = self.mask()
        return bool(
            self.known or (self.span.start < min(self.span.stop, n_targets) if mask is None else mask.any())
        )


class _PairsAndSeconds(NamedTuple):
    pairs: int
    seconds: float


class StageStats(_PairsAndSeconds):
    """A tuple of the pairs that a stage decided and its seconds.

    `improved`, which is not part of the tuple, counts the pairs for which it found a better node map after
    the quick passes over all candidates had left them open.
    """

    improved: int

    def __new__(cls, pairs: int, seconds: float, improved: int = 0) -> Self:
        self = super().__new__(cls, pairs, seconds)
        self.improved = improved
        return self


def no_stats() -> Int64s:
    """Rows of decided pairs, nanoseconds and improved pairs, with a column for each of the `STAGES`."""
    return np.zeros((3, len(STAGES)), np.int64)


class QueryResult(NamedTuple):
    """`hits` are `ranked`, or as the goal lists them. `proven` says that more time would not change them.

    `learnt` holds other intervals that are worth caching: they cost more to find than to store.
    """

    query: Query
    hits: Sequence[Interval]
    proven: bool
    stats: Int64s
    learnt: Sequence[Interval] = ()


def ranked(intervals: Iterable[Interval], names: Sequence[str]) -> list[Interval]:
    """The order of every answer."""
    found = list(intervals)
    if len(found) > 1:
        found.sort(key=lambda each: (each.upper, names[each.target]))
    return found
