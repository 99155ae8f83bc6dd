"""Lists of sites as a user gives them, by ID or by index."""

from collections.abc import Sequence
from numbers import Integral
from typing import Any

import numpy as np

from gpuge.arrays import Ints
from gpuge.errors import InputError, listing, require_whole, suggest
from gpuge.model.places import Places

Site = str | int  # Text is an ID; a number is an index from 0, as in `Result.medians`.


def site_list(key: str, given: Any) -> tuple[Site, ...]:
    """Return the sites that the setting `key` names. It may be a list of sites, a single site or None."""
    if given is None:
        return ()
    if hasattr(given, "__len__") and not isinstance(given, str):
        sites = tuple(given)
    else:
        sites = (given,)
    if not all(isinstance(site, str | Integral) and not isinstance(site, bool) for site in sites):
        raise InputError(f"{key} is {given!r}; give a list of IDs, such as [A,B]")
    return sites


def site_indices(key: str, given: Sequence[Site], sites: Places, count: int) -> Ints:
    """Return the indices, among `count` sites, of those that the setting `key` names. They ascend and do not repeat."""
    if not given:
        return np.zeros(0, np.int64)
    index_of = {name: index for index, name in enumerate(sites.all_ids(count))}
    indices = []
    for site in given:
        if not isinstance(site, str):
            require_whole(f"an index in {key}", site, 0, count - 1)
            indices.append(site)
        elif site.strip() in index_of:
            indices.append(index_of[site.strip()])
        else:
            fix = suggest(site, index_of, otherwise=f"the IDs are {listing(list(index_of))}")
            raise InputError(f"{key} lists {site!r}, which is no site's ID; {fix}")
    return np.unique(np.array(indices, np.int64))
