import random

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, milp

from benchmarks.baselines import lp_value, plain_fori
from gedsearch.core.deadline import Deadline
from gedsearch.core.errors import CostError
from gedsearch.core.graph import Graph
from gedsearch.core.pair import Bounds
from gedsearch.costs import resolve
from gedsearch.costs.pricing import pair_of
from gedsearch.milp import formulations
from gedsearch.milp.session import Session
from tests import oracle
from tests.generators import RandomCosts, random_graph
from tests.pairs import Case, unit_pair

NAMES = list(formulations.FORMULATIONS)


def cases(name, count):
    every = map(Case.plain_edges if name == "jh" else Case.any_kind, range(count))
    return [case for case in every if case.a.nodes and case.b.nodes]


def proven(pair, name, solver="HIGHS"):
    session = Session(pair, Bounds.trivial(pair), Deadline(), solver)
    session.prove(formulations.build(pair, name))
    return session.bounds


@pytest.mark.parametrize("solver", ["HIGHS", "SCIPY", "SCIP"])
@pytest.mark.parametrize("name", NAMES)
def test_every_formulation_proves_the_true_distance(name, solver):
    if solver == "SCIP":
        pytest.importorskip("pyscipopt")
    for case in cases(name, 60 if solver == "HIGHS" else 15):
        case.check(proven(case.pair, name, solver), exact=True)


@pytest.mark.parametrize("name", NAMES)
def test_every_node_map_is_a_feasible_point_at_its_own_price(name):
    rng = np.random.default_rng(0)
    for case in cases(name, 60):
        pair, model = case.pair, formulations.FORMULATIONS[name](case.pair)
        node_map = np.maximum(rng.permutation(pair.target.n_nodes + 5) - 5, -1)[: pair.source.n_nodes]
        point, program = model.point(node_map), model.program
        slack = program.limit - program.matrix @ point
        assert (slack >= 0).all()
        assert (slack[program.is_equality] == 0).all()
        assert model.offset + program.cost @ point == pytest.approx(pair.price(node_map), abs=4)
        assert model.node_map(point).tolist() == node_map.tolist()


@pytest.mark.parametrize("name", NAMES)
def test_each_lp_is_its_milp_with_integrality_dropped(name):
    for case in cases(name, 25):
        model = formulations.FORMULATIONS[name](case.pair)
        program, tick = model.program, case.pair.scale.tick
        rows = LinearConstraint(
            program.matrix, np.where(program.is_equality, program.limit, -np.inf), program.limit
        )
        expected = model.offset * tick + milp(program.cost * tick, constraints=rows, bounds=(0, 1)).fun
        assert lp_value(case.pair, name) * tick == pytest.approx(expected, abs=1e-6)
        assert expected <= case.distance + 1e-6


def test_relaxations_tighten_from_f1_to_f2_to_fori():
    values = np.array(
        [[lp_value(unit_pair(seed, 10), name) for name in ("f1", "f2", "fori")] for seed in range(5)]
    )
    assert (np.diff(values) >= -1e-3).all()
    assert (np.diff(values.sum(axis=0)) > 1).all()


@pytest.mark.parametrize(("directed", "topology_rows"), [(False, 3 * 3), (True, 2 * 3 * 3)])
def test_f2_has_the_size_that_the_paper_gives(directed, topology_rows):
    ring = Graph("ring", {0: {}, 1: {}, 2: {}}, [(0, 1, {}), (1, 2, {}), (2, 0, {})], directed=directed)
    matrix = formulations.f2(pair_of(ring, ring, resolve("unit"))).program.matrix
    assert matrix.shape == (3 + 3 + topology_rows, 3 * 3 + 3 * 3)


def test_jh_refuses_edge_labels_that_change_the_cost():
    chain = Graph("chain", {0: {}, 1: {}, 2: {}}, [(0, 1, {"bond": 1}), (1, 2, {"bond": 2})])
    with pytest.raises(CostError, match="JH formulation cannot"):
        formulations.build(pair_of(chain, chain, resolve("unit")), "jh")


@pytest.mark.parametrize("name", ["f1", "f2", "f3", "fori"])
def test_enormous_node_costs_leave_the_objective_and_the_answer_stays_right(name):
    for seed in range(8):
        rng = random.Random(seed)
        a, b = (random_graph(rng, side, least_nodes=2) for side in "ab")
        costs = RandomCosts(rng)
        costs.nodes.delete[:] = costs.nodes.insert[:] = 50_000
        case = Case(a, b, costs)
        assert formulations.build(case.pair, name).saturated
        case.check(proven(case.pair, name), exact=True)


def test_forbidden_substitutions_do_not_cost_the_proof():
    for seed in range(15):
        rng = random.Random(seed)
        a, b = (random_graph(rng, side, least_nodes=2) for side in "ab")
        costs = RandomCosts(rng)
        costs.nodes.substitute[0, 1] = costs.nodes.substitute[2, 0] = np.inf
        case = Case(a, b, costs)
        case.check(proven(case.pair, "fori"), exact=True)


def test_a_bound_that_float_noise_lifts_over_a_granule_is_not_rounded_up():
    pair = unit_pair(0, 6)
    model = formulations.build(pair, "fori")
    assert model.safe_lower(-5 + 1e-5) == pair.total - 5 * pair.scale.granule
    assert model.safe_lower(-5 + 0.1) == pair.total - 4 * pair.scale.granule


def test_the_plain_fori_baseline_gives_the_distance_and_the_solvers_time():
    rng = random.Random(1)
    a, b = (random_graph(rng, side, least_nodes=4) for side in "ab")
    pair = pair_of(a, b, resolve("unit"))
    bounds, seconds = plain_fori(pair)
    assert pair.scale.interval(bounds.lower, bounds.upper) == (oracle.distance(a, b, oracle.UnitCosts()),) * 2
    assert seconds > 0
