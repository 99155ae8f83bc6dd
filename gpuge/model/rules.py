"""Constraints as the arrays that grammars, searches and bounds read."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from gpuge.arrays import Ints, spans
from gpuge.constraints.separation import conflicts
from gpuge.constraints.stated import Constraints, Groups, Quota, Site
from gpuge.costs.points import Costs
from gpuge.costs.routed import Roads
from gpuge.errors import InfeasibleError, InputError, listing, require_whole, suggest
from gpuge.model.places import Places

# As bits, so that a site that is both open and closed shows as their sum.
FREE, OPEN, CLOSED = 0, 1, 2


class SiteRules(NamedTuple):
    active: bool  # False if every p-subset obeys them.
    status: Ints  # [sites]. Sites too close to an open one are CLOSED too.
    group: Ints  # [sites]
    least: Ints  # [groups]
    most: Ints  # [groups]
    conflict_start: Ints  # [sites + 1] into `conflict`.
    conflict: Ints  # The sites too close to each site.


def no_rules(sites: int, p: int) -> SiteRules:
    status, group, start = np.zeros(sites, np.int8), np.zeros(sites, np.int32), np.zeros(sites + 1, np.int64)
    return SiteRules(False, status, group, np.zeros(1, np.int64), np.full(1, p), start, np.zeros(0, np.int32))


def only_these(chosen: Ints, sites: int) -> SiteRules:
    """Return the rules that leave no choice but `chosen`, among that many sites."""
    status = np.full(sites, CLOSED, np.int8)
    status[chosen] = OPEN
    return no_rules(sites, len(chosen))._replace(active=True, status=status)


def fixed_sites(rules: SiteRules, p: int) -> Ints | None:
    """Return the p sites in ascending order, if the open and closed ones leave no choice."""
    for is_chosen in rules.status == OPEN, rules.status != CLOSED:
        if np.count_nonzero(is_chosen) == p:
            return np.flatnonzero(is_chosen).astype(np.int32)
    return None


def too_close(rules: SiteRules, sites: Ints) -> Ints:
    """All sites that conflict with any of `sites`, with repeats."""
    return rules.conflict[spans(rules.conflict_start[sites], rules.conflict_start[sites + 1])]


def among(rules: SiteRules, sites: Ints) -> SiteRules:
    """The rules for a choice among only `sites`, which are numbered anew."""
    own = rules._replace(status=rules.status[sites], group=rules.group[sites])
    if not len(rules.conflict):
        return own._replace(conflict_start=np.zeros(len(sites) + 1, np.int64))
    owner = np.repeat(np.arange(len(sites)), rules.conflict_start[sites + 1] - rules.conflict_start[sites])
    near, order = too_close(rules, sites), np.argsort(sites, kind="stable").astype(np.int32)
    other = order[np.minimum(np.searchsorted(sites, near, sorter=order), len(sites) - 1)]
    kept = sites[other] == near
    start = np.searchsorted(owner[kept], np.arange(len(sites) + 1))
    return own._replace(conflict_start=start, conflict=other[kept])


def ties_sites(rules: SiteRules) -> bool:
    """Whether choosing one site can rule another out or in, as groups and a separation can."""
    return len(rules.least) > 1 or bool(rules.least.any()) or len(rules.conflict) > 0


def count_range(rules: SiteRules) -> tuple[int, int]:
    """The fewest and the most sites that counting allows. A separation may allow fewer."""
    opened, allowed = _by_group(rules)
    return int(np.maximum(rules.least, opened).sum()), int(np.minimum(rules.most, allowed).sum())


def _by_group(rules: SiteRules) -> tuple[Ints, Ints]:
    """[groups]: the open sites, and those not closed."""
    opened, allowed = rules.group[rules.status == OPEN], rules.group[rules.status != CLOSED]
    return np.bincount(opened, minlength=len(rules.least)), np.bincount(allowed, minlength=len(rules.least))


def satisfies(rules: SiteRules, medians: Ints) -> bool:
    if not rules.active:
        return True
    chosen = np.zeros(len(rules.status), np.bool_)
    chosen[medians] = True
    filled = np.bincount(rules.group[medians], minlength=len(rules.least))
    return bool(
        (rules.status != np.where(chosen, CLOSED, OPEN)).all()
        and ((rules.least <= filled) & (filled <= rules.most)).all()
        and not chosen[too_close(rules, medians)].any()
    )


def impossible(cause: str, fix: str) -> InfeasibleError:
    return InfeasibleError(f"the rules are proven impossible: {cause}; {fix}")


def make_rules(
    constraints: Constraints, costs: Costs, demand: Places, sites: Places, p: int, roads: Roads | None = None
) -> tuple[SiteRules, list[str]]:
    """The arrays, and the rules in words. Conflicts that counting can show are refused here. p=0 is any number."""
    count, words = costs.shape[1], []
    rules = no_rules(count, p or count)._replace(active=constraints.bind_sites)
    if not rules.active:
        return rules, []

    def names(indices: Ints) -> str:
        return listing([sites.id(index) for index in indices])

    opened, closed = (
        site_indices(f"constraints.{key}", getattr(constraints, key), sites, count) for key in ("open", "closed")
    )
    if len(both := np.intersect1d(opened, closed)):
        raise impossible(f"{names(both)} must be both open and closed", "take them out of one list")
    if len(opened) > p > 0:
        raise impossible(f"{len(opened)} sites must stay open but p is {p}", "raise p, which counts the open sites")
    words += [
        f"{text}: {names(some)}" for text, some in (("must stay open", opened), ("ruled out", closed)) if len(some)
    ]
    rules.status[opened], rules.status[closed] = OPEN, CLOSED

    if separation := constraints.min_separation:
        start, conflict, unit = conflicts(costs, roads, demand, sites, separation)
        rules = rules._replace(conflict_start=start, conflict=conflict)
        if len(crowded := np.intersect1d(near := too_close(rules, opened), opened)):
            raise impossible(
                f"the open sites {names(crowded)} are closer than min_separation={separation:g}", "lower it"
            )
        rules.status[near] = CLOSED
        words.append(f"no two sites closer than {separation:g}{unit}")
    if not p and (rules.status == CLOSED).all():
        raise impossible("every site is closed", "relax a rule")
    if (left := np.count_nonzero(rules.status != CLOSED)) < p:
        which = "closed, or within min_separation of an open site" if separation else "closed"
        raise impossible(f"p is {p} but only {left} sites are not {which}", "lower p or relax a rule")

    if groups := constraints.groups:
        values, group = np.unique(_group_labels(groups, sites, count), return_inverse=True)
        least, most = _quotas(groups.at_least, values.tolist(), 0), _quotas(groups.at_most, values.tolist(), p or count)
        rules = rules._replace(group=group.astype(np.int32), least=least, most=most)
        _check_groups(rules, values.tolist(), p)
        quotas = (("at least", groups.at_least), ("at most", groups.at_most))
        limits = " and ".join(f"{text} {quota}" for text, quota in quotas if quota is not None)
        words.append(f"{limits} sites for each {groups.column if isinstance(groups.column, str) else 'group'}")
    return rules, words


def site_indices(key: str, given: Sequence[Site], sites: Places, count: int) -> Ints:
    """Ascending, and each once."""
    known = {name: index for index, name in enumerate(sites.all_ids(count))} if given else {}
    for site in given:
        if not isinstance(site, str):
            require_whole(f"an index in {key}", site, 0, count - 1)
        elif site.strip() not in known:
            fix = suggest(site, known, otherwise=f"the IDs are {listing(list(known))}")
            raise InputError(f"{key} lists {site!r}, which is no site's ID; {fix}")
    return np.unique(np.array([known[site.strip()] if isinstance(site, str) else site for site in given], np.int64))


def _group_labels(groups: Groups, sites: Places, count: int) -> list[str]:
    column = groups.column
    if isinstance(column, str):
        matches = [name for name in sites.columns if name.lower() == column.lower()]
        if not matches:
            fix = suggest(column, sites.columns) if sites.columns else "give a sites table that has it"
            raise InputError(f"constraints.groups.column is {column!r} but the sites have no such column; {fix}")
        column = sites.columns[column if column in matches else matches[0]]
    labels = list(map(str, column))
    if len(labels) != count:
        raise InputError(f"constraints.groups has {len(labels)} values for {count} sites; give one for each")
    if "" in labels:
        raise InputError(f"site {sites.id(labels.index(''))!r} has no value in the groups' column; fill it in")
    return labels


def _quotas(quota: Quota, values: list[str], default: int) -> Ints:
    if not isinstance(quota, Mapping):
        return np.full(len(values), default if quota is None else quota, np.int64)
    by_value = {str(value): count for value, count in quota.items()}
    if unknown := sorted(by_value.keys() - set(values)):
        raise InputError(
            f"constraints.groups has a quota for {unknown[0]!r}, where there is no site; {suggest(unknown[0], values)}"
        )
    return np.array([by_value.get(value, default) for value in values], np.int64)


def _check_groups(rules: SiteRules, values: list[str], p: int) -> None:
    opened, allowed = _by_group(rules)
    for value, least, most, kept, room in zip(values, rules.least, rules.most, opened, allowed, strict=True):
        if least > min(most, room):
            cause = f"may have at most {most}" if most < room else f"has only {room} that are allowed"
            raise impossible(f"group {value!r} needs at least {least} sites but {cause}", "lower at_least")
        if kept > most:
            raise impossible(f"group {value!r} has {kept} open sites but may have at most {most}", "raise at_most")
    needed, room = count_range(rules)
    if needed > p > 0:
        raise impossible(f"the groups' at_least and the open sites need {needed} sites but p is {p}", "raise p")
    if not p and not room:
        raise impossible("the groups' at_most leave room for no site", "raise at_most")
    if room < p:
        raise impossible(f"the groups' at_most leave room for {room} sites but p is {p}", "lower p or raise at_most")
