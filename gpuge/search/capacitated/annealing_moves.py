"""Simulated annealing of the medians and the assignment together, with adaptive penalties on the capacities.

A site may be overfull on the way. The search minimises

    the cost of the assignment  +  sum over the medians j of penalty[j] * (j's load beyond its capacity).

A penalty rises while its site is overfull and falls while it is not (after Yagiura, Ibaraki and Glover 2004), so it
settles a little above that site's capacity dual.

A *piece* is a demand point, or a part of one. A *slot* holds a median, and keeps its pieces when the median moves. A
*sweep* tries to shift each piece to another slot, or else to swap it with a piece there, and then tries to relocate
each median. By Metropolis's rule, a move is made if it costs less than a *threshold*, -temperature * log(uniform).
"""

import math
from typing import NamedTuple

import numpy as np

from gpuge.arrays import Flags, Floats, Ints, Words
from gpuge.compiled import inner, leaf
from gpuge.search.capacitated.cost_lookup import CostLookup, distance, weighted_cost
from gpuge.search.core.constraint_state import ConstraintState, enter, may_swap
from gpuge.search.core.streams import below, draw

_CANDIDATES = 6  # Each piece keeps a list of this many nearby slots, to which it tries to move.
_EXPLORE_EVERY = 8  # One try in this many looks beyond that list, which is how the list follows the medians.
# Quantiles of the exponential distribution. Ten random bits pick one, which spares a logarithm for each move.
_EXPONENTIALS = -np.log((np.arange(1024) + 0.5) / 1024)
_NONE = -1  # Stands for no piece.


class AnnealingInstance(NamedTuple):
    """The data that all annealing runs on a model share."""

    cost_lookup: CostLookup
    limit: Floats  # [sites]: the most load that each may take.
    near_point: Ints  # [demand, some]: the sites nearest to each point, the nearest first.
    near_site: Ints  # [sites, some]: sites near each site.


class DemandPieces(NamedTuple):
    """The demand that is to be assigned. Each array is [pieces]."""

    point: Ints
    weight: Floats
    load: Floats


class SweepSchedule(NamedTuple):
    """The cooling schedule, and the control of the penalties. Each array is [sweeps]."""

    temperature: Floats
    penalty_rise: Floats  # The factor for the penalty of an overfull slot.
    penalty_fall: Floats  # The factor for that of any other.
    is_repair: Flags  # Such a sweep is made only while a slot is overfull, and tries only those slots and their pieces.
    fixed_excess: float  # Being overfull at all counts as this much more load.
    least_penalty: float
    most_penalty: float


class AssignmentState(NamedTuple):
    """The current solution. The pieces of each slot form a circular doubly linked list."""

    medians: Ints  # [slots]
    is_open: Flags  # [sites]: it also marks the medians that are not being annealed.
    load: Floats  # [slots]
    penalty: Floats  # [slots]: for a unit of excess load.
    head: Ints  # [slots]: one of its pieces, or _NONE.
    slot: Ints  # [pieces]
    cost: Floats  # [pieces]: at its slot's median.
    successor: Ints  # [pieces]
    predecessor: Ints  # [pieces]
    candidates: Ints  # [pieces, _CANDIDATES]: slots, which may repeat.


def make_assignment_state(
    medians: Ints, slot: Ints, is_open: Flags, penalty: float, rng: np.random.Generator
) -> AssignmentState:
    """Return the state for medians[slots] and slot[pieces]. `anneal` fills in its loads, costs and linked lists.

    A piece's first candidates are its present slot and some random ones.
    """
    candidates = rng.integers(len(medians), size=(len(slot), _CANDIDATES), dtype=np.int32)
    candidates[:, 0] = slot
    successor, predecessor = np.empty((2, len(slot)), np.int32)
    return AssignmentState(
        medians=medians.astype(np.int32),
        is_open=is_open,
        load=np.zeros(len(medians)),
        penalty=np.full(len(medians), penalty),
        head=np.full(len(medians), _NONE, np.int32),
        slot=slot.astype(np.int32),
        cost=np.empty(len(slot)),
        successor=successor,
        predecessor=predecessor,
        candidates=candidates,
    )


def anneal(
    instance: AnnealingInstance,
    pieces: DemandPieces,
    state: AssignmentState,
    constraint_state: ConstraintState | None,
    schedule: SweepSchedule,
    stream: Words,
    stop: Flags,
) -> tuple[Ints, Ints]:
    """Run the schedule on a new state, and return medians[slots] and slot[pieces].

    They are those of the best feasible solution at the end of any sweep, or else those of the last solution.
    """
    best_medians = state.medians.copy()
    best_slot = state.slot.copy()
    best_cost = _anneal(
        instance, pieces, state, constraint_state, schedule, _EXPONENTIALS, stream, stop, best_medians, best_slot
    )
    if best_cost < math.inf:
        return best_medians, best_slot
    return state.medians, state.slot


@leaf
def _anneal(
    instance: AnnealingInstance,
    pieces: DemandPieces,
    state: AssignmentState,
    constraint_state: ConstraintState | None,
    schedule: SweepSchedule,
    exponentials: Floats,
    stream: Words,
    stop: Flags,
    best_medians: Ints,
    best_slot: Ints,
) -> float:
    """Copy the best feasible solution into the last two arrays, and return its cost. That is inf if none was met."""
    for piece in range(len(state.slot)):
        slot = state.slot[piece]
        _insert(pieces, state, piece, slot, _cost(instance, pieces, piece, state.medians[slot]))
    best_cost = np.inf
    is_within_capacity = False
    for sweep in range(len(schedule.temperature)):
        if stop[0] or (schedule.is_repair[sweep] and is_within_capacity):
            continue
        _sweep_pieces(instance, pieces, state, schedule, sweep, exponentials, stream)
        is_within_capacity = _sweep_medians(
            instance, pieces, state, constraint_state, schedule, sweep, exponentials, stream
        )
        if not is_within_capacity:
            continue
        total = 0.0
        for cost in state.cost:
            total += cost
        if total < min(best_cost, instance.cost_lookup.no_route):
            best_cost = total
            for k in range(len(best_medians)):
                best_medians[k] = state.medians[k]
            for piece in range(len(best_slot)):
                best_slot[piece] = state.slot[piece]
    return best_cost


@inner
def _sweep_pieces(
    instance: AnnealingInstance,
    pieces: DemandPieces,
    state: AssignmentState,
    schedule: SweepSchedule,
    sweep: int,
    exponentials: Floats,
    stream: Words,
) -> None:
    """Try to move each piece to one other slot."""
    temperature = schedule.temperature[sweep]
    is_repair = schedule.is_repair[sweep]
    fixed_excess = schedule.fixed_excess
    for piece in range(len(state.slot)):
        if is_repair and not _is_overfull(instance, state, state.slot[piece]):
            continue
        # One draw makes three choices: bits 0-9 the threshold, bits 16-31 the candidate, the rest whether to explore.
        bits = np.int64(draw(stream) >> np.uint64(1))
        target = state.candidates[piece, (((bits >> 16) & 0xFFFF) * _CANDIDATES) >> 16]
        if (bits >> 32) % _EXPLORE_EVERY == 0:
            target = _explore(instance, pieces, state, piece, target, stream)
        if target != state.slot[piece]:
            threshold = temperature * exponentials[bits & 1023]
            _shift_or_swap(instance, pieces, state, piece, target, threshold, fixed_excess)


@inner
def _sweep_medians(
    instance: AnnealingInstance,
    pieces: DemandPieces,
    state: AssignmentState,
    constraint_state: ConstraintState | None,
    schedule: SweepSchedule,
    sweep: int,
    exponentials: Floats,
    stream: Words,
) -> bool:
    """Try to relocate each median, and adapt its penalty. Return whether all are then within their capacities."""
    temperature = schedule.temperature[sweep]
    is_repair = schedule.is_repair[sweep]
    is_within_capacity = True
    for slot in range(len(state.medians)):
        if not is_repair or _is_overfull(instance, state, slot):
            threshold = temperature * exponentials[below(stream, len(exponentials))]
            _relocate(instance, pieces, state, constraint_state, slot, threshold, schedule.fixed_excess, stream)
        if _is_overfull(instance, state, slot):
            is_within_capacity = False
            factor = schedule.penalty_rise[sweep]
        else:
            factor = schedule.penalty_fall[sweep]
        state.penalty[slot] = min(max(state.penalty[slot] * factor, schedule.least_penalty), schedule.most_penalty)
    return is_within_capacity


@inner
def _cost(instance: AnnealingInstance, pieces: DemandPieces, piece: int, site: int) -> float:
    """Return the cost of serving the piece from the site."""
    trip = distance(instance.cost_lookup, pieces.point[piece], site)
    return weighted_cost(instance.cost_lookup, pieces.weight[piece], trip)


@inner
def _is_overfull(instance: AnnealingInstance, state: AssignmentState, slot: int) -> bool:
    return bool(state.load[slot] > instance.limit[state.medians[slot]])


@inner
def _excess(load: float, limit: float, fixed_excess: float) -> float:
    """Return the amount of a site's load on which its penalty is paid."""
    if load > limit:
        return load - limit + fixed_excess
    return 0.0


@inner
def _insert(pieces: DemandPieces, state: AssignmentState, piece: int, slot: int, cost: float) -> None:
    """Put a piece that is in no linked list at the end of the slot's, where it has that cost."""
    head = state.head[slot]
    if head == _NONE:
        state.head[slot] = piece
        state.successor[piece] = piece
        state.predecessor[piece] = piece
    else:
        last = state.predecessor[head]
        state.successor[last] = piece
        state.predecessor[piece] = last
        state.successor[piece] = head
        state.predecessor[head] = piece
    state.slot[piece] = slot
    state.cost[piece] = cost
    state.load[slot] += pieces.load[piece]


@inner
def _move(pieces: DemandPieces, state: AssignmentState, piece: int, target: int, cost: float) -> None:
    """Take the piece out of its slot, and put it into the target slot, where it has that cost."""
    source = state.slot[piece]
    successor = state.successor[piece]
    predecessor = state.predecessor[piece]
    state.successor[predecessor] = successor
    state.predecessor[successor] = predecessor
    if successor == piece:  # It was the only one. An exact 0 drops the rounding errors that the load has gathered.
        state.head[source] = _NONE
        state.load[source] = 0.0
    else:
        if state.head[source] == piece:
            state.head[source] = successor
        state.load[source] -= pieces.load[piece]
    _insert(pieces, state, piece, target, cost)


@inner
def _next_in_turn(state: AssignmentState, slot: int) -> int:
    """Return one of the slot's pieces, or _NONE if it has none. Repeated calls go round them all."""
    piece = state.head[slot]
    if piece != _NONE:
        state.head[slot] = state.successor[piece]
    return int(piece)


@inner
def _next_until(state: AssignmentState, piece: int, first: int) -> int:
    """Return the piece's successor, or _NONE if the linked list has come round to `first`."""
    successor = state.successor[piece]
    if successor == first:
        return _NONE
    return int(successor)


@inner
def _explore(
    instance: AnnealingInstance, pieces: DemandPieces, state: AssignmentState, piece: int, candidate: int, stream: Words
) -> int:
    """Return a slot for the piece to try instead of `candidate`: one that a piece there lists, or sometimes any.

    If the piece does not list that slot yet, it replaces the candidate, provided that it is no further away or that
    the candidate is listed twice.
    """
    neighbour = _next_in_turn(state, candidate)
    pick = below(stream, _CANDIDATES + 1)
    if neighbour == _NONE or pick == _CANDIDATES:
        found = below(stream, len(state.medians))
    else:
        found = state.candidates[neighbour, pick]
    place = 0
    times_listed = 0
    for k in range(_CANDIDATES):
        if state.candidates[piece, k] == found:
            return int(found)
        if state.candidates[piece, k] == candidate:
            place = k
            times_listed += 1
    if times_listed == 1:
        point = pieces.point[piece]
        to_found = distance(instance.cost_lookup, point, state.medians[found])
        to_candidate = distance(instance.cost_lookup, point, state.medians[candidate])
        if to_found > to_candidate:
            return int(found)
    state.candidates[piece, place] = found
    return int(found)


@inner
def _shift_or_swap(
    instance: AnnealingInstance,
    pieces: DemandPieces,
    state: AssignmentState,
    piece: int,
    target: int,
    threshold: float,
    fixed_excess: float,
) -> None:
    """Shift the piece to the target slot, or else swap it with a piece there, if that costs less than the threshold."""
    source = state.slot[piece]
    moved_load = pieces.load[piece]
    source_limit = instance.limit[state.medians[source]]
    target_limit = instance.limit[state.medians[target]]
    source_load = state.load[source]
    target_load = state.load[target]
    source_penalty = state.penalty[source]
    target_penalty = state.penalty[target]
    cost = _cost(instance, pieces, piece, state.medians[target])

    # The budget is the threshold, plus what the move frees, less what it is already known to cost.
    budget = threshold
    budget += state.cost[piece] - cost + source_penalty * _excess(source_load, source_limit, fixed_excess)
    budget += target_penalty * _excess(target_load, target_limit, fixed_excess)
    at_source = source_penalty * _excess(source_load - moved_load, source_limit, fixed_excess)
    at_target = target_penalty * _excess(target_load + moved_load, target_limit, fixed_excess)
    if at_source + at_target < budget:
        _move(pieces, state, piece, target, cost)
        return

    partner = _next_in_turn(state, target)
    if partner == _NONE:
        return
    moved_load -= pieces.load[partner]
    budget += state.cost[partner] - source_penalty * _excess(source_load - moved_load, source_limit, fixed_excess)
    budget -= target_penalty * _excess(target_load + moved_load, target_limit, fixed_excess)
    if budget > 0:  # No cost is negative, so the partner's need not be looked up otherwise.
        partner_cost = _cost(instance, pieces, partner, state.medians[source])
        if partner_cost < budget:
            _move(pieces, state, piece, target, cost)
            _move(pieces, state, partner, source, partner_cost)


@inner
def _relocate(
    instance: AnnealingInstance,
    pieces: DemandPieces,
    state: AssignmentState,
    constraint_state: ConstraintState | None,
    slot: int,
    threshold: float,
    fixed_excess: float,
    stream: Words,
) -> None:
    """Move the slot's median with its pieces, if the rules allow it and it costs less than the threshold.

    The new site is near the old one, or near one of the pieces. A median without pieces goes to a site near any piece,
    whatever the threshold.
    """
    old_site = state.medians[slot]
    first = _next_in_turn(state, slot)
    rank = below(stream, 1 + below(stream, instance.near_point.shape[1]))  # Nearer sites are likelier.
    if first == _NONE:
        site = instance.near_point[pieces.point[below(stream, len(state.slot))], rank]
    elif below(stream, 2):
        site = instance.near_point[pieces.point[first], below(stream, 1 + rank)]
    else:
        site = instance.near_site[old_site, rank]
    if state.is_open[site] or not may_swap(constraint_state, site, old_site):
        return

    old_excess = _excess(state.load[slot], instance.limit[old_site], fixed_excess)
    new_excess = _excess(state.load[slot], instance.limit[site], fixed_excess)
    change = state.penalty[slot] * (new_excess - old_excess)
    piece = first
    while piece != _NONE:
        change += _cost(instance, pieces, piece, site) - state.cost[piece]
        piece = _next_until(state, piece, first)
    if change >= threshold and first != _NONE:
        return

    piece = first
    while piece != _NONE:
        state.cost[piece] = _cost(instance, pieces, piece, site)
        piece = _next_until(state, piece, first)
    state.medians[slot] = site
    state.is_open[old_site] = False
    state.is_open[site] = True
    enter(constraint_state, old_site, -1)
    enter(constraint_state, site, 1)
