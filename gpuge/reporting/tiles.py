"""The online map that a page offers as its background."""

import re
from typing import NamedTuple

from gpuge.errors import InputError

_OPENSTREETMAP = "https://tile.openstreetmap.org/{z}/{x}/{y}.png"
_PLACEHOLDERS = {"z", "x", "y", "-y", "s", "r"}  # Leaflet fills these in.


class Tiles(NamedTuple):
    """A provider of map tiles."""

    address: str
    credit: str
    link: str  # The address that the credit links to, which may be empty.
    needs_referrer: bool  # Whether it serves only pages that name their origin, which a file on a disk cannot.


def chosen_tiles(address: str | None, credit: str | None) -> Tiles | None:
    """Return the provider that the keys `tiles` and `tiles_credit` describe, or None if the address is "none"."""
    if address is None:
        address = _OPENSTREETMAP
    if address == "none":
        return None
    match = re.match(r"https?://([^/]+)/", str(address))
    placeholders = set(re.findall(r"\{(.*?)\}", str(address)))
    if not match or not {"z", "x"} < placeholders <= _PLACEHOLDERS:
        raise InputError(f"tiles is {address!r}; give an address like {_OPENSTREETMAP}, or none")
    host = match[1].rpartition("@")[2].removeprefix("{s}.")
    if host.endswith("tile.openstreetmap.org"):
        return Tiles(address, "© OpenStreetMap contributors", "https://www.openstreetmap.org/copyright", True)
    return Tiles(address, credit or f"Tiles from {host}", "", False)
