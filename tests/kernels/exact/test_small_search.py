import random

import pytest

from tests.kernels import driving
from tests.kernels.driving import NO_LIMIT
from tests.kernels.instances import (
    Graph,
    Instance,
    random_costs,
    random_graph,
    small_instance,
    symmetric_graph,
    wide_instance,
)


def searched(instance, threshold=NO_LIMIT):
    solver = driving.solver_for(instance)
    driving.run_small_search(solver, threshold)
    instance.check_map(*driving.incumbent(solver))
    return solver.problem.lower, solver.problem.upper


def check_every_threshold(instance):
    distance = int(instance.costs.min())
    assert searched(instance) == (distance, distance)
    assert searched(instance, distance) == (distance, distance)
    for threshold in {distance // 2, distance - 1} - {distance, -1}:
        assert threshold < searched(instance, threshold)[0] <= distance


def twin_rich_graph(rng, size):
    """Classes of twins, and then one odd edge label, which leaves some of them twins in shape alone."""
    kinds = [rng.randrange(3) for _ in range(size)]
    between = {(a, b): rng.choice([None, 0, 1]) for a in range(3) for b in range(3)}
    ends = [sorted((u, v), key=kinds.__getitem__) for u in range(size) for v in range(u)]
    edges = [(u, v, label) for u, v in ends if (label := between[kinds[u], kinds[v]]) is not None]
    if edges and rng.random() < 0.5:
        edges[-1] = (*edges[-1][:2], 2)
    return Graph([kind % rng.choice([2, 2, 2, 3]) for kind in kinds], edges)


@pytest.mark.parametrize("block", range(3))
def test_small_pairs_of_every_kind_are_decided_as_a_list_of_all_node_maps_decides_them(block):
    for seed in range(block, 600, 3):
        if max((instance := small_instance(seed)).shape) <= 16:
            check_every_threshold(instance)


@pytest.mark.parametrize("directed", [False, True])
def test_twins_cost_no_optimum(directed):
    for seed in range(250):
        rng = random.Random(seed)
        graphs = (twin_rich_graph(rng, rng.randint(1, 6)) for _ in range(2))
        check_every_threshold(Instance(*graphs, *random_costs(rng), directed))


def test_all_sixteen_lanes_are_used_whichever_graph_is_the_larger():
    for seed in range(60):
        rng = random.Random(seed)
        wide = rng.choice([random_graph, symmetric_graph, twin_rich_graph])(rng, rng.randint(14, 16))
        graphs = rng.sample([wide, random_graph(rng, 3)], 2)
        instance = Instance(*graphs, *random_costs(rng))
        if graphs[0] is wide:
            # The list of node maps is short only from the smaller graph.
            costs = (type(c)(c.insert, c.delete, c.substitute.T) for c in (instance.nodes, instance.edges))
            distance = Instance(*graphs[::-1], *costs).costs.min()
        else:
            distance = instance.costs.min()
        assert searched(instance) == (distance, distance), seed


def test_a_search_that_gives_up_claims_no_lower_bound():
    gave_up = 0
    for seed in range(12):
        rng = random.Random(seed)
        instance = wide_instance(seed, rng.choice([10, 11, 12, 13]))
        lower, upper = searched(instance)
        distance = round(instance.optimum_of_program(integral=True))
        assert (lower, upper) == (distance, distance) or (lower == 0 and upper >= distance)
        gave_up += lower < upper
    assert 0 < gave_up < 12
