"""The summary that is printed when a job ends."""

import re
from statistics import fmean

from gpuge.arrays import Floats
from gpuge.outcome import Outcome
from gpuge.problem import Problem
from gpuge.problem.outliers import dominant_outliers
from gpuge.problem.reading import WARNING
from gpuge.reporting.allocation import Allocation
from gpuge.reporting.wording import (
    capacity_use,
    changes,
    difference,
    followed,
    objective_text,
    shares_within,
    shortened,
    site_names,
    verdict,
)

_SITES_SHOWN = 20


def summary(problem: Problem, result: Outcome, allocation: Allocation | None = None) -> list[tuple[str, str]]:
    """Return the summary as rows of a label and a text. A job that is in a hurry to end has no `allocation`."""
    rows = _problem_rows(problem)
    rows.append(("search", f"{search_text(result)}: {result.evaluations:,} evaluations in {result.seconds:.2f} s"))
    rows.append(("backend", f"{result.backend} ({result.backend_reason})"))
    if achieved := verdict(problem, result):
        rows.append((problem.goal.name, achieved))
    rows.append(("objective", objective_text(problem, result.objective, result.mean_distance)))
    rows.append(("quality", quality(result)))
    if allocation and result.flows:
        rows.append(("capacity", capacity_use(allocation)))
    rows += _comparison_rows(problem, result)
    rows += warning_rows(problem, allocation.distances if allocation else None)
    if result.ignored_settings:
        rows.append(("warning", result.settings_warning))
    if result.failed_checks:
        rows.append(("warning", result.verification_warning))
    rows += _run_rows(problem, result)
    rows.append(("sites", site_names(problem, result.medians.tolist(), _SITES_SHOWN)))
    for number, alternative in enumerate(result.alternatives, 1):
        rows.append((f"option {number}", difference(problem, result, alternative)))
    return rows


def _problem_rows(problem: Problem) -> list[tuple[str, str]]:
    """Return rows with the problem's size, how its input was read, and its constraints."""
    heading = size(problem)
    if problem.p:
        heading += f", p={problem.p}"
    return [("problem", heading), *input_rows(problem), *(("rule", rule) for rule in problem.rule_words)]


def _run_rows(problem: Problem, result: Outcome) -> list[tuple[str, str]]:
    """Return rows with the spread of the runs if there are several, and with why the search was cut short if it was."""
    rows = []
    if len(result.runs) > 1:
        figure = followed(problem)
        values = [run.objective / figure.divisor for run in result.runs]
        spread = f"best {min(values):,.6g}, mean {fmean(values):,.6g}, worst {max(values):,.6g}"
        rows.append(("runs", f"{len(values)}, by {figure.title}: {spread}"))
    if failed := sum(map(result.fell_back, result.runs)):
        share = f"{failed} of {len(result.runs)} runs"
        rows.append(("warning", f"{share} never served all demand, and were given a constructed answer; search longer"))
    if not result.searched:
        too_soon = "before the search began, so these sites are only a first guess"
        if result.interrupted:
            rows.append(("warning", f"it was stopped {too_soon}"))
        else:
            rows.append(("warning", f"time ran out {too_soon}; raise time_limit"))
    if result.interrupted:
        rows.append(("stopped", "interrupted; this is the best so far, and resume=FOLDER continues"))
    return rows


def _comparison_rows(problem: Problem, result: Outcome) -> list[tuple[str, str]]:
    """Return rows that compare the solution with the baseline, or else give the demand within each distance.

    The latter are left out if they have only the limit and the radius, which are reported already.
    """
    baseline = result.baseline
    service = result.service
    if baseline and service:
        sites = shortened(baseline.sites[:_SITES_SHOWN], len(baseline.sites))
        return [("baseline", sites), *(("change", line) for line in changes(problem, baseline, service))]
    transform = problem.model.transform
    in_verdict = {transform.limit}
    if not transform.linear:
        in_verdict.add(transform.radius)
    if service and set(map(problem.threshold, service.within)) - in_verdict:
        return [("demand", ", ".join(shares_within(problem, service)))]
    return []


def search_text(result: Outcome) -> str:
    """Return the name of the search, with that of the engine if the search chose one."""
    if result.engine in ("", result.search):
        return result.search
    return f"{result.search} ({result.engine} engine)"


def size(problem: Problem) -> str:
    """Return the problem's name with its numbers of demand points and sites."""
    return f"{problem.name}: {problem.n_demand:,} demand points, {problem.n_sites:,} sites"


def input_rows(problem: Problem) -> list[tuple[str, str]]:
    """Return rows with the notes on how the input was read, other than warnings, and the credit for its roads."""
    rows = [("input", note) for note in problem.notes if not note.startswith(WARNING)]
    if problem.credit:
        return [*rows, ("roads", problem.credit)]
    return rows


def warning_rows(problem: Problem, distances: Floats | None = None) -> list[tuple[str, str]]:
    """Return rows that warn about the input, and about dominant outliers among a solution's distances[demand]."""
    warnings = [note.removeprefix(WARNING) for note in problem.notes if note.startswith(WARNING)]
    if distances is not None and problem.goal.is_total_distance:
        about_outliers = dominant_outliers(problem, distances)
        if about_outliers:
            warnings.append(about_outliers)
    return [("warning", warning) for warning in warnings]


def quality(result: Outcome) -> str:
    """Return in words what is proven about the solution: that it is optimal, its gap, or why it has no bound."""
    if result.optimal:
        return "proven optimal"
    if result.failed_checks:
        return "the lower bound is withheld"
    if result.gap is None:
        return "no lower bound was computed"
    text = f"gap {100 * result.gap:.3g}%: no answer costs less than {result.lower_bound:,.12g}"
    if result.goal.is_distance:
        return f"{text} {result.unit}".rstrip()
    return text


def printable(text: str) -> str:
    """Return the text with its control characters spelt out, since with those a name could steer a terminal."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", lambda match: repr(match[0])[1:-1], text)
