"""`constraints.open` and `constraints.closed`."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from gpuge.arrays import Ints
from gpuge.constraints.site_lists import Site, site_indices
from gpuge.model import Model, Solution
from gpuge.model.rules import CLOSED, OPEN, impossible, with_status

if TYPE_CHECKING:
    from gpuge.problem import Problem


@dataclass(frozen=True)
class FixedSites:
    """With y[j] = 1 if site j is chosen: y[j] = 1 for each open site, and y[j] = 0 for each closed one."""

    is_about_trips: ClassVar[bool] = False

    open: Sequence[Site]
    closed: Sequence[Site]

    def formulate(self, problem: "Problem", model: Model) -> Model:
        opened, closed = self._indices(problem)
        names = model.labels.of_sites
        if len(both := np.intersect1d(opened, closed)):
            raise impossible(f"{names(both)} must be both open and closed", "take them out of one list")
        if model.p and len(opened) > model.p:  # A p of 0 means that the number of sites is not set.
            cause = f"{len(opened)} sites must stay open but p is {model.p}"
            raise impossible(cause, "raise p, which counts the open sites")
        if len(opened):
            model = model.restricted(f"must stay open: {names(opened)}", rules=with_status(model.rules, opened, OPEN))
        if len(closed):
            model = model.restricted(f"ruled out: {names(closed)}", rules=with_status(model.rules, closed, CLOSED))
        require_enough_sites(model, "closed")
        return model

    def violations(self, problem: "Problem", solution: Solution) -> Iterator[str]:
        opened, closed = self._indices(problem)
        names = problem.model.labels.of_sites
        if len(missing := np.setdiff1d(opened, solution.medians)):
            yield f"site {names(missing)} must stay open and is not chosen"
        if len(barred := np.intersect1d(closed, solution.medians)):
            yield f"site {names(barred)} is ruled out and is chosen"

    def _indices(self, problem: "Problem") -> tuple[Ints, Ints]:
        opened = site_indices("constraints.open", self.open, problem.sites, problem.n_sites)
        closed = site_indices("constraints.closed", self.closed, problem.sites, problem.n_sites)
        return opened, closed


def require_enough_sites(model: Model, ruled_out: str) -> None:
    """Refuse a model that has fewer than p sites left. `ruled_out` says in words what the others are."""
    left = np.count_nonzero(model.rules.status != CLOSED)
    if not model.p and not left:
        raise impossible("every site is closed", "relax a rule")
    if left < model.p:
        raise impossible(f"p is {model.p} but only {left} sites are not {ruled_out}", "lower p or relax a rule")
