"""Load an `Instance` into a solver, and call the solver's steps one at a time."""

import os
import subprocess
import sys

import numpy as np

from gedsearch.kernels.exact.ascent import initialise_duals, set_temperature, sweep
from gedsearch.kernels.exact.branching import reset_pseudo_costs
from gedsearch.kernels.exact.certificate import certify, find_lattice, reset_certificate
from gedsearch.kernels.exact.layout import lay_out
from gedsearch.kernels.exact.packed_ascent import copy_duals, sweep_packed
from gedsearch.kernels.exact.packing import pack
from gedsearch.kernels.exact.relaxation import fix, forbid, is_free, relax, update_domain
from gedsearch.kernels.exact.small_search import search_small_pair
from gedsearch.kernels.exact.solver import advance, begin, new_solver
from gedsearch.kernels.exact.symmetry import find_automorphisms
from gedsearch.kernels.exact.tree import backtrack, descend, record_bound
from gedsearch.kernels.filters.signature import Buckets, CheapestEdits, SignatureFilter
from gedsearch.kernels.filters.spanning_tree import bound_by_spanning_tree, lay_out_source, new_spanning_tree
from gedsearch.kernels.heuristics.rounding import round_to_map
from gedsearch.kernels.problem import Capacity, reset_bounds, tables_of
from gedsearch.kernels.runtime.clock import clock_until
from gedsearch.kernels.runtime.jit import kernel
from tests.indexes import ROOT

NO_LIMIT = 2**60
_LARGEST = np.finfo(np.float32).max
# Ways to replace an array of duals.
SPOILERS = {
    "as they are": lambda rng, duals: duals,
    "noisy": lambda rng, duals: duals + rng.normal(0, 0.1, len(duals)),
    "random": lambda rng, duals: rng.normal(0.5, 2, len(duals)),
    "huge": lambda rng, duals: rng.choice([-_LARGEST, -1e12, 1e12, _LARGEST], len(duals)),
    "infinite": lambda rng, duals: rng.choice([-np.inf, np.inf], len(duals)),
    "NaN": lambda rng, duals: np.nan,
    "a few NaN": lambda rng, duals: np.where(rng.random(len(duals)) < 0.05, np.nan, duals),
    "any bits": lambda rng, duals: np.frombuffer(rng.bytes(duals.nbytes), np.float32),
}


def solver_for(instance):
    """A solver of just the capacity needed, with the instance loaded."""
    # An arc has the type 2 * label; against a directed edge, one more.
    arc_profit = np.kron(np.maximum(instance.edges.saving, 0), np.eye(2, dtype=np.int64))
    tables = tables_of(instance.nodes.saving, arc_profit, instance.granule)
    graphs = instance.source, instance.target
    capacity = Capacity(*(len(part) for graph in graphs for part in (graph.labels, graph.edges)))
    solver = new_solver(capacity, tables, clock_until(None))
    solver.may_branch = solver.skips_small_search = True
    for adjacency, graph in zip((solver.problem.source, solver.problem.target), graphs, strict=True):
        _load(adjacency, graph, instance.directed)
        adjacency.cost = instance.removal_cost(graph)
    _reset_bounds(solver)
    return solver


def _load(adjacency, graph, directed):
    arcs = [(u, v, 2 * label) for u, v, label in graph.edges]
    arcs = sorted(arcs + [(v, u, arc_type + directed) for u, v, arc_type in arcs])
    number = {(u, v): arc for arc, (u, v, _) in enumerate(arcs)}
    size = len(graph.labels)
    adjacency.n_nodes, adjacency.n_arcs, adjacency.node_type[:size] = size, len(arcs), graph.labels
    adjacency.start[: size + 1] = np.searchsorted([u for u, *_ in arcs], range(size + 1))
    for arc, (u, v, arc_type) in enumerate(arcs):
        adjacency.head[arc], adjacency.reverse[arc], adjacency.arc_type[arc] = v, number[v, u], arc_type


def incumbent(solver):
    return np.array(solver.problem.best_map[: solver.problem.source.n_nodes]), solver.problem.upper


def spoil(solver, spoiler, rng):
    relaxation, packing = solver.relaxation, solver.packing
    for duals in (relaxation.duals, relaxation.link_dual, solver.ascent.reduced_profit, packing.duals):
        with np.errstate(all="ignore"):
            duals[:] = spoiler(rng, duals)


def free_cells(solver):
    """A mask with a row for each source node and a column for each target node."""
    free = np.zeros((solver.problem.source.n_nodes, solver.problem.target.n_nodes), bool)
    _mark_free_cells(solver, free)
    return free


@kernel
def _mark_free_cells(solver, free):
    layout = solver.relaxation.layout
    for i in range(free.shape[0]):
        for k in range(free.shape[1]):
            free[i, k] = is_free(solver.relaxation, i * layout.width + layout.node_lane[k])


@kernel
def _reset_bounds(solver):
    reset_bounds(solver.problem)


@kernel
def set_up_root(solver, with_lattice):
    problem, relaxation = solver.problem, solver.relaxation
    lay_out(problem, relaxation.layout)
    relax(problem, relaxation)
    reset_certificate(problem, relaxation, solver.certificate)
    if with_lattice:
        find_lattice(problem, relaxation, solver.certificate)
    update_domain(problem, relaxation)
    set_temperature(solver.ascent, 0.07)
    initialise_duals(problem, relaxation, solver.ascent)


@kernel
def ascend(solver, sweeps):
    for done in range(sweeps):
        set_temperature(solver.ascent, max(0.004, 0.07 / (1 + done / 16)))
        sweep(solver.problem, solver.relaxation, solver.ascent, done / (done + 3))
    update_domain(solver.problem, solver.relaxation)


@kernel
def ascend_packed(solver, sweeps):
    problem, relaxation, packing = solver.problem, solver.relaxation, solver.packing
    packing.width = relaxation.layout.width
    if not pack(problem, packing, relaxation.layout.unit):
        return False
    copy_duals(problem, relaxation, solver.ascent, packing, False)
    for done in range(sweeps):
        set_temperature(solver.ascent, max(0.004, 0.07 / (1 + done / 16)))
        sweep_packed(packing, solver.ascent, done / (done + 3))
    copy_duals(problem, relaxation, solver.ascent, packing, True)
    update_domain(problem, relaxation)
    return True


@kernel
def decide_cell(solver, i, k, is_fixed):
    """Fix or forbid a free cell."""
    if is_fixed:
        fix(solver.problem, solver.relaxation, i, solver.relaxation.layout.node_lane[k])
    else:
        forbid(solver.relaxation, i, solver.relaxation.layout.node_lane[k])
    update_domain(solver.problem, solver.relaxation)


@kernel
def refresh(solver):
    update_domain(solver.problem, solver.relaxation)


@kernel
def run_certify(solver, cutoff):
    return certify(solver.problem, solver.relaxation, solver.certificate, cutoff)


@kernel
def run_rounding(solver, seed):
    round_to_map(solver.problem, solver.relaxation, solver.ascent, solver.rounding, seed)


@kernel
def set_up_tree(solver):
    reset_pseudo_costs(solver.problem, solver.tree.pseudo_costs)
    find_automorphisms(solver.problem.source, solver.tree.sources)
    find_automorphisms(solver.problem.target, solver.tree.targets)


@kernel
def move_in_tree(solver, is_down):
    if is_down:
        descend(solver.problem, solver.relaxation, solver.ascent, solver.tree, 0)
    else:
        backtrack(solver.problem, solver.relaxation, solver.tree)
    update_domain(solver.problem, solver.relaxation)


@kernel
def record_rise(solver, rise):
    record_bound(solver.relaxation, solver.tree, int(rise * solver.relaxation.layout.unit))


@kernel
def run_begin(solver, threshold):
    begin(solver, threshold, False)


@kernel
def run_small_search(solver, threshold):
    search_small_pair(solver.problem, solver.small_search, threshold)


@kernel
def run_advance(solver, threshold, max_sweeps):
    advance(solver, threshold, max_sweeps, solver.problem.clock)


def spanning_tree_for(instance):
    """Also the solver that holds the pair. The cheapest edits only choose the first prices."""
    solver, graphs = solver_for(instance), (instance.source, instance.target)
    tree = new_spanning_tree(
        Capacity(*(len(part) for graph in graphs for part in (graph.labels, graph.edges)))
    )
    buckets = Buckets(node=np.arange(8, dtype=np.int32), arc=np.zeros(8, np.int32))
    nodes, edges = (
        CheapestEdits(delete=costs.delete.min(), insert=costs.insert.min(), exchange=costs.delete.min())
        for costs in (instance.nodes, instance.edges)
    )
    _lay_out_source(solver, tree, int(max(instance.nodes.saving.max(), instance.edges.saving.max())))
    return (
        solver,
        tree,
        SignatureFilter(source_buckets=buckets, target_buckets=buckets, nodes=nodes, edges=edges),
    )


@kernel
def _lay_out_source(solver, tree, largest_profit):
    lay_out_source(solver.problem, tree, largest_profit)


@kernel
def run_spanning_tree(solver, tree, costs, threshold, iterations):
    if tree.is_usable:
        bound_by_spanning_tree(solver.problem, tree, costs, threshold, iterations)


def printed_without_jit(function):
    """What a module's function returns, as text, where an index outside its array is an error."""
    script = f"from {function.__module__} import {function.__name__} as function; print(function())"
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    return subprocess.check_output(
        [sys.executable, "-c", script], env=environment, cwd=ROOT, text=True
    ).strip()
