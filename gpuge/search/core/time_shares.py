"""How a job's time is shared between its stages. They are listed in the order in which they run."""

from dataclasses import dataclass


@dataclass(frozen=True)
class TimeShares:
    """Each share is the most that its stage may take, of the time that is left when the stage begins.

    What a stage does not use goes to those after it. Without a time limit, every stage ends by counted work.
    """

    road_probe: float = 0.15
    """Each quick search that shows whether the lists of a large problem on roads are long enough."""
    first_baseline: float = 0.1
    """Under capacities, a first assignment to today's sites. It often turns out to be optimal."""
    baseline: float = 0.5
    """If it does not, the search for a better one. This share is of the whole limit, to equal the main search's."""
    alternatives: float = 0.5
    """Set aside for the alternatives, if any are asked for."""
    feasible_start: float = 0.8
    """Finding any sites that reach all demand. If that fails, the rest goes to counting how many it would take."""
    borrowed_bound: float = 0.25
    """The lower bound for a search that has none of its own."""
    zoning_bound: float = 0.3
    """Under capacities with fixed sites, the transportation problem that bounds the assignment of whole points."""
    uncapacitated: float = 0.1
    """Under capacities, a search without them, which gives a first bound and first sites."""
    uncapacitated_again: float = 0.8
    """More of that search if its solution happens to fit, since the capacities then hardly matter."""
    aggregated: float = 0.45
    """Under capacities with many points, a search on aggregated demand."""
    any_plan: float = 0.5
    """Under capacities, if no repair has made the load fit, asking HiGHS whether anything does."""
    ties: float = 0.05
    """Set aside for breaking ties by distance, in the forms that have many."""


TIME_SHARES = TimeShares()
