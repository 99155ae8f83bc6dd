"""`solve`: a problem and settings to a result."""

import os
import threading
import time
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from gpuge.bounds.prover import Bound
from gpuge.compiled import NUMBA_FAULT
from gpuge.errors import BackendError, InfeasibleError, InputError, listing, require_number, require_whole
from gpuge.evaluation.backends import Backend, Device, choose_backend
from gpuge.neighbours.landscape import first_depth
from gpuge.problem import Constraints, Problem
from gpuge.readers.bnf_file import read_grammar
from gpuge.result import Result, Run
from gpuge.search import Memetic, Search, make_search
from gpuge.search.batches.batch_search import BatchSearch
from gpuge.search.first_answer import first_answer
from gpuge.search.stopping import Deadline, OutOfTime
from gpuge.search.task import Checkpoints, Progress, Task, Trace

# What a search with no bound of its own may spend on getting one.
_BOUND_TIME_SHARE, _BOUND_GENERATIONS, _BOUND_ENTRIES = 0.25, 12, 10_000_000


def solve(
    problem: Problem,
    *,
    search: str | Search = "memetic",
    constraints: Constraints | None = None,
    time_limit: float | None = None,
    seed: int = 0,
    runs: int = 1,
    backend: str = "auto",
    device: Device = None,
    bound: bool = True,
    progress: Progress | None = None,
    interrupt: threading.Event | None = None,
    checkpoints: Checkpoints | None = None,
    **settings: Any,
) -> Result:
    """Choose the problem's p sites. Run k uses `seed + k`. Further keywords are settings of the search.

    `time_limit` is in wall seconds, for search and bound together. `bound=False` skips the lower bound, except
    in the memetic search, which is guided by it. Setting `interrupt`, from any thread, ends the search
    with its best answer so far.
    """
    start, method = time.perf_counter(), prepared_search(search, **settings)
    if not isinstance(problem, Problem):
        raise InputError(f"problem is a {type(problem).__name__}; make one with Problem.from_matrix or gpuge.read")
    require_whole("seed", seed, 0)
    require_whole("runs", runs, 1, 1_000_000)
    if time_limit is not None:
        require_number("time_limit", time_limit, 0)
    grammar = getattr(method, "grammar", None)
    seeds = range(seed, seed + runs)
    spent = float(checkpoints.restored["seconds"]) if checkpoints and checkpoints.restored else 0
    with Deadline(time_limit, interrupt, spent) as deadline:
        problem = problem.under(constraints)
        if problem.rules.active and (not method.takes_rules or grammar is not None):
            culprit = f"search={method.name}" if grammar is None else "search.grammar"
            raise InputError(f"{culprit} cannot honour constraints; use plain search=memetic or search=cge")
        chosen = _backend_for(method, backend, device)
        witness = first_answer(problem, deadline.limit) if problem.rules.active else None
        task = Task(problem, seeds, deadline, progress or _quiet, chosen, witness, checkpoints)
        bounds = _separate_bound(task) if bound and not isinstance(method, Memetic) else []
        try:
            traces = _search(method, task)
        except OutOfTime:
            traces = _unsearched(method, task)
    finished = [_finish(problem, *run) for run in zip(seeds, traces, strict=True)]
    proof = max([*bounds, *(trace.bound for trace in traces if trace.bound)], default=None)
    served = [run for run in finished if run.objective < np.inf]
    if not served:
        raise _unserved_error(problem, finished, proof)
    objective = min(run.objective for run in served)
    return Result(
        runs=served,
        search=method.name,
        backend=chosen.name,
        backend_reason=chosen.reason,
        device=chosen.device,
        interrupted=deadline.interrupted,
        seconds=spent + time.perf_counter() - start,
        lower_bound=min(proof.value, objective) if proof else None,
        optimal=bool(proof and proof.proves(objective)),
    )


def prepared_search(search: str | Search, **settings: Any) -> Search:
    """The search with its settings, and with its grammar read if that is a file."""
    method = make_search(search, **settings)
    if isinstance(grammar := getattr(method, "grammar", None), str | os.PathLike):
        return make_search(method, grammar=read_grammar(grammar))
    return method


def _quiet(*_: object) -> None:
    pass


def _backend_for(method: Search, backend: str, device: Device) -> Backend:
    if isinstance(method, BatchSearch):
        return choose_backend(backend, device)
    chosen = choose_backend(backend, "cpu" if backend == "auto" and device is None else device)
    if chosen.name == "numba":
        return replace(chosen, reason=f"search={method.name} runs on the CPU")
    return replace(chosen, reason=f"{chosen.reason}; it checks the answer, as search={method.name} runs on the CPU")


def _search(method: Search, task: Task) -> list[Trace]:
    if isinstance(method, BatchSearch) or task.backend.name == "numba":
        return method.run(task)
    evaluate = task.make_evaluator(len(task.seeds))
    traces = method.run(task)
    costs = [task.problem.objective(trace.medians) for trace in traces]
    if (
        np.isfinite(costs) & ~np.isclose(evaluate([trace.medians for trace in traces]), costs, rtol=2e-6, atol=0)
    ).any():
        raise BackendError(f"backend {task.backend.name} and the input disagree on the answer's cost; report this")
    return traces


def _separate_bound(task: Task) -> list[Bound]:
    """A short memetic run, of which only the bound is kept: the search under study never sees its answer."""
    if NUMBA_FAULT or task.problem.n_demand * first_depth(task.problem) > _BOUND_ENTRIES:
        return []
    limit = (task.deadline.limit - task.deadline.elapsed) * _BOUND_TIME_SHARE
    with suppress(OutOfTime), Deadline(limit, task.deadline.interrupt) as deadline:
        [trace] = Memetic(generations=_BOUND_GENERATIONS).run(
            replace(task, seeds=[0], deadline=deadline, progress=_quiet, checkpoints=None)
        )
        return [trace.bound] if trace.bound else []
    return []


def _unsearched(method: Search, task: Task) -> list[Trace]:
    """Valid answers for when time ran out during set-up."""
    if getattr(method, "grammar", None) is not None:
        raise InputError("time ran out before search.grammar derived a first generation; raise time_limit")
    answers = [task.any_answer(np.random.default_rng(seed)) for seed in task.seeds]
    answers = task.restored["best_medians"] if task.restored else answers
    return list(map(Trace.unsearched, answers))


def _unserved_error(problem: Problem, runs: list[Run], proof: Bound | None) -> InfeasibleError:
    left = min((problem.unserved(run.medians) for run in runs), key=len)
    names = listing([problem.demand.id(index) for index in left])
    if proof and proof.value > problem.penalty / 2:  # Any answer that serves everyone costs less than that.
        cause = f"it is proven impossible to reach all demand with p={problem.p}"
        cause, fix = cause + " under the rules" * problem.rules.active, "raise p or add the missing costs"
    else:
        cause, fix = "no answer that reaches all demand was found", "raise p or time_limit, or add the missing costs"
    return InfeasibleError(f"{problem.name}: {cause}; the best leaves {names} unserved; {fix}")


def _finish(problem: Problem, seed: int, trace: Trace) -> Run:
    medians = np.sort(trace.medians).astype(np.int64)
    objective, weight = problem.objective(medians), problem.total_weight
    history = trace.history if len(trace.history) else np.array([[0, 0, objective]])
    return Run(
        seed=seed,
        objective=objective,
        mean_distance=objective / weight,
        initial_mean_distance=float(history[0, 2]) / weight,
        medians=medians,
        sites=[problem.sites.id(site) for site in medians.tolist()],
        evaluations=trace.evaluations,
        history=history / [1, 1, weight],
    )
