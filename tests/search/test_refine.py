"""The cascade on pairs that are too large for the oracle and hard enough to need the tree."""

import random
from dataclasses import replace
from itertools import takewhile
from types import SimpleNamespace

import networkx as nx
import pytest

import gedsearch
from benchmarks.baselines import plain_fori
from gedsearch.core.deadline import Deadline
from gedsearch.core.graph import Graph
from gedsearch.core.pair import Bounds
from gedsearch.costs import resolve
from gedsearch.costs.pricing import pair_of
from gedsearch.kernels.candidates import BY_MILP, BY_TREE
from gedsearch.milp import refine as milp_stage
from gedsearch.search import open_pair, refine, trees
from gedsearch.search.candidates import Candidates
from gedsearch.search.pipeline import solve_pair
from gedsearch.search.records import SearchOptions
from tests import oracle
from tests.generators import RandomCosts, random_case, shuffled

COMPILED = SearchOptions(time_limit=0, threads=1, refine="none")
UNIT = resolve("unit")


def labelled(graph, rng, labels=1):
    nodes = {node: {"label": rng.randrange(labels)} for node in graph}
    return Graph("g", nodes, [(u, v, {"label": 0}) for u, v in graph.edges])


def solved(a, b, costs, options=COMPILED):
    pair = pair_of(a, b, costs)
    bounds = solve_pair(pair, options)
    assert pair.price(bounds.node_map) == bounds.upper
    return pair.scale.interval(bounds.lower, bounds.upper)


@pytest.fixture
def stages(monkeypatch, no_small_search):
    """The stage of each report to the candidates."""
    seen, narrow = [], Candidates.narrow

    def spy(candidates, row, bounds, *stage):
        seen.extend(stage)
        narrow(candidates, row, bounds, *stage)

    monkeypatch.setattr(Candidates, "narrow", spy)
    # Or most pairs would be closed in their first turn, before there are any candidates.
    monkeypatch.setattr(trees, "MAX_BRIEF_CELLS", 0)
    return seen


@pytest.mark.parametrize("block", range(3))
def test_small_pairs_of_every_kind_get_their_exact_distance(block, either_solver):
    for seed in range(1000 + 100 * block, 1100 + 100 * block):
        a, b, costs = random_case(seed)
        lower, upper = solved(a, b, costs.model)
        assert lower == upper == pytest.approx(oracle.distance(a, b, costs), abs=1e-9), seed


def test_the_tree_agrees_with_the_oracle_where_the_relaxation_is_loose(stages):
    for seed in range(12):
        rng = random.Random(seed)
        a, b = (
            labelled(nx.gnm_random_graph(6, rng.randint(5, 9), seed=rng), rng, 1 + seed % 2) for _ in "ab"
        )
        if seed % 3 == 0:
            a, b = (
                labelled(nx.cycle_graph(6), rng),
                labelled(nx.disjoint_union(*[nx.cycle_graph(3)] * 2), rng),
            )
        costs = RandomCosts(rng)
        lower, upper = solved(a, b, costs.model)
        assert lower == upper == pytest.approx(oracle.distance(a, b, costs), abs=1e-9), seed
    assert stages.count(BY_TREE) >= 3


def test_the_tree_agrees_with_highs_on_symmetric_and_two_level_costs(stages):
    for seed in range(3):
        rng = random.Random(seed)
        graphs = nx.random_regular_graph(3, 8, seed=rng), nx.gnm_random_graph(9, 12, seed=rng)
        a, b = (labelled(graph, rng, 1 + seed % 2) for graph in graphs)
        costs = RandomCosts(rng)
        for table, edit, exchange in ((costs.nodes, 2.75, 5.5 - seed % 3 * 2.2), (costs.edges, 0.825, 0.825)):
            table.delete[:], table.insert[:], table.substitute[:] = edit, edit, exchange
            table.substitute[range(3), range(3)] = 0
        pair = pair_of(a, b, costs.model)
        bounds = solve_pair(pair, COMPILED)
        assert bounds.lower == bounds.upper == plain_fori(pair)[0].upper, seed
    assert BY_TREE in stages


def test_threads_that_share_a_tree_find_what_one_thread_finds(monkeypatch, no_small_search):
    monkeypatch.setattr(trees, "_WORTH_SHARING_NS", 0)
    monkeypatch.setattr(trees, "_SHORTEST_SLICE", 200_000)
    copies, copy_branch = [], trees.copy_branch
    monkeypatch.setattr(trees, "copy_branch", lambda *arguments: copies.append(1) or copy_branch(*arguments))
    for seed in takewhile(lambda seed: seed < 12 or len(copies) <= 12, range(300)):
        rng = random.Random(seed)
        a, b = (labelled(nx.gnm_random_graph(12, 24, seed=rng), rng) for _ in "ab")
        lower, upper = solved(a, b, UNIT)
        assert lower == upper
        assert solved(a, b, UNIT, replace(COMPILED, threads=2 + seed % 3)) == (lower, upper), seed
    assert len(copies) > 12


def test_a_threshold_is_passed_only_by_a_distance_beyond_it(either_solver):
    for seed in range(10):
        rng = random.Random(seed)
        pair = pair_of(*(labelled(nx.gnm_random_graph(10, 18, seed=rng), rng, 2) for _ in "ab"), UNIT)
        distance = solve_pair(pair, COMPILED).upper
        assert solve_pair(pair, COMPILED, threshold=distance).exact
        assert solve_pair(pair, COMPILED, threshold=distance - 1).lower == distance


def test_a_shuffled_copy_is_at_distance_zero_whatever_its_symmetry():
    rng = random.Random(0)
    shapes = nx.balanced_tree(3, 5), nx.hexagonal_lattice_graph(9, 9), nx.cycle_graph(900), nx.empty_graph(50)
    for shape in shapes:
        graph = labelled(shape, rng)
        assert solved(graph, shuffled(graph, rng), UNIT) == (0, 0)


@pytest.mark.parametrize(("spent", "left"), [(1, 7), (100, 4)])
def test_the_time_spent_on_pricing_takes_up_to_half_of_the_limit(monkeypatch, spent, left):
    given, within = [], Deadline.within
    monkeypatch.setattr(
        Deadline, "within", lambda own, seconds: given.append(seconds) or within(own, seconds)
    )
    graph = labelled(nx.path_graph(3), random.Random(0))
    assert solve_pair(pair_of(graph, graph, UNIT), SearchOptions(time_limit=8), spent=spent).exact
    assert given == [left]


def hard_pair(seed):
    rng = random.Random(seed)
    return pair_of(*(labelled(nx.random_regular_graph(3, 20, seed=rng), rng) for _ in "ab"), UNIT)


@pytest.fixture
def hand_overs(monkeypatch):
    """The tree is overdue at once. Holds the MILP stage's `answer`, and the `calls` that it got."""
    stage = SimpleNamespace(calls=[], answer=lambda pair, start: start)

    def recording(pair, start, how, deadline, threshold, solver):
        stage.calls.append(SimpleNamespace(start=start, seconds=deadline.left, threshold=threshold))
        assert pair.price(start.node_map) == start.upper > start.lower
        return stage.answer(pair, start)

    monkeypatch.setattr(open_pair, "_FIRST_ALLOWANCE", 1)
    monkeypatch.setattr(trees, "_SHORTEST_SLICE", 0)
    monkeypatch.setattr(milp_stage, "refine", recording)
    return stage


def test_an_overdue_tree_hands_its_bounds_to_the_milps_and_resumes_if_they_fail(hand_overs):
    pair = hard_pair(0)
    bounds = solve_pair(pair, replace(COMPILED, refine="auto"))
    lowers = [call.start.lower for call in hand_overs.calls]
    assert len(lowers) > 1
    assert lowers == sorted(lowers)
    assert all(call.seconds < 60 and call.threshold == call.start.upper for call in hand_overs.calls)
    assert bounds.lower == bounds.upper == pair.price(bounds.node_map)


def test_the_tree_goes_on_from_a_better_node_map_of_the_milps_and_stops_at_their_proof(hand_overs, stages):
    pair, auto = hard_pair(1), replace(COMPILED, refine="auto")
    optimum = solve_pair(pair, auto)
    assert hand_overs.calls[0].start.upper > optimum.upper
    hand_overs.calls.clear()
    hand_overs.answer = lambda pair, start: Bounds(start.lower, optimum.upper, optimum.node_map)
    bounds = solve_pair(pair, auto)
    assert {call.start.upper for call in hand_overs.calls[1:]} == {optimum.upper}
    assert (bounds.lower, bounds.node_map.tolist()) == (optimum.upper, optimum.node_map.tolist())
    hand_overs.calls.clear()
    hand_overs.answer = lambda pair, start: optimum
    assert solve_pair(pair, auto).exact
    assert (len(hand_overs.calls), stages[-1]) == (1, BY_MILP)


def test_without_refinement_an_overdue_tree_gives_up_and_no_milp_runs(hand_overs):
    assert not solve_pair(hard_pair(0), COMPILED).exact
    assert hand_overs.calls == []


def test_the_real_milps_close_what_the_tree_hands_them(monkeypatch, stages):
    monkeypatch.setattr(open_pair, "_FIRST_ALLOWANCE", 1)
    monkeypatch.setattr(refine, "_MILP_SHARE", 10**6)
    monkeypatch.setattr(trees, "_SHORTEST_SLICE", 0)
    found = gedsearch.distance(nx.cycle_graph(6), nx.disjoint_union(*[nx.cycle_graph(3)] * 2), time_limit=0)
    # Two edges must be deleted, and two inserted.
    assert (found.distance, found.exact, stages[-1]) == (4, True, BY_MILP)
