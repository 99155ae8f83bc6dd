"""The words and the figures in which a goal describes a solution."""

from typing import NamedTuple

_MOST_DECIMALS = 6  # A percentage never has more.


class Wording(NamedTuple):
    """An objective and its bound in a planner's words."""

    objective: str
    """The objective with what it counts, such as "12 sites"."""
    achieved: str = ""
    """What the solution achieves, such as "12 sites put everyone within 5 km". Empty if the objective says it."""
    limit: str = ""
    """What no solution can do, such as "it takes at least 11". Empty if there is no bound."""


def distance_text(distance: float, unit: str) -> str:
    """Return a distance to six figures, with its unit if that is known."""
    return f"{distance:,.6g} {unit}".strip()


def percentages(*shares: float) -> list[str]:
    """Return the shares as percentages, with enough decimals to tell them from each other, from 0% and from 100%."""
    distinct = {*shares, 0, 1}
    for decimals in range(1, _MOST_DECIMALS + 1):
        if len({f"{share:.{decimals}%}" for share in distinct}) == len(distinct):
            break
    return ["100%" if share == 1 else f"{share:.{decimals}%}" for share in shares]
