"""Node contraction, as in contraction hierarchies (Geisberger et al. 2008).

Contracting a node v removes it, and replaces each path u -> v -> w by a *shortcut* u -> w of the same cost. The
shortest paths between all other nodes then cost what they did. A round contracts an independent set of nodes at once.
In place of a witness search, it then drops every arc that a path of two others can replace.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gpuge.arrays import Flags, Floats, Ints
from gpuge.compiled import leaf
from gpuge.roads.graph import Arcs, Graph, add_arc
from gpuge.threads import blocks, in_parallel

_TASKS = 8  # A round is split into about this many blocks of nodes, for threads to share.
_WORTH_A_ROUND = 0.03  # Another round is worth its cost if more than this share of the nodes could go.


class Round(NamedTuple):
    """One round of contraction. Except in `rest`, nodes are numbered as they were before it."""

    contracted: Flags  # [nodes]
    leaving: Arcs  # The arcs from contracted nodes.
    entering: Arcs  # The arcs to them.
    rest: Graph  # The other nodes, renumbered in their order, with the shortcuts.


def without_chains(graph: Graph, kept: Ints) -> tuple[Graph, Ints]:
    """Return a smaller graph with the same costs between the nodes `kept`, and their numbers in it.

    It contracts the bends, dead ends and simple junctions, whose shortcuts are no more than the arcs that they had.
    """
    while True:
        reverse = graph.reversed()
        difference = edge_differences(graph, reverse)
        difference[kept] = 1  # Only nodes with a difference of at most 0 are contracted.
        if np.count_nonzero(difference <= 0) <= _WORTH_A_ROUND * graph.nodes:
            return graph, kept
        result = contract(graph, reverse, difference, 0)
        graph = result.rest
        kept = np.cumsum(~result.contracted)[kept] - 1


def edge_differences(graph: Graph, reverse: Graph) -> Ints:
    """Return, as [nodes], the most shortcuts that contracting each node could add, less the arcs that it removes."""
    difference = np.empty(graph.nodes, np.int64)
    _count_edge_differences(graph, reverse, np.full(graph.nodes, -1, np.int64), difference)
    return difference


def contract(graph: Graph, reverse: Graph, difference: Ints, most: int) -> Round:
    """Contract an independent set of the nodes whose edge difference[nodes] is at most `most`, the least first."""
    candidates = np.flatnonzero(difference <= most)
    order = candidates[np.argsort(difference[candidates], kind="stable")]
    contracted = np.zeros(graph.nodes, np.bool_)
    _choose_independent_set(graph, reverse, order, np.zeros_like(contracted), contracted)
    new_number = np.cumsum(~contracted, dtype=np.int32) - 1
    degrees = np.diff(graph.start)
    enters_contracted = contracted[graph.head]
    # An arc to a contracted node becomes at most as many shortcuts as that node has arcs.
    most_arcs_before = np.append(0, np.where(enters_contracted, degrees[graph.head], 1).cumsum())[graph.start]

    def with_shortcuts(block: slice) -> Graph:
        most_arcs = most_arcs_before[block.stop] - most_arcs_before[block.start]
        out = _empty_graph(int((~contracted[block]).sum()), most_arcs)
        latest = np.full(graph.nodes, -1, np.int64)
        _add_shortcuts(graph, contracted, new_number, block.start, block.stop, latest, out)
        return out

    unpruned = _built_in_blocks(with_shortcuts, graph.nodes)

    def pruned(block: slice) -> Graph:
        out = _empty_graph(block.stop - block.start, unpruned.start[block.stop] - unpruned.start[block.start])
        _prune(unpruned, block.start, block.stop, np.full(unpruned.nodes, np.inf), out)
        return out

    tail, head, cost = graph.arcs()
    leaving = np.flatnonzero(contracted[tail])
    entering = np.flatnonzero(enters_contracted)
    return Round(
        contracted,
        leaving=(tail[leaving], head[leaving], cost[leaving]),
        entering=(tail[entering], head[entering], cost[entering]),
        rest=_built_in_blocks(pruned, unpruned.nodes),
    )


def _empty_graph(nodes: int, arcs: int) -> Graph:
    """Return a graph with no arcs, and room for `arcs` of them."""
    return Graph(np.zeros(nodes + 1, np.int64), np.empty(arcs, np.int32), np.empty(arcs))


def _built_in_blocks(build: Callable[[slice], Graph], nodes: int) -> Graph:
    """Return one graph of the rows that `build` gives for each block of the nodes, in parallel."""
    parts = [_empty_graph(0, 0), *in_parallel(build, blocks(nodes, 1 + nodes // _TASKS))]
    start = np.concatenate([[0], *(np.diff(part.start) for part in parts)]).cumsum()
    head = np.concatenate([part.head[: part.start[-1]] for part in parts])
    cost = np.concatenate([part.cost[: part.start[-1]] for part in parts])
    return Graph(start, head, cost)


@leaf
def _count_edge_differences(graph: Graph, reverse: Graph, last_tail: Ints, difference: Ints) -> None:
    """Fill difference[nodes]. last_tail[nodes] is scratch, and starts as -1."""
    for node in range(len(difference)):
        leaving = graph.start[node + 1] - graph.start[node]
        entering = 0
        both_ways = 0  # A neighbour needs no shortcut to itself.
        for arc in range(graph.start[node], graph.start[node + 1]):
            last_tail[graph.head[arc]] = node
        for arc in range(reverse.start[node], reverse.start[node + 1]):
            entering += 1
            both_ways += last_tail[reverse.head[arc]] == node
        difference[node] = leaving * entering - both_ways - leaving - entering


@leaf
def _choose_independent_set(graph: Graph, reverse: Graph, order: Ints, blocked: Flags, chosen: Flags) -> None:
    """Set chosen[nodes] greedily, for each node of `order` that has no chosen neighbour. blocked[nodes] is scratch."""
    for node in order:
        if not blocked[node]:
            chosen[node] = True
            for arc in range(graph.start[node], graph.start[node + 1]):
                blocked[graph.head[arc]] = True
            for arc in range(reverse.start[node], reverse.start[node + 1]):
                blocked[reverse.head[arc]] = True


@leaf
def _add_shortcuts(
    graph: Graph, contracted: Flags, new_number: Ints, first: int, stop: int, latest: Ints, out: Graph
) -> None:
    """Write to `out` a row of arcs and shortcuts for each node in range(first, stop) that is not contracted.

    Heads are written as new_number[nodes]. latest[nodes] is as in `add_arc`.
    """
    row = 0
    for node in range(first, stop):
        if contracted[node]:
            continue
        out.start[row + 1] = out.start[row]
        for arc in range(graph.start[node], graph.start[node + 1]):
            neighbour = graph.head[arc]
            if not contracted[neighbour]:
                add_arc(out, row, new_number[neighbour], graph.cost[arc], latest)
                continue
            for onward in range(graph.start[neighbour], graph.start[neighbour + 1]):
                if graph.head[onward] != node:
                    add_arc(out, row, new_number[graph.head[onward]], graph.cost[arc] + graph.cost[onward], latest)
        row += 1


@leaf
def _prune(graph: Graph, first: int, stop: int, witness_cost: Floats, out: Graph) -> None:
    """Write to `out` the arcs of the nodes in range(first, stop) that have no witness: two arcs that cost no more.

    Each arc of a witness must cost less than the one that it replaces, so two arcs cannot each rely on the other.
    witness_cost[nodes] is scratch.
    """
    size = 0
    for node in range(first, stop):
        for arc in range(graph.start[node], graph.start[node + 1]):
            witness_cost[graph.head[arc]] = np.inf
        for arc in range(graph.start[node], graph.start[node + 1]):
            neighbour = graph.head[arc]
            cost = graph.cost[arc]
            for onward in range(np.uint64(graph.start[neighbour]), np.uint64(graph.start[neighbour + 1])):
                if cost > 0 and graph.cost[onward] > 0:
                    end = np.uint32(graph.head[onward])
                    witness_cost[end] = min(witness_cost[end], cost + graph.cost[onward])
        for arc in range(graph.start[node], graph.start[node + 1]):
            if graph.cost[arc] < witness_cost[graph.head[arc]]:
                out.head[size] = graph.head[arc]
                out.cost[size] = graph.cost[arc]
                size += 1
        out.start[node - first + 1] = size
