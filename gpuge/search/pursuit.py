"""From a goal to one answer for each seed: a first lawful answer, the search itself, and the breaking of ties."""

from dataclasses import replace
from functools import partial

import numpy as np

from gpuge.arrays import Ints
from gpuge.problem import Center, Fewest, Median
from gpuge.problem.goals import is_a_sum
from gpuge.problem.rules import count_range
from gpuge.search.backend_choice import check_answers, only_checks
from gpuge.search.batches.batch_search import BatchSearch
from gpuge.search.construction import construct
from gpuge.search.first_answer import first_answer
from gpuge.search.refusals import has_own_grammar, require_any_answer_will_do
from gpuge.search.stopping import OutOfTime
from gpuge.search.swaps.lent_bound import lent_bound
from gpuge.search.swaps.memetic import Memetic
from gpuge.search.task import Search, Task, Trace


def pursue(method: Search, task: Task, bound: bool) -> list[Trace]:
    """`bound` asks for one even from a search that has none of its own."""
    problem = task.problem
    if problem.capacities:
        from gpuge.search.capacities.placing import pursue_with_capacities

        assert isinstance(method, Memetic)
        return pursue_with_capacities(method, task, partial(pursue, Memetic(), bound=False))
    task = replace(task, witness=_witness(method, task))
    if problem.p and (problem.tariff.limit < np.inf or (problem.penalty and isinstance(problem.goal, Center))):
        from gpuge.search.covering.questions import within_reach

        task = replace(task, start=within_reach(task))
        task = replace(task, witness=task.start) if problem.rules.active else task
    if bound and not isinstance(method, Memetic):
        task.gaps.bound = lent_bound(task)
    if isinstance(problem.goal, Median):
        return _search(method, task)
    from gpuge.search.ties import TIES_SHARE, break_ties

    with task.deadline.part(1 - TIES_SHARE) as deadline:
        traces = _search(method, replace(task, deadline=deadline))
    return break_ties(method, task, traces, _search)


def _witness(method: Search, task: Task) -> Ints | None:
    problem = task.problem
    if not problem.rules.active:
        return None
    if not problem.p:  # Any sites that obey the rules include this many that do.
        problem = problem.stand_in(p=max(1, count_range(problem.rules)[0]))
    return first_answer(problem, task.deadline.limit, isinstance(method, BatchSearch))


def _search(method: Search, task: Task) -> list[Trace]:
    if not is_a_sum(task.problem.goal):
        from gpuge.search.covering.questions import fewest_sites, least_radius

        assert isinstance(method, Memetic)
        return (fewest_sites if isinstance(task.problem.goal, Fewest) else least_radius)(method, task)
    try:
        checker = task.make_evaluator(len(task.seeds)) if only_checks(method, task.backend) else None
        traces = method.run(task)
    except OutOfTime:
        require_any_answer_will_do(method)
        return _served(task, _without_search(task))
    if _ended_with_founders(method, task, traces):
        return _served(task, _without_search(task))
    if checker:
        check_answers(checker, task.problem, traces)
    return _served(task, traces) if isinstance(method, BatchSearch) else traces


def _served(task: Task, traces: list[Trace]) -> list[Trace]:
    """A run that has met no answer within `max_distance` gives the one that was found before it began."""
    if task.start is None:
        return traces
    return [
        replace(trace, medians=task.start) if len(task.problem.unserved(trace.medians)) else trace for trace in traces
    ]


def _ended_with_founders(method: Search, task: Task, traces: list[Trace]) -> bool:
    """Whether time ran out on a first generation, which is random."""
    if not isinstance(method, BatchSearch) or method.generations == 0 or has_own_grammar(method) or task.restored:
        return False
    return len(traces[0].history) == 1


def _without_search(task: Task) -> list[Trace]:
    if task.restored:
        return [replace(Trace.unsearched(medians), searched=True) for medians in task.restored["best_medians"]]
    return [Trace.unsearched(construct(task.problem, np.random.default_rng(seed), task.witness)) for seed in task.seeds]
