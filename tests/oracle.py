"""Graph edit distance from its definition, by trying every node map. Imports nothing from the product.

A graph is anything with `nodes` (id -> attributes), `edges` ((u, v, attributes) triples) and `directed`.
Costs are anything with the six functions of `UnitCosts`.
"""

from collections import defaultdict
from itertools import combinations, permutations


class UnitCosts:
    def node_delete(self, attributes):
        return 1

    node_insert = edge_delete = edge_insert = node_delete

    def node_substitute(self, old, new):
        return int(old != new)

    edge_substitute = node_substitute


def partial_maps(sources, targets):
    for size in range(min(len(sources), len(targets)) + 1):
        for kept in combinations(sources, size):
            for images in permutations(targets, size):
                yield dict(zip(kept, images, strict=True))


def cheapest_edge_edit(old, new, costs):
    if not old:
        return sum(costs.edge_insert(edge) for edge in new)
    options = [costs.edge_delete(old[0]) + cheapest_edge_edit(old[1:], new, costs)]
    for n, edge in enumerate(new):
        rest = cheapest_edge_edit(old[1:], new[:n] + new[n + 1 :], costs)
        options.append(costs.edge_substitute(old[0], edge) + rest)
    return min(options)


def price(a, b, node_map, costs):
    """The cost of a node map, given as a dict from ids of `a` to ids of `b` without the deleted nodes."""
    images = set(node_map.values())
    assert len(images) == len(node_map), "a node map is one-to-one"
    total = sum(costs.node_substitute(a.nodes[u], b.nodes[v]) for u, v in node_map.items())
    total += sum(costs.node_delete(a.nodes[u]) for u in a.nodes if u not in node_map)
    total += sum(costs.node_insert(b.nodes[v]) for v in b.nodes if v not in images)
    between = defaultdict(lambda: ([], []))
    for u, v, attributes in a.edges:
        if u in node_map and v in node_map:
            ends = (node_map[u], node_map[v])
            between[ends if a.directed else frozenset(ends)][0].append(attributes)
        else:
            total += costs.edge_delete(attributes)
    for u, v, attributes in b.edges:
        between[(u, v) if b.directed else frozenset((u, v))][1].append(attributes)
    return total + sum(cheapest_edge_edit(old, new, costs) for old, new in between.values())


def price_positions(a, b, positions, costs):
    """The cost of a node map given as each source node's target position, or -1."""
    targets = list(b.nodes)
    return price(a, b, {u: targets[k] for u, k in zip(a.nodes, positions, strict=True) if k >= 0}, costs)


def distance(a, b, costs):
    return min(price(a, b, node_map, costs) for node_map in partial_maps(list(a.nodes), list(b.nodes)))
