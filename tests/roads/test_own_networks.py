"""A planner's table of roads. Most are one triangle: 3 km from A east to B, 4 km north to C, and 5 km back to A."""

import json

import numpy as np
import pandas as pd
import pytest

import gpuge
from tests.roads.maps import degrees
from tests.tools import need
from tests.truth import matrix_of

CORNERS = np.array([(0, 0), (3, 0), (3, 4)])
METRES = 1000.0 * CORNERS + [500_000, 5_000_000]
DEGREES = degrees(*CORNERS)
TAIL = [0, 1, 2]
HEAD = [1, 2, 0]
KM = [[0, 3, 5], [3, 0, 4], [5, 4, 0]]
ROUND_ONE_WAY = [[0, 3, 7], [9, 0, 4], [5, 8, 0]]


def edges(points=METRES, names=("x1", "y1", "x2", "y2"), **columns):
    return pd.DataFrame(np.hstack([points[TAIL], points[HEAD]]), columns=names).assign(**columns)


def places(points=METRES):
    columns = ["x", "y"]
    if points is DEGREES:
        columns = ["lon", "lat"]
    return pd.DataFrame(points, columns=columns).assign(id=list("ABC"))


def lines(coordinates, *properties):
    features = [
        {
            "type": "Feature",
            "properties": attributes,
            "geometry": {"type": "LineString", "coordinates": np.array(line).tolist()},
        }
        for line, attributes in zip(coordinates, properties or [{}] * len(coordinates), strict=True)
    ]
    return json.dumps({"type": "FeatureCollection", "features": features})


@pytest.fixture
def read(write):
    def read(roads, points=METRES, **keys):
        if isinstance(roads, pd.DataFrame):
            roads = roads.to_csv(index=False)
        if isinstance(roads, str):
            roads = write("roads.csv", roads)
        return gpuge.read(places(points), p=1, roads=roads, **keys)

    return read


@pytest.fixture
def costs(read):
    return lambda *given, **keys: matrix_of(read(*given, **keys)).round(3).tolist()


@pytest.mark.parametrize(
    ("columns", "keys"),
    [
        ({"minutes": [3, 4, 5]}, {}),
        ({"time": [3, 4, 5]}, {}),
        ({"cost": [3, 4, 5]}, {}),
        ({"Travel time (s)": [180, 240, 300]}, {}),
        ({"time_h": [3 / 60, 4 / 60, 5 / 60]}, {}),
        ({"travel_time": [180, 240, 300], "speed_kph": 60, "length": [3000, 4000, 5000]}, {}),
        ({"speed": 60}, {}),
        ({"speed_kmh": 60, "maxspeed": 100}, {}),
        ({"speed_mph": 60 / 1.609344}, {}),
        ({"maxspeed": ["75", "75 km/h", "46.6028 mph"]}, {}),
        ({"highway": "primary", "length_km": [3.25, 13 / 3, 65 / 12]}, {}),
        ({"speed": 120, "length_km": [6, 8, 10]}, {}),
        ({"minutes": [3, None, 5], "speed": 60}, {}),
        ({"zeit": [180, 240, 300]}, {"road_columns": {"time": "zeit"}, "road_units": {"time": "seconds"}}),
        ({"minutes": [1, 1, 1]}, {"road_cost": "km"}),
        ({"length": [3, 4, 5]}, {"road_cost": "km"}),
        ({"length": [9842.52, 13123.36, 16404.2]}, {"road_cost": "km"}),
    ],
    ids=str,
)
def test_times_speeds_and_lengths(costs, columns, keys):
    assert costs(edges(**columns), **keys) == KM


def test_with_no_times_the_profile_gives_the_speed(costs):
    assert costs(edges())[0] == [0, 4.5, 7.5] and costs(edges(speed=60), travel="walk")[0] == [0, 36, 60]


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        (["yes", "yes", "yes"], ROUND_ONE_WAY),
        ([True, True, True], ROUND_ONE_WAY),
        ([1, 1, 1], ROUND_ONE_WAY),
        ([-1, -1, -1], np.transpose(ROUND_ONE_WAY).tolist()),
        (["no", None, "0"], KM),
        (["FT", "TF", None], [[0, 3, 5], [np.inf, 0, np.inf], [5, 4, 0]]),
        (["B", "F", "B"], [[0, 3, 5], [3, 0, 4], [5, 8, 0]]),
        (["FT", None, "N"], [[0, 3, 7], [np.inf, 0, 4], [np.inf, 4, 0]]),
    ],
    ids=str,
)
def test_one_way_columns(costs, values, expected):
    table = pd.DataFrame({"from": list("ABC"), "to": list("BCA"), "minutes": [3, 4, 5], "oneway": values})
    assert costs(table) == expected and costs(table, direction="from_site") == np.transpose(expected).tolist()


def test_other_ways_to_give_directions(costs):
    table = edges(minutes=[3, 4, 5])
    assert costs(table, road_columns={"oneway": "all"}) == ROUND_ONE_WAY
    assert costs(edges(cost=[3, 4, 5], reverse_cost=-1)) == ROUND_ONE_WAY
    assert costs(table.assign(oneway="yes"), travel="walk") == KM
    listed = "from,to,minutes\nA,B,3\nB,A,1\nB,C,4\nC,B,2\nC,A,9\n"
    assert costs(listed) == [[0, 3, 7], [1, 0, 4], [3, 2, 0]]


def test_every_way_to_say_where_roads_run(costs, write):
    nodes = write("nodes.csv", places().assign(id=["01", "02", "03"]).to_csv(index=False))
    assert costs("u,v\n01,02\n02,03\n03,01\n", road_nodes=nodes, road_cost="km") == KM
    assert costs(edges(DEGREES, ("from_lon", "from_lat", "to_lon", "to_lat")), DEGREES, road_cost="km") == KM
    assert costs(edges(DEGREES), DEGREES, road_cost="km") == KM
    assert costs(write("r.geojson", lines(DEGREES[np.c_[TAIL, HEAD]])), DEGREES, road_cost="km") == KM
    assert costs(write("r.geojson", lines([METRES[[0, 1, 2, 0]]])), road_cost="km") == KM
    assert matrix_of(gpuge.Problem.from_points(METRES, p=1, roads=edges(speed=60))).round(3).tolist() == KM


def test_map_files_and_their_projections(costs, tmp_path):
    geopandas = need("geopandas")
    texts = ["LINESTRING ({} {}, {} {})".format(*row) for row in edges().to_numpy()]
    assert costs(pd.DataFrame({"wkt": texts, "speed": 60})) == KM
    frame = geopandas.GeoDataFrame({"minutes": [3, 4, 5]}, geometry=geopandas.GeoSeries.from_wkt(texts), crs=32632)
    in_degrees = geopandas.GeoDataFrame(geometry=geopandas.points_from_xy(*METRES.T), crs=32632).to_crs(4326)
    assert matrix_of(gpuge.read(in_degrees, p=1, roads=frame)).round(3).tolist() == KM
    for name in "r.gpkg", "r.shp", "r.geojson":
        frame.to_file(tmp_path / name)
        assert costs(tmp_path / name) == KM


def test_a_line_shares_its_time_by_length_and_side_roads_join(costs, write):
    path = write(
        "r.geojson", lines([METRES[[0, 1]] + [[0, 0], [3000, 0]], METRES[[1, 2]]], {"minutes": 6}, {"minutes": 4})
    )
    assert costs(path) == [[0, 3, 7], [3, 0, 4], [7, 4, 0]]


def test_lines_that_only_cross_do_not_meet(costs, write):
    bridge = [METRES[2], METRES[1] - [0, 1000]]
    link = [METRES[1] - [0, 1000], METRES[0] - [0, 1000], METRES[0]]
    path = write("r.geojson", lines([[METRES[0], METRES[1] + [1000, 0]], bridge, link]))
    assert costs(path, road_cost="km")[0][2] == 9


@pytest.mark.parametrize(
    ("roads", "keys", "message"),
    [
        (edges(minutes=[3, "slow", 5]), {}, r"roads.csv, row 3, column 'minutes': the time 'slow'"),
        (edges(minutes=[3, -4, 5]), {}, r"row 3, .*the time is negative"),
        (edges(oneway=["yes", "north", "no"]), {}, r"row 3, .*which way 'north' means"),
        (edges(x1=[1, None, 3]), {}, r"row 3, .*the coordinate is missing"),
        (edges(time_am=1, time_pm=2), {}, "which column holds the time.*problem.road_columns.time"),
        (edges(), {"road_columns": {"speed": "v"}}, "no such column"),
        (edges(length=[30, 40, 50]), {}, "cannot tell the unit of column 'length'"),
        (edges(highway="B road"), {}, "no OpenStreetMap class"),
        ("name,lanes\nHigh Street,2\n", {}, "cannot tell where each road runs"),
        ("from,to\nA,B\nB,C\n", {}, "no length"),
        ("from,to,minutes\nA,B,1\nB,D,1\n", {}, "none has the ID 'C'"),
        ("from,to,minutes\nA,B,1\nB,C,\n", {}, "row 3, .*the time is missing"),
        (edges(DEGREES, ("from_lon", "from_lat", "to_lon", "to_lat")), {}, "planar x and y, and .* latitude"),
        (edges(), {"travel": "fly"}, "choose from drive, walk, cycle"),
        (edges(), {"road_cost": "hours"}, "minutes, km"),
        (edges(), {"metric": "manhattan"}, "drop one of them"),
        (None, {"travel": "walk"}, "there are no roads"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_faults_are_named(read, roads, keys, message):
    with pytest.raises(gpuge.InputError, match=message):
        read(roads, **keys)


def test_an_infinite_time_closes_a_road(costs):
    assert costs(edges(minutes=[3, 4, np.inf]))[0] == [0, 3, 7]


def test_a_doubtful_decimal_mark_is_asked_about(costs):
    table = "from;to;minutes\nA;B;3.000\nB;C;4.000\nC;A;5.000\n"
    with pytest.raises(gpuge.InputError, match=r"row 2, .*set problem\.decimal=point or comma"):
        costs(table)
    assert costs(table, decimal="point") == KM and costs(table, decimal="comma")[0] == [0, 3000, 5000]


def test_times_that_make_odd_speeds_are_doubted(read):
    [warning] = read(edges(time=[180, 240, 300])).reading.warnings
    assert "makes the usual speed 1 km/h" in warning and "problem.road_units.time" in warning


def test_a_missing_length_is_measured_and_warned_of(read):
    problem = read(edges(length_km=[3, None, 5]), road_cost="km")
    [warning] = problem.reading.warnings
    assert matrix_of(problem).round(3).tolist() == KM and "1 roads have no length" in warning


def test_only_roads_from_openstreetmap_credit_it(read):
    assert not read(edges()).credit and "OpenStreetMap contributors" in read(edges(osmid=[7, 8, 9])).credit
