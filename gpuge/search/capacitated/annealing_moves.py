"""Simulated annealing of medians and assignment together. A site may be overfull on the way, at a penalty.

Each site's penalty rises while it is overfull and sinks while it is not (after Yagiura, Ibaraki and Glover 2004), so it
settles a little above the worth of room there.

A *parcel* is a demand point, or a piece of one. A *slot* holds a median.
"""

import math
from typing import NamedTuple

import numpy as np

from gpuge.arrays import Flags, Floats, Ints, Words
from gpuge.compiled import inner, leaf
from gpuge.search.capacitated.cost_lookup import CostLookup, distance, fare
from gpuge.search.core.constraint_state import ConstraintState, enter, may_swap
from gpuge.search.core.streams import below, draw

RIVALS = 6  # The nearby slots that each parcel keeps in mind.
_EXPLORING = 8  # One try in this many goes to a slot that a neighbour has in mind, or to any.
_NOISE = -np.log((np.arange(1024) + 0.5) / 1024)  # A move may cost this many temperatures.
_NONE = -1


class Ground(NamedTuple):
    """What stays the same from one cooling to the next."""

    cost_lookup: CostLookup
    limit: Floats  # [sites]
    near: Ints  # [demand, some]: each point's nearest sites.
    alike: Ints  # [sites, some]: the sites nearest to each.


class Parcels(NamedTuple):
    point: Ints
    weight: Floats
    load: Floats


class Schedule(NamedTuple):
    """Each array has a value for each sweep over the parcels."""

    temperature: Floats
    rise: Floats  # The factor for the penalty of an overfull slot,
    fall: Floats  # and of any other.
    is_repair: Flags  # Such a sweep is made only while a slot is overfull, and tries only the parcels of those.
    entry_fee: float  # Being overfull at all counts as this much more load.
    least_penalty: float
    most_penalty: float


class State(NamedTuple):
    medians: Ints  # [slots]
    is_open: Flags  # [sites]
    used: Floats  # [slots]
    penalty: Floats  # [slots], for a unit of load too much.
    head: Ints  # [slots]: one of a ring of its parcels.
    slot: Ints  # [parcels]
    paid: Floats  # [parcels]
    after: Ints  # [parcels], in the ring.
    before: Ints
    rivals: Ints  # [parcels, RIVALS]


def make_state(medians: Ints, slot: Ints, is_open: Flags, penalty: float, rng: np.random.Generator) -> State:
    rivals = rng.integers(len(medians), size=(len(slot), RIVALS), dtype=np.int32)
    rivals[:, 0] = slot
    after, before = np.empty((2, len(slot)), np.int32)
    return State(
        medians=medians.astype(np.int32),
        is_open=is_open,
        used=np.zeros(len(medians)),
        penalty=np.full(len(medians), penalty),
        head=np.full(len(medians), _NONE, np.int32),
        slot=slot.astype(np.int32),
        paid=np.empty(len(slot)),
        after=after,
        before=before,
        rivals=rivals,
    )


def anneal(
    ground: Ground,
    parcels: Parcels,
    state: State,
    constraint_state: ConstraintState | None,
    schedule: Schedule,
    stream: Words,
    stop: Flags,
) -> tuple[Ints, Ints]:
    """The medians and the slots of the best answer that fitted, or else of the last."""
    medians = state.medians.copy()
    slot = state.slot.copy()
    fitted = _anneal(ground, parcels, state, constraint_state, schedule, _NOISE, stream, stop, medians, slot) < math.inf
    if fitted:
        return (medians, slot)
    return (state.medians, state.slot)


@leaf
def _anneal(
    ground: Ground,
    parcels: Parcels,
    state: State,
    constraint_state: ConstraintState | None,
    schedule: Schedule,
    noise: Floats,
    stream: Words,
    stop: Flags,
    best_medians: Ints,
    best_slot: Ints,
) -> float:
    for i in range(len(state.slot)):
        _join(parcels, state, i, state.slot[i], _cost(ground, parcels, i, state.medians[state.slot[i]]))
    least = np.inf
    fits = False
    entry_fee = schedule.entry_fee
    for sweep in range(len(schedule.temperature)):
        temperature = schedule.temperature[sweep]
        is_repair = schedule.is_repair[sweep]
        if stop[0] or (is_repair and fits):
            continue
        for i in range(len(state.slot)):
            if is_repair and state.used[state.slot[i]] <= ground.limit[state.medians[state.slot[i]]]:
                continue
            bits = np.int64(draw(stream) >> np.uint64(1))
            other = state.rivals[i, (((bits >> 16) & 0xFFFF) * RIVALS) >> 16]
            if not (bits >> 32) % _EXPLORING:
                other = _explore(ground, parcels, state, i, other, stream)
            if other != state.slot[i]:
                _shift_or_swap(ground, parcels, state, i, other, temperature * noise[bits & 1023], entry_fee)
        fits = True
        for slot in range(len(state.medians)):
            if not is_repair or state.used[slot] > ground.limit[state.medians[slot]]:
                allowed = temperature * noise[below(stream, len(noise))]
                _relocate(ground, parcels, state, constraint_state, slot, allowed, entry_fee, stream)
            is_over = state.used[slot] > ground.limit[state.medians[slot]]
            factor = schedule.rise[sweep] if is_over else schedule.fall[sweep]
            state.penalty[slot] = min(max(state.penalty[slot] * factor, schedule.least_penalty), schedule.most_penalty)
            fits = fits and not is_over
        if fits:
            total = 0.0
            for paid in state.paid:
                total += paid
            if total < min(least, ground.cost_lookup.no_route):
                least = total
                for slot in range(len(best_medians)):
                    best_medians[slot] = state.medians[slot]
                for i in range(len(best_slot)):
                    best_slot[i] = state.slot[i]
    return least


@inner
def _cost(ground: Ground, parcels: Parcels, i: int, site: int) -> float:
    return fare(ground.cost_lookup, parcels.weight[i], distance(ground.cost_lookup, parcels.point[i], site))


@inner
def _excess(used: float, limit: float, entry_fee: float) -> float:
    if used > limit:
        return used - limit + entry_fee
    return 0.0


@inner
def _join(parcels: Parcels, state: State, i: int, slot: int, cost: float) -> None:
    head = state.head[slot]
    if head == _NONE:
        state.head[slot] = state.after[i] = state.before[i] = i
    else:
        last = state.before[head]
        state.after[last] = i
        state.before[i] = last
        state.after[i] = head
        state.before[head] = i
    state.slot[i] = slot
    state.paid[i] = cost
    state.used[slot] += parcels.load[i]


@inner
def _move(parcels: Parcels, state: State, i: int, slot: int, cost: float) -> None:
    old = state.slot[i]
    after = state.after[i]
    before = state.before[i]
    state.after[before] = after
    state.before[after] = before
    if state.head[old] == i:
        state.head[old] = _NONE if after == i else after
    state.used[old] = 0.0 if after == i else state.used[old] - parcels.load[i]
    _join(parcels, state, i, slot, cost)


@inner
def _next_member(state: State, slot: int) -> int:
    """Each in turn, or _NONE."""
    member = state.head[slot]
    if member != _NONE:
        state.head[slot] = state.after[member]
    return int(member)


@inner
def _explore(ground: Ground, parcels: Parcels, state: State, i: int, rival: int, stream: Words) -> int:
    """A slot that a parcel of the rival has in mind, or any. It takes the rival's place if it is nearer."""
    neighbour = _next_member(state, rival)
    pick = below(stream, RIVALS + 1)
    found = below(stream, len(state.medians)) if neighbour == _NONE or pick == RIVALS else state.rivals[neighbour, pick]
    place = 0
    times = 0
    for k in range(RIVALS):
        if state.rivals[i, k] == found:
            return int(found)
        if state.rivals[i, k] == rival:
            place = k
            times = times + 1
    cost_lookup = ground.cost_lookup
    point = parcels.point[i]
    if times > 1 or distance(cost_lookup, point, state.medians[found]) <= distance(
        cost_lookup, point, state.medians[rival]
    ):
        state.rivals[i, place] = found
    return int(found)


@inner
def _shift_or_swap(
    ground: Ground, parcels: Parcels, state: State, i: int, other: int, allowed: float, entry_fee: float
) -> None:
    """Send the parcel to the other slot, or else trade it for one of that slot's, if that costs less than `allowed`."""
    own = state.slot[i]
    load = parcels.load[i]
    own_limit = ground.limit[state.medians[own]]
    other_limit = ground.limit[state.medians[other]]
    own_used = state.used[own]
    other_used = state.used[other]
    own_penalty = state.penalty[own]
    other_penalty = state.penalty[other]
    cost = _cost(ground, parcels, i, state.medians[other])
    allowed += state.paid[i] - cost + own_penalty * _excess(own_used, own_limit, entry_fee)
    allowed += other_penalty * _excess(other_used, other_limit, entry_fee)
    penalties = own_penalty * _excess(own_used - load, own_limit, entry_fee)
    if penalties + other_penalty * _excess(other_used + load, other_limit, entry_fee) < allowed:
        _move(parcels, state, i, other, cost)
        return
    k = _next_member(state, other)
    if k == _NONE:
        return
    load -= parcels.load[k]
    allowed += state.paid[k] - own_penalty * _excess(own_used - load, own_limit, entry_fee)
    allowed -= other_penalty * _excess(other_used + load, other_limit, entry_fee)
    back = _cost(ground, parcels, k, state.medians[own]) if allowed > 0 else np.inf
    if back < allowed:
        _move(parcels, state, i, other, cost)
        _move(parcels, state, k, own, back)


@inner
def _relocate(
    ground: Ground,
    parcels: Parcels,
    state: State,
    constraint_state: ConstraintState | None,
    slot: int,
    allowed: float,
    entry_fee: float,
    stream: Words,
) -> None:
    """Move the median, with its parcels, to a site near itself or near one of them. An idle one goes anywhere."""
    old = state.medians[slot]
    first = _next_member(state, slot)
    pick = below(stream, 1 + below(stream, ground.near.shape[1]))
    if first == _NONE:
        site = ground.near[parcels.point[below(stream, len(state.slot))], pick]
    elif below(stream, 2):
        site = ground.near[parcels.point[first], below(stream, 1 + pick)]
    else:
        site = ground.alike[old, pick]
    if state.is_open[site] or not may_swap(constraint_state, site, old):
        return
    used = state.used[slot]
    excess = _excess(used, ground.limit[site], entry_fee) - _excess(used, ground.limit[old], entry_fee)
    rise = state.penalty[slot] * excess
    i = first
    while i != _NONE:
        rise += _cost(ground, parcels, i, site) - state.paid[i]
        i = _NONE if state.after[i] == first else state.after[i]
    if rise >= allowed and first != _NONE:
        return
    i = first
    while i != _NONE:
        state.paid[i] = _cost(ground, parcels, i, site)
        i = _NONE if state.after[i] == first else state.after[i]
    state.medians[slot] = site
    state.is_open[old] = False
    state.is_open[site] = True
    enter(constraint_state, old, -1)
    enter(constraint_state, site, 1)
