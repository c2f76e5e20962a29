import numpy as np
import pytest

from gedsearch.kernels.runtime.simd import LANES
from tests.kernels import driving
from tests.kernels.instances import wide_instance


@pytest.mark.parametrize("size", [7, 12, 20])
def test_the_ascent_nearly_reaches_the_lp_optimum_and_never_passes_it(size):
    for seed in range(4):
        instance = wide_instance(seed, size)
        solver = driving.solver_for(instance)
        driving.set_up_root(solver, False)
        driving.ascend(solver, 400)
        driving.run_certify(solver, driving.NO_LIMIT)
        shortfall = instance.optimum_of_program(integral=False) - solver.certificate.unrounded
        assert -1e-6 <= shortfall / solver.relaxation.layout.unit <= 0.25, seed


@pytest.mark.parametrize("size", [12, 20])
def test_the_packed_ascent_reaches_the_bound_of_the_dense_one(size):
    for seed in range(4):
        instance, bounds = wide_instance(seed, size), []
        for is_packed in (False, True):
            solver = driving.solver_for(instance)
            driving.set_up_root(solver, False)
            free = driving.free_cells(solver)
            for i, k in np.argwhere(np.random.default_rng(seed).random(free.shape) < 0.7):
                driving.decide_cell(solver, i, k, False)
            driving.run_certify(solver, driving.NO_LIMIT)
            first = solver.certificate.unrounded
            if is_packed:
                assert driving.ascend_packed(solver, 400)
            else:
                driving.ascend(solver, 400)
            driving.run_certify(solver, driving.NO_LIMIT)
            bounds.append((solver.certificate.unrounded - first) / solver.relaxation.layout.unit)
        assert bounds[0] > 0.2
        assert bounds[1] == pytest.approx(bounds[0], abs=0.1), seed


def test_no_tile_holds_both_ends_of_a_link():
    n_links = 0
    for seed in range(4):
        solver = driving.solver_for(wide_instance(seed, 12))
        driving.set_up_root(solver, False)
        driving.ascend(solver, 20)
        driving.run_certify(solver, driving.NO_LIMIT)
        # One good node map stays free: few cells, with many links among them.
        for i, k in np.argwhere(driving.free_cells(solver)):
            if solver.certificate.node_map[i] != k:
                driving.decide_cell(solver, i, k, False)
        assert driving.ascend_packed(solver, 0)
        packing = solver.packing
        starts, last = packing.link_start[: packing.n_tiles], packing.n_tiles - 1
        end = starts[last] + LANES * packing.n_alphas[last] * packing.n_betas[last]
        links = np.flatnonzero(packing.link[:end] > 0)
        here, there = (np.searchsorted(starts, ends, "right") for ends in (links, packing.other_end[links]))
        assert (here != there).all(), seed
        n_links += len(links)
    assert n_links > 20


def test_cells_are_not_packed_without_room():
    solver = driving.solver_for(wide_instance(0, 12))
    driving.set_up_root(solver, False)
    for solver.packing.room in (0, 100, 1000):
        assert not driving.ascend_packed(solver, 1)
