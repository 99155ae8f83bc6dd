"""Reads the columns that `problem.columns.capacity` and `problem.columns.load` name."""

import numpy as np

from gpuge.arrays import LARGEST, Floats, Ints
from gpuge.constraints.stated import Constraints
from gpuge.errors import InputError
from gpuge.readers.findings import BY_KEY
from gpuge.readers.locations.roles import Roles
from gpuge.readers.sources import Columns
from gpuge.readers.tables.numbers import Unreadable
from gpuge.readers.tables.table import given_column


def read_amounts(
    keys: Columns, demand: Roles | None, sites: Roles | None, orders: tuple[Ints | None, Ints | None] = (None, None)
) -> Constraints:
    """Return the sites' capacities and the demand points' loads, as far as `keys` name columns for them.

    `orders` say which row of its table each demand point is, and each site. None means the table's order.
    """
    amounts: dict[str, Floats] = {}
    demand_order, site_order = orders
    sides = (("load", demand, "demand", demand_order), ("capacity", sites, "sites", site_order))
    for key, roles, table_key, order in sides:
        given = getattr(keys, key)
        if given is None:
            continue
        if roles is None:
            raise InputError(
                f"problem.columns.{key} is {given!r} but there is no {table_key} table; set problem.{table_key}"
            )
        name = given_column(roles.table, given, key)
        roles.claim(key, name, BY_KEY)
        if key == "load":
            values = roles.table.numbers(name, "load", 0)
        else:
            values = _capacities(roles, name)
        if order is not None:
            values = values[order]
        amounts[key] = values
    return Constraints(capacity=amounts.get("capacity"), load=amounts.get("load"))


def _capacities(roles: Roles, name: str) -> Floats:
    """Return a column as capacities[rows], which are infinite where there is no limit.

    Of the cells with no number, only one that is truly empty means no limit. One that says n/a, or holds an error, is
    refused.
    """
    table = roles.table
    try:
        values = table.floats(name)
    except Unreadable as fault:
        raise table.unreadable(fault, name, "capacity", []) from None
    is_unlimited = values == np.inf
    is_unlimited[table.empty_rows(name)] = True
    table.within(np.where(is_unlimited, 0, values), name, "capacity", 0, LARGEST, ", or leave it empty for no limit")
    if is_unlimited.all():
        table.found.warn(f"every cell of {name!r} is empty, so no site has a limit")
    return np.where(is_unlimited, np.inf, values)
