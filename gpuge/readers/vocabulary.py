"""The words in names that count as evidence, as `names.plain` spells them. A column's values count for more."""

ID = ("id", "code", "geoid", "key")
NAME = ("name", "label", "title")
ROW_NUMBER = ("index", "column 1", "unnamed 0", "objectid", "object id", "fid")
# These are numbers that name something, and so are neither amounts nor costs.
CODE = (*ID, "oid", "zip", "zipcode", "postcode", "postal", "plz", "fips", "year", "phone", "no", "nr", "rank")

WEIGHT = ("weight", "weights", "demand", "population", "pop")
WEIGHT_WORDS = (*WEIGHT, "households", "people", "residents", "inhabitants", "customers", "patients", "count")
CAPACITY = ("capacity", "capacities", "cap", "seats", "beds", "spaces", "slots", "throughput")
# These are amounts and not sites, though they are too uncertain to be taken as weights without asking.
AMOUNTS = ("capacity", "supply", "pupils", "students", "visits", "trips", "orders", "sales", "volume", "size", "jobs")

LAT = ("lat", "latitude")
LON = ("lon", "long", "lng", "longitude")
X = ("x", "easting", "eastings")
Y = ("y", "northing", "northings")
COORDINATE = (*LAT, *LON, *X, *Y)
PROJECTED = ("coord", "centroid", "utm", "proj", "grid", "map")  # These go beside x or y.

# What an end of a trip is tells more than its direction, since trips may start at the sites.
DEMAND_KINDS = ("demand", "customer", "client", "area")
SITE_KINDS = ("site", "facility", "candidate")
FROM_WORDS = ("from", "origin", "source", "input", *DEMAND_KINDS)
TO_WORDS = ("to", "destination", "dest", "target", "store", *SITE_KINDS)
PREMISES = ("depot", "warehouse", "clinic", "hospital", "school", "station")  # These are mostly sites, not always.
DISTRICTS = ("town", "city", "village", "zone", "tract", "district", "region", "place", "point", "node")

TIME_WORDS = ("time", "duration", "minutes", "mins", "seconds", "secs", "hours")
COST_WORDS = ("cost", "distance", "dist", "km", "miles", "metres", "meters", *TIME_WORDS)
MOMENTS = ("departure", "arrival", "start", "end")  # These mark a time that is not a duration.

# This maps each word to the summary that it names, or to None where it could be any.
SUMMARIES = {
    **dict.fromkeys(("total", "totals", "subtotal", "sum"), "sum"),
    **dict.fromkeys(("mean", "average", "avg"), "mean"),
    **dict.fromkeys(("min", "minimum", "nearest", "closest"), "minimum"),
    **dict.fromkeys(("max", "maximum"), "maximum"),
    "median": "median",
    **dict.fromkeys(("all", "std", "stddev"), None),
}
QUALIFIERS = ("total", "grand", "row", "column", "num", "number", "n", "no", "of", "est", "travel", "x", "y")

KNOWN = frozenset((*ID, *NAME, *WEIGHT, *COORDINATE, *FROM_WORDS, *TO_WORDS, *COST_WORDS))

YES = ("y", "yes", "true", "t", "1", "x", "open")
NO = ("n", "no", "false", "f", "0", "")
