"""The bounds of column generation, against exhaustive search."""

import random

import numpy as np
import pytest

from gedsearch.core.deadline import Deadline
from gedsearch.core.pair import Bounds
from gedsearch.methods.improve import column_generation
from gedsearch.methods.improve.column_generation import ColumnGeneration
from gedsearch.methods.improve.sparse_pair import SparsePair
from tests.generators import RandomCosts, random_graph
from tests.kernels.driving import SPOILERS
from tests.methods.improve.test_star_bound import assert_valid, naive_branch
from tests.pairs import Case


def generations(n_cases):
    """Each with its case, and from any node map."""
    for seed in range(n_cases):
        rng = random.Random(seed)
        graphs = (random_graph(rng, least_nodes=4, directed=seed % 3 == 0) for _ in "ab")
        case = Case(*graphs, RandomCosts(rng)) if seed % 2 else Case.any_kind(seed)
        sparse, node_map = SparsePair(case.pair), Bounds.trivial(case.pair).node_map
        n_mapped = rng.randint(0, min(len(node_map), sparse.target.n_nodes))
        node_map[:n_mapped] = rng.sample(range(sparse.target.n_nodes), n_mapped)
        if ColumnGeneration.fits(sparse):
            yield case, ColumnGeneration(sparse, node_map)


@pytest.mark.parametrize("offered", [0, 0.5, 50])
def test_it_beats_branch_and_never_exceeds_the_distance(offered, monkeypatch):
    monkeypatch.setattr(column_generation, "_OFFERED", offered)
    n_raised = 0
    for case, generation in generations(100):
        bounds = list(generation.bounds(Deadline()))
        assert_valid(case, bounds)
        n_raised += max(bounds) > naive_branch(case.pair)
    assert n_raised >= 10


@pytest.mark.parametrize("duals", ["noisy", "random", "huge", "infinite", "a few NaN", "any bits"])
def test_no_duals_lift_the_bound_above_the_distance(duals, monkeypatch):
    monkeypatch.setattr(column_generation, "_ROOM", 5000)
    rng, sweep = np.random.default_rng(0), column_generation.sweep_active_cells

    def spoil(active, since_packing):
        sweep(active, since_packing)
        for array in (active.packing.duals, active.packing.link_dual):
            array[:] = SPOILERS[duals](rng, array)

    monkeypatch.setattr(column_generation, "sweep_active_cells", spoil)
    monkeypatch.setattr(column_generation, "_FIRST_SWEEPS", 1)
    with np.errstate(all="ignore"):
        for case, generation in generations(60):
            assert_valid(case, generation.bounds(Deadline()))


@pytest.mark.parametrize("n_steps", [0, 1, 3, 12, 20])
def test_bounds_after_the_deadline_are_valid_too(n_steps):
    for case, generation in generations(30):
        deadline, bounds = Deadline(), []
        for step, bound in enumerate(generation.bounds(deadline)):
            bounds.append(bound)
            if step == n_steps:
                deadline.cancel()
        assert_valid(case, bounds)


def test_it_ends_when_the_active_cells_outgrow_their_room(monkeypatch):
    monkeypatch.setattr(column_generation, "_ROOM", 20)
    for case, generation in generations(30):
        assert_valid(case, generation.bounds(Deadline()))
