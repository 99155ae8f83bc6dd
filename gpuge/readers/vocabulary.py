"""The column names that are understood unaided, as `plain` spells them, and the keys that settle doubts."""

from dataclasses import dataclass

ID = ("id", "code", "geoid", "key")
NAME = ("name", "label", "title")
ROW_NUMBER = ("index", "column 1", "unnamed 0", "objectid", "object id", "fid")
WEIGHT = ("weight", "weights", "demand", "population", "pop")
WEIGHT_WORDS = (*WEIGHT, "households", "people", "residents", "inhabitants", "customers", "patients", "count")
LAT, LON = ("lat", "latitude"), ("lon", "long", "lng", "longitude")
X, Y = ("x", "easting", "eastings"), ("y", "northing", "northings")
COORDINATE = (*LAT, *LON, *X, *Y)
FROM_WORDS = ("from", "origin", "source", "demand", "customer", "client", "area")
TO_WORDS = ("to", "destination", "dest", "target", "site", "facility", "candidate", "store")
COST_WORDS = ("cost", "distance", "dist", "time", "duration", "minutes", "seconds", "km", "miles", "metres", "meters")
KNOWN = frozenset((*ID, *NAME, *WEIGHT, *COORDINATE, *FROM_WORDS, *TO_WORDS, *COST_WORDS))

YES, NO = ("y", "yes", "true", "t", "1", "x", "open"), ("n", "no", "false", "f", "0", "")

# As the value of a key: there is no such column, so weights are 1 or IDs count from 1.
NONE = "none"


@dataclass  # Not frozen, as OmegaConf cannot fill a frozen class inside another.
class Columns:
    """The `problem.columns.*` keys."""

    demand_id: str | None = None
    site_id: str | None = None
    weight: str | None = None
    x: str | None = None
    y: str | None = None
    lat: str | None = None
    lon: str | None = None
    from_demand: str | None = None
    to_site: str | None = None
    cost: str | None = None
    open: str | None = None
