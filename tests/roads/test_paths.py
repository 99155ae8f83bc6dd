"""Every way of routing gives the costs that SciPy finds on the original graph."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gpuge.roads.contraction import without_chains
from gpuge.roads.dijkstra import from_nearest
from gpuge.roads.full_table import fill_table
from gpuge.roads.graph import from_arcs, joined
from gpuge.roads.near_pairs import pairs_within
from gpuge.roads.network import TICKS
from tests.roads.maps import shortest

SEEDS = st.integers(0, 2**32)


def random_graph(rng):
    """Return a graph, its true costs [nodes, nodes], and two random sets of its nodes.

    It has chains, one-way arcs, loops, parallel arcs, ties, free arcs and parts that are cut off.
    """
    nodes = int(rng.integers(2, 120))
    chain = np.flatnonzero(rng.random(nodes - 1) < rng.choice([0.5, 0.95]))
    extra = rng.integers(0, nodes, (2, int(nodes * rng.choice([0.1, 0.6, 2]))))
    tail = np.r_[chain, extra[0]]
    head = np.r_[chain + 1, extra[1]]
    cost = rng.integers(rng.integers(2), rng.choice([3, 1000]), len(tail)).astype(float)
    both = rng.random(len(tail)) < rng.choice([0.3, 0.9, 1])
    back_tail = head[both]
    back_head = tail[both]
    tail = np.r_[tail, back_tail]
    head = np.r_[head, back_head]
    cost = np.r_[cost, cost[both]]
    some = [rng.permutation(nodes)[: rng.integers(1, nodes + 1)] for _ in range(2)]
    return from_arcs(nodes, tail, head, cost * TICKS), shortest(nodes, tail, head, cost), *some


@pytest.mark.parametrize("searches_per_round", [-np.inf, 1, np.inf], ids=["whole", "part", "none"])
@given(SEEDS)
def test_the_table_whatever_is_contracted(searches_per_round, seed):
    graph, truth, sources, targets = random_graph(np.random.default_rng(seed))
    out = np.empty((len(sources), len(targets)))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("gpuge.roads.full_table._SMALL_ENOUGH", 2)
        patch.setattr("gpuge.roads.full_table._SEARCHES_PER_ROUND", searches_per_round)
        fill_table(graph, sources, targets, out)
    assert np.array_equal(out, truth[np.ix_(sources, targets)])


@given(SEEDS)
def test_chains_go_and_costs_stay(seed):
    graph, truth, kept, _ = random_graph(np.random.default_rng(seed))
    kept = kept[:10]
    smaller, renumbered = without_chains(graph, kept)
    costs = shortest(smaller.nodes, *smaller.arcs()) / TICKS
    assert np.array_equal(costs[np.ix_(renumbered, renumbered)], truth[np.ix_(kept, kept)])
    assert len(smaller.head) <= len(graph.head)


def test_a_long_street_becomes_one_arc_each_way():
    nodes = np.arange(1000)
    graph = from_arcs(1000, np.r_[nodes[:-1], nodes[1:]], np.r_[nodes[1:], nodes[:-1]], np.ones(1998))
    assert without_chains(graph, nodes[[0, -1]])[0].cost.tolist() == [999, 999]


@given(SEEDS)
def test_pairs_are_exactly_those_within_reach(seed):
    rng = np.random.default_rng(seed)
    graph, truth, origins, ends = random_graph(rng)
    truth = truth[np.ix_(origins, ends)]
    starts = graph.nodes + np.arange(len(origins))
    graph = from_arcs(starts[-1] + 1, *joined([graph.arcs(), (starts, origins, np.zeros(len(starts)))]))
    within = rng.choice([0, np.inf, *truth.ravel()[:20]], len(origins))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("gpuge.roads.near_pairs._TASKS", 3)
        pairs = pairs_within(graph, graph.reversed(), starts, ends, within)
    assert np.array_equal(pairs.block(slice(None), slice(None)), np.where(truth <= within[:, None], truth, np.inf))
    assert (np.diff(pairs.rows() * len(ends) + pairs.site) > 0).all()


@given(SEEDS)
def test_the_nearest_source_is_the_first_of_equals(seed):
    graph, truth, sources, _ = random_graph(np.random.default_rng(seed))
    nearest, costs = from_nearest(graph, sources, np.zeros(len(sources)))
    assert np.array_equal(costs / TICKS, truth[sources].min(axis=0))
    assert np.array_equal(nearest, truth[sources].argmin(axis=0))
