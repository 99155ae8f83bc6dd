"""One small problem, in the forms from which the tests make their tables."""

import numpy as np
import pandas as pd

import gpuge
from tests.readers.keys import as_dict

TOWNS = ["Ashmere", "Brindle", "Corvale", "Dunlow", "Elmsby", "Farrowick", "Glenmoor", "Harlock"]
SITES = ["Kiln Yard", "Mill Lane", "Old Quarry", "Pier Head"]
PEOPLE = np.array([1200, 340, 5600, 780, 150, 2900, 410, 960])
LAT = np.array([44.512, 44.871, 45.334, 44.108, 45.902, 43.771, 45.611, 44.295])
LON = np.array([-93.214, -93.902, -92.655, -92.371, -94.118, -94.506, -93.34, -93.777])
COSTS = np.array(
    [
        [12, 25, 47, 33, 39, 18, 34, 15],
        [31, 14, 29, 45, 16, 42, 19, 26],
        [44, 38, 11, 24, 35, 55, 17, 40],
        [27, 41, 36, 13, 52, 30, 37, 22],
    ]
).T
BETWEEN = np.hypot(80 * (LON[:, None] - LON), 111 * (LAT[:, None] - LAT)).round()

WIDE = pd.DataFrame(COSTS, pd.Index(TOWNS, name="town"), SITES)
LONG = WIDE.stack().reset_index().set_axis(["origin", "destination", "minutes"], axis=1)
ROWS, COLUMNS = np.divmod(np.arange(COSTS.size), len(SITES))  # These place each row of LONG in WIDE.
CHART = pd.DataFrame(BETWEEN, pd.Index(TOWNS, name="town"), TOWNS)
DEMAND = pd.DataFrame({"name": TOWNS, "population": PEOPLE})
POINTS = DEMAND.assign(lat=LAT, lon=LON)


def truth(costs=COSTS, weights=None, demand=TOWNS, sites=SITES):
    """Return the problem that a table of costs should give, as `as_dict` has it."""
    return as_dict(gpuge.Problem.from_matrix(costs, 1, weights, demand_ids=demand, site_ids=sites))


def located(rows=slice(None), weights=PEOPLE):
    """Return the problem that these rows of `POINTS` should give, as `as_dict` has it."""
    points = np.column_stack([LON, LAT])[rows]
    ids = np.array(TOWNS)[rows]
    return as_dict(gpuge.Problem.from_points(points, p=1, weights=weights[rows], metric="great_circle", demand_ids=ids))


def with_row(frame, name, values, at=None):
    """Return the frame with a new row at position `at`, or else at its end."""
    if at is None:
        at = len(frame)
    row = pd.DataFrame([list(values)], pd.Index([name], name=frame.index.name), frame.columns)
    return pd.concat([frame[:at], row, frame[at:]])


def with_cells(frame, value, *cells):
    """Return the frame with `value` in each of the `cells`, which are pairs of a row's and a column's position."""
    frame = frame.astype(object)
    for row, column in cells:
        frame.iloc[row, column] = value
    return frame


def warnings_of(problem):
    return " ".join(problem.reading.warnings)
