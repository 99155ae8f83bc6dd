import bz2
import gzip
import sys

import numpy as np
import pandas as pd
import pytest

import gpuge
from tests.roads.maps import costs_on, osm
from tests.tools import need
from tests.truth import matrix_of

NODES = {1: (0, 0), 2: (0, 1), 3: (1, 1), 4: (1, 0)}
MAP = osm(NODES, ([1, 2, 3, 4], "highway=residential, name=Caf\u00e9"))


@pytest.fixture(autouse=True)
def osmium():
    return need("osmium")


@pytest.fixture
def pbf(osmium, write, tmp_path):
    with osmium.SimpleWriter(tmp_path / "made.osm.pbf") as writer:
        osmium.apply(write("made.osm", MAP), writer)
    return (tmp_path / "made.osm.pbf").read_bytes()


def length(path):
    return round(costs_on(path, [(0, 0)], [(1, 0)], road_cost="km").item(), 3)


def ways_first(text):
    lines = text.splitlines()
    return "\n".join([*lines[:2], *lines[-2:1:-1], lines[-1]])


def with_shortcut(attributes):
    way = f'<way id="9" {attributes}><nd ref="1"/><nd ref="4"/><tag k="highway" v="primary"/></way>'
    return MAP.replace("</osm>", f"{way}</osm>")


def test_every_form_of_a_file(write, pbf):
    forms = {
        "a.osm": MAP,
        "a.osm.pbf": pbf,
        "a.pbf": pbf,
        "export": pbf,
        "map.xml": MAP,
        "a.osm.gz": gzip.compress(MAP.encode()),
        "a.osm.bz2": bz2.compress(MAP.encode()),
        "marked.osm": MAP.encode("utf-8-sig"),
        "wide.osm": MAP.replace("UTF-8", "UTF-16").encode("utf-16"),
        "unsorted.osm": ways_first(MAP),
        "drawn.osm": osm({-node: at for node, at in NODES.items()}, ([-1, -2, -3, -4], "highway=residential")),
        "edited.osm": with_shortcut('action="delete"'),
        "edited.osm.gz": gzip.compress(with_shortcut('action="delete"').encode()),
        "edited.osm.bz2": bz2.compress(with_shortcut('action="delete"').encode()),
        "edited-wide.osm": with_shortcut('action="delete"').replace("UTF-8", "UTF-16").encode("utf-16"),
        "hidden.osm": with_shortcut('visible="false"'),
    }
    assert {name: length(write(name, content)) for name, content in forms.items()} == dict.fromkeys(forms, 3)
    assert length(write("a.osm", with_shortcut(""))) == 1


def test_a_deleted_way_is_found_across_blocks(write, monkeypatch):
    monkeypatch.setattr("gpuge.readers.roads.osm._XML_BYTES_AT_ONCE", 7)
    assert length(write("a.osm", with_shortcut('action="delete"'))) == 3


def test_damage_gets_one_line(write, pbf, tmp_path):
    faults = {
        "empty.osm.pbf": (b"", "the file is empty"),
        "page.osm.pbf": ("<html>Not found</html>", "does not start as"),
        "cut.osm.pbf": (pbf[:-20], "truncated or damaged"),
        "changed.osm.pbf": (pbf[:-30] + bytes(10) + pbf[-20:], "truncated or damaged"),
        "cut.osm": (MAP[:-30], "truncated or damaged"),
        "cut.osm.gz": (gzip.compress(MAP.encode())[:-30], "download it again"),
        "place.osm": (MAP.replace('lat="0.0000000"', 'lat="north"'), "truncated or damaged"),
        "bare.osm": (osm(NODES), "no road for driving"),
        "paths.osm": (osm(NODES, ([1, 4], "highway=footway")), "no road for driving"),
        "no-nodes.osm": (osm({}, ([1, 4], "highway=primary")), "no road for driving"),
    }
    for name, (content, cause) in faults.items():
        with pytest.raises(gpuge.InputError, match=f"{name}: .*{cause}") as caught:
            length(write(name, content))
        assert "\n" not in str(caught.value)
    for path in tmp_path / "absent.osm.pbf", tmp_path:
        with pytest.raises(gpuge.InputError, match="give the path of a readable file"):
            length(path)


def test_the_missing_extra_is_named(write, monkeypatch):
    monkeypatch.setitem(sys.modules, "osmium", None)
    with pytest.raises(gpuge.InputError, match=r"pip install .*\[roads\]"):
        length(write("unread.osm", MAP + "\n\n"))


@pytest.mark.parametrize(
    ("name", "travel", "optima"),
    [
        ("liechtenstein", "drive", {3: 250224, 5: 193711, 8: 156791}),
        ("liechtenstein", "walk", {}),
        ("baltimore", "drive", {3: 166119, 5: 122361, 8: 102166}),
    ],
)
def test_times_and_sites_are_near_those_of_osrm(data, name, travel, optima):
    folder = data / "roads" / name
    homes = folder / "homes.csv"
    sites = folder / "sites.csv"
    problem = gpuge.read(homes, sites=sites, roads=folder / "map.osm.pbf", travel=travel, p=3)
    theirs = pd.read_csv(folder / f"osrm_{travel}_minutes.csv", index_col=0).to_numpy()
    assert np.median(np.abs(matrix_of(problem)[theirs > 1] / theirs[theirs > 1] - 1)) < 0.15
    for p, optimum in optima.items():
        assert problem.weights @ theirs[:, gpuge.solve(problem.changed(p=p)).medians].min(axis=1) < 1.01 * optimum
