"""The rules that stop a search before its deadline: a small enough gap, a stall, or enough work.

Work is counted in the entries of neighbour lists that are read, so these rules stop at the same place on any machine.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

from gpuge.bounds.bound import Bound

_GAP_PROGRESS = 0.9  # A gap that shrinks below this share of itself counts as progress.


@dataclass(frozen=True)
class GapLimit:
    """Stops a search once the gap between its incumbent and its bound is at most `limit`."""

    limit: float | None = None
    notify: Callable[[float], None] | None = None
    """Is told each gap, whether or not there is a limit."""

    def is_reached(self, objective: float, bound: Bound | None) -> bool:
        if bound is None or objective == math.inf:
            return False
        gap = 0.0
        if objective:
            gap = max(0.0, 1 - bound.value / objective)
        if self.notify:
            self.notify(gap)
        return self.limit is not None and (gap <= self.limit or bound.proves(objective))


class Stall:
    """Stops a search once `patience` generations in a row have improved neither the incumbent nor the gap."""

    def __init__(self, patience: float) -> None:
        self._patience = patience
        self._idle = 0
        self._cost = math.inf
        self._gap = math.inf

    def is_reached(self, cost: float, bound: float) -> bool:
        """Take in a generation's cost and bound, and return whether the search has stalled."""
        self._idle += 1
        if cost < self._cost or cost - bound < _GAP_PROGRESS * self._gap:
            self._cost = cost
            self._gap = cost - bound
            self._idle = 0
        return self._idle >= self._patience


@dataclass(frozen=True)
class WorkLimit:
    """Stops a search that has no other limit. A large one keeps finding small gains, and so would never stall."""

    fair_gap: float = 0.001
    """With a gap this small, few planners would wait for more."""
    fair_work: float = 5e9
    """After this much work such a gap ends the search. Two cores take about a quarter of a minute for it."""
    most_work: float = 4e10
    """This much work ends it whatever the gap. Two cores take about two minutes for it."""

    def is_reached(self, work: float, cost: float, bound: float) -> bool:
        is_close = cost < math.inf and cost - bound <= self.fair_gap * cost
        return work > self.most_work or (work > self.fair_work and is_close)


USUAL_WORK_LIMIT = WorkLimit()
