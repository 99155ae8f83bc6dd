"""The model: all that an engine is told about a problem."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gpuge.arrays import Floats, Ints, Selection
from gpuge.costs.assignment import assign
from gpuge.costs.interface import Costs
from gpuge.costs.routed import Router
from gpuge.model.cost_transform import CostTransform
from gpuge.model.flows import Capacities
from gpuge.model.forms import Form
from gpuge.model.labels import Labels
from gpuge.model.medians import checked_medians
from gpuge.model.places import Places
from gpuge.model.rules import SiteRules


@dataclass(frozen=True, eq=False)
class Model:
    """A goal's form with the restrictions that the constraints put on it: rules on sites, a limit and capacities.

    Unlike a `Problem` it is not validated again when copied, so an engine may derive another model from it with
    `dataclasses.replace`.
    """

    costs: Costs
    weights: Floats
    p: int
    """The number of sites to choose. It is 0 if the form finds that number, or if the problem has not been given it."""
    form: Form
    rules: SiteRules
    capacities: Capacities | None = None
    stated_most: Ints | None = None
    """[groups]: the upper quotas, for a subproblem with another p. It is None if there are no groups.

    Where the user gave no quota, `rules.most` holds p, and this holds the number of sites.
    """
    router: Router | None = None
    """The roads that further costs can be routed on, where `costs` lists only each point's nearer sites."""
    labels: Labels = field(default_factory=Labels)

    @property
    def n_demand(self) -> int:
        return self.costs.shape[0]

    @property
    def n_sites(self) -> int:
        return self.costs.shape[1]

    @property
    def total_weight(self) -> float:
        return float(self.weights.sum())

    @property
    def transform(self) -> CostTransform:
        return self.form.transform

    @cached_property
    def penalty(self) -> float:
        """The finite cost that searches give a point with no route, or with none within the limit.

        It is a power of two, and more than twice the weighted sum of any solution that serves all demand. It is 0 if
        no transformed cost can be inf, so `if model.penalty` asks whether a solution might leave demand unserved.
        """
        transform = self.transform
        if transform.limit == math.inf and (transform.radius < math.inf or self.costs.has_every_route):
            return 0.0
        longest = transform.apply(np.minimum(self.costs.longest(), transform.limit))
        _, exponent = math.frexp(float(self.weights @ longest))  # The worst sum is below 2**exponent.
        return math.ldexp(2, exponent)

    def restricted(self, words: str, **changes: Any) -> "Model":
        """Return the model with the changes that a constraint makes, and with the words that describe them."""
        model = replace(self, **changes)
        return replace(model, labels=replace(model.labels, rule_words=(*self.labels.rule_words, words)))

    def with_limit(self, limit: float) -> "Model":
        """Return the model in which any longer distance than `limit` counts as no route."""
        return replace(self, form=replace(self.form, transform=self.transform._replace(limit=limit)))

    def on_other_places(self, costs: Costs, weights: Floats, **changes: Any) -> "Model":
        """Return the model for other demand points or sites, such as aggregated ones. They have no names."""
        labels = replace(self.labels, demand=Places(), sites=Places())
        return replace(self, costs=costs, weights=weights, labels=labels, router=None, **changes)

    def weighted_costs(self, demand: Selection, sites: Selection = slice(None)) -> Floats:
        """Return a new array [demand, sites] of weight times transformed cost, with the penalty for no route."""
        return self.weigh(demand, self.costs.block(demand, sites))

    def weigh(self, demand: Selection, block: Floats) -> Floats:
        """Turn block[demand, any] of distances into weighted costs, in place, and return it."""
        weights = self.weights[demand]
        self.transform.apply(block)
        if self.penalty:
            block[weights == 0] = 0  # Otherwise inf times 0 would give NaN.
        if (weights != 1).any():
            block *= weights[:, None]
        if self.penalty:
            np.minimum(block, self.penalty, out=block)
        return block

    def assign(self, medians: Ints) -> tuple[Ints, Floats]:
        """Return, for each demand point, the place in medians[p] of its nearest median and the distance to it."""
        return assign(self.costs, medians)

    def nearest_costs(self, medians: Ints, demand: Ints) -> Floats:
        """Return the weighted cost from each of those demand points to its nearest median."""
        distances = assign(self.costs, medians, demand)[1]
        return self.weigh(demand, distances[:, None])[:, 0]

    def unserved(self, medians: Ints) -> Ints:
        """Return the demand points of positive weight that have no route to any median, or none short enough."""
        return np.flatnonzero(np.isinf(self.transform.apply(self.assign(medians)[1])) & (self.weights > 0))

    def objective(self, medians: ArrayLike) -> float:
        """Return the objective of medians[p] if each point goes to its nearest, whatever the capacities."""
        checked = self.checked_medians([medians])[0]
        return self.objective_at(self.assign(checked)[1], checked)

    def objective_at(self, distances: Floats, medians: Ints) -> float:
        """Return the objective of the medians, from each point's distances[demand]."""
        return self.form.objective(distances, self.weights, medians)

    def checked_medians(self, medians: ArrayLike | list[ArrayLike]) -> Ints:
        """Return medians[individuals, p] as C-ordered int32, if every one is a site of this model."""
        return checked_medians(medians, self.p, self.n_sites)
