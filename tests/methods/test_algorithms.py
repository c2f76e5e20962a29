"""What sets each compiled method apart."""

import random
from collections import Counter
from itertools import islice, permutations

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from benchmarks.baselines import lp_value
from gedsearch.core.graph import Graph
from gedsearch.costs import resolve
from gedsearch.costs.pricing import pair_of
from gedsearch.kernels.heuristics import swap_beam
from gedsearch.methods import MultiStartOptions
from gedsearch.methods.context import Context
from gedsearch.methods.randpost import add_scores, drawn_starts, randpost
from tests.generators import RandomCosts, random_graph
from tests.pairs import Case, in_order, ready, unit_pair


def real_pair(seed, size=7):
    """Simple undirected graphs under costs with hardly a tie."""
    rng = random.Random(seed)
    a, b = (random_graph(rng, name, size, tangled=False, least_nodes=size - 2) for name in "ab")
    costs = RandomCosts(rng)
    return a, b, costs, pair_of(a, b, costs.model)


def mean_upper(name, pairs, **options):
    return np.mean([ready(name, **options)(pair, Context()).upper for pair in pairs])


@pytest.fixture(scope="module")
def molecules():
    return [unit_pair(seed, 30) for seed in range(12)]


def assignments_of(pair, node_map):
    return [*enumerate(node_map), *((-1, k) for k in range(pair.target.n_nodes) if k not in node_map)]


def price_of(pair, assignments):
    return pair.price(np.array([k for i, k in sorted(assignments) if i >= 0]))


def best_swap(pair, node_map, size, dummy):
    assignments = assignments_of(pair, node_map.tolist()) + [(-1, -1)] * dummy
    prices = []
    for cycle in permutations(range(len(assignments)), size):
        if cycle[0] == min(cycle):
            swapped = list(assignments)
            for one, following in zip(cycle, cycle[1:] + cycle[:1], strict=True):
                swapped[one] = assignments[one][0], assignments[following][1]
            prices.append(price_of(pair, swapped))
    return min(prices)


@pytest.mark.parametrize("k", [2, 3, 4])
def test_a_k_refine_result_has_no_improving_swap_of_up_to_k(k):
    for seed in range(12):
        pair = real_pair(seed)[3]
        bounds = ready("k-refine", k=k, kappa=1).bounds(pair, Context())
        assert all(best_swap(pair, bounds.node_map, size, True) >= bounds.upper for size in range(2, k + 1))


def test_only_the_dummy_assignment_undoes_a_substitution():
    a, b = (Graph(label, {0: {"chem": label}}) for label in "CN")
    pair = pair_of(a, b, resolve("muta-n"))
    assert ready("k-refine", kappa=1).bounds(pair, Context()).node_map.tolist() == [-1]
    pairs = [real_pair(seed)[3] for seed in range(30)]
    assert mean_upper("k-refine", pairs, kappa=1) < mean_upper("refine", pairs, kappa=1)
    for pair in pairs:
        bounds = ready("refine", kappa=1).bounds(pair, Context())
        assert bounds.upper == pair.total or best_swap(pair, bounds.node_map, 2, False) >= bounds.upper


def plain_bp_beam(pair, assignments, width):
    best, queue = price_of(pair, assignments), [(price_of(pair, assignments), assignments, 0)]
    while queue:
        cost, state, depth = queue.pop(0)
        best = min(best, cost)
        for other in range(depth, len(state) if depth + 1 < len(state) else 0):
            child = list(state)
            child[depth], child[other] = (
                (state[depth][0], state[other][1]),
                (state[other][0], state[depth][1]),
            )
            queue.append((price_of(pair, child), child, depth + 1))
        queue = sorted(queue, key=lambda entry: entry[0])[:width]
    return best


@pytest.mark.parametrize("width", [1, 5])
def test_bp_beam_equals_the_papers_procedure_done_plainly(width):
    for seed in range(15):
        pair = real_pair(seed)[3]
        node_map, problem = in_order(pair).node_map, Context().workspace(pair).problem
        expected = plain_bp_beam(pair, assignments_of(pair, node_map.tolist()), width)
        order = np.arange(pair.source.n_nodes + pair.target.n_nodes)
        assert (
            swap_beam.bp_beam(problem, swap_beam.new_swap_beam(problem, width), node_map, order) == expected
        )
        assert pair.price(node_map) == expected


def square_matrix(old, new, delete, insert, substitute):
    n, m = len(old), len(new)
    matrix = np.full((n + m, n + m), np.inf)
    matrix[n:, m:] = 0
    matrix[:n, :m] = np.reshape([substitute(u, v) for u in old for v in new], (n, m))
    matrix[range(n), range(m, m + n)] = [delete(u) for u in old]
    matrix[range(n, n + m), range(m)] = [insert(v) for v in new]
    return matrix


def optimum(matrix):
    return matrix[linear_sum_assignment(matrix)].sum()


def stars(graph):
    return [
        (graph.nodes[node], [data for *ends, data in graph.edges if node in ends]) for node in graph.nodes
    ]


def star_matrix(a, b, costs, edge_share):
    def edges(old, new):
        matrix = square_matrix(old, new, costs.edge_delete, costs.edge_insert, costs.edge_substitute)
        return edge_share * optimum(matrix)

    return square_matrix(
        stars(a),
        stars(b),
        lambda u: costs.node_delete(u[0]) + edges(u[1], []),
        lambda v: costs.node_insert(v[0]) + edges([], v[1]),
        lambda u, v: costs.node_substitute(u[0], v[0]) + edges(u[1], v[1]),
    )


def test_bp_solves_riesens_square_matrix_and_branch_the_one_with_half_edges():
    for seed in range(20):
        a, b, costs, pair = real_pair(seed)
        n, m, matrix = len(a.nodes), len(b.nodes), star_matrix(a, b, costs, 1)
        result = ready("bp")(pair, Context())
        chosen = [
            (i if i >= 0 else n + k, k if k >= 0 else m + i) for i, k in assignments_of(pair, result.node_map)
        ]
        if (result.node_map >= 0).any():
            assert sum(matrix[cell] for cell in chosen) == pytest.approx(optimum(matrix))
        above = ready("branch")(pair, Context()).lower - optimum(star_matrix(a, b, costs, 0.5))
        assert -1e-9 <= above < pair.scale.granule * pair.scale.tick + 1e-9


def test_fbp_substitutes_where_bp_would_rather_delete_and_insert():
    a = Graph("a", {0: {"chem": "C"}, 1: {"chem": "O"}})
    pair = pair_of(a, Graph("b", {0: {"chem": "C"}, 1: {"chem": "N"}}), resolve("muta-n"))
    assert [ready(name)(pair, Context()).upper for name in ("bp", "fbp")] == [2, 3]


def test_hausdorff_lets_many_nodes_share_one_partner_and_never_beats_branch():
    a, b = (Graph(labels, {n: {"label": c} for n, c in enumerate(labels)}) for labels in ("aaab", "abbb"))
    pair = pair_of(a, b, resolve("unit"))
    assert [ready(name)(pair, Context()).lower for name in ("hausdorff", "branch")] == [0, 2]
    pairs = [real_pair(seed)[3] for seed in range(30)]
    lowers = np.array(
        [[ready(name)(pair, Context()).lower for name in ("hausdorff", "branch")] for pair in pairs]
    )
    assert (np.diff(lowers) >= -1e-9).all()
    assert lowers[:, 0].sum() > lowers[:, 1].sum() / 3


def test_a_beam_wide_enough_is_exact_and_a_narrow_one_says_that_it_is_not():
    cases = [Case.any_kind(seed) for seed in range(40)]
    for case in cases:
        case.check(ready("beam", width=5000).bounds(case.pair, Context()), exact=True)
    assert not all(ready("beam", width=1).bounds(case.pair, Context()).exact for case in cases)


def test_the_lagrangian_bound_rises_from_branch_to_the_fori_lp():
    pairs = [unit_pair(seed, 14) for seed in range(6)]
    lps = [lp_value(pair) for pair in pairs]
    branch, ascent = (
        [ready(name).bounds(pair, Context()).lower for pair in pairs] for name in ("branch", "lagrangian")
    )
    assert sum(branch) < 0.97 * sum(lps) <= sum(ascent)
    assert all(
        bound <= pair.scale.round_up(lp - 1e-3) for bound, pair, lp in zip(ascent, pairs, lps, strict=True)
    )


def test_an_unrounded_lp_gives_its_own_value():
    pairs = [unit_pair(seed, 10) for seed in range(4)]
    values = [ready("f3-lp", rounded=False)(pair, Context()).lower for pair in pairs]
    assert values == pytest.approx([lp_value(pair, "f3") * pair.scale.tick for pair in pairs], abs=1e-3)
    assert any(value % 1 for value in values)


def test_each_refinement_lowers_the_mean_bound_of_what_it_builds_on(molecules):
    assert mean_upper("sbp-beam", molecules) < mean_upper("bp", molecules)
    assert mean_upper("ibp-beam", molecules, kappa=2) < mean_upper("bp-beam", molecules, kappa=2)
    assert mean_upper("k-refine", molecules, k=3, kappa=4) < mean_upper("k-refine", molecules, kappa=4)
    assert mean_upper("ipfp", molecules) < mean_upper("ipfp", molecules, kappa=1)


def test_gnccp_needs_no_start_to_beat_a_single_ipfp(molecules):
    assert mean_upper("gnccp", molecules) < mean_upper("ipfp", molecules, kappa=1)


@pytest.mark.parametrize("name", ["k-refine", "bp-beam"])
def test_randpost_beats_multi_start_with_as_many_local_searches(name, molecules):
    assert mean_upper(name, molecules, loops=3, rho=0.25) < mean_upper(name, molecules)


def test_randpost_runs_rho_kappa_searches_a_round_and_draws_later_starts_from_their_results():
    pair, starts = unit_pair(0, 10), []
    context, fixed = Context(), in_order(pair)

    def improve(walk, rng):
        starts.append(walk.node_map.copy())
        walk.node_map[:] = fixed.node_map
        return fixed.upper

    randpost(
        context.workspace(pair), improve, MultiStartOptions(kappa=10, rho=0.25, loops=2), context.deadline
    )
    assert len(starts) == 3 * 3
    assert [start.tolist() == fixed.node_map.tolist() for start in starts[:6]] == [0, 0, 0, 1, 0, 0]


def test_eta_weighs_a_node_map_by_its_nearness_to_the_lower_bound():
    scores = np.zeros((2, 3))
    add_scores(scores, [(np.array([0, 1]), 20), (np.array([0, -1]), 50)], eta=0.5, lower=10, upper=20)
    assert scores.tolist() == [[1.625, 0, 0], [0, 1, 0.625]]


def test_starts_are_drawn_in_proportion_to_the_scores_and_stay_one_to_one():
    pair = unit_pair(0, 2, extra_edges=0)
    problem, rng = Context().workspace(pair).problem, np.random.default_rng(0)
    scores = np.array([[3.0, 1.0, 0.0], [1.0, 0.0, 1.0]])
    counts = Counter(tuple(next(drawn_starts(problem, scores, rng))) for _ in range(2000))
    assert {key: count / 2000 for key, count in counts.items()} == pytest.approx(
        {(0, -1): 0.75, (1, 0): 0.125, (1, -1): 0.125}, abs=0.03
    )
    assert len({start.tobytes() for start in islice(drawn_starts(problem, scores, rng), 3)}) == 3
