"""The keyword arguments that all searches share."""

from __future__ import annotations

import math
from numbers import Integral, Real
from typing import TypedDict

from gedsearch.core.errors import InputError
from gedsearch.costs import CostSpec
from gedsearch.costs.catalog import Labels
from gedsearch.formats import ReadOptions
from gedsearch.methods.registry import MethodOptions
from gedsearch.search.records import Nearest, Progress, SearchOptions, Within

DEFAULT_READING = ReadOptions()
# MiB: enough for six million molecules.
_DEFAULT_MEMORY = 1024.0


class Options(TypedDict, total=False):
    """The keywords that all searches share.

    Attributes
    ----------
    costs : str, path, dict or CostModel
        A preset, a costs file, its content, or `custom_costs(...)`. By default the index's.
    node_label, edge_label : str or list of str
        The attributes that make a label.
    subgraph : bool
        Make insertions free, so that the distance is 0 to any graph that contains the first.
    time_limit : float
        Seconds a query: 10 by default, and 0 for none.
    threads : int
        By default all cores. With `scheduler="local"`, the number of worker processes.
    refine : {"auto", "vpls", "locbra", "milp", "none"}
        What narrows the pairs that the filter leaves open.
    method, method_options, solver
        One of `list_methods` in place of the cascade, its options, and the MILP solver.
    cache : bool
        Whether to read and write cached distances. True by default.
    memory : float
        The MiB of shards to search at once: 1024 by default. A larger index is searched shard by shard.
    scheduler : str
        The address of a Dask scheduler, or `"local"`.
    reading : ReadOptions
    progress : callable
        Called with `(task, done, total)`; `total` may be None.

    Examples
    --------
    >>> import gedsearch, networkx as nx
    >>> quick = Options(time_limit=1, threads=1)
    >>> gedsearch.distance(nx.path_graph(3), nx.cycle_graph(3), **quick).distance
    1.0
    """

    costs: CostSpec | None
    node_label: Labels
    edge_label: Labels
    subgraph: bool
    time_limit: float
    threads: int | None
    refine: str
    method: str | None
    method_options: MethodOptions
    solver: str | None
    cache: bool
    memory: float | None
    scheduler: str | None
    reading: ReadOptions
    progress: Progress | None


def search_options(options: Options) -> SearchOptions:
    if unknown := options.keys() - Options.__optional_keys__:
        known = ", ".join(Options.__annotations__)
        raise TypeError(f"unexpected keyword argument {min(unknown)!r}; the options are {known}")
    return SearchOptions(
        options.get("time_limit", SearchOptions.time_limit),
        options.get("threads", SearchOptions.threads),
        options.get("refine", SearchOptions.refine),
        (options.get("solver") or SearchOptions.solver).upper(),
        options.get("scheduler"),
    )


def memory_budget(memory: object) -> float:
    if memory is None:
        return _DEFAULT_MEMORY
    if not isinstance(memory, Real) or not float(memory) > 0:
        raise InputError(f"--memory must be a number of MiB above 0, not {memory!r}")
    return float(memory)


def reading_of(options: Options) -> ReadOptions:
    return options.get("reading", DEFAULT_READING)


def nearest(k: object) -> Nearest:
    if not isinstance(k, Integral) or int(k) < 1:
        raise InputError(f"k must be a whole number of at least 1, not {k!r}")
    return Nearest(int(k))


def within(radius: object) -> Within:
    return Within(_distance(radius, "the radius"))


def greatest_distance(at_most: object) -> float:
    return math.inf if at_most is None else _distance(at_most, "--at-most")


def _distance(value: object, what: str) -> float:
    if not isinstance(value, Real) or math.isnan(value) or value < 0:
        raise InputError(f"{what} must be a number of at least 0, not {value!r}")
    return float(value)
