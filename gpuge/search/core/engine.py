"""Searches and engines. A user names a search; the search picks the engine that suits the model."""

import math
from abc import ABC, abstractmethod
from dataclasses import fields, is_dataclass
from typing import Any, ClassVar, Protocol

from gpuge.model import MinSum, Model
from gpuge.model.black_box import BlackBox
from gpuge.search.core.context import Context
from gpuge.search.core.run_result import RunResult


class Engine(ABC):
    """An algorithm for the models of one or more forms."""

    name: ClassVar[str]
    """What `result.engine` says."""
    is_under_study: ClassVar[bool] = False
    """Whether researchers run it to compare it with others.

    Its bound then comes from a short run of the default search, and no later stage may improve on its objective.
    """
    uses_evaluator: ClassVar[bool] = False
    """Whether it costs whole populations on the batched evaluator, and so wants road costs as a full table."""
    is_self_contained: ClassVar[bool] = False
    """Whether it finds its own feasible start and breaks its own ties."""

    @property
    def ignored_settings(self) -> tuple[str, ...]:
        """The settings of its search that it has no use for."""
        return ()

    @property
    def has_custom_grammar(self) -> bool:
        """Whether a user's grammar decides what is feasible, so that no solution from elsewhere will do."""
        return False

    @abstractmethod
    def refusal(self, model: Model) -> str | None:
        """Return why it cannot take this model, as a message for the user, or None if it can."""

    @abstractmethod
    def run(self, context: Context) -> list[RunResult]:
        """Search the context's model, and return a result for each seed."""


class Search(Protocol):
    """A value of `search=`. It is a frozen dataclass, whose fields are the `search.*` keys."""

    name: ClassVar[str]
    takes_rules: ClassVar[bool]
    """Whether it can keep to rules on the sites."""

    def choose_engine(self, model: Model) -> Engine:
        """Return the engine for this model. If none can take it, return the one whose refusal says best why."""


def settings_of(search: Any) -> dict[str, Any]:
    """Return a search's fields with their values. A user's search that is no dataclass has none."""
    if not is_dataclass(search):
        return {}
    return {field.name: getattr(search, field.name) for field in fields(search)}


class StudiedSearch(Engine):
    """A search that researchers compare with others. It is its own engine, and takes sums without capacities.

    One that uses the evaluator also takes a user's function.
    """

    is_under_study: ClassVar[bool] = True
    takes_rules: ClassVar[bool] = False

    def choose_engine(self, model: Model) -> Engine:
        return self

    def refusal(self, model: Model) -> str | None:
        is_evaluable = self.uses_evaluator and isinstance(model.form, BlackBox)
        if not isinstance(model.form, MinSum) and not is_evaluable:
            return f"search={self.name} cannot pursue goal={model.labels.goal}; use search=memetic"
        if self.has_custom_grammar and model.transform.limit < math.inf:
            return f"search.grammar cannot be combined with {model.labels.limit_key}; drop one of them"
        if model.capacities:
            return f"search={self.name} cannot honour capacities; use search=memetic"
        fix = "use plain search=memetic, cge, cge_large, ge or ga"
        if model.rules.active and self.has_custom_grammar:
            return f"search.grammar cannot honour constraints; {fix}"
        if model.rules.active and not self.takes_rules:
            return f"search={self.name} cannot honour constraints; {fix}"
        return None
