"""Infers which columns of a long table hold the demand and the sites, the two *ends* of each pair."""

from typing import NamedTuple

import gpuge.readers.vocabulary as words
from gpuge.errors import InputError, listing
from gpuge.readers.costs.labelled import ReadingContext
from gpuge.readers.costs.pairs import Column, Pair, Sample
from gpuge.readers.findings import BY_KEY, BY_NAME
from gpuge.readers.locations.joins import SIMILAR, UNLIKELY_ID, Match, best_match
from gpuge.readers.locations.roles import Roles
from gpuge.readers.names import has_word, names_a_code, with_word
from gpuge.readers.questions import Choice, Fault, Question
from gpuge.readers.tables.table import Table

_RIVAL = 0.8  # With this share of the best pair's score, another pair is as plausible.
_MOST_RIVALS = 3  # At most this many pairs are considered, counting the best.
_MOST_NAMED = 20  # A message names at most this many columns.


class End(NamedTuple):
    """The column that holds one end of each pair, and the evidence for it."""

    name: str
    evidence: str


class _Option(NamedTuple):
    """A pair of columns, with one taken as the demand and the other as the sites."""

    demand: End
    site: End
    similarity: float
    """The sum of its similarities to the tables of demand and sites."""
    possible: bool
    """Whether those tables have its IDs."""
    name_vote: int
    """This is positive if the columns' names say that it is the right way round, and negative if the wrong way."""


def find_ends(table: Table, sample: Sample, context: ReadingContext, given: dict[str, str]) -> tuple[End, End]:
    """Return the column of demand IDs and the column of site IDs, or ask which they are.

    `given` has the columns that the keys `from_demand`, `to_site` and `cost` name.
    """
    demand = given.get("from_demand")
    site = given.get("to_site")
    if len(set(given.values())) < len(given):
        raise InputError(f"{table.source}: two of from_demand, to_site and cost name one column; give each its own")
    if demand and site:
        return End(demand, BY_KEY), End(site, BY_KEY)
    pairs = sample.pairs([name for name in (demand, site) if name], any_labels=True)
    pairs = [pair for pair in pairs if given.get("cost") not in (pair.first.name, pair.second.name)]
    if not pairs:
        raise _without_ids(table)
    options = []
    for pair in _plausible(pairs):
        for demand_column, site_column in pair.both_orders:
            if demand in (None, demand_column.name) and site in (None, site_column.name):
                options.append(_option(sample, context, demand_column, site_column))
    # A key is obeyed, though a column that is equivalent to the one that it names would do.
    if demand:
        options = [option._replace(demand=End(demand, BY_KEY)) for option in options]
    elif site:
        options = [option._replace(site=End(site, BY_KEY)) for option in options]
    if chosen := _evident(options):
        return chosen.demand, chosen.site
    raise _which_end(table, options, demand_is_given=bool(demand))


def _which_end(table: Table, options: list[_Option], demand_is_given: bool) -> Question:
    """Return the question of which option is right."""
    if demand_is_given:
        what = "the site IDs"
        names = [option.site.name for option in options]
    else:
        what = "the demand IDs"
        names = [option.demand.name for option in options]
    choices = []
    for option in options:
        keys = {"columns.from_demand": option.demand.name, "columns.to_site": option.site.name}
        choices.append(Choice(f"for sites in {option.site.name!r}", keys))
    candidates = listing(list(dict.fromkeys(names)), _MOST_NAMED)
    return Question(f"{table.source}: cannot tell which column holds {what}: it could be {candidates}", choices)


def _without_ids(table: Table) -> Fault:
    """Return the fault of a table that lacks two columns of IDs. Its ends may be given by their coordinates alone."""
    axes = with_word(table.columns, words.COORDINATE)
    origin = "+".join(with_word(axes, words.FROM_WORDS))
    destination = "+".join(with_word(axes, words.TO_WORDS))
    choices = []
    if origin and destination:
        keys = {"columns.from_demand": origin, "columns.to_site": destination}
        choices.append(Choice("to name places by their coordinates", keys))
    return Fault(
        f"{table.source}: a long table needs a column of demand IDs and one of site IDs, but it has "
        f"{listing(list(table.columns), _MOST_NAMED)}",
        choices,
        "add what it lacks",
    )


def _plausible(pairs: list[Pair]) -> list[Pair]:
    """Return the first pair, which is the best, and any that are about as good and would give another problem."""
    best, *others = pairs
    plausible = [best]
    for pair in others:
        as_good = pair.is_named == best.is_named and pair.score >= best.score - (1 - _RIVAL) * abs(best.score)
        if as_good and len(plausible) < _MOST_RIVALS and not any(map(pair.is_equivalent_to, plausible)):
            plausible.append(pair)
    return plausible


def _option(sample: Sample, context: ReadingContext, demand: Column, site: Column) -> _Option:
    """Return the option of reading these columns as the demand and the sites, with the evidence for it."""
    demand_end, demand_match = _best_equivalent(sample, demand, site, context.demand)
    site_end, site_match = _best_equivalent(sample, site, demand, context.sites)
    matches = []
    if context.demand:
        matches.append(demand_match)
    if context.sites:
        matches.append(site_match)
    similarity = sum(match.similarity for match in matches)
    possible = all(match.found >= SIMILAR for match in matches)
    name_vote = _name_vote(demand.name, site.name, one_is_enough=bool(matches))
    return _Option(demand_end, site_end, similarity, possible, name_vote)


def _best_equivalent(sample: Sample, end: Column, other: Column, roles: Roles | None) -> tuple[End, Match]:
    """Return the best column for one end, and its match with that end's table of places.

    An end may have several equivalent columns, such as its ID and its name. Any of them gives the same costs. `other`
    is the opposite end.
    """
    equivalents = [
        column
        for column in sample.possible_ends
        if column not in (end, other) and end.determines(column) and column.determines(end)
    ]
    if end.is_unique or end.distinct == 1:  # Then columns are equivalent by chance.
        equivalents = [column for column in equivalents if column.names_an_end]
    order = list(sample.columns)

    def merit(column: Column) -> tuple[int, ...]:
        distance = abs(order.index(column.name) - order.index(other.name))
        both_text = column.is_text and other.is_text  # Names tell a planner more than numbers do.
        is_code = names_a_code(column.name)
        return both_text, column.names_an_end, column.is_text, is_code, column.looks_like_ids, -distance

    equivalents = sorted([end, *equivalents], key=merit, reverse=True)
    if roles:
        matches = {column.name: best_match(column.all_distinct, roles) for column in equivalents}
        name = max(matches, key=lambda name: matches[name].similarity)
        if matches[name].similarity:
            return End(name, f"its values match {roles.short_name}"), matches[name]
    best = equivalents[0]
    if best.names_an_end:
        return End(best.name, BY_NAME), Match()
    return End(best.name, "the other end of each pair"), Match()


def _name_vote(demand: str, site: str, one_is_enough: bool) -> int:
    """Return 1 if the names suit these ends, -1 if they suit them the other way round, and 0 if they do not tell.

    One word of direction cannot tell the ends apart, as some tools call the demand the destination. It counts only
    with `one_is_enough`.
    """
    for demand_words, site_words in (words.DEMAND_KINDS, words.SITE_KINDS), (words.FROM_WORDS, words.TO_WORDS):
        # Each is 1 for a name that suggests demand, and -1 for one that suggests a site.
        first = has_word(demand, demand_words) - has_word(demand, site_words)
        second = has_word(site, demand_words) - has_word(site, site_words)
        are_opposite = first * second < 0
        if are_opposite or (one_is_enough and first != second and demand_words is words.FROM_WORDS):
            if first > second:
                return 1
            return -1
    return 0


def _evident(options: list[_Option]) -> _Option | None:
    """Return the option that the other tables' IDs point to or, where they fit several, the names. None is a doubt."""
    options = [option for option in options if option.possible] or options
    best = max(option.similarity for option in options)
    leading = [option for option in options if option.similarity == best]
    # IDs that merely count fit in part wherever they are put, so against names only a whole fit holds.
    if len(leading) == 1 and (leading[0].name_vote >= 0 or len(options) == 1 or _is_whole_fit(best)):
        return leading[0]
    if _is_whole_fit(best):
        options = leading
    named = [option for option in options if option.name_vote > 0]
    if len(named) == 1:
        return named[0]
    return None


def _is_whole_fit(similarity: float) -> bool:
    """Return whether a summed similarity is that of a whole fit with one table or with two.

    A column that is not its table's likeliest ID fits a little less.
    """
    return any(tables * UNLIKELY_ID <= similarity <= tables for tables in (1, 2))
