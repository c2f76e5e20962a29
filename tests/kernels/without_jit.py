"""Run by `exact/test_solver.py` with the JIT off, so that an index outside its array is an error."""

import os
import sys
from dataclasses import replace
from itertools import product

import numpy as np

from gedsearch.kernels import problem
from gedsearch.kernels.exact import certificate, solver
from gedsearch.kernels.exact.tree import copy_branch
from gedsearch.kernels.runtime.structs import Struct
from tests.kernels import driving
from tests.kernels.driving import NO_LIMIT
from tests.kernels.instances import random_graph, small_instance, symmetric_graph, wide_instance

REPEATS = 5 if os.environ.get("GEDSEARCH_SLOW") else 1


class Checked(np.ndarray):
    """Refuses negative indices too, at which compiled code would read before the start."""

    def __getitem__(self, index):
        array = self if isinstance(index, slice) else np.asarray(self)
        return np.ndarray.__getitem__(array, not_negative(index))

    def __setitem__(self, index, value):
        super().__setitem__(not_negative(index), value)


def not_negative(index):
    first = index.start or 0 if isinstance(index, slice) else index
    if (first.min(initial=0) if isinstance(first, np.ndarray) else first) < 0:
        raise IndexError(index)
    return index


def check_indices(struct):
    for name in type(struct).__annotations__:
        field = getattr(struct, name)
        if isinstance(field, Struct):
            check_indices(field)
        elif isinstance(field, np.ndarray):
            setattr(struct, name, field.view(Checked))


def started(instance):
    working = driving.solver_for(instance)
    check_indices(working)
    driving.run_begin(working, NO_LIMIT)
    return working


def solve(instance, distance):
    """Returns whether it took a tree."""
    working = started(instance)
    driving.run_advance(working, NO_LIMIT, NO_LIMIT)
    instance.check_map(*driving.incumbent(working))
    assert working.problem.lower == working.problem.upper == distance
    return working.branched_at != 0


def branch_early(node_sweeps):
    solver._MIN_ROOT_SWEEPS, solver._AMPLE_ROOT_SWEEPS, solver._MAX_ROOT_SWEEPS = 5, 0, 0
    solver._NODE_CHECK, solver._MAX_NODE_SWEEPS = node_sweeps, 0


def switch_off_heuristics():
    """They usually find the optimum first, and would hide a tree that prunes too much.

    So no node map counts until no cell is free, and nodes get hardly any ascent.
    """

    def certify(pair, relaxation, *arguments):
        certificate.update_incumbent = problem.update_incumbent if relaxation.n_rows == 0 else ignore
        return certificate.certify(pair, relaxation, *arguments)

    def ignore(*_):
        pass

    solver.certify = certify
    solver.bound_by_stars = solver.try_isomorphism = solver._improve_upper = ignore
    branch_early(1)


def instances(shapes):
    for seed, shape in enumerate(shapes * REPEATS):
        yield small_instance(seed, symmetric_graph if seed % 2 else random_graph, shape)


def tree_alone():
    switch_off_heuristics()
    shapes = [(4, 5), (5, 4), (5, 5)] * 20 + [(3, 9), (9, 3), (3, 16), (4, 17), (17, 3), (3, 24)]
    branched = [solve(instance, instance.costs.min()) for instance in instances(shapes)]
    assert np.mean(branched) > 0.9


def tiny_pairs():
    """Graphs with no nodes or no edges leave arrays empty. Without heuristics, they reach every stage."""
    tiny = [small_instance(seed, shape=shape) for seed, shape in enumerate(product((0, 1, 2, 9), (0, 1, 2)))]
    tiny += [replace(instance, source=instance.target, target=instance.source) for instance in tiny]
    for prepare in (lambda: None, switch_off_heuristics):
        prepare()
        for instance in tiny:
            solve(instance, instance.costs.min())


def shared_tree():
    """Two solvers take turns, and one that is idle takes the other's open branch nearest to the root."""
    switch_off_heuristics()
    handed_over = 0
    for instance in instances([(5, 5), (4, 6), (6, 4)] * 8):
        first, second = both = started(instance), started(instance)
        first.is_shared = second.is_shared = second.is_standby = True
        while first.problem.lower < first.problem.upper:
            if first.stage == second.stage == solver.IDLE:
                first.cutoff = min(each.cutoff for each in both if not each.is_standby)
                first.stage, second.is_standby = solver.TREE_EXHAUSTED, True
            for working, other in (both, both[::-1]):
                problem.update_incumbent(working.problem, other.problem.best_map)
                driving.run_advance(working, NO_LIMIT, 0)
                handed_over += hand_over(other, working)
        assert first.problem.lower == instance.costs.min()
    assert handed_over > 24


def hand_over(donor, idle):
    depth = donor.subtree_depth + 1
    if idle.stage != solver.IDLE or donor.stage != solver.IN_TREE or donor.tree.depth < depth:
        return False
    assert copy_branch(donor.problem, donor.relaxation, donor.tree, depth, idle.relaxation, idle.tree)
    idle.cutoff = donor.cutoff if idle.is_standby else min(idle.cutoff, donor.cutoff)
    idle.stage, idle.is_standby = solver.GIVEN_SUBTREE, False
    idle.subtree_depth, donor.subtree_depth = depth - 1, depth
    return True


def wide_pairs():
    """Both graphs fill two or three SIMD blocks. All stages run, but briefly, so that the tree is reached."""
    branch_early(3)
    solver._ROUND_FROM = solver._IPFP_FROM = 0
    branched = set()
    for seed, size in enumerate([9, 12, 16, 17, 24] * REPEATS):
        instance = wide_instance(seed, size)
        if solve(instance, round(instance.optimum_of_program(integral=True))):
            branched.add((size + 7) // 8)
    assert branched == {2, 3}, "no tree over so many blocks"


def small_search():
    instances = [each for each in map(small_instance, range(40 * REPEATS)) if max(each.shape) <= 16]
    for instance in [*instances, replace(wide_instance(0, 16), source=wide_instance(0, 9).source)]:
        working = driving.solver_for(instance)
        check_indices(working)
        driving.run_small_search(working, NO_LIMIT)
        instance.check_map(*driving.incumbent(working))
        assert instance not in instances or working.problem.lower == instance.costs.min()


def spanning_tree_filter():
    for seed, size in enumerate([4, 9, 17, 24] * REPEATS):
        instance = wide_instance(seed, size)
        working, tree, costs = driving.spanning_tree_for(instance)
        check_indices(tree)
        driving.run_spanning_tree(working, tree, costs, NO_LIMIT, 6)
        instance.check_map(*driving.incumbent(working))
        assert 0 < working.problem.lower <= round(instance.optimum_of_program(integral=True))


if __name__ == "__main__":
    globals()[sys.argv[1]]()
