"""Answer queries against one collection under one cost model."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial

import numpy as np

from gedsearch.costs.model import CostModel
from gedsearch.fold import fold
from gedsearch.kernels.cascade import BY_SIGNATURE
from gedsearch.kernels.clock import now
from gedsearch.kernels.problem import tables_of
from gedsearch.pack import GraphPack
from gedsearch.pricing import price
from gedsearch.search.answer import Answer
from gedsearch.search.background import Post, in_background
from gedsearch.search.cascade import Cascade
from gedsearch.search.crew import Crew, warm_up
from gedsearch.search.ledger import Matchup
from gedsearch.search.screen import Screen, graphs_in
from gedsearch.search.terms import Interval, Outcome, Request, SearchOptions

__all__ = ["Searcher", "warm_up"]

OnLearnt = Callable[[int, Sequence[Interval]], None]
_REPORT_NS = 3_000_000_000


class Searcher:
    """Holds nothing that a search changes, so any number of threads may share it."""

    def __init__(self, pack: GraphPack, costs: CostModel) -> None:
        self._costs = costs
        self._targets = fold(pack, costs)
        self._screen = Screen(self._targets)
        self._name_rank = np.empty(len(pack), np.int64)
        self._name_rank[sorted(range(len(pack)), key=list(pack.names).__getitem__)] = np.arange(len(pack))

    def search(
        self,
        queries: GraphPack,
        requests: Iterable[Request],
        options: SearchOptions,
        on_learnt: OnLearnt | None = None,
    ) -> Iterator[Outcome]:
        """The outcomes in the order of the requests.

        `on_learnt` gets a query and its new intervals, in the calling thread: every few seconds of a long
        query, and for all that have not been yielded when the search is interrupted.
        """
        warm_up()
        crew = Crew(options.threads)
        unreported: dict[int, Outcome] = {}

        def answer(number: int, request: Request, post: Post) -> Outcome:
            def report(intervals: Sequence[Interval]) -> None:
                if on_learnt and intervals:
                    post(partial(on_learnt, request.query, intervals))

            unreported[number] = self._answer(queries, request, options, crew, report if on_learnt else None)
            return unreported[number]

        outcomes = in_background(crew, (partial(answer, *numbered) for numbered in enumerate(requests)))
        try:
            for number, outcome in enumerate(outcomes):
                del unreported[number]
                yield outcome
        finally:
            outcomes.close()
            for outcome in list(unreported.values()):
                if on_learnt and outcome.learnt:
                    on_learnt(outcome.query, outcome.learnt)

    def _answer(
        self,
        queries: GraphPack,
        request: Request,
        options: SearchOptions,
        crew: Crew,
        report: Callable[[Sequence[Interval]], None] | None,
    ) -> Outcome:
        with crew.employed(options.time_limit) as clock:
            started = reported = now()
            query = fold(GraphPack.of([queries.graph(request.query)]), self._costs)
            prices = price(query, self._targets, self._costs)
            matchup = Matchup(
                graphs_in(query, prices.nodes.delete, prices.arcs.delete),
                graphs_in(self._targets, prices.nodes.insert, prices.arcs.insert),
                tables_of(prices.nodes.profit, prices.arcs.profit, prices.scale.granule),
                prices.scale,
                self._name_rank,
                partial(prices.pair, 0),
            )
            answer = Answer(request, matchup, self._screen.lower_bounds(prices))

            def checkpoint() -> None:
                nonlocal reported
                if report and now() - reported > _REPORT_NS:
                    report(answer.news())
                    reported = now()

            cascade = Cascade(answer.ledger, crew, clock, options, checkpoint)
            cascade.nanoseconds[BY_SIGNATURE] = now() - started
            cascade.run()
            return answer.outcome(cascade.nanoseconds)
