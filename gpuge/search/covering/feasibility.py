"""A feasible start where some pairs are out of reach: p sites that serve all demand, or why there are none."""

import math
from dataclasses import replace

import numpy as np

from gpuge.arrays import Ints
from gpuge.errors import InfeasibleError
from gpuge.model import CostTransform, MinMax, Model, SetCover
from gpuge.model.rules import satisfies
from gpuge.search.construction.first_solution import construct_solution
from gpuge.search.construction.partial_solution import resized
from gpuge.search.core.context import Context
from gpuge.search.core.deadline import Deadline
from gpuge.search.core.independent_runs import RunLimits
from gpuge.search.core.run_result import RunResult
from gpuge.search.core.time_shares import TIME_SHARES
from gpuge.search.covering.engine import fewest_sites, least_radius, what_a_cover_does

_COUNTING_WORK = 1e9  # List entries that explaining a failure may read, which takes about a second.
_LEAST_SECONDS = 0.5  # Each stage gets this even with no time left, as a short wait is better than no solution.


def within_reach(context: Context) -> Ints:
    """Return medians[p] that satisfy the rules and leave no demand unserved, or raise `InfeasibleError`."""
    model = context.model
    if context.restored:
        medians = context.restored["best_medians"][0]
    elif context.start is not None:
        medians = context.start
    else:
        medians = construct_solution(model, np.random.default_rng(0), context.feasible_start)
    if model.objective(medians) < math.inf:
        return medians
    result = _shrink_radius_until_served(context, medians)
    if model.objective(result.medians) < math.inf:
        return result.medians
    if context.may_fail:
        raise InfeasibleError(f"{model.labels.name}: no sites were found that {what_a_cover_does(model)}")
    return _by_set_cover(context, is_proven=bool(result.bound and result.bound.value == math.inf))


def _shrink_radius_until_served(context: Context, medians: Ints) -> RunResult:
    """Search the p-center problem from these medians, and stop at the first solution that serves everyone."""
    center = replace(context.model, form=MinMax(CostTransform(limit=context.model.transform.limit)))
    seconds = TIME_SHARES.feasible_start * context.deadline.left
    if not context.may_fail:
        seconds = max(seconds, _LEAST_SECONDS)
    with Deadline(seconds, context.deadline.interrupt) as deadline:

        def end_once_served(_: float | None, longest: float) -> None:
            if longest < math.inf:
                deadline.end()

        subproblem = context.subproblem(center, deadline, start=medians, progress=end_once_served)
        [result] = least_radius(subproblem, RunLimits())
    return result


def _by_set_cover(context: Context, is_proven: bool) -> Ints:
    """Seek the fewest sites that serve all demand, now that the p-center search has failed.

    Return medians[p] if that cover can be padded to p sites. Otherwise raise an error that says how many it takes.
    `is_proven` says that p sites are already known to be impossible.
    """
    model = context.model
    cover = _as_set_cover(model)
    with Deadline(max(context.deadline.left, _LEAST_SECONDS), context.deadline.interrupt) as deadline:
        [result] = fewest_sites(context.subproblem(cover, deadline, most_work=_COUNTING_WORK), RunLimits())
    enough = cover.objective(result.medians)
    if enough <= model.p:
        medians = resized(model.rules, result.medians, model.p)
        if len(medians) == model.p and satisfies(model.rules, medians):
            return medians
    least = 0.0
    if result.bound:
        least = result.bound.value
    raise _too_few_error(model, least, enough, is_proven or least > model.p)


def _as_set_cover(model: Model) -> Model:
    """Return the model that asks for the fewest sites that serve all demand under the same rules."""
    radius = min(model.transform.limit, float(model.costs.longest().max()))
    most = model.stated_most
    if most is None:
        most = np.full(1, model.n_sites)
    return replace(model, p=0, form=SetCover(CostTransform(limit=radius)), rules=model.rules._replace(most=most))


def _too_few_error(model: Model, least: float, enough: float, is_proven: bool) -> InfeasibleError:
    """Return the error for p sites that fail, where a cover takes at least `least` sites and `enough` will do."""
    p = model.p
    if is_proven:
        cause = f"it is proven impossible for p={p} sites to {what_a_cover_does(model)}"
        fix = "raise p"
        if not len(model.rules.conflict):  # Under a separation, fewer than p sites may fit where p do not.
            least = max(least, p + 1)
    else:
        cause = f"no p={p} sites were found that {what_a_cover_does(model)}, though they may exist"
        fix = "raise time_limit or p"

    if least == math.inf:
        cause += ", as it is for any other number"
        fix = "relax a rule"
    elif enough == math.inf:
        if least > p:
            cause += f"; it takes at least {least:,.0f}"
    elif enough <= p:
        cause += f"; {enough:,.0f} would do, but no more fit"
        fix = "lower p or the separation"
    elif least >= enough:
        cause += f"; it takes {enough:,.0f} sites"
    elif least > p:
        cause += f"; it takes from {least:,.0f} to {enough:,.0f} sites"
    else:
        cause += f"; {enough:,.0f} would do"

    if model.transform.limit < math.inf:
        fix += f", or raise {model.labels.limit_key}"
    else:
        fix += ", or add the missing costs"
    return InfeasibleError(f"{model.labels.name}: {cause}; {fix}")
