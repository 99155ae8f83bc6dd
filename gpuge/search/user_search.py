"""A search that a user has written: any object with a `name` and a method `run`. docs/research.md has an example."""

from dataclasses import replace
from typing import Any, ClassVar, Protocol

import numpy as np

from gpuge.errors import InputError
from gpuge.model.rules import satisfies
from gpuge.search.core.context import Context
from gpuge.search.core.engine import Engine, StudiedSearch
from gpuge.search.core.run_result import RunResult


class Runnable(Protocol):
    """All that a user's search needs. With `takes_rules = True` it is also given problems with rules on the sites."""

    @property
    def name(self) -> str: ...

    def run(self, context: Context) -> list[RunResult]:
        """Search the context's model, and return a result for each seed."""


class UserSearch(StudiedSearch):
    """Makes an engine of a user's search, which is then treated as the searches on the batched evaluator are."""

    uses_evaluator: ClassVar[bool] = True

    def __init__(self, search: Runnable) -> None:
        if not isinstance(getattr(search, "name", None), str):
            raise InputError(f"the search {type(search).__name__} has no name; give its class one, as in name = 'mine'")
        self._search = search
        self.name = search.name  # type: ignore[misc]
        self.takes_rules = getattr(search, "takes_rules", False)  # type: ignore[misc]

    def run(self, context: Context) -> list[RunResult]:
        return self._search.run(context)


def checked_results(engine: Engine, context: Context, results: Any) -> list[RunResult]:
    """Return an engine's results, after checking them if it comes from outside the package.

    Any bound in those is dropped, since nothing could verify it.
    """
    is_built_in = type(engine).__module__.startswith("gpuge.") and not isinstance(engine, UserSearch)
    if is_built_in:
        return list(results)
    model = context.model
    count = len(context.seeds)
    is_list = isinstance(results, list | tuple) and all(isinstance(result, RunResult) for result in results)
    if not is_list or len(results) != count:
        raise InputError(f"search={engine.name} must return a list with a RunResult for each of its {count} seeds")
    checked = []
    for result in results:
        medians = model.checked_medians([result.medians])[0]
        if len(set(medians)) != len(medians) or not satisfies(model.rules, medians):
            raise InputError(f"search={engine.name} returned medians that repeat a site or break the rules; mend it")
        history = np.array(result.history, np.float64)
        if history.size and (history.ndim != 2 or history.shape[1] != 3):
            raise InputError(f"search={engine.name} returned a history of shape {history.shape}; give [generations, 3]")
        evaluations = int(result.evaluations)
        checked.append(replace(result, medians=medians, history=history, evaluations=evaluations, bound=None))
    return checked
