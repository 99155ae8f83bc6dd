"""Finds the weights in a demand table. No column of numbers that could be them is passed over in silence."""

import re

import numpy as np

import gpuge.readers.vocabulary as words
from gpuge.arrays import Floats
from gpuge.errors import InputError, listing
from gpuge.readers.findings import BY_NAME, NOT_USED
from gpuge.readers.locations.roles import Roles
from gpuge.readers.names import has_word, plain, with_word
from gpuge.readers.patterns import is_placeholder, why_a_code
from gpuge.readers.questions import Choice, Question
from gpuge.readers.sources import NONE
from gpuge.readers.tables.numbers import Unreadable
from gpuge.readers.tables.table import Table, which_column

EQUAL_WEIGHTS = Choice("for equal weights", {"columns.weight": NONE})
_ROUGH_AMOUNT = re.compile(r"[<>~]? ?\d[\d.,]* ?[kM+]?")  # Examples are 1.2k and <5, refused once chosen.
_SAMPLE_ROWS = 2000  # Whether a column holds codes or coordinates is judged by this many of its first numbers.
_UNEXPLAINED = 0.01  # A linear fit leaves less than this share of the variance of another projection of a region.
_OUT_OF_LINE = 20  # A number like 99999 is pointed out if it is over this many times the next weight.
_FEWEST_FITTED = 4  # A plane fits any three points.


def read_weights(roles: Roles, points: Floats | None, expected: bool = False) -> Floats | None:
    """Return weights[rows], or None if the table has none. Any `points` help to tell further coordinates from weights.

    If weights are `expected`, as in a table that has no other use, a lone column of amounts is taken.
    """
    table = roles.table
    if "weight" not in roles.used and roles.keys.weight != NONE:
        _claim_weights(roles, points, expected)
    if "weight" not in roles.used:
        return None
    name = roles.used["weight"]
    weights = table.numbers(name, "weight", 0)
    top = weights.max()
    if not top:
        raise InputError(f"{table.source}, column {name!r}: all weights are 0; make one positive")
    if is_placeholder(top) and top > _OUT_OF_LINE * weights.max(where=weights < top, initial=0) > 0:
        places = listing(roles.row_labels(np.flatnonzero(weights == top)))
        table.found.warn(f"the weight of {places} is {top:.10g}, which looks like a placeholder; correct it if so")
    return weights


def _claim_weights(roles: Roles, points: Floats | None, expected: bool) -> None:
    """Claim the column of weights, if any could be it. Raise a question where that is in doubt."""
    table = roles.table
    if obvious := [name for name in roles.unused if plain(name) in words.WEIGHT]:
        if len(obvious) > 1:
            raise which_column(table, "the weights", obvious, "weight", EQUAL_WEIGHTS)
        roles.claim("weight", obvious[0], BY_NAME)
        return
    candidates = [name for name in roles.unused if _could_be_weights(roles, name, points)]
    if not candidates:
        return
    name = candidates[0]
    named = has_word(name, words.WEIGHT_WORDS)
    if len(candidates) > 1 or not (named or expected):
        raise which_column(table, "the weights", candidates, "weight", EQUAL_WEIGHTS)
    if doubt := why_a_code(name, _first_numbers(table, name), named):
        text = f"{table.source}: {name!r} is the only column that could hold the weights, but {doubt}"
        raise Question(text, [Choice("if it does", {"columns.weight": name}), EQUAL_WEIGHTS])
    if named:
        roles.claim("weight", name, BY_NAME)
    else:
        roles.claim("weight", name, "it is the only column of amounts")
        table.found.warn(f"{name!r} is taken as the weight only because no other column could be", EQUAL_WEIGHTS)


def _could_be_weights(roles: Roles, name: str, points: Floats | None) -> bool:
    """Return whether a column could be the weights. For a column of numbers that could not, record the reason."""
    table = roles.table
    named = has_word(name, words.WEIGHT_WORDS)
    if not (named or table.is_numeric(name) or _is_rough(table, name)):
        return False
    if table.is_blank(name):
        reason = "empty"
    elif roles.numbers_rows(name):
        reason = "it numbers the rows"
    elif _is_label(name):
        reason = "a label, by its name"
    elif _is_coordinate(roles, name, points):
        reason = "a coordinate"
    else:
        return True
    table.found.columns[name] = NOT_USED, reason
    return False


def _is_label(name: str) -> bool:
    """Return whether a name is that of a label.

    `tract_id` and `code_2010` are, but `key_accounts` and `population_by_code_area` are not.
    """
    labels = (*words.ID, *words.NAME)
    inside = has_word(name, set(labels) - {"key"}) and not has_word(name, words.WEIGHT_WORDS)
    return inside or plain(name).rpartition(" ")[2] in labels


def _is_rough(table: Table, name: str) -> bool:
    """Return whether a column mostly holds rough amounts, such as 1.2k, and no code that is padded with zeros."""
    cells = table.sample(name)
    return not any(re.match(r"0\d", cell) for cell in cells) and table.mostly(name, _ROUGH_AMOUNT.fullmatch)


def _is_coordinate(roles: Roles, name: str, points: Floats | None) -> bool:
    """Return whether a column is a coordinate, by its name, by a partner for the other axis, or by its values.

    An x in a name is not enough: pandas adds _x and _y to any name that two merged tables share.
    """
    table = roles.table
    name_words = plain(name).split()
    if plain(name) in words.COORDINATE:
        return True
    if not has_word(name, words.COORDINATE) or (has_word(name, words.WEIGHT_WORDS) and "demand" not in name_words):
        return False
    spelled_out = [word for word in words.COORDINATE if word not in ("x", "y", "long")]
    stem = [word for word in name_words if word not in words.COORDINATE]
    partners = [
        other
        for other in with_word(table.columns, words.COORDINATE)
        if other != name and [word for word in plain(other).split() if word not in words.COORDINATE] == stem
    ]
    if has_word(name, spelled_out) or with_word(partners, spelled_out):
        return True
    if not partners:
        return False
    if points is None or name_words[-1] not in ("x", "y") or has_word(name, (*words.PROJECTED, *words.DISTRICTS)):
        return True
    return _is_linear_in(_first_numbers(table, name), points)


def _is_linear_in(values: Floats, points: Floats) -> bool:
    """Return whether a least-squares plane over the points fits the values, as it does another projection of them."""
    if len(values) < _FEWEST_FITTED or not np.isfinite(values).all():
        return False
    centred = points[: len(values)] - points[: len(values)].mean(axis=0)
    values = values - values.mean()
    residuals = values - centred @ np.linalg.lstsq(centred, values)[0]
    return bool(residuals @ residuals < _UNEXPLAINED * (values @ values))


def _first_numbers(table: Table, name: str) -> Floats:
    """Return the first numbers of a column, or none if they cannot be read."""
    try:
        return table.part([slice(0, _SAMPLE_ROWS)]).floats(name)
    except Unreadable:
        return np.zeros(0)
