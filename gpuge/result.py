"""What `solve` returns: an answer with its problem, and the tables, pictures and files that can be made of the two."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from gpuge.errors import InputError
from gpuge.goals.stored import UnknownGoal
from gpuge.model import Solution
from gpuge.outcome import Outcome, Run
from gpuge.problem import Problem
from gpuge.reporting.allocation import Allocation
from gpuge.reporting.display import as_html, as_text
from gpuge.reporting.tables import assignment_table, require_inputs_safe, site_table, write_alternatives, write_table
from gpuge.reporting.tiles import chosen_tiles
from gpuge.storage.files import make_folder
from gpuge.storage.provenance import environment, input_digest, is_same_input
from gpuge.storage.record import read_record, write_record

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = ["Result", "Run", "load_result"]


@dataclass(frozen=True, eq=False, repr=False)
class Result(Outcome):
    """A solved problem. The figures, such as `objective`, `medians` and `gap`, are those of `Outcome`."""

    problem: Problem | None = field(default=None, repr=False)
    """The problem, with the goal and the rules that it was solved under. It is None if `load_result` was given none."""

    @cached_property
    def allocation(self) -> Allocation:
        """What the tables and the pictures are made from."""
        if self.problem is None:
            raise InputError("a stored result does not hold its problem; give it, as in load_result(folder, problem)")
        return Allocation.of(self.problem, self.medians, self.flows)

    def site_table(self) -> Any:
        """Return sites.csv as a data frame, which is a GeoDataFrame if the sites have coordinates."""
        from gpuge.reporting.data_frames import as_frame

        return as_frame(site_table(self.allocation, thorough=bool(self.alternatives)))

    def assignment_table(self) -> Any:
        """Return assignments.csv as a data frame: a row for each demand point, with its site and its distance."""
        from gpuge.reporting.data_frames import as_frame

        return as_frame(assignment_table(self.allocation))

    def plot(self, ax: "Axes | None" = None, *, by: str = "site") -> "Axes":
        """Draw a map, with the demand coloured `by` site or distance, and return its axes.

        If there are no coordinates, draw the share of demand within each distance instead.
        """
        from gpuge.reporting.plot import plot

        return plot(self.allocation, ax, by)

    def save(
        self,
        folder: str | Path,
        *,
        record: bool = True,
        workbook: bool = True,
        report: bool = True,
        tiles: str | None = None,
        tiles_credit: str | None = None,
        command: str = "",
    ) -> Path:
        """Write a job's files, and return their folder.

        `record` is result.json and history.csv, `workbook` is result.xlsx, and `report` is the page and the picture.
        The page shows the `command` that repeats the run, and offers the online map at the address `tiles`.
        """
        allocation = self.allocation
        background = chosen_tiles(tiles, tiles_credit)
        problem = allocation.problem
        folder = make_folder(folder)
        require_inputs_safe(problem, folder)
        if record:
            provenance = self.provenance or {"settings": {"input": input_digest(problem)}, **environment()}
            write_record(replace(self, provenance=provenance), folder)
        tables = site_table(allocation, thorough=bool(self.alternatives)), assignment_table(allocation)
        for table in tables:
            write_table(table, folder)
        write_alternatives(problem, self, folder)
        if workbook:
            from gpuge.reporting.workbook import write_workbook

            write_workbook(tables, allocation, self, folder)
        if report:
            from gpuge.reporting.page.job_page import write_page

            write_page(allocation, self, command, background, folder)
        return folder

    def __repr__(self) -> str:
        return as_text(self)

    def _repr_html_(self) -> str:
        return as_html(self, self.allocation if self.problem else None)


def load_result(folder: str | Path, problem: Problem | None = None) -> Result:
    """Read back a job's folder, or its result.json. Without history.csv beside it, the histories are empty.

    With the `problem` that the job solved, the result can also make its tables and pictures again.
    """
    result = Result(**vars(read_record(folder)))
    if problem is None:
        return result
    if not is_same_input(problem, result.provenance.get("settings", {}).get("input", "")):
        raise InputError(f"{folder}: its job had other costs, weights or sites; give the problem as that job read it")
    if result.flows is not None and not problem.capacities:
        raise InputError(f"{folder}: its job had capacities; give the problem with the same constraints")
    if isinstance(result.goal, UnknownGoal):  # A goal from outside the package is known only from the problem.
        solution = Solution(problem.costs, problem.weights, result.medians, result.flows)
        objective = None if result.failed_checks else result.objective
        result = replace(result, goal=result.goal.identified(problem, solution, objective))
    problem = problem.changed(p=len(result.medians), goal=result.goal)
    allocation = Allocation.of(problem, result.medians, result.flows)
    assignment = np.where(allocation.distances < np.inf, result.medians[allocation.nearest], -1)
    return replace(result, problem=problem, assignment=assignment, unit=problem.unit)
