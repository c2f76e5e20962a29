"""The method that a caller has named, and the list of all."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import fields
from functools import partial
from typing import NamedTuple

from gedsearch.api.options import Options, search_options
from gedsearch.api.table import Table
from gedsearch.core.pair import Pair
from gedsearch.core.settings import Settings
from gedsearch.core.threads import ThreadPool
from gedsearch.methods.context import Context
from gedsearch.methods.registry import AUTO, METHODS, Method, find
from gedsearch.methods.running import LoadedMethod, Result, timed
from gedsearch.search.cache import DistanceCache
from gedsearch.search.job import Job
from gedsearch.search.records import SearchOptions, no_progress
from gedsearch.search.targets import Targets, load_kernels

# What Lerouge et al. allow an exact method.
SECONDS_A_PAIR = 300.0


class MethodRow(NamedTuple):
    name: str
    gives: str
    summary: str
    options: dict[str, object]
    citation: str


class OptionRow(NamedTuple):
    option: str
    default: object
    meaning: str


def list_methods() -> Table[MethodRow]:
    """Describe every method.

    Returns
    -------
    Table
        Each one's `name`, whether it `gives` the `exact` distance or a `lower` or `upper` bound, a `summary`,
        its `options` with their defaults, and its `citation`.

    Examples
    --------
    >>> [row.options for row in list_methods() if row.name == "sbp-beam"]
    [{'width': 5, 'first': 'dearest'}]
    """
    rows = [MethodRow(m.name, m.gives, m.summary, vars(m.options()), m.citation) for m in METHODS.values()]
    return Table(MethodRow._fields, rows)


def list_method_options(method: str) -> Table[OptionRow]:
    """Explain the options of one method.

    Parameters
    ----------
    method : str

    Returns
    -------
    Table
        Each `option` with its `default` and its `meaning`.

    Raises
    ------
    InputError
        If there is no such method.

    Examples
    --------
    >>> [row.option for row in list_method_options("sbp-beam")]
    ['width', 'first']
    """
    rows = []
    for option in fields(find(method).options):
        choices = f": {', '.join(option.metadata['choices'])}" if option.metadata["choices"] else ""
        rows.append(OptionRow(option.name, option.default, option.metadata["meaning"] + choices))
    return Table(OptionRow._fields, rows)


class Choice(NamedTuple):
    method: Method
    settings: Settings
    options: Options
    limits: SearchOptions

    @classmethod
    def of(cls, options: Options) -> Choice:
        method = find(options.get("method") or AUTO.name)
        settings = method.configured(options.get("method_options"))
        choice = cls(method, settings, options, search_options(options))
        if (solver := choice.limits.solver) != SearchOptions.solver:
            # Refuses a solver that is not installed now, and not when some hard pair first needs it.
            LoadedMethod.of(find("f2"), Settings(), solver)
        return choice

    @property
    def is_named(self) -> bool:
        return self.method is not AUTO

    def loaded(self) -> LoadedMethod:
        progress, task = self.options.get("progress") or no_progress, f"Loading {self.method.name}"
        progress(task, 0, None)
        loaded = LoadedMethod.of(self.method, self.settings, self.limits.solver)
        progress(task, 1, 1)
        return loaded

    def job(self, targets: Targets, cache: DistanceCache | None = None, memory: float = math.inf) -> Job:
        """What a named method finds is its own, so it neither reads nor writes the cache."""
        progress = self.options.get("progress") or no_progress
        if self.is_named:
            return Job(targets, self.limits, None, progress, self.loaded(), memory)
        return Job(targets, self.limits, cache, progress, None, memory)

    def results(
        self, pairs: Iterable[Pair], at_most: float = math.inf, spent: float = 0.0
    ) -> Iterator[Result]:
        """One pair at a time. A named method runs to its end, whatever `at_most` is.

        The default search counts the seconds `spent` on pricing a pair towards its time limit.
        """
        if self.is_named:
            loaded, context = self.loaded(), Context()
            with ThreadPool(1) as pool:
                for pair in pairs:
                    context.deadline = pool.deadline.within(
                        self.options.get("time_limit", SECONDS_A_PAIR) or None
                    )
                    yield pool.interruptibly(loaded, pair, context)
            context.close()
            return
        load_kernels(self.options.get("progress") or no_progress)
        from gedsearch.search.candidates import threshold_at
        from gedsearch.search.pipeline import solve_pair

        for pair in pairs:
            solve = partial(solve_pair, threshold=threshold_at(at_most, pair.scale), spent=spent)
            yield timed(solve, pair, self.limits)
