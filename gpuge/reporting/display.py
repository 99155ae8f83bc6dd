"""How a result shows itself at a prompt and in a notebook."""

from html import escape

from gpuge.outcome import Outcome
from gpuge.reporting.allocation import Allocation
from gpuge.reporting.summary import quality, warning_rows
from gpuge.reporting.wording import number, objective_text, shortened, site_count, verdict, with_unit

_SITES_SHOWN = 10


def as_text(result: Outcome) -> str:
    """Return the one line that is a result's `repr`."""
    sites = shortened(list(map(repr, result.sites[:_SITES_SHOWN])), len(result.sites))
    if result.optimal:
        proof = "optimal=True"
    elif result.gap is None:
        proof = "gap=None"
    else:
        proof = f"gap={result.gap:.3g}"
    figures = f"objective={result.objective:.12g}, mean_distance={result.mean_distance:.6g}"
    return f"Result(goal={result.goal}, {figures}, {proof}, sites=[{sites}])"


def as_html(result: Outcome, allocation: Allocation | None) -> str:
    """Return a result's summary and its busiest sites for a notebook, or only its `repr` if it has no allocation."""
    if allocation is None:
        return f"<code>{escape(as_text(result))}</code>"
    problem = allocation.problem
    count = len(result.sites)
    lines = [
        verdict(problem, result),
        f"objective {objective_text(problem, result.objective, result.mean_distance)}; {quality(result)}",
        *(f"Warning: {text}" for _, text in warning_rows(problem, allocation.distances)),
    ]
    if result.verification_warning:
        lines.append(f"Warning: {result.verification_warning}")
    if problem.credit:
        lines.append(f"Roads {problem.credit}")
    heading = f"{site_count(count)} for {problem.name}"
    text = "".join(f"<br>{escape(line)}" for line in lines if line)
    more = ""
    if count > _SITES_SHOWN:
        more = f"<p>and {count - _SITES_SHOWN:,} more; site_table() has them all</p>"
    return f"<div><p><strong>{escape(heading)}</strong>{text}</p>{_busiest_sites(allocation)}{more}</div>"


def _busiest_sites(allocation: Allocation) -> str:
    """Return an HTML table of the medians that serve the most demand."""
    problem = allocation.problem
    sites = allocation.sites()
    figures = {
        "demand_served": "demand served",
        "mean_distance": with_unit("mean distance", problem.unit),
        "longest_distance": with_unit("longest distance", problem.unit),
    }
    rows = ["".join(f"<th>{title}</th>" for title in ("site", *figures.values()))]
    busiest_first = sorted(range(len(allocation.medians)), key=lambda slot: -sites["demand_served"][slot])
    for slot in busiest_first[:_SITES_SHOWN]:
        cells = [problem.sites.name(allocation.medians[slot]), *(number(sites[name][slot]) for name in figures)]
        rows.append("".join(f"<td>{escape(cell)}</td>" for cell in cells))
    return f"<table>{''.join(f'<tr>{row}</tr>' for row in rows)}</table>"
