"""The words in which `solve` refuses a job, or gives up on one."""

from collections.abc import Sequence

from gpuge.bounds.branch_and_bound import Bound
from gpuge.errors import InfeasibleError, InputError, listing, require_number, require_whole
from gpuge.goals.goal import is_a_sum
from gpuge.outcome import Run
from gpuge.problem import Problem
from gpuge.problem.problem import require_p
from gpuge.search.core.context import RunResult, Search


def require_arguments(problem: object, seed: object, runs: object, time_limit: object) -> None:
    if not isinstance(problem, Problem):
        raise InputError(f"problem is a {type(problem).__name__}; make one with Problem.from_matrix or gpuge.read")
    require_whole("seed", seed, 0)
    require_whole("runs", runs, 1, 1_000_000)
    if time_limit is not None:
        require_number("time_limit", time_limit, 0)


def require_goal_honoured(search: Search, problem: Problem, alternatives: object) -> None:
    require_whole("alternatives", alternatives, 0, 1000)
    require_p(problem)
    if not is_a_sum(problem.goal) and search.name != "memetic":
        raise InputError(f"search={search.name} cannot pursue goal={problem.goal.name}; use search=memetic")
    if has_own_grammar(search) and (alternatives or problem.constraints.max_distance is not None):
        key = "alternatives" if alternatives else "constraints.max_distance"
        raise InputError(f"search.grammar cannot be combined with {key}; drop one of them")


def require_capacities_honoured(search: Search, problem: Problem, alternatives: int) -> None:
    constraints = problem.constraints
    if problem.capacities is None:
        if constraints.split or constraints.load is not None:
            key = "constraints.split" if constraints.split else "a load"
            raise InputError(f"{key} needs a capacity; set constraints.capacity or problem.columns.capacity")
    elif search.name != "memetic":
        raise InputError(f"search={search.name} cannot honour capacities; use search=memetic")
    elif not is_a_sum(problem.goal):
        raise InputError(f"goal={problem.goal.name} cannot be combined with capacities; use goal=median or goal=cover")
    elif alternatives:
        raise InputError("alternatives cannot be combined with capacities; drop one of them")


def require_a_gap(gap_limit: object, has_bound: bool) -> None:
    if gap_limit is None:
        return
    if isinstance(gap_limit, int | float) and gap_limit >= 1 and not isinstance(gap_limit, bool):
        raise InputError(f"gap_limit is {gap_limit!r}; give a fraction below 1, such as 0.01 for 1%")
    require_number("gap_limit", gap_limit, 0, 1)
    if not has_bound:
        raise InputError("gap_limit needs the lower bound; drop bound=false")


def require_rules_honoured(search: Search, problem: Problem) -> None:
    if problem.rules.active and (not search.takes_rules or has_own_grammar(search)):
        culprit = "search.grammar" if has_own_grammar(search) else f"search={search.name}"
        raise InputError(f"{culprit} cannot honour constraints; use plain search=memetic, cge or cge_large")


def require_any_solution_will_do(search: Search) -> None:
    """When time has run out before the search began. A constructed answer may not be a word of the user's grammar."""
    if has_own_grammar(search):
        raise InputError("time ran out before search.grammar derived a first generation; raise time_limit")


def has_own_grammar(search: Search) -> bool:
    return getattr(search, "grammar", None) is not None


def unserved_error(problem: Problem, runs: Sequence[Run | RunResult], proof: Bound | None) -> InfeasibleError:
    left = min((problem.unserved(run.medians) for run in runs), key=len)
    names = listing([problem.demand.id(index) for index in left])
    if proof and proof.value > problem.penalty / 2:  # Any answer that serves everyone costs less than that.
        cause, fix = (
            f"it is proven impossible to reach all demand with p={problem.p}",
            "raise p or add the missing costs",
        )
        if problem.rules.active:
            cause += " under the rules"
    else:
        cause, fix = "no answer that reaches all demand was found", "raise p or time_limit, or add the missing costs"
    return InfeasibleError(f"{problem.name}: {cause}; the best leaves {names} unserved; {fix}")
