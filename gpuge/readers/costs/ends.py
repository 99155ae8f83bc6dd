"""Which columns of a long table hold the demand and the sites."""

from typing import NamedTuple

import gpuge.readers.vocabulary as words
from gpuge.errors import InputError, listing
from gpuge.readers.costs.labelled import ReadingContext
from gpuge.readers.costs.pairs import Column, Pair, Sample
from gpuge.readers.findings import BY_KEY, BY_NAME
from gpuge.readers.locations.joins import ALIKE, UNLIKELY_ID, Match, best_match
from gpuge.readers.locations.roles import Roles
from gpuge.readers.names import has_word, names_a_code, with_word
from gpuge.readers.questions import Choice, Fault, Question
from gpuge.readers.tables.table import Table

_RIVAL = 0.8  # The share of the best pair's worth at which another is as plausible.
_MOST_RIVALS = 3


class End(NamedTuple):
    name: str
    evidence: str


class _Option(NamedTuple):
    """A pair, turned one way."""

    demand: End
    site: End
    likeness: float  # To the demand and sites tables, summed.
    possible: bool  # Those tables have its IDs.
    named: int  # Positive if names say that it is turned rightly, and negative if wrongly.


def find_ends(table: Table, sample: Sample, context: ReadingContext, given: dict[str, str]) -> tuple[End, End]:
    """`given` has the columns that `from_demand`, `to_site` and `cost` name."""
    demand = given.get("from_demand")
    site = given.get("to_site")
    if len(set(given.values())) < len(given):
        raise InputError(f"{table.source}: two of from_demand, to_site and cost name one column; give each its own")
    if demand and site:
        return End(demand, BY_KEY), End(site, BY_KEY)
    pairs = sample.pairs([name for name in (demand, site) if name], any_labels=True)
    pairs = [pair for pair in pairs if given.get("cost") not in [end.name for end in pair.ends]]
    if not pairs:
        raise _without_ids(table)
    options = [
        _option(sample, context, *ends)
        for pair in _plausible(pairs)
        for ends in (pair.ends, pair.ends[::-1])
        if demand in (None, ends[0].name) and site in (None, ends[1].name)
    ]
    if demand or site:  # A key is obeyed, though a twin of its column would do.
        options = [
            own._replace(demand=End(demand, BY_KEY)) if demand else own._replace(site=End(str(site), BY_KEY))
            for own in options
        ]
    if chosen := _evident(options):
        return chosen.demand, chosen.site
    what = "the site IDs" if demand else "the demand IDs"
    names = list(dict.fromkeys(option.site.name if demand else option.demand.name for option in options))
    choices = [
        Choice(
            f"for sites in {own.site.name!r}",
            {"columns.from_demand": own.demand.name, "columns.to_site": own.site.name},
        )
        for own in options
    ]
    raise Question(f"{table.source}: cannot tell which column holds {what}: it could be {listing(names, 20)}", choices)


def _without_ids(table: Table) -> Fault:
    """An end may be given by its coordinates alone."""
    axes = with_word(table.columns, words.COORDINATE)
    starts, stops = ("+".join(with_word(axes, own)) for own in (words.FROM_WORDS, words.TO_WORDS))
    keys = {"columns.from_demand": starts, "columns.to_site": stops}
    return Fault(
        f"{table.source}: a long table needs a column of demand IDs and one of site IDs, but it has "
        f"{listing(list(table.columns), 20)}",
        [Choice("to name places by their coordinates", keys)] if starts and stops else [],
        "add what it lacks",
    )


def _plausible(pairs: list[Pair]) -> list[Pair]:
    """The best, and any as good that would give another problem."""
    best, *others = pairs
    plausible = [best]
    for pair in others:
        as_good = pair.is_named == best.is_named and pair.worth >= best.worth - (1 - _RIVAL) * abs(best.worth)
        if as_good and len(plausible) < _MOST_RIVALS and not any(map(pair.means_the_same, plausible)):
            plausible.append(pair)
    return plausible


def _option(sample: Sample, context: ReadingContext, demand: Column, site: Column) -> _Option:
    demand_end, demand_match = _best_twin(sample, demand, site, context.demand)
    site_end, site_match = _best_twin(sample, site, demand, context.sites)
    matches = [match for match, roles in ((demand_match, context.demand), (site_match, context.sites)) if roles]
    likeness = sum(match.likeness for match in matches)
    possible = all(match.found >= ALIKE for match in matches)
    return _Option(demand_end, site_end, likeness, possible, _named(demand.name, site.name, bool(matches)))


def _best_twin(sample: Sample, end: Column, other: Column, roles: Roles | None) -> tuple[End, Match]:
    """An end may have several columns, such as its ID and its name. Any gives the same costs."""
    twins = [own for own in sample.possible_ends if own not in (end, other) and end.decides(own) and own.decides(end)]
    if end.is_unique or end.distinct == 1:  # Then chance makes twins.
        twins = [own for own in twins if own.names_an_end]
    order = list(sample.columns)

    def merit(own: Column) -> tuple[int, ...]:
        distance = abs(order.index(own.name) - order.index(other.name))
        both_text = own.is_text and other.is_text  # Names tell a planner more than numbers do.
        return both_text, own.names_an_end, own.is_text, names_a_code(own.name), own.looks_like_ids, -distance

    twins = sorted([end, *twins], key=merit, reverse=True)
    if roles:
        matches = {own.name: best_match(own.all_distinct, roles) for own in twins}
        name = max(matches, key=lambda name: matches[name].likeness)
        if matches[name].likeness:
            return End(name, f"its values match {roles.short_name}"), matches[name]
    return End(twins[0].name, BY_NAME if twins[0].names_an_end else "the other end of each pair"), Match()


def _named(demand: str, site: str, one_is_enough: bool) -> int:
    """One direction alone cannot tell the ends apart: some tools call the demand the destination."""
    for own, others in (words.DEMAND_KINDS, words.SITE_KINDS), (words.FROM_WORDS, words.TO_WORDS):
        first, second = (has_word(name, own) - has_word(name, others) for name in (demand, site))
        if first * second < 0 or (one_is_enough and first != second and own is words.FROM_WORDS):
            if first > second:
                return 1
            return -1
    return 0


def _evident(options: list[_Option]) -> _Option | None:
    """By the IDs of the other tables, and where they fit several, by names."""
    options = [option for option in options if option.possible] or options
    best = max(option.likeness for option in options)
    leading = [option for option in options if option.likeness == best]
    # IDs that merely count fit in part wherever they are put, so against names only a whole fit holds.
    if len(leading) == 1 and (leading[0].named >= 0 or len(options) == 1 or _is_whole_fit(best)):
        return leading[0]
    named = [option for option in (leading if _is_whole_fit(best) else options) if option.named > 0]
    if len(named) == 1:
        return named[0]
    return None


def _is_whole_fit(likeness: float) -> bool:
    """With one table or two. A column that is not the likeliest ID fits a little less."""
    return any(tables * UNLIKELY_ID <= likeness <= tables for tables in (1, 2))
