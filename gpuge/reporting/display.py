"""How a result shows itself at a prompt and in a notebook."""

from html import escape

from gpuge.outcome import Outcome
from gpuge.reporting.allocation import Allocation
from gpuge.reporting.summary import quality, warning_rows
from gpuge.reporting.wording import number, objective_text, shortened, verdict, with_unit

_SITES_SHOWN = 10


def as_text(result: Outcome) -> str:
    sites = shortened(list(map(repr, result.sites[:_SITES_SHOWN])), len(result.sites))
    proof = "optimal=True" if result.optimal else "gap=None" if result.gap is None else f"gap={result.gap:.3g}"
    figures = f"objective={result.objective:.12g}, mean_distance={result.mean_distance:.6g}"
    return f"Result(goal={result.goal}, {figures}, {proof}, sites=[{sites}])"


def as_html(result: Outcome, allocation: Allocation | None) -> str:
    if allocation is None:
        return f"<code>{escape(as_text(result))}</code>"
    problem = allocation.problem
    count = len(result.sites)
    lines = [
        verdict(problem, result),
        f"objective {objective_text(problem, result.objective, result.mean_distance)}; {quality(result)}",
        *(f"Warning: {text}" for _, text in warning_rows(problem, allocation.distances)),
        result.verification_warning and f"Warning: {result.verification_warning}",
        problem.credit and f"Roads {problem.credit}",
    ]
    heading = f"{count:,} site{'' if count == 1 else 's'} for {problem.name}"
    text = "".join(f"<br>{escape(line)}" for line in lines if line)
    more = f"<p>and {count - _SITES_SHOWN:,} more; site_table() has them all</p>" if count > _SITES_SHOWN else ""
    return f"<div><p><strong>{escape(heading)}</strong>{text}</p>{_busiest_sites(allocation)}{more}</div>"


def _busiest_sites(allocation: Allocation) -> str:
    problem = allocation.problem
    sites = allocation.sites()
    figures = {
        "demand_served": "demand served",
        "mean_distance": with_unit("mean distance", problem.unit),
        "longest_distance": with_unit("longest distance", problem.unit),
    }
    rows = ["".join(f"<th>{title}</th>" for title in ("site", *figures.values()))]
    for at in sorted(range(len(allocation.medians)), key=lambda at: -sites["demand_served"][at])[:_SITES_SHOWN]:
        cells = [problem.sites.name(allocation.medians[at]), *(number(sites[name][at]) for name in figures)]
        rows.append("".join(f"<td>{escape(cell)}</td>" for cell in cells))
    return f"<table>{''.join(f'<tr>{row}</tr>' for row in rows)}</table>"
