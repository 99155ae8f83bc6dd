"""The columns that `problem.columns.capacity` and `problem.columns.load` name."""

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
    """`orders` say which row of its table each demand point is, and each site."""
    amounts: dict[str, Floats] = {}
    for key, roles, table_key, order in ("load", demand, "demand", orders[0]), ("capacity", sites, "sites", orders[1]):
        if (given := getattr(keys, key)) is None:
            continue
        if roles is None:
            raise InputError(
                f"problem.columns.{key} is {given!r} but there is no {table_key} table; set problem.{table_key}"
            )
        name = given_column(roles.table, given, key)
        roles.claim(key, name, BY_KEY)
        values = roles.table.numbers(name, "load", 0) if key == "load" else _capacities(roles, name)
        amounts[key] = values if order is None else values[order]
    return Constraints(capacity=amounts.get("capacity"), load=amounts.get("load"))


def _capacities(roles: Roles, name: str) -> Floats:
    """Only a cell that is truly empty means no limit. One that says n/a, or holds an error, is refused."""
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
