"""Which of a long table's other columns holds the costs, and what the rest are."""

import numpy as np

import gpuge.readers.vocabulary as words
from gpuge.errors import InputError, listing
from gpuge.readers.costs.pairs import Column, Sample
from gpuge.readers.findings import BY_KEY, BY_NAME, NOT_USED
from gpuge.readers.names import has_word, names_a_code, plain, says_only
from gpuge.readers.questions import Choice
from gpuge.readers.tables.table import Table, which_column

_FEWEST_REPEATS = 3  # Rows that agree with an earlier one, before agreement is more than chance.
_RELATED = 0.6  # The rank correlation from which two columns are measures of the same trips.
_FEW_VALUES = 5  # As flags and numbers of transfers have.
OF_THE_DEMAND = "it is the same for all of a demand point's rows"


def claim_cost(table: Table, sample: Sample, demand: Column, site: Column, given: str | None) -> str:
    """Gives every column but the ends a role."""
    roles = table.found.columns
    others = [own for own in sample.columns.values() if own not in (demand, site) and own.name not in roles]
    reasons = {own.name: _why_not(own, demand, site) for own in others}
    candidates = [own for own in others if reasons[own.name] is None]
    if given is None:
        numbers = [own for own in others if not (own.is_text or own.is_blank or sample.is_added(own))]
        # If nothing else is left, the costs are odd or damaged, and reading them will tell.
        named = [own for own in others if has_word(own.name, words.COST_WORDS)]
        last_resort = [own for own in named if own in numbers] or named or numbers or others
        name, evidence = _choose(table, candidates or last_resort)
        _warn_of_unread(table, name, [own.name for own in named if own.is_text and own.name != name])
    else:
        name = given
        evidence = BY_KEY
    roles[name] = "cost", evidence
    for own in others:
        roles.setdefault(own.name, (NOT_USED, reasons[own.name] or f"the cost is {name!r}"))
    return name


def _warn_of_unread(table: Table, cost: str, named: list[str]) -> None:
    """Text that is named as a cost, and starts with numbers, may be the one that was meant."""
    for name in named:
        if not has_word(name, words.MOMENTS) and table.mostly(name, lambda cell: cell[0].isdecimal()):
            example = next(filter(None, table.sample(name)))
            table.found.warn(
                f"the cost is {cost!r}, as {name!r} holds text that is not understood, such as {example!r}"
            )


def _why_not(column: Column, demand: Column, site: Column) -> str | None:
    rows = len(column.codes)
    if column.is_blank:
        return "empty"
    if column.is_text:
        return "text"
    if has_word(column.name, words.MOMENTS) and has_word(column.name, ("time",)):
        return "a time of day, by its name"
    for end, reason in (demand, OF_THE_DEMAND), (site, "it is the same for all of a site's rows"):
        if rows - end.distinct >= (_FEWEST_REPEATS if column.names_costs else 1) and end.decides(column):
            if column.distinct == 1:
                return "it is the same in every row"
            return reason
    if column.names_costs:
        return None
    if column.counts_rows or column.sample.is_added(column):
        return "it numbers the rows"
    if any(map(column.ranks_within, (demand, site))):
        return "it ranks the rows by another column"
    if names_a_code(column.name) and column.sample.table.headed:
        return "a code, by its name"
    return None


def _choose(table: Table, candidates: list[Column]) -> tuple[str, str]:
    """Where one column alone is named as a cost, it is taken with a warning, unless another may be the better one."""
    if not candidates:
        raise InputError(f"{table.source}: there is no column of costs beside its two ends; add one")
    if len(candidates) == 1:
        return candidates[0].name, "no other column could be"
    named = [own for own in candidates if own.names_costs]
    if len(named) == 1:
        cost = named[0]
        rivals = [own for own in candidates if own is not named[0]]
        rivals = [own for own in rivals if not _is_a_count(own)]
        # Planners who have times want them. A length may be there only beside a time with a name that is not known,
        # above all if it is qualified, as `crow_km` is.
        is_length = not has_word(cost.name, ("cost", *words.TIME_WORDS))
        plainly = says_only(cost.name, words.COST_WORDS) and not any(_go_together(cost, own) for own in rivals)
        if not rivals or not is_length or plainly:
            if rivals:
                choices = [Choice(f"for {own.name!r}", {"columns.cost": own.name}) for own in rivals]
                others = listing([own.name for own in rivals])
                table.found.warn(f"the cost is {cost.name!r} by its name alone, and not {others}", *choices)
            return cost.name, BY_NAME
    in_order = sorted(candidates, key=lambda own: not own.names_costs)
    raise which_column(table, "the costs", [own.name for own in in_order], "cost")


def _is_a_count(column: Column) -> bool:
    """Of people or of transfers."""
    few = (
        column.distinct <= min(_FEW_VALUES, len(column.codes) // 2)
        and np.nanmax(column.values, initial=0) <= _FEW_VALUES
    )
    return bool(few) or plain(column.name) in words.WEIGHT_WORDS


def _go_together(first: Column, second: Column) -> bool:
    both = ~np.isnan(first.values + second.values)
    ranks = [np.unique(own.values[both], return_inverse=True)[1] for own in (first, second)]
    if both.sum() < 2 or not all(own.any() for own in ranks):
        return False
    return bool(np.corrcoef(np.array(ranks, float))[0, 1] >= _RELATED)
