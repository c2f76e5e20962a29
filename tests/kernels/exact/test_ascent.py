import numpy as np
import pytest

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


def test_cells_are_not_packed_without_room():
    solver = driving.solver_for(wide_instance(0, 12))
    driving.set_up_root(solver, False)
    for solver.packing.room in (0, 100, 1000):
        assert not driving.ascend_packed(solver, 1)
