"""The cascade for one pair."""

from __future__ import annotations

import numpy as np

from gedsearch.kernels.problem import graphs_of, tables_of
from gedsearch.pair import Bounds, Pair
from gedsearch.search.background import Post, in_background
from gedsearch.search.cascade import Cascade
from gedsearch.search.crew import Crew, warm_up
from gedsearch.search.ledger import ANY_DISTANCE, Ledger, Matchup
from gedsearch.search.terms import SearchOptions

_ONLY = np.zeros(1, np.int64)


def solve_pair(
    pair: Pair, options: SearchOptions, start: Bounds | None = None, threshold: int | None = None
) -> Bounds:
    """Narrow the interval until it closes, its lower bound passes `threshold` ticks, or time is up."""
    warm_up()
    tables = tables_of(pair.node_type_profit, pair.arc_type_profit, pair.scale.granule)
    matchup = Matchup(*graphs_of(pair), _ONLY, tables, pair.scale, _ONLY, lambda _: pair)
    ledger = Ledger(matchup, np.zeros(1, np.int64), radius=ANY_DISTANCE if threshold is None else threshold)
    ledger.narrow(0, start or Bounds.trivial(pair))
    crew = Crew(options.threads)

    def job(post: Post) -> Bounds:
        with crew.employed(options.time_limit) as clock:
            Cascade(ledger, crew, clock, options).run()
        return ledger.bounds(0)

    [bounds] = in_background(crew, [job])
    return bounds
