"""From a problem to its model: the goal gives the form, and each constraint then restricts it."""

import math
from numbers import Real
from typing import TYPE_CHECKING

import numpy as np

from gpuge.costs.assignment import assign
from gpuge.errors import InfeasibleError, InputError
from gpuge.model import CostTransform, Form, MinSum, Model, SetCover
from gpuge.model.labels import Labels
from gpuge.model.rules import CLOSED, no_rules

if TYPE_CHECKING:
    from gpuge.problem.problem import Problem


def formulate(problem: "Problem") -> Model:
    """Return the problem's model. A problem that is plainly infeasible is refused here, before any search."""
    form = _checked_form(problem)
    model = Model(
        costs=problem.costs,
        weights=problem.weights,
        p=problem.p,
        form=form,
        rules=no_rules(problem.n_sites, problem.p or problem.n_sites),
        router=problem.roads.router if problem.roads else None,
        labels=_labels(problem, form),
    )
    for constraint in problem.constraints.each():
        model = constraint.formulate(problem, model)
    if model.transform.function is not None:
        longest = min(float(model.costs.longest().max()), model.transform.limit)
        model.transform.require_usable(problem.goal.name, longest)
    if model.penalty:  # Some pairs may have no route, or none that is short enough.
        _require_within_reach(model)
    return model


def _checked_form(problem: "Problem") -> Form:
    """Return the goal's form, if it is one. A goal that a user wrote may be mistaken."""
    goal = problem.goal
    form = goal.formulate(problem)
    if not isinstance(form, Form):
        raise InputError(f"goal={goal.name} formulates itself as {form!r}; return a MinSum, a MinMax or a SetCover")
    if not isinstance(form.transform, CostTransform) or not isinstance(form.transform.limit, Real):
        raise InputError(f"goal={goal.name} has no usable transform; write it as in MinSum(CostTransform(function=f))")
    if goal.is_total_distance and not (isinstance(form, MinSum) and form.transform.is_distance):
        raise InputError(f"goal={goal.name} is no sum of distances, so its class needs is_total_distance = False")
    if goal.takes_p == isinstance(form, SetCover):
        wanted = not goal.takes_p
        raise InputError(f"goal={goal.name} is a {type(form).__name__}, so its class needs takes_p = {wanted}")
    return form


def _labels(problem: "Problem", form: Form) -> Labels:
    """Return the names that messages use, before any constraint has added its own."""
    limit = form.transform.limit
    radius = problem.goal.coverage_radius()
    # The limit may be the radius rounded up to a table's precision. Messages quote the radius as the user wrote it.
    if limit < math.inf and radius is not None and problem.threshold(radius) == limit:
        limit = radius
    limit_key = "goal.radius"
    if radius is None:  # A user's goal may have a limit and no radius.
        limit_key = "the goal's limit"
    return Labels(
        name=problem.name,
        goal=problem.goal.name,
        unit=problem.unit,
        demand=problem.demand,
        sites=problem.sites,
        limit_key=limit_key,
        limit=limit,
    )


def _require_within_reach(model: Model) -> None:
    """Refuse a model in which some demand would be unserved even if every allowed site opened."""
    allowed = np.flatnonzero(model.rules.status != CLOSED)
    unserved = model.unserved(allowed)
    if not len(unserved):
        return
    labels = model.labels
    distances = assign(model.costs, allowed, unserved)[1]
    if len(unrouted := unserved[np.isinf(distances)]):
        fix = "add costs"
        if model.router:
            fix = "add a site on their roads, use a map that joins them up,"
        raise InfeasibleError(
            f"{labels.name}: no allowed site has a route to demand {labels.of_demand(unrouted)}; "
            f"{fix} or remove the demand"
        )
    furthest_first = unserved[np.argsort(-distances, kind="stable")]
    raise InfeasibleError(
        f"{labels.name}: no allowed site is within {labels.limit_setting} of demand "
        f"{labels.of_demand(furthest_first)}; raise it to at least {float(distances.max())!r}, "
        "add sites or remove the demand"
    )
