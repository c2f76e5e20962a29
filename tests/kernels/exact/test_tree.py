import numpy as np

from gedsearch.kernels.exact.tree import copy_branch
from tests.kernels import driving
from tests.kernels.instances import small_instance, symmetric_graph, wide_instance


def costs_with(instance, fixed, i, k):
    """The costs of all node maps that have the fixed cells and (i, k), in order."""
    has_cells = ((instance.maps == fixed) | (fixed < 0)).all(axis=1) & (instance.maps[:, i] == k)
    return np.sort(instance.costs[has_cells]).tolist()


def test_backtracking_forbids_only_cells_that_are_equivalent_to_the_one_explored():
    mirrored = 0
    for seed in range(150):
        rng, instance = np.random.default_rng(seed), small_instance(seed, symmetric_graph)
        solver = driving.solver_for(instance)
        driving.set_up_root(solver, True)
        driving.set_up_tree(solver)
        for _ in range(rng.integers(1, 4)):
            free, fixed = driving.free_cells(solver), solver.relaxation.fixed.copy()
            driving.spoil(solver, driving.SPOILERS["random"], rng)
            driving.move_in_tree(solver, True)
        (i,) = np.flatnonzero(solver.relaxation.fixed != fixed)
        k = solver.relaxation.fixed[i]
        driving.move_in_tree(solver, False)
        assert (solver.relaxation.fixed == fixed).all()
        forbidden = np.argwhere(free != driving.free_cells(solver)).tolist()
        assert [i, k] in forbidden
        explored = costs_with(instance, fixed, i, k)
        assert all(costs_with(instance, fixed, *cell) == explored for cell in forbidden), seed
        mirrored += len(forbidden) > 1
    assert mirrored > 50


def subproblem(solver):
    relaxation, free = solver.relaxation, driving.free_cells(solver)
    ticks = relaxation.cell_ticks[: len(free) * relaxation.layout.width]
    return (
        solver.tree.depth,
        relaxation.fixed_profit,
        relaxation.fixed.tolist(),
        free.tolist(),
        ticks.tolist(),
    )


def test_a_copied_branch_is_the_one_that_its_owner_would_have_backtracked_to():
    for seed in range(30):
        instance, depth = small_instance(seed, symmetric_graph), 1 + seed // 10
        owner, other = both = driving.solver_for(instance), driving.solver_for(instance)
        for solver in both:
            driving.set_up_root(solver, True)
            driving.set_up_tree(solver)
        for _ in range(3):
            driving.move_in_tree(owner, True)
        assert copy_branch(owner.problem, owner.relaxation, owner.tree, depth, other.relaxation, other.tree)
        driving.move_in_tree(other, False)
        while owner.tree.depth >= depth:
            driving.move_in_tree(owner, False)
        assert subproblem(other) == subproblem(owner), seed


def test_a_row_is_chosen_again_only_if_branching_on_it_raised_the_bound():
    for seed in range(5):
        for rise in (0, 5):
            solver = driving.solver_for(wide_instance(seed, 20))
            driving.set_up_root(solver, True)
            driving.set_up_tree(solver)
            driving.ascend(solver, 5)
            driving.move_in_tree(solver, True)
            row = solver.tree.row[1]
            for _ in range(10):
                driving.record_rise(solver, rise)
            driving.move_in_tree(solver, False)
            driving.record_rise(solver, rise)
            driving.set_up_root(solver, True)
            driving.ascend(solver, 5)
            driving.move_in_tree(solver, True)
            assert (solver.tree.row[1] == row) == (rise > 0), seed
