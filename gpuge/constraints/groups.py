"""`constraints.groups`."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from gpuge.arrays import Ints
from gpuge.errors import InputError, require_whole, suggest
from gpuge.model import Model, Solution
from gpuge.model.rules import CLOSED, OPEN, SiteRules, count_range, group_counts, impossible

if TYPE_CHECKING:
    from gpuge.problem import Problem

Quota = int | Mapping[Any, int] | None

_LARGEST_QUOTA = 2**31 - 1  # Sites are counted in 32 bits.


@dataclass(frozen=True)
class Groups:
    """At least and at most so many sites for each value of `column`.

    `column` names a column of the sites table, or lists each site's value. A quota is one number for all values, or
    a mapping from some of them. With y[j] = 1 if site j is chosen, for each value g:

        at_least[g] <= sum of y[j] over the sites j that have the value g <= at_most[g].
    """

    is_about_trips: ClassVar[bool] = False

    column: str | Sequence[Any]
    at_least: Quota = None
    at_most: Quota = None

    def __post_init__(self) -> None:
        if self.column is None:
            raise InputError("constraints.groups has no column; set constraints.groups.column")
        if self.at_least is None and self.at_most is None:
            raise InputError("constraints.groups has no quota; set constraints.groups.at_least or at_most")
        for name, quota in ("at_least", self.at_least), ("at_most", self.at_most):
            if isinstance(quota, Mapping):
                for count in quota.values():
                    require_whole(f"constraints.groups.{name}", count, 0, _LARGEST_QUOTA)
            elif quota is not None:
                require_whole(f"constraints.groups.{name}", quota, 0, _LARGEST_QUOTA)

    def formulate(self, problem: "Problem", model: Model) -> Model:
        distinct, group = np.unique(self._values(problem), return_inverse=True)
        values = distinct.tolist()
        rules = model.rules._replace(
            active=True,
            group=group.astype(np.int32),
            least=_by_group(self.at_least, values, 0),
            most=_by_group(self.at_most, values, model.p or model.n_sites),
        )
        _require_possible(rules, values, model.p)
        stated_most = _by_group(self.at_most, values, model.n_sites)
        return model.restricted(self._words(), rules=rules, stated_most=stated_most)

    def violations(self, problem: "Problem", solution: Solution) -> Iterator[str]:
        counts = group_counts(problem.rules, solution.medians)
        if (counts < problem.rules.least).any() or (counts > problem.rules.most).any():
            yield "a group has fewer or more sites than its quota"

    def _values(self, problem: "Problem") -> list[str]:
        """Return each site's value in the column, as text."""
        sites = problem.sites
        column = self.column
        if isinstance(column, str):
            column = sites.columns[_column_name(column, list(sites.columns))]
        values = list(map(str, column))
        if len(values) != problem.n_sites:
            raise InputError(
                f"constraints.groups has {len(values)} values for {problem.n_sites} sites; give one for each"
            )
        if "" in values:
            raise InputError(f"site {sites.id(values.index(''))!r} has no value in the groups' column; fill it in")
        return values

    def _words(self) -> str:
        quotas = (("at least", self.at_least), ("at most", self.at_most))
        limits = " and ".join(f"{text} {quota}" for text, quota in quotas if quota is not None)
        if isinstance(self.column, str):
            return f"{limits} sites for each {self.column}"
        return f"{limits} sites for each group"


def checked_groups(given: object) -> Groups | None:
    """Return the groups that a caller means. A mapping of the fields will do, as a config gives."""
    if isinstance(given, Groups | None):
        return given
    if not isinstance(given, Mapping):
        raise InputError(f"constraints.groups is {given!r}; give {{column:NAME,at_least:1,at_most:3}}, say")
    known = ("column", "at_least", "at_most")
    if unknown := [str(key) for key in given if key not in known]:
        raise InputError(f"there is no key constraints.groups.{unknown[0]}; {suggest(unknown[0], known)}")
    if all(value is None for value in given.values()):
        return None
    values: Any = map(given.get, known)
    return Groups(*values)


def _column_name(wanted: str, names: list[str]) -> str:
    """Return the one of `names` that is meant. Its case may differ, if no name is the same."""
    if wanted in names:
        return wanted
    for name in names:
        if name.lower() == wanted.lower():
            return name
    fix = "give a sites table that has it"
    if names:
        fix = suggest(wanted, names)
    raise InputError(f"constraints.groups.column is {wanted!r} but the sites have no such column; {fix}")


def _by_group(quota: Quota, values: list[str], default: int) -> Ints:
    """Return the quota of each of the values, with the default where the user gave none."""
    if quota is None:
        quota = default
    if not isinstance(quota, Mapping):
        return np.full(len(values), quota, np.int64)
    by_value = {str(value): count for value, count in quota.items()}
    if unknown := sorted(by_value.keys() - set(values)):
        raise InputError(
            f"constraints.groups has a quota for {unknown[0]!r}, where there is no site; {suggest(unknown[0], values)}"
        )
    return np.array([by_value.get(value, default) for value in values], np.int64)


def _require_possible(rules: SiteRules, values: list[str], p: int) -> None:
    """Refuse quotas that counting shows to be impossible, within a group or over all of them."""
    open_counts = group_counts(rules, rules.status == OPEN)
    allowed_counts = group_counts(rules, rules.status != CLOSED)
    groups = zip(values, rules.least, rules.most, open_counts, allowed_counts, strict=True)
    for value, least, most, opened, allowed in groups:
        needs = f"group {value!r} needs at least {least} sites"
        if least > most and most < allowed:
            raise impossible(f"{needs} but may have at most {most}", "lower at_least")
        if least > allowed:
            raise impossible(f"{needs} but has only {allowed} that are allowed", "lower at_least")
        if opened > most:
            raise impossible(f"group {value!r} has {opened} open sites but may have at most {most}", "raise at_most")
    needed, room = count_range(rules)
    if p and needed > p:  # A p of 0 means that the number of sites is not set.
        raise impossible(f"the groups' at_least and the open sites need {needed} sites but p is {p}", "raise p")
    if not p and not room:
        raise impossible("the groups' at_most leave room for no site", "raise at_most")
    if room < p:
        raise impossible(f"the groups' at_most leave room for {room} sites but p is {p}", "lower p or raise at_most")
