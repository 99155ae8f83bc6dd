"""The few lines that end a job."""

import re
from statistics import fmean

from gpuge.arrays import Floats
from gpuge.outcome import Outcome
from gpuge.problem import Problem
from gpuge.problem.outliers import dominant_outliers
from gpuge.problem.reading import WARNING
from gpuge.reporting.allocation import Allocation
from gpuge.reporting.wording import (
    changes,
    difference,
    filling,
    followed,
    objective_text,
    shares_within,
    shortened,
    site_names,
    verdict,
)

_SITES_SHOWN = 20


def summary(problem: Problem, result: Outcome, allocation: Allocation | None = None) -> list[tuple[str, str]]:
    """Rows of label and text. A job that is in a hurry to end has no `allocation`."""
    answer = verdict(problem, result)
    rows = [
        ("problem", f"{size(problem)}, p={problem.p}" if problem.p else size(problem)),
        *input_rows(problem),
        *(("rule", rule) for rule in problem.rule_words),
        ("search", f"{search_text(result)}: {result.evaluations:,} evaluations in {result.seconds:.2f} s"),
        ("backend", f"{result.backend} ({result.backend_reason})"),
        *([(problem.goal.name, answer)] if answer else []),
        ("objective", objective_text(problem, result.objective, result.mean_distance)),
        ("quality", quality(result)),
        *([("capacity", filling(allocation))] if allocation and result.flows else []),
        *_comparison_rows(problem, result),
        *warning_rows(problem, allocation.distances if allocation else None),
    ]
    if result.ignored_settings:
        rows.append(("warning", result.settings_warning))
    if result.failed_checks:
        rows.append(("warning", result.verification_warning))
    if len(result.runs) > 1:
        figure = followed(problem)
        values = [run.objective / figure.divisor for run in result.runs]
        spread = f"best {min(values):,.6g}, mean {fmean(values):,.6g}, worst {max(values):,.6g}"
        rows.append(("runs", f"{len(values)}, by {figure.title}: {spread}"))
    if not result.searched:
        cause, fix = ("it was stopped", "") if result.interrupted else ("time ran out", "; raise time_limit")
        rows.append(("warning", f"{cause} before the search began, so these sites are only a first guess{fix}"))
    if result.interrupted:
        rows.append(("stopped", "interrupted; this is the best so far, and resume=FOLDER continues"))
    rows.append(("sites", site_names(problem, result.medians.tolist(), _SITES_SHOWN)))
    return rows + [
        (f"option {k}", difference(problem, result, other)) for k, other in enumerate(result.alternatives, 1)
    ]


def _comparison_rows(problem: Problem, result: Outcome) -> list[tuple[str, str]]:
    baseline = result.baseline
    service = result.service
    if baseline and service:
        sites = shortened(baseline.sites[:_SITES_SHOWN], len(baseline.sites))
        return [("baseline", sites), *(("change", line) for line in changes(problem, baseline, service))]
    transform = problem.model.transform
    in_verdict = {transform.limit, None if transform.linear else transform.radius}
    if service and set(map(problem.threshold, service.within)) - in_verdict:
        return [("demand", ", ".join(shares_within(problem, service)))]
    return []


def search_text(result: Outcome) -> str:
    """Return the name of the search, with that of the engine if the search chose one."""
    if result.engine in ("", result.search):
        return result.search
    return f"{result.search} ({result.engine} engine)"


def size(problem: Problem) -> str:
    return f"{problem.name}: {problem.n_demand:,} demand points, {problem.n_sites:,} sites"


def input_rows(problem: Problem) -> list[tuple[str, str]]:
    rows = [("input", note) for note in problem.notes if not note.startswith(WARNING)]
    if problem.credit:
        return [*rows, ("roads", problem.credit)]
    return rows


def warning_rows(problem: Problem, distances: Floats | None = None) -> list[tuple[str, str]]:
    warnings = [note.removeprefix(WARNING) for note in problem.notes if note.startswith(WARNING)]
    if distances is not None and problem.goal.is_total_distance and (swamped := dominant_outliers(problem, distances)):
        warnings.append(swamped)
    return [("warning", warning) for warning in warnings]


def quality(result: Outcome) -> str:
    if result.optimal:
        return "proven optimal"
    if result.failed_checks:
        return "the lower bound is withheld"
    if result.gap is None:
        return "no lower bound was computed"
    unit = result.unit if result.goal.is_distance else ""
    return f"gap {100 * result.gap:.3g}%: no answer costs less than {result.lower_bound:,.12g} {unit}".rstrip()


def printable(text: str) -> str:
    """Spells out control characters, with which a name could steer a terminal."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", lambda match: repr(match[0])[1:-1], text)
