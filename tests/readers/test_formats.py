import bz2
import datetime
import gzip
import io
import json
import lzma
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

import gpuge
from gpuge.readers import archives
from gpuge.system import memory
from tests.readers.keys import as_dict
from tests.readers.towns import (
    COSTS,
    DEMAND,
    LAT,
    LON,
    LONG,
    PEOPLE,
    POINTS,
    SITES,
    TOWNS,
    WIDE,
    located,
    truth,
    warnings_of,
    with_cells,
)
from tests.tools import need

CSV = POINTS.to_csv(index=False)
BODY = CSV.partition("\n")[2]


def angle_parts(degrees, letters):
    """Return the fields that the forms in `ANGLES` are filled from. `letters` are those for above and below 0."""
    minutes, seconds = divmod(round(abs(degrees) * 3600, 1), 60)
    if degrees < 0:
        sign = "-"
        hemisphere = letters[1]
    else:
        sign = ""
        hemisphere = letters[0]
    return {
        "d": int(minutes // 60),
        "m": int(minutes % 60),
        "s": round(seconds, 1),
        "dm": round(abs(degrees) % 1 * 60, 2),
        "h": hemisphere,
        "sign": sign,
        "abs": abs(degrees),
    }


ANGLES = ["{d}°{m}'{s}\"{h}", "{d}° {dm}' {h}", "{h}{d}:{m}:{s}", "{abs}{h}", "{d}d{m}m{s}s{h}", "{sign}{abs}°"]


@pytest.mark.parametrize("form", [*ANGLES, "{sign}{d} {m} {s}"])
def test_degrees_minutes_and_seconds(read, form):
    lat = [form.format(**angle_parts(y, "NS")) for y in LAT]
    lon = [form.format(**angle_parts(x, "EW")) for x in LON]
    assert as_dict(read(demand=DEMAND.assign(lat=lat, lon=lon))) == located()
    if form in ANGLES:
        assert as_dict(read(demand=DEMAND.assign(at=[f"{y} {x}" for y, x in zip(lat, lon, strict=True)]))) == located()


@pytest.mark.parametrize(
    ("cell", "cause"), [("44°30'E", "other than N or S"), ("-44°30'N", "both a minus"), ("44°75'N", "60")]
)
def test_impossible_angles(ask, cell, cause):
    assert ask(f"row 2, column 'lat'.*{cause}", demand=with_cells(POINTS, cell, (0, 2))) == [located(slice(1, None))]


@pytest.mark.parametrize(
    ("name", "form"),
    [
        ("lat_lng", "{y},{x}"),
        ("place", "[{x}, {y}]"),
        ("geometry", "c({x}, {y})"),
        ("geom", "SRID=4326;POINT({x} {y})"),
    ],
)
def test_coordinates_in_one_column(read, name, form):
    table = DEMAND.assign(**{name: [form.format(x=x, y=y) for x, y in zip(LON, LAT, strict=True)]})
    assert as_dict(read(demand=table)) == as_dict(gpuge.read(table, p=1)) == located()


def test_an_order_that_cannot_be_told_is_asked(ask):
    table = DEMAND.assign(place=[f"{y}, {x + 100:.3f}" for x, y in zip(LON, LAT, strict=True)])
    problems = ask("the order of the two coordinates", demand=table)
    assert len(problems) == 3
    assert problems[0] == located() != problems[1]


def test_one_bad_pair_does_not_make_the_others_planar(ask):
    cells = ["-999, -999", *(f"{y}, {x}" for x, y in zip(LON[1:], LAT[1:], strict=True))]
    assert ask("row 2, column 'lat_long'", demand=DEMAND.assign(lat_long=cells)) == [located(slice(1, None))]


def test_a_header_with_a_gap_above_rows_with_gaps(read):
    table = WIDE.assign(remark=["", *["ok"] * 7]).rename_axis("").reset_index().rename_axis("No")
    assert as_dict(read(table)) == truth()


def test_wkt(ask, read):
    points = [f"Point Z ({x} {y} 0)" for x, y in zip(LON, LAT, strict=True)]
    assert ask("look like degrees", demand=DEMAND.assign(WKT=points))[0] == located()
    need("geopandas")
    squares = [f"POLYGON (({x} 0, {x + 200} 0, {x + 200} 100, {x} 100, {x} 0))" for x in PEOPLE]
    assert read(demand=DEMAND.assign(WKT=squares)).demand.points.tolist() == [[x + 100, 50] for x in PEOPLE]


@pytest.mark.parametrize(
    "form",
    [
        "{h:02}:{m:02}:00",
        "{h}h {m} min",
        "{h} hours {m} mins",
        "0 days {h:02}:{m:02}:00",
        "PT{h}H{m}M",
        "{s}s",
        "{h}h{m:02}",
    ],
)
def test_durations_are_minutes(read, form):
    table = (3 * WIDE).map(lambda cost: form.format(h=cost // 60, m=cost % 60, s=60 * cost))
    assert as_dict(read(table)) == truth(3 * COSTS)


def test_durations_in_sheets_and_frames(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["town", *SITES])
    for town, row in zip(TOWNS, COSTS.tolist(), strict=True):
        times = [datetime.time(0, cost) for cost in row[:2]]
        durations = [datetime.timedelta(hours=cost) for cost in row[2:]]
        book.active.append([town, *times, *durations])
    book.save(tmp_path / "t.xlsx")
    assert as_dict(gpuge.read(tmp_path / "t.xlsx", p=1)) == truth(COSTS * [1, 1, 60, 60])
    assert as_dict(gpuge.read(WIDE.map(lambda cost: pd.Timedelta(minutes=cost)), p=1)) == truth()


def test_clocks_of_two_parts(read, ask):
    table = WIDE.map("0:{:02}".format)
    problem = read(table)
    assert as_dict(problem) == truth()
    assert "problem.clock=mm:ss" in warnings_of(problem)
    assert as_dict(read(table, "problem.clock=mm:ss")) == truth(COSTS / 60)
    assert ask("two parts", with_cells(table, "0:12:00", (0, 0)))[0] == truth()


def test_lengths_share_a_unit(read, ask):
    def metres_or_kilometres(cost):
        if cost < 20:
            return f"{50 * cost} m"
        return f"{cost / 20} km"

    assert as_dict(read(WIDE.map(metres_or_kilometres))) == truth(COSTS / 20)
    assert as_dict(read(WIDE.map("{} miles".format))) == truth()
    ask("'3 km' is a length among times", with_cells(WIDE.map("{} min".format), "3 km", (1, 1)))
    ask("'14' has no unit", with_cells(WIDE.map("{} h".format), "14", (1, 1)))


@pytest.mark.parametrize(
    "text",
    [
        POINTS.to_string(index=False),
        POINTS.to_string(),
        "# " + CSV.replace(",", " "),
        '"name" "population" "lat" "lon"\n'
        + POINTS.set_axis(list("12345678")).to_csv(sep=" ", header=False, quoting=2),
        "Name,Population,Coordinates,\n,,Latitude,Longitude\n" + BODY,
        "name,,population,lat,lon\n"
        + POINTS.assign(kind="town")[["name", "kind", "population", "lat", "lon"]].to_csv(index=False, header=False),
        POINTS.to_json(orient="records"),
    ],
)
def test_other_shapes_of_text(read, text):
    assert as_dict(read(demand=text)) == located()


def test_names_with_spaces_are_one_column(read):
    sites = "site name\n" + "".join(f"Site {number}\n" for number in range(4))
    assert read(WIDE.set_axis(sites.splitlines()[1:], axis=1), sites=sites).n_sites == 4


def test_no_header(ask, read):
    assert located() in ask("no header", demand=BODY)
    assert ask("no header", WIDE.to_csv(header=False))[0] == truth(sites=None)
    assert truth() in ask("no header", LONG.to_csv(header=False, index=False))
    saved = io.StringIO()
    np.savetxt(saved, COSTS)
    assert ask("no header", saved.getvalue())[0] == truth(demand=None, sites=None)
    problem = read(WIDE, demand=DEMAND.to_csv(header=False, index=False))
    assert as_dict(problem) == truth(weights=PEOPLE)
    assert "no header" in warnings_of(problem)


def zipped(**files):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name.replace("_", "."), content)
    return data.getvalue()


@pytest.mark.parametrize(
    "pack", [gzip.compress, bz2.compress, lzma.compress, lambda data: zipped(t_csv=data, README_txt="Hi")]
)
def test_archives(write, pack):
    data = pack(CSV.encode())
    assert as_dict(gpuge.read(write("t.packed", data), p=1)) == located()
    with pytest.raises(gpuge.InputError, match=r"t\.packed: the archive is damaged"):
        gpuge.read(write("t.packed", data[:-12]), p=1)


def test_a_zip_of_several_tables(write):
    path = write("t.zip", zipped(towns_csv=CSV, other_csv="x,y\n1,2\n"))
    with pytest.raises(gpuge.InputError, match=r"as in #towns\.csv"):
        gpuge.read(path, p=1)
    assert as_dict(gpuge.read(f"{path}#towns.csv", p=1)) == located()


@pytest.mark.parametrize(
    "pack",
    [
        gzip.compress,
        lambda data: gzip.compress(data) + gzip.compress(b"\n"),
        bz2.compress,
        lambda data: zipped(t_csv=data),
        lambda data: zipped(t_shp=data),
    ],
)
def test_an_archive_beyond_memory_is_refused(write, monkeypatch, pack):
    for module in memory, archives:
        monkeypatch.setattr(module, "available_bytes", lambda: 20_000_000)
    with pytest.raises(gpuge.TooLargeError, match=r"t\.packed"):
        gpuge.read(write("t.packed", pack(b"x,y\n" + b"1,2\n" * 2_000_000)), p=1)


def test_a_csv_file_is_judged_by_its_cells(write, monkeypatch):
    monkeypatch.setattr(memory, "available_bytes", lambda: 20_000_000)
    rows = (b"H%06d,S%06d,%d.25\n" % (row // 2, row % 9, row % 50) for row in range(80_000))
    assert gpuge.read(write("long.csv", b"origin,destination,minutes\n" + b"".join(rows)), p=9).n_demand == 40_000
    with pytest.raises(gpuge.TooLargeError, match=r"tiny\.csv"):
        gpuge.read(write("tiny.csv", b"x,y\n" + b"1,2\n" * 400_000), p=1)


def kml(shape="<Point><coordinates>{x},{y},0</coordinates></Point>"):
    data = "<ExtendedData><Data name='population'><value>{people}</value></Data></ExtendedData>"
    mark = "<Placemark><name>{name}</name>" + data
    marks = (
        (mark + shape + "</Placemark>").format(
            name=name, people=people, x=x, y=y, x1=x - 0.1, x2=x + 0.1, y1=y - 0.1, y2=y + 0.1
        )
        for name, people, x, y in zip(TOWNS, PEOPLE, LON, LAT, strict=True)
    )
    return f"<kml xmlns='http://www.opengis.net/kml/2.2'><Folder><name>Towns</name>{''.join(marks)}</Folder></kml>"


def test_kml_and_kmz(write):
    chinese = ('<?xml version="1.0" encoding="GBK"?>' + kml().replace("Towns", "城镇")).encode("gbk")
    for name, data in ("t.kml", kml()), ("t.kml", chinese), ("t.kmz", zipped(doc_kml=kml(), icon_png="picture")):
        assert as_dict(gpuge.read(write(name, data), p=1)) == located()
    with pytest.raises(gpuge.InputError, match=r"t\.kml: the XML is damaged.*line 1"):
        gpuge.read(write("t.kml", kml()[:-20]), p=1)
    need("geopandas")
    ring = "<coordinates>{x1},{y1} {x2},{y1} {x2},{y2} {x1},{y2} {x1},{y1}</coordinates>"
    areas = kml(f"<Polygon><outerBoundaryIs><LinearRing>{ring}</LinearRing></outerBoundaryIs></Polygon>")
    assert as_dict(gpuge.read(write("t.kml", areas), p=1)) == located()


def test_geojson_polygons_need_not_state_their_system(write):
    need("geopandas")
    shape = {"type": "Polygon", "coordinates": [[[35, 31], [37, 31], [37, 33], [35, 33], [35, 31]]]}
    path = write("t.geojson", json.dumps({"type": "Feature", "properties": {"id": "A"}, "geometry": shape}))
    assert gpuge.read(path, p=1).demand.points.tolist() == [[36, 32]]


@pytest.mark.parametrize("entity", ['"Ashmere"', 'SYSTEM "name.txt"'])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_xml_entities_are_not_expanded(write, entity, encoding):
    write("name.txt", "Ashmere")
    text = f"<!DOCTYPE kml [<!ENTITY town {entity}>]>" + kml().replace("Ashmere", "&town;")
    with pytest.raises(gpuge.InputError, match="the XML entity 'town', which is not expanded"):
        gpuge.read(write("t.kml", text.encode(encoding)), p=1)


TIMES = [[None if cost == 55 else cost for cost in row] for row in COSTS.tolist()]
ROUTED = truth(np.array(TIMES, float), PEOPLE, sites=None)
SOURCES = [{"location": [x + 0.001, y]} for x, y in zip(LON, LAT, strict=True)]
PAIRS = [
    [{"from_index": i, "to_index": j, "time": time, "distance": 1} for j, time in enumerate(row)]
    for i, row in enumerate(TIMES)
]


@pytest.mark.parametrize(
    "response",
    [
        {"code": "Ok", "durations": TIMES, "sources": SOURCES},
        {"distances": TIMES, "metadata": {"service": "matrix"}},
        {"sources_to_targets": PAIRS},
        {"sources_to_targets": {"durations": TIMES, "distances": (COSTS / 2).tolist()}},
        TIMES,
    ],
)
def test_a_routers_matrix(read, response):
    assert as_dict(read(json.dumps(response), demand=POINTS)) == ROUTED


def test_doubts_about_a_routers_matrix(ask, read):
    both = json.dumps({"durations": TIMES, "distances": COSTS.tolist()})
    assert ask("'durations', 'distances'", both, demand=DEMAND) == [ROUTED, truth(weights=PEOPLE, sites=None)]
    assert "the cost is 'time', and not 'distance'" in warnings_of(read(json.dumps({"sources_to_targets": PAIRS})))
    transposed = json.dumps({"durations": list(zip(*TIMES, strict=True))})
    assert ask("has 8 rows where costs.csv has 4", transposed, demand=DEMAND) == [ROUTED]
    ask("in the order of the request", json.dumps({"durations": TIMES, "sources": SOURCES}), demand=POINTS[::-1])
    ask("the router's error, 'Too many", json.dumps({"code": "TooBig", "message": "Too many table coordinates"}))
    ask("not equal rows of numbers", json.dumps({"durations": [[1, 2], [3]]}))


def test_a_geonames_dump(read):
    dump = pd.DataFrame(
        {"id": range(8), "name": TOWNS, "ascii": TOWNS, "other": "", "lat": LAT, "lon": LON, "people": PEOPLE}
    )
    columns = {"demand_id": 2, "lat": 5, "lon": 6, "weight": 7}
    words = (f"problem.columns.{key}=column {number}" for key, number in columns.items())
    text = dump.to_csv(sep="\t", header=False, index=False)
    assert as_dict(read(None, "problem.header.demand=none", *words, demand=text)) == located()
