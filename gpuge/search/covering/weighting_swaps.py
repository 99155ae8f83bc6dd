"""The swaps of weighting local search for set cover with a fixed number of sites (Zhang, Lü and others 2020).

The search minimises the total weight of the uncovered points. Each iteration draws an uncovered point, and makes the
best swap that covers it, even if that is worse. If the swap is no gain, a random uncovered point gains weight, which
leads the search out of local optima. A short tabu list keeps it from undoing a swap at once: a site that closed may not
open for an iteration or two, and the latest to open may not close in the next.

As in `Coverage`, the *owner* of a point is the median that alone covers it. An owner's *loss* is the weight that would
be uncovered if it closed, which is `held[owner]`. Owners are not numbered as sites are: medians[slot] is owner
FIRST_OWNER + slot, and `held[NOBODY]` is the uncovered weight.
"""

from typing import NamedTuple

import numpy as np

from gpuge.arrays import Flags, Ints, Words
from gpuge.compiled import inner, leaf
from gpuge.neighbours.lists import ENDS, Lists
from gpuge.search.core.constraint_state import ConstraintState, may_swap
from gpuge.search.core.coverage import FIRST_OWNER, NOBODY, Coverage, move
from gpuge.search.core.streams import below

# One iteration tries at most about so many sites to open, and seeks the least loss among at most about so many
# medians. Any more are sampled evenly.
_MOST_CANDIDATES = 64
_MOST_MEDIANS = 512
_NEVER = 1 << 60  # Added to the loss of an owner that may not close.
_LONG_AGO = -2  # A site that closed at this iteration is not tabu at the first.
# The work in list entries: for an iteration, and for each point of a candidate.
_ITERATION_WORK = 100
_POINT_WORK = 4


class _Scratch(NamedTuple):
    uncovered: Ints  # [demand + 1]. The uncovered points come first.
    closed_at: Ints  # [sites + 1]: the iteration at which each site last closed.
    tabu_penalty: Ints  # [owners]: _NEVER for a median that is tabu and for the owners that are no medians, or else 0.


def seek_cover(lists: Lists, coverage: Coverage, work: float, stream: Words, stop: Flags) -> float:
    """Swap until every point is covered, or for about `work` list entries, and return the work done.

    The medians and the weights in `coverage` are changed in place.
    """
    uncovered = np.flatnonzero(coverage.owner == NOBODY)
    scratch = _Scratch(
        uncovered=np.resize(uncovered, len(coverage.owner) + 1),
        closed_at=np.full(len(coverage.is_open), _LONG_AGO),
        tabu_penalty=np.where(np.arange(len(coverage.held)) < FIRST_OWNER, _NEVER, 0),
    )
    return float(_seek_cover(lists, coverage, scratch, len(uncovered), float(work), stream, stop))


@leaf
def _seek_cover(
    lists: Lists, coverage: Coverage, scratch: _Scratch, count: int, most_work: float, stream: Words, stop: Flags
) -> int:
    """Run the iterations of `seek_cover`, starting with `count` uncovered points."""
    uncovered, closed_at, tabu_penalty = scratch
    work = 0
    iteration = 0
    last_opened = NOBODY  # As an owner.
    while count and work < most_work and not stop[0]:
        iteration += 1
        point = uncovered[below(stream, count)]
        site, slot, rise, read = _best_swap(lists, coverage, scratch, point, iteration, stream)
        if site < 0 and coverage.constraint_state is not None:
            # The rules may block the way until something else has moved, so try a swap at any point.
            any_point = below(stream, len(uncovered) - 1)
            site, slot, rise, _ = _best_swap(lists, coverage, scratch, any_point, iteration, stream)
        work += _ITERATION_WORK + _POINT_WORK * read + min(len(coverage.medians), _MOST_MEDIANS) + count
        if last_opened != NOBODY:
            tabu_penalty[last_opened] = 0
        last_opened = NOBODY
        if site >= 0:
            closed_at[coverage.medians[slot]] = iteration
            last_opened = FIRST_OWNER + slot
            tabu_penalty[last_opened] = _NEVER
            count = _swap(lists, coverage, uncovered, count, slot, site)
        if count and rise >= 0:
            coverage.weight[uncovered[below(stream, count)]] += 1
            coverage.held[NOBODY] += 1
    return work


@inner
def _best_swap(
    lists: Lists, coverage: Coverage, scratch: _Scratch, point: int, iteration: int, stream: Words
) -> tuple[int, int, int, int]:
    """Find the best swap that is not tabu and opens a site that covers the point. Ties go to the longest closed site.

    Return that site, or -1 if there is none; the slot of the median that it replaces; the rise in uncovered weight;
    and the number of points read.
    """
    held = coverage.held
    owner = coverage.owner
    weight = coverage.weight
    closed_at = scratch.closed_at
    tabu_penalty = scratch.tabu_penalty

    # Find the owner of least loss. Opening a site lowers the losses only of those with which it shares points.
    cheapest = NOBODY
    cheapest_loss = _NEVER
    spacing = 1 + len(held) // _MOST_MEDIANS
    for sampled in range(FIRST_OWNER + below(stream, spacing), len(held), spacing):
        if held[sampled] + tabu_penalty[sampled] < cheapest_loss:
            cheapest = sampled
            cheapest_loss = held[sampled]

    candidates = lists.site[lists.start[point] : lists.start[point + 1] - ENDS]
    stride = 1 + len(candidates) // _MOST_CANDIDATES
    best_entering = -1
    best_leaving = NOBODY
    least_rise = _NEVER // 2  # Above any true rise, and below that of a swap for which no owner may close.
    read = 0
    for at in range(below(stream, stride), len(candidates), stride):
        site = candidates[at]
        if iteration - closed_at[site] <= 1 + iteration % 2 or coverage.is_open[site]:
            continue
        points = lists.column_demand[lists.column_start[site] : lists.column_start[site + 1]]
        uncovered_weight = held[NOBODY]
        # For a moment, `held` is what each owner would hold with this site open as well.
        for i in points:
            held[np.uint32(owner[np.uint32(i)])] -= weight[np.uint32(i)]
        gain = uncovered_weight - held[NOBODY]
        read += len(points)
        leaving, loss = _feasible_leaver(
            coverage.constraint_state, coverage, tabu_penalty, site, cheapest, cheapest_loss
        )
        # Restore `held`, and on the way look among the owners whose losses the site lowers.
        for i in points:
            point_owner = np.uint32(owner[np.uint32(i)])
            if coverage.constraint_state is None and held[point_owner] + tabu_penalty[point_owner] < loss:
                leaving = int(point_owner)
                loss = held[point_owner]
            held[point_owner] += weight[np.uint32(i)]
        rise = loss - gain
        if rise < least_rise or (rise == least_rise and closed_at[site] < closed_at[best_entering]):
            best_entering = site
            best_leaving = leaving
            least_rise = rise
    return best_entering, best_leaving - FIRST_OWNER, least_rise, read


@inner
def _feasible_leaver(
    constraint_state: ConstraintState | None,
    coverage: Coverage,
    tabu_penalty: Ints,
    site: int,
    cheapest: int,
    cheapest_loss: int,
) -> tuple[int, int]:
    """Return the owner of least loss that is not tabu and that the rules let the site replace, and that loss.

    Without rules it returns `cheapest` and its loss, and looks at no other.
    """
    if constraint_state is None:
        return cheapest, cheapest_loss
    best = NOBODY
    loss = _NEVER
    for owner in range(FIRST_OWNER, len(tabu_penalty)):
        is_cheaper = coverage.held[owner] + tabu_penalty[owner] < loss
        if is_cheaper and may_swap(constraint_state, site, coverage.medians[owner - FIRST_OWNER]):
            best = owner
            loss = coverage.held[owner]
    return best, loss


@inner
def _swap(lists: Lists, coverage: Coverage, uncovered: Ints, count: int, slot: int, site: int) -> int:
    """Put the site in the place of medians[slot], update uncovered[:count], and return the new count."""
    leaving = coverage.medians[slot]
    move(lists, coverage, slot, site)
    # Each point is written, and then kept only if it is uncovered, which needs no branch.
    kept = 0
    for k in range(count):
        uncovered[kept] = uncovered[k]
        kept += int(coverage.owner[uncovered[k]] == NOBODY)
    for i in lists.column_demand[lists.column_start[leaving] : lists.column_start[leaving + 1]]:
        uncovered[kept] = i
        kept += int(coverage.owner[i] == NOBODY)
    return kept
