"""What a search found, as plain data: all of a `Result` that is stored."""

from dataclasses import dataclass, field
from typing import Any

from gpuge.arrays import Floats, Ints
from gpuge.goals import GOALS, Median
from gpuge.goals.goal import Goal
from gpuge.model.flows import Flows


@dataclass(frozen=True, eq=False)
class Run:
    """One independent run. Solving with its `seed` and `runs=1` repeats it."""

    seed: int
    objective: float
    mean_distance: float
    initial_mean_distance: float
    """The mean distance of the best solution of generation 0."""
    medians: Ints
    """[p] column indices, from 0, ascending."""
    sites: list[str]
    """The medians' IDs."""
    evaluations: int
    history: Floats = field(repr=False)
    """[generations, 3]: generation, seconds, best mean distance so far; under another goal, the best objective."""


@dataclass(frozen=True)
class Service:
    """How well some sites serve the demand of positive weight. The distances are inf if some of it has no route."""

    mean_distance: float
    longest_distance: float
    within: dict[float, float]
    """For each of some distances, the share of the weight that is no further."""


@dataclass(frozen=True)
class Baseline:
    """Today's sites, beside the chosen ones."""

    sites: list[str]
    service: Service
    gaining: float
    """The weight that is nearer to a chosen site than to one of these."""
    losing: float
    """The weight that is further from a chosen site than from one of these."""
    fits: bool | None = None
    """Under capacities, whether the load was fitted into these sites. If not, each point uses its nearest."""
    flows: Flows | None = field(default=None, repr=False, compare=False)
    """How the load was fitted into these sites. This is not stored."""


@dataclass(frozen=True, eq=False)
class Alternative:
    """Another good answer."""

    objective: float
    mean_distance: float
    medians: Ints
    sites: list[str]


@dataclass(frozen=True, eq=False)
class Outcome:
    """The runs of a job, their bound, and how they were made."""

    runs: list[Run] = field(repr=False)
    search: str
    backend: str
    backend_reason: str
    device: str
    seconds: float
    lower_bound: float | None = None
    optimal: bool = False
    """Whether the bound proves the best run optimal: exactly with whole-number costs, or else to a billionth."""
    interrupted: bool = False
    provenance: dict[str, Any] = field(default_factory=dict, repr=False)
    """In a stored result, its settings with a digest of the input, the versions and the threads."""
    searched: bool = True
    """False if time ran out before the search began. The answer is then only constructed."""
    goal: Goal = field(default_factory=Median)
    service: Service | None = field(default=None, repr=False)
    """How well the chosen sites serve the demand. It is None in a result that the first release stored."""
    baseline: Baseline | None = field(default=None, repr=False)
    alternatives: list[Alternative] = field(default_factory=list, repr=False)
    assignment: Ints | None = field(default=None, repr=False)
    """[demand]: each point's site as a column index from 0, or -1 if it has no route.

    For a split point it is the site of its largest share. A stored result has it only under capacities.
    """
    flows: Flows | None = field(default=None, repr=False)
    """Under capacities: which share of each point goes to which site."""
    unit: str = field(default="", repr=False)
    """The unit of distance: min or km, or empty where the input does not say."""
    credit: str = field(default="", repr=False)
    """What the licence of the road map asks to be shown with this answer."""
    failed_checks: list[str] = field(default_factory=list, repr=False, kw_only=True)
    """What the check at the end of the solve found wrong. If there is anything, the bound is withheld."""
    engine: str = field(default="", kw_only=True)
    """The algorithm that ran, which `search=memetic` picks to suit the problem. An older stored result has none."""
    ignored_settings: list[str] = field(default_factory=list, repr=False, kw_only=True)
    """The settings of the search that were changed from their defaults, and that this engine has no use for."""
    best_known: float | None = field(default=None, repr=False, kw_only=True)
    """For a search under study, the objective that the default search reached while it made the bound."""

    @property
    def settings_warning(self) -> str:
        """The ignored settings as a sentence for the user, or an empty string if there are none."""
        if not self.ignored_settings:
            return ""
        keys = " and ".join(f"search.{name}" for name in self.ignored_settings)
        return f"{keys} had no effect, as this problem went to the {self.engine} engine, which had no use for that"

    @property
    def verification_warning(self) -> str:
        """The failed checks as a sentence for the user, or an empty string if there are none."""
        if not self.failed_checks:
            return ""
        causes = "; ".join(self.failed_checks)
        blame = "This is a bug in gpuge; please report it"
        if type(self.goal) not in GOALS.values():
            blame = self.goal.advice_on_failure
        return f"the final check failed, so no bound is given: {causes}. {blame}"

    def curve(self, run: Run) -> Floats:
        """Return the best objective so far for each row of a run's history, which may hold mean distances instead."""
        if self.goal.is_total_distance and run.mean_distance:
            return run.history[:, 2] * (run.objective / run.mean_distance)
        return run.history[:, 2]

    def fell_back(self, run: Run) -> bool:
        """Return whether a search under study never served all demand, so that the run was given a constructed answer.

        Its history then ends at a penalty, which is at least twice any objective.
        """
        is_under_study = self.search != "memetic"
        return is_under_study and len(run.history) > 0 and bool(self.curve(run)[-1] > 1.5 * abs(run.objective) > 0)

    @property
    def best(self) -> Run:
        """The run with the least objective, and among those the least mean distance."""
        return min(self.runs, key=lambda run: (run.objective, run.mean_distance))

    @property
    def objective(self) -> float:
        """What the goal minimises, recomputed in float64 from the input."""
        return self.best.objective

    @property
    def mean_distance(self) -> float:
        return self.best.mean_distance

    @property
    def medians(self) -> Ints:
        return self.best.medians

    @property
    def sites(self) -> list[str]:
        return self.best.sites

    @property
    def evaluations(self) -> int:
        return sum(run.evaluations for run in self.runs)

    @property
    def gap(self) -> float | None:
        """The most by which the objective can exceed the optimum, as a fraction of the objective."""
        if self.lower_bound is None:
            return None
        if not self.objective:
            return 0.0
        return (self.objective - self.lower_bound) / self.objective
