"""Random problems, written in random layouts with the extra rows and columns that tools and people add.

Every export holds some evidence of its truth. A column of weights that is named and scaled like a site holds none.
"""

import csv
import gzip
import io
import zipfile
from dataclasses import dataclass, field

import numpy as np
import openpyxl

import gpuge

_STARTS = ["Ash", "Bir", "Cor", "Dun", "Elm", "Far", "Glen", "Har", "Ivy"]
_ENDS = ["by", "ford", "low", "mere", "wick"]
TOWNS = [start + end for start in _STARTS for end in _ENDS]
PREMISES = [
    f"{start} {end}" for start in ("Kiln", "Mill", "Old", "Pier", "St Ann's") for end in ("Yard", "Lane", "Hall")
]
SUMMARIES = {
    np.nansum: ["Total", "Sum", "Grand Total", "All", "Summe", "Razem"],
    np.nanmean: ["Mean", "Average", "Moyenne"],
    np.nanmin: ["Min", "Minimum", "nearest", "Kleinste"],
    np.nanmax: ["Max", "max time", "Längste"],
    np.nanmedian: ["Median"],
}
END_NAMES = [
    ("origin", "destination"),
    ("from_id", "to_id"),
    ("OriginID", "DestinationID"),
    ("InputID", "TargetID"),
    ("pupil", "school"),
    ("von", "nach"),
    ("i", "j"),
]


@dataclass
class Export:
    """The command-line words that read some written tables, and the problem that they should give."""

    words: list
    truth: gpuge.Problem
    steps: list = field(default_factory=list)  # What was done to it, for a failure's report.


class Exporter:
    """Writes a random problem's tables into a folder. With `plain`, they have nothing unusual in them.

    A table under construction is a list of columns, each a name and its values.
    """

    def __init__(self, seed, folder, plain=False):
        self.rng = np.random.default_rng(seed)
        self.folder = folder
        self.plain = plain
        self.steps = []

    def pick(self, options):
        return options[self.rng.integers(len(options))]

    def maybe(self, chance, step):
        """Return whether to take an unusual step, and record it if so."""
        if self.plain or self.rng.random() >= chance:
            return False
        self.steps.append(step)
        return True

    def ids(self, count, names, prefix):
        style = self.pick(["names", "names", "prefixed", "counted", "codes", "padded"])
        if style == "names":
            return [str(name) for name in self.rng.choice(names, count, replace=False)]
        if style == "codes":
            return [str(code) for code in self.rng.choice(90_000, count, replace=False) + 10_000]
        first = 1
        if style == "counted":
            first = self.pick([1, 101])
        form = {"prefixed": prefix + "{}", "counted": "{}", "padded": "0" + str(len(prefix)) + "{:03}"}[style]
        return [form.format(first + row) for row in range(count)]

    def write(self, name, rows):
        """Write the rows in a random format, and return the file's path."""
        kinds = ["csv", "csv", "tsv", "semicolons", "xlsx"]
        if not self.plain:
            kinds += ["spaces", "gz", "zip"]
        kind = self.pick(kinds)
        self.steps.append(f"{name} as {kind}")
        rows = [[_cell(value) for value in row] for row in rows]
        if kind == "spaces" and name == "sites":  # Words alone would read as one name.
            kind = "csv"
        if kind == "spaces":
            rows = [["NA" if cell == "" and at else cell for cell in row] for at, row in enumerate(rows)]
        elif self.maybe(0.1, "a title"):
            rows = [["Exported for the board"], [], *rows]
        suffix = {"xlsx": "xlsx", "gz": "csv.gz", "zip": "zip"}.get(kind, "csv")
        path = self.folder / f"{name}.{suffix}"
        if kind == "xlsx":
            book = openpyxl.Workbook()
            for row in rows:
                book.active.append(row)
            book.save(path)
            return path
        text = io.StringIO()
        csv.writer(text, delimiter={"tsv": "\t", "semicolons": ";", "spaces": " "}.get(kind, ",")).writerows(rows)
        if kind == "zip":
            with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
                archive.writestr(f"{name}.csv", text.getvalue())
        elif kind == "gz":
            path.write_bytes(gzip.compress(text.getvalue().encode()))
        else:
            path.write_bytes(text.getvalue().encode())
        return path

    def insert(self, columns, name, values, at=None):
        """Insert a column, by default at a random position, unless there is one of that name."""
        if at is None:
            at = self.rng.integers(len(columns) + 1)
        if name not in dict(columns):
            columns.insert(at, (name, list(values)))

    def weights(self, count):
        return np.rint(self.rng.lognormal(7, 1, count)) + 100

    def matrix(self):
        """Export a cost table, and perhaps tables of its demand and sites."""
        rng = self.rng
        square = self.rng.random() < 0.25
        if self.plain:
            height = self.pick([2, 3, 4, 5, 8, 12, 30])
            least_width = 2
        else:
            height = self.pick([5, 6, 8, 12, 30])
            least_width = 4
        width = height
        if not square:
            width = int(rng.integers(least_width, 8))
        homes = rng.uniform(0, 60, (height, 2))
        places = homes
        if not square:
            places = rng.uniform(0, 60, (width, 2))
        costs = np.hypot(*(homes[:, None] - places).transpose(2, 0, 1)) + 1
        if not square and rng.random() < 0.3:
            costs = rng.uniform(1, 90, costs.shape)
        costs = costs.round(self.pick([0, 0, 1, 2]))
        demand = self.ids(height, TOWNS, "H")
        sites = demand
        if not square:
            sites = self.ids(width, PREMISES, self.pick(["Site ", "S_"]))
        shown = costs.copy()
        if square:
            np.fill_diagonal(costs, 0)
            shown = self.chart(costs)
        elif height > 4 and width > 3 and rng.random() < 0.3:
            rows = rng.choice(height, 3, replace=False)
            shown[rows, rng.integers(width, size=3)] = np.nan
            costs = shown.copy()
        words = ["problem=matrix", "p=1"]
        weights = None
        if rng.random() < 0.6:
            weights = self.weights(height)
            words.append(f"problem.demand={self.write('demand', self.demand_table(demand, weights))}")
        if rng.random() < 0.2:
            words.append(f"problem.sites={self.write('sites', [['id', 'kind'], *([site, 'new'] for site in sites)])}")
        if rng.random() < 0.5:
            rows = self.long(shown, demand, sites)
        else:
            rows, weights = self.wide(shown, demand, sites, weights, square)
        truth = gpuge.Problem.from_matrix(costs, 1, weights, demand_ids=demand, site_ids=sites)
        return Export([*words, f"problem.costs={self.write('costs', rows)}"], truth, self.steps)

    def chart(self, costs):
        """Return square costs as they are shown, perhaps with NaN for the diagonal or for one half."""
        shown = costs.copy()
        if self.maybe(0.5, "no diagonal"):
            np.fill_diagonal(shown, np.nan)
        if self.maybe(0.5, "a triangle"):
            shown[self.pick([np.triu_indices(len(costs), 1), np.tril_indices(len(costs), -1)])] = np.nan
        return shown

    def demand_table(self, ids, weights):
        names = ["population", "Demand", "households", "pop_2020", "visits"]
        if not self.plain:
            names.append("population_x")
        name = self.pick(names)
        if self.maybe(0.15, "currency"):
            weights = [f"${weight:,.0f}" for weight in weights]
        columns = [(self.pick(["id", "name", "town", "GEOID"]), ids), (name, list(weights))]
        self.extras(columns, len(ids))
        rows = _rows(columns)
        rows[1:] = [rows[1 + row] for row in self.rng.permutation(len(ids))]
        if not isinstance(weights[0], str) and self.maybe(0.1, "a total of the weights"):
            rows.append(_total_row(columns, ids, name, sum(weights)))
        return rows

    def extras(self, columns, count):
        """Perhaps add columns to a table of places that are neither its IDs nor its weights."""
        if self.maybe(0.2, "postcodes"):
            self.insert(columns, self.pick(["zip", "CP"]), 55_000 + self.rng.integers(0, 400, count), len(columns))
        if self.maybe(0.15, "years"):
            self.insert(columns, self.pick(["year", "Jahr"]), self.rng.integers(2018, 2023, count), len(columns))
        if self.maybe(0.2, "regions"):
            self.insert(columns, "region", [self.pick(["North", "South"]) for _ in range(count)], len(columns))
        if self.maybe(0.2, "an index"):
            self.insert(columns, self.pick(["", "OBJECTID", "fid"]), range(count), 0)

    def written(self, costs):
        """Return the cells for some costs, which are perhaps written as durations."""
        if (costs % 1 > 0).any() or not self.maybe(0.2, "durations"):
            return costs
        form = self.pick(["{0:02}:{1:02}:00", "{0}h {1} min", "0 days {0:02}:{1:02}:00", "PT{0}H{1}M"])
        return np.array(
            [[form.format(*divmod(int(cost), 60)) if cost >= 0 else "" for cost in row] for row in costs], object
        )

    def long(self, costs, demand, sites):
        """Return the rows of a table with a row for each pair."""
        rng = self.rng
        rows, columns = np.nonzero(~np.isnan(costs))
        order = self.pick(
            [
                np.arange(len(rows)),
                np.lexsort((costs[rows, columns], rows)),
                np.argsort(columns),
                rng.permutation(len(rows)),
            ]
        )
        rows = rows[order]
        columns = columns[order]
        count = len(rows)
        values = costs[rows, columns]
        origin, target = self.pick(END_NAMES)
        self.steps.append(f"long, {origin}")
        cost = self.pick(["minutes", "travel_time_p50", "Total_TravelTime", "cost", "Fahrzeit", "tt"])
        table = [(origin, [demand[row] for row in rows]), (target, [sites[column] for column in columns])]
        self.insert(table, cost, self.written(costs)[rows, columns], self.pick([2, 2, 0]))
        if self.maybe(0.25, "a rank"):
            ranks = np.argsort(np.argsort(np.nan_to_num(costs, nan=1e9), axis=1, kind="stable"), axis=1) + 1
            self.insert(table, self.pick(["DestinationRank", "Rang"]), ranks[rows, columns])
        if self.maybe(0.25, "a name for each pair"):
            self.insert(
                table, "Name", [f"{demand[row]} - {sites[column]}" for row, column in zip(rows, columns, strict=True)]
            )
        if self.maybe(0.25, "remarks"):
            self.insert(
                table, "route", [f"bus {line} then walk" for line in rng.integers(1, self.pick([3, 40]), count)]
            )
        if self.maybe(0.25, "a second cost"):
            self.insert(
                table, self.pick(["crow_km", "Strecke", "length"]), (values * rng.uniform(0.6, 0.9, count)).round(2)
            )
        if self.maybe(0.2, "facts of an end"):
            self.insert(table, "origin_lat", rng.uniform(40, 41, len(demand)).round(4)[rows])
            self.insert(table, "seats", rng.integers(100, 900, len(sites))[columns])
        if self.maybe(0.1, "many columns"):
            for number in range(12):
                self.insert(table, f"note {number}", ["ok"] * count, len(table))
        if self.maybe(0.3, "an index"):
            self.insert(table, self.pick(["", "ObjectID", "id", "Nr"]), range(1, count + 1), 0)
        return _rows(table)

    def wide(self, costs, demand, sites, weights, square):
        """Return the rows of a table with a column for each place, and the weights, which it may have added."""
        rng = self.rng
        corner = self.pick(["town", "id", "", "Ort", "Area"])
        summed = not np.isnan(costs).any()
        transposed = (
            not square
            and set(demand).isdisjoint(sites)
            and rng.random() < 0.25
            and not (self.plain and weights is None)
        )
        if transposed:
            costs = costs.T
            demand, sites = sites, demand
            if weights is None:
                corner = self.pick(["facility", "Site"])
        self.steps.append(f"wide, transposed {transposed}")
        cells = self.written(costs)
        summed = summed and cells is costs
        table = [(corner, list(demand)), *((site, list(column)) for site, column in zip(sites, cells.T, strict=True))]
        for _ in range(2):
            if summed and self.maybe(0.15, "a summary column"):
                summary = self.pick(list(SUMMARIES))
                if _is_new(values := summary(costs, axis=1).round(2), costs.T):
                    self.insert(table, self.pick(SUMMARIES[summary]), values, len(table))
        if weights is None and not transposed and self.maybe(0.3, "a column of weights"):
            weights = self.weights(len(demand))
            self.insert(table, self.pick(["patients", "Einwohner", "Households"]), weights, self.pick([1, len(table)]))
        if self.maybe(0.15, "remarks"):
            self.insert(table, "Remarks", [self.pick(["ok", "checked", ""]) for _ in demand], len(table))
        if self.maybe(0.1, "coordinates"):
            for name in self.pick([("lat", "lon"), ("POINT_X", "POINT_Y")]):
                self.insert(table, name, rng.uniform(40, 41, len(demand)).round(4), 1)
        if not (demand[0].isdecimal() or sites[0] == "1") and self.maybe(0.25, "numbers beside the names"):
            numbers = self.pick([range(1, len(demand) + 1), 70_000 + rng.choice(9000, len(demand), replace=False)])
            self.insert(table, self.pick(["No", "code", "Kennung", "OBJECTID"]), numbers, self.pick([0, 1]))
        rows = _rows(table)
        of_sites = [name in sites for name, _ in table]
        label = [name for name, _ in table].index(corner)

        def add_row(name, values, at):
            values = iter(values)
            row = []
            for column, is_site in enumerate(of_sites):
                if column == label:
                    row.append(name)
                elif is_site:
                    row.append(next(values))
                else:
                    row.append("")
            rows.insert(at, row)

        for _ in range(2):
            if summed and self.maybe(0.15, "a summary row"):
                summary = self.pick(list(SUMMARIES))
                name = self.pick(SUMMARIES[summary])
                values = summary(costs, axis=0).round(2)
                if name not in [row[label] for row in rows] and _is_new(values, costs):
                    add_row(name, values, len(rows))
        if self.maybe(0.1, "a row of codes"):
            codes = self.pick([range(101, 101 + len(sites)), 2000 + rng.choice(7000, len(sites), replace=False)])
            add_row(self.pick(["code", "Kennzahl"]), codes, 1)
        return rows, weights

    def points(self):
        """Export a table of places, with their coordinates in one of several forms."""
        rng = self.rng
        count = int(self.pick([4, 6, 9, 30]))
        points = (rng.uniform([-170, -60], [170, 60]) + rng.uniform(0, 2, (count, 2))).round(4)
        ids = self.ids(count, TOWNS, "H")
        weights = self.weights(count)
        lon, lat = points.T
        form = "plain"
        if not self.plain:
            form = self.pick(["plain", "pair", "unnamed pair", "wkt", "angles", "unknown names"])
        self.steps.append(form)
        lat_name, lon_name = self.pick([("lat", "lon"), ("Latitude", "Longitude"), ("pt_lat", "pt_lng")])
        if count % 2:
            unnamed_pairs = [f"{x},{y}" for x, y in points]
        else:
            unnamed_pairs = [f"{y},{x}" for x, y in points]
        place = {
            "plain": [(lat_name, lat), (lon_name, lon)],
            "pair": [("lat_long", [f"({y}, {x})" for x, y in points])],
            "unnamed pair": [("where", unnamed_pairs)],
            "wkt": [("geometry", [f"POINT ({x} {y})" for x, y in points])],
            "angles": [("lat", [_angle(y, "NS") for y in lat]), ("lon", [_angle(x, "EW") for x in lon])],
            "unknown names": [("Breite", lat), ("Laenge", lon)],
        }[form]
        names = ["population", "Demand", "households"]
        if not self.plain:
            names += ["population_x", "sales", "sales_y"]
        name = self.pick(names)
        shown = weights
        if self.maybe(0.15, "currency"):
            shown = [f"{weight:,.0f} €" for weight in weights]
        columns = [(self.pick(["id", "name"]), ids), *place]
        self.insert(columns, name, shown, self.pick([1, len(columns)]))
        self.extras(columns, count)
        rows = _rows(columns)
        if shown is weights and self.maybe(0.1, "a total"):
            rows.append(_total_row(columns, ids, name, weights.sum()))
        truth = gpuge.Problem.from_points(points, p=1, weights=weights, metric="great_circle", demand_ids=ids)
        return Export(["problem=points", "p=1", f"problem.demand={self.write('demand', rows)}"], truth, self.steps)


def _rows(columns):
    return [[name for name, _ in columns], *map(list, zip(*(values for _, values in columns), strict=True))]


def _total_row(columns, ids, weight_name, total):
    row = []
    for name, values in columns:
        if values is ids:
            row.append("Total")
        elif name == weight_name:
            row.append(total)
        else:
            row.append("")
    return row


def _is_new(summary, lines):
    """Return whether a summary differs from every line. A copy of one looks like a second site at that address."""
    return not (summary == lines).all(axis=1).any()


def _cell(value):
    if isinstance(value, str):
        return value
    if np.isnan(value):
        return ""
    if value == int(value):
        return int(value)
    return float(value)


def _angle(degrees, letters):
    minutes, seconds = divmod(round(abs(degrees) * 3600, 2), 60)
    return f"{int(minutes // 60)}°{int(minutes % 60)}'{seconds:.2f}\"{letters[int(degrees < 0)]}"
