"""A problem from a table of costs, joined by ID to tables of demand and sites."""

import os
from dataclasses import replace
from typing import Any

import numpy as np

from gpuge.arrays import Ints
from gpuge.errors import InputError, first_line
from gpuge.problem import Problem
from gpuge.problem.checks import checked_costs, checked_weights
from gpuge.problem.costs import MatrixCosts
from gpuge.problem.model import is_table
from gpuge.problem.places import Places
from gpuge.readers.cost_tables import CostTable, read_costs
from gpuge.readers.joins import as_column, best_match, joined_weights, row_order
from gpuge.readers.roles import Roles, doubt, open_sites
from gpuge.readers.sources import Matrix, short_name
from gpuge.readers.tables.load import load_table
from gpuge.readers.tables.table import Texts
from gpuge.readers.vocabulary import NONE


def read_matrix(source: Matrix, p: int) -> Problem:
    if is_table(source.weights):
        source = replace(source, demand=source.weights, weights=None)
    keys = source.columns if source.weights is None else replace(source.columns, weight=NONE)
    demand_roles, site_roles = (
        None if given is None else Roles(load_table(given, key[:-3], source.encoding, source.decimal), keys, key)
        for given, key in ((source.demand, "demand_id"), (source.sites, "site_id"))
    )
    name = short_name(source.costs)
    if is_table(source.costs) and not name.lower().endswith(".npy"):
        table = load_table(source.costs, "cost", source.encoding, source.decimal)
        costs = read_costs(table, keys, demand_roles, site_roles)
        notes = [f"{table.source}: {note}" for note in costs.notes + table.notes]
    else:
        costs, notes = CostTable(_load_array(source.costs), None, None, None, []), []
    matrix = checked_costs(costs.matrix) if costs.demand_ids is not None else costs.matrix

    demand, order = _join(costs.demand_ids, len(matrix), demand_roles, name)
    weights = costs.weights
    if demand_roles and (weights := demand_roles.weights(expected=True)) is not None:
        weights = weights[order]
    if source.weights is not None:
        weights = joined_weights(source.weights, demand, len(matrix))
    sites, order = _join(costs.site_ids, matrix.shape[1], site_roles, name)
    existing = open_sites(site_roles, keys, order)
    notes += [note for roles in (demand_roles, site_roles) if roles for note in roles.notes()]
    notes += ["there is no demand table, so every weight is 1"] * (weights is None and not demand_roles)
    notes += [f"{gaps:,} pairs have no route"] if (gaps := np.count_nonzero(np.isinf(matrix))) else []
    return Problem(
        MatrixCosts(matrix), checked_weights(weights, len(matrix)), p, name, demand, sites, tuple(notes), existing
    )


def _load_array(given: Any) -> Any:
    if not is_table(given):
        return checked_costs(given)
    try:
        # Mapped, so that its size is checked before it is read.
        return checked_costs(np.load(os.path.expanduser(given), mmap_mode="r", allow_pickle=False))
    except InputError as error:
        raise InputError(f"{given}: {error}") from None
    except (OSError, ValueError, EOFError) as error:
        raise InputError(f"{given}: not a whole .npy array of numbers ({first_line(error)}); save it again") from None


def _join(ids: Any, count: int, roles: Roles | None, source: str) -> tuple[Places, Ints | None]:
    """The places on one side of the costs, and which row of their own table each is."""
    if roles is None:
        return Places(None if ids is None else Texts(ids)), None
    table, (points, geographic) = roles.table, roles.points()
    if ids is None:
        roles.claim_id()
        counting = as_column([str(number + 1) for number in range(count)])
        if "ID" in roles.used and set(Texts(roles.ids())) == set(Texts(counting)):
            order = row_order(counting, roles.ids(), source, table.source)
        elif len(table) == count:
            order = np.arange(count)
            table.notes.append(f"warning: {source} has no IDs, so these rows must be in its order")
        else:
            raise InputError(f"{table.source} has {len(table):,} rows where {source} has {count:,}; give one for each")
    else:
        if match := best_match(ids, roles)[1] or next(iter(roles.id_candidates()), None):
            roles.used["ID"] = match
        else:
            raise doubt(table, f"the IDs that {source} uses", [], roles.key)
        order = row_order(ids, roles.ids(), source, table.source)
    return roles.places(points, geographic, order), order
