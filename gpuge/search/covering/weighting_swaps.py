"""A search for a cover that raises the weights of the points that it keeps missing (Zhang, Lü and others 2020)."""

from typing import NamedTuple

import numpy as np

from gpuge.arrays import Flags, Ints, Words
from gpuge.compiled import inner, leaf
from gpuge.neighbours.lists import ENDS, Lists
from gpuge.search.core.constraint_state import ConstraintState, may_swap
from gpuge.search.core.coverage import FIRST_OWNER, NOBODY, Coverage, move
from gpuge.search.core.streams import below

_MOST_CANDIDATES = 64  # For one swap. A longer list is sampled evenly.
_MOST_IDLE = 512  # The medians among which the least missed is sought in one turn.
_NEVER = 1 << 60  # Added to the loss of an owner that may not close.
# In list entries: for a swap, and for each point of a candidate.
_TURN_WORK = 100
_POINT_WORK = 4


class _Scratch(NamedTuple):
    missed: Ints  # The uncovered points come first.
    closed_at: Ints  # [sites]: the turn at which each last closed.
    barred: Ints  # [owners]: 0 or _NEVER.


def seek_cover(lists: Lists, coverage: Coverage, work: float, stream: Words, stop: Flags) -> float:
    """Swap until every point is covered, or for about `work` list entries. Returns the work done.

    Each turn makes the best swap that covers one missed point. If that is no gain, a missed point gains weight.
    """
    missed = np.resize(np.flatnonzero(coverage.owner == NOBODY), len(coverage.owner) + 1)
    barred = np.where(np.arange(len(coverage.held)) < FIRST_OWNER, _NEVER, 0)
    scratch = _Scratch(missed, np.full(len(coverage.is_open), -2), barred)
    count = int(np.count_nonzero(coverage.owner == NOBODY))
    return float(_seek(lists, coverage, scratch, count, float(work), stream, stop))


@leaf
def _seek(
    lists: Lists, coverage: Coverage, scratch: _Scratch, count: int, most_work: float, stream: Words, stop: Flags
) -> int:
    """`count` points are missed. A site that closed may not open for a turn or two, nor the latest to open close."""
    missed, closed_at, barred = scratch
    work = turn = 0
    latest = NOBODY
    while count and work < most_work and not stop[0]:
        turn += 1
        point = missed[below(stream, count)]
        site, slot, rise, read = _best_swap(lists, coverage, scratch, point, turn, stream)
        if (
            site < 0 and coverage.constraint_state is not None
        ):  # The rules may block the way until something else has moved.
            site, slot, rise, _ = _best_swap(lists, coverage, scratch, below(stream, len(missed) - 1), turn, stream)
        work += _TURN_WORK + _POINT_WORK * read + min(len(coverage.medians), _MOST_IDLE) + count
        barred[latest] = _NEVER * (latest == NOBODY)
        latest = NOBODY
        if site >= 0:
            gone = coverage.medians[slot]
            latest = FIRST_OWNER + slot
            closed_at[gone] = turn
            barred[latest] = _NEVER
            count = _swap(lists, coverage, missed, count, slot, site)
        if count and rise >= 0:
            coverage.weight[missed[below(stream, count)]] += 1
            coverage.held[NOBODY] += 1
    return work


@inner
def _best_swap(
    lists: Lists, coverage: Coverage, scratch: _Scratch, point: int, turn: int, stream: Words
) -> tuple[int, int, int, int]:
    """A site that covers the point, or -1; the slot for it; the rise in uncovered weight; and the points read."""
    held = coverage.held
    owner = coverage.owner
    weight = coverage.weight
    _, closed_at, barred = scratch
    idle = NOBODY
    idle_loss = _NEVER
    spacing = 1 + len(held) // _MOST_IDLE
    for own in range(FIRST_OWNER + below(stream, spacing), len(held), spacing):
        if held[own] + barred[own] < idle_loss:
            idle = own
            idle_loss = held[own]
    row = lists.site[lists.start[point] : lists.start[point + 1] - ENDS]
    stride = 1 + len(row) // _MOST_CANDIDATES
    entering = -1
    leaving = NOBODY
    least = _NEVER // 2
    read = 0
    for at in range(below(stream, stride), len(row), stride):
        site = row[at]
        if turn - closed_at[site] <= 1 + turn % 2 or coverage.is_open[site]:
            continue
        points = lists.column_demand[lists.column_start[site] : lists.column_start[site + 1]]
        uncovered = held[NOBODY]
        # For a moment, `held` is what each owner would hold with this site open as well.
        for i in points:
            held[np.uint32(owner[np.uint32(i)])] -= weight[np.uint32(i)]
        gain = uncovered - held[NOBODY]
        read = read + len(points)
        best, loss = _feasible_leaver(coverage.constraint_state, coverage, barred, site, idle, idle_loss)
        for i in points:
            near = np.uint32(owner[np.uint32(i)])
            if coverage.constraint_state is None and held[near] + barred[near] < loss:
                best = int(near)
                loss = held[near]
            held[near] += weight[np.uint32(i)]
        if loss - gain < least or (loss - gain == least and closed_at[site] < closed_at[entering]):
            entering = site
            leaving = best
            least = loss - gain
    return entering, leaving - FIRST_OWNER, least, read


@inner
def _feasible_leaver(
    constraint_state: ConstraintState | None, coverage: Coverage, barred: Ints, site: int, idle: int, idle_loss: int
) -> tuple[int, int]:
    """The owner of least loss that the rules let the site replace, and that loss. Without rules, the `idle` one."""
    if constraint_state is None:
        return idle, idle_loss
    best = NOBODY
    loss = _NEVER
    for own in range(FIRST_OWNER, len(barred)):
        if coverage.held[own] + barred[own] < loss and may_swap(
            constraint_state, site, coverage.medians[own - FIRST_OWNER]
        ):
            best = own
            loss = coverage.held[own]
    return best, loss


@inner
def _swap(lists: Lists, coverage: Coverage, missed: Ints, count: int, slot: int, site: int) -> int:
    """Returns how many points are missed afterwards."""
    gone = coverage.medians[slot]
    kept = 0
    move(lists, coverage, slot, site)
    for k in range(count):
        missed[kept] = missed[k]
        kept += int(coverage.owner[missed[k]] == NOBODY)
    for i in lists.column_demand[lists.column_start[gone] : lists.column_start[gone + 1]]:
        missed[kept] = i
        kept += int(coverage.owner[i] == NOBODY)
    return kept
