"""Infers which of a long table's other columns holds the costs, and what the rest are."""

import numpy as np

import gpuge.readers.vocabulary as words
from gpuge.errors import InputError, listing
from gpuge.readers.costs.pairs import Column, Sample
from gpuge.readers.findings import BY_KEY, BY_NAME, NOT_USED
from gpuge.readers.names import has_word, names_a_code, plain, says_only
from gpuge.readers.questions import Choice
from gpuge.readers.tables.table import Table, which_column

_FEWEST_REPEATS = 3  # So many rows must agree with an earlier one before agreement is more than chance.
_RELATED = 0.6  # From this rank correlation, two columns are measures of the same trips.
_FEW_VALUES = 5  # Flags and numbers of transfers have at most this many values, and none that is larger.
CONSTANT_FOR_DEMAND = "it is the same for all of a demand point's rows"
_CONSTANT_FOR_SITE = "it is the same for all of a site's rows"


def claim_cost(table: Table, sample: Sample, demand: Column, site: Column, given: str | None) -> str:
    """Return the name of the column of costs, and record a role for every column but the two ends.

    `given` is the column that a key names, if one does.
    """
    roles = table.found.columns
    others = [column for column in sample.columns.values() if column not in (demand, site) and column.name not in roles]
    reasons = {column.name: _why_not_the_cost(column, demand, site) for column in others}
    candidates = [column for column in others if reasons[column.name] is None]
    if given is None:
        numeric = [column for column in others if not (column.is_text or column.is_blank or sample.is_index(column))]
        named = [column for column in others if has_word(column.name, words.COST_WORDS)]
        named_numeric = [column for column in named if column in numeric]
        # If there is no candidate, the costs are odd or damaged, and reading them will tell.
        last_resort = named_numeric or named or numeric or others
        name, evidence = _choose_cost(table, candidates or last_resort)
        _warn_of_unread(table, name, [column.name for column in named if column.is_text and column.name != name])
    else:
        name = given
        evidence = BY_KEY
    roles[name] = "cost", evidence
    for column in others:
        roles.setdefault(column.name, (NOT_USED, reasons[column.name] or f"the cost is {name!r}"))
    return name


def _warn_of_unread(table: Table, cost: str, named: list[str]) -> None:
    """Warn of text columns that are named as costs and start with numbers, as one of them may have been meant."""
    for name in named:
        if not has_word(name, words.MOMENTS) and table.mostly(name, lambda cell: cell[0].isdecimal()):
            example = next(filter(None, table.sample(name)))
            table.found.warn(
                f"the cost is {cost!r}, as {name!r} holds text that is not understood, such as {example!r}"
            )


def _why_not_the_cost(column: Column, demand: Column, site: Column) -> str | None:
    """Return the evidence that the column does not hold the costs, or None if it could hold them."""
    rows = len(column.codes)
    if column.is_blank:
        return "empty"
    if column.is_text:
        return "text"
    if has_word(column.name, words.MOMENTS) and has_word(column.name, ("time",)):
        return "a time of day, by its name"
    fewest_repeats = 1
    if column.names_costs:
        fewest_repeats = _FEWEST_REPEATS
    for end, reason in (demand, CONSTANT_FOR_DEMAND), (site, _CONSTANT_FOR_SITE):
        if rows - end.distinct >= fewest_repeats and end.determines(column):
            if column.distinct == 1:
                return "it is the same in every row"
            return reason
    if column.names_costs:
        return None
    if column.counts_rows or column.sample.is_index(column):
        return "it numbers the rows"
    if column.ranks_within(demand) or column.ranks_within(site):
        return "it ranks the rows by another column"
    if names_a_code(column.name) and column.sample.table.headed:
        return "a code, by its name"
    return None


def _choose_cost(table: Table, candidates: list[Column]) -> tuple[str, str]:
    """Return the name of the candidate that holds the costs, and the evidence; or ask which it is.

    Where one column alone is named as a cost, it is taken with a warning, unless another may be the better one.
    """
    if not candidates:
        raise InputError(f"{table.source}: there is no column of costs beside its two ends; add one")
    if len(candidates) == 1:
        return candidates[0].name, "no other column could be"
    named = [column for column in candidates if column.names_costs]
    if len(named) == 1:
        cost = named[0]
        rivals = [column for column in candidates if column is not cost and not _is_a_count(column)]
        # Planners who have times want them. A length may be there only beside a time with a name that is not known,
        # above all if it is qualified, as `crow_km` is.
        is_length = not has_word(cost.name, ("cost", *words.TIME_WORDS))
        is_plainly_named = says_only(cost.name, words.COST_WORDS)
        is_plain_and_alone = is_plainly_named and not any(_are_correlated(cost, rival) for rival in rivals)
        if not rivals or not is_length or is_plain_and_alone:
            if rivals:
                choices = [Choice(f"for {rival.name!r}", {"columns.cost": rival.name}) for rival in rivals]
                others = listing([rival.name for rival in rivals])
                table.found.warn(f"the cost is {cost.name!r} by its name alone, and not {others}", *choices)
            return cost.name, BY_NAME
    named_first = sorted(candidates, key=lambda column: not column.names_costs)
    raise which_column(table, "the costs", [column.name for column in named_first], "cost")


def _is_a_count(column: Column) -> bool:
    """Return whether the column looks like a count of transfers, or is named as a count of people."""
    has_few_values = column.distinct <= min(_FEW_VALUES, len(column.codes) // 2)
    if has_few_values and np.nanmax(column.values, initial=0) <= _FEW_VALUES:
        return True
    return plain(column.name) in words.WEIGHT_WORDS


def _are_correlated(first: Column, second: Column) -> bool:
    """Return whether two columns rise and fall together, by the correlation of their dense ranks."""
    both = ~np.isnan(first.values + second.values)
    ranks = [np.unique(column.values[both], return_inverse=True)[1] for column in (first, second)]
    if both.sum() < 2 or not all(column_ranks.any() for column_ranks in ranks):
        return False
    return bool(np.corrcoef(np.array(ranks, float))[0, 1] >= _RELATED)
