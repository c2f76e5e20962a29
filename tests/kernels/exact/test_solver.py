import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from gedsearch.kernels.exact.solver import IN_TREE
from tests.kernels import driving
from tests.kernels.driving import NO_LIMIT, SPOILERS
from tests.kernels.instances import small_instance, wide_instance


@pytest.mark.parametrize("duals", ["random", "huge", "infinite", "NaN", "any bits"])
def test_the_distance_is_exact_though_the_duals_are_spoiled_after_every_check(duals):
    branched = 0
    for seed in range(150):
        rng, instance = np.random.default_rng(seed), small_instance(seed)
        solver, distance = driving.solver_for(instance), instance.costs.min()
        driving.run_begin(solver, NO_LIMIT)
        while solver.problem.lower < solver.problem.upper:
            assert solver.stage <= IN_TREE
            assert solver.problem.lower <= distance
            driving.spoil(solver, SPOILERS[duals], rng)
            driving.run_advance(solver, NO_LIMIT, 0)
        instance.check_map(*driving.incumbent(solver))
        assert solver.problem.lower == distance, seed
        branched += solver.branched_at != 0
    assert branched >= 10


@pytest.mark.parametrize("size", [9, 16, 17, 24])
def test_a_threshold_is_decided_as_a_milp_solver_decides_it(size):
    for seed in range(3):
        instance = wide_instance(seed, size)
        distance = round(instance.optimum_of_program(integral=True))
        for threshold in (distance // 2, distance - 1, distance, NO_LIMIT):
            solver = driving.solver_for(instance)
            driving.run_begin(solver, threshold)
            driving.run_advance(solver, threshold, NO_LIMIT)
            instance.check_map(*driving.incumbent(solver))
            assert min(threshold + 1, distance) <= solver.problem.lower <= distance
            assert solver.problem.upper == distance or threshold < distance


@pytest.mark.parametrize(
    "check", ["tiny_pairs", "tree_alone", "shared_tree", "wide_pairs", "small_search", "spanning_tree_filter"]
)
def test_with_checked_array_bounds(check):
    result = subprocess.run(
        [sys.executable, "-m", "tests.kernels.without_jit", check],
        cwd=Path(__file__).parents[3],
        env=os.environ | {"NUMBA_DISABLE_JIT": "1"},
        capture_output=True,
        text=True,
    )
    assert result.returncode == 0, result.stderr
