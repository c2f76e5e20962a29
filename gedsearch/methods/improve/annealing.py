"""Runs of simulated annealing, which cool by their number of moves or by the deadline."""

from __future__ import annotations

import time
from collections.abc import Iterator

import numpy as np

from gedsearch.core.arrays import Int32s
from gedsearch.core.deadline import Deadline
from gedsearch.core.pair import DELETED
from gedsearch.kernels.sparse.annealing import Annealing, anneal, start_annealing
from gedsearch.kernels.sparse.sampling import Random
from gedsearch.methods.improve.sparse_pair import SparsePair

# In `SparsePair.unit`.
_LAST_TEMPERATURE = 0.06
# A run cools in at least so many stages, and a stage has at most so many moves: about 10 ms.
_MIN_STAGES, _MAX_STAGE_MOVES = 20, 100_000
# A run is cold when it has used this share of the time that was left, whatever its length.
_SHARE_OF_TIME_LEFT = 0.85


def map_by_degree(sparse: SparsePair) -> Int32s:
    """The nodes of both graphs by falling degree. A hub hardly moves once its leaves have followed it."""
    sources, targets = (np.argsort(-graph.degree, kind="stable") for graph in (sparse.source, sparse.target))
    node_map = np.full(len(sources), DELETED, np.int32)
    node_map[sources[: len(targets)]] = targets[: len(sources)]
    return node_map


class Annealer:
    def __init__(self, sparse: SparsePair, rng: np.random.Generator) -> None:
        self._unit, self._problem, pair = sparse.unit, sparse.problem(), sparse.pair
        # At most an eighth full, so that most look-ups of a missing arc end at their first slot.
        n_slots = 8 << len(sparse.target.head).bit_length()
        self._state = Annealing(
            node_map=np.empty(pair.source.n_nodes, np.int32),
            inverse=np.empty(pair.target.n_nodes, np.int32),
            earned=np.empty(pair.source.n_nodes, np.int64),
            max_node_profit=pair.node_type_profit.max(initial=0),
            max_arc_profit=pair.arc_type_profit.max(initial=0),
            random=Random(state=rng.integers(2**48)),
            mask=n_slots - 1,
            slot_arc=np.empty(n_slots, np.int32),
        )

    def run(
        self, start: Int32s, n_moves: int, heat: float, deadline: Deadline, bonus: float = 0
    ) -> Iterator[Int32s | None]:
        """Yields None after each stage, and at last the node map.

        The temperature falls from `heat`, and the degree bonus from `bonus`, both in edges.
        """
        state, started, seconds = self._state, time.monotonic(), _SHARE_OF_TIME_LEFT * deadline.left
        self._problem.clock.follow(deadline)
        self._problem.best_map = start
        start_annealing(self._problem, state)
        stage_moves, done, progress = min(_MAX_STAGE_MOVES, n_moves // _MIN_STAGES + 1), 0, 0.0
        while progress < 1 and not deadline.passed:
            state.temperature = self._unit * heat * (_LAST_TEMPERATURE / heat) ** progress
            state.degree_bonus = self._unit * bonus * (1 - progress)
            anneal(self._problem, state, stage_moves)
            yield None
            done += stage_moves
            progress = max(done / n_moves, (time.monotonic() - started) / max(seconds, 1e-9))
        state.temperature = state.degree_bonus = 0
        anneal(self._problem, state, stage_moves)
        yield state.node_map.copy()
