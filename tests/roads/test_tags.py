"""One kilometre of road from A to B has the tags. Where it is closed, the way round is eleven."""

import numpy as np
import pytest

import gpuge
from gpuge.readers.roads.profile import FOLDER
from tests.roads.maps import costs_on, osm
from tests.tools import need

ENDS = [(0, 0), (1, 0)]
STREET = "highway=residential"


@pytest.fixture
def both_ways(write):
    need("osmium")

    def both_ways(way, node="", **keys):
        nodes = {1: (0, 0), 2: (0.5, 0, node), 3: (1, 0), 4: (0, 5), 5: (1, 5)}
        path = write("map.osm", osm(nodes, ([1, 2, 3], way), ([1, 4, 5, 3], STREET)))
        costs = costs_on(path, ENDS, ENDS, **keys)
        return costs[0, 1], costs[1, 0]

    return both_ways


def open_ways(both_ways, *tags, travel):
    """Return in a word which directions of the tagged road are open, as the lengths there and back show."""
    lengths = tuple(np.round(both_ways(*tags, travel=travel, road_cost="km"), 2))
    return {(1, 1): "both", (1, 11): "along", (11, 1): "against", (11, 11): "shut"}[lengths]


@pytest.mark.parametrize(
    ("tags", "drive", "cycle", "walk"),
    [
        (STREET, "both", "both", "both"),
        ("highway=footway", "shut", "shut", "both"),
        ("highway=footway, bicycle=yes", "shut", "both", "both"),
        ("highway=footway, access=yes", "shut", "shut", "both"),
        ("highway=cycleway", "shut", "both", "shut"),
        ("highway=cycleway, foot=designated", "shut", "both", "both"),
        ("highway=steps", "shut", "shut", "both"),
        ("highway=track", "shut", "both", "both"),
        ("highway=track, motor_vehicle=yes", "both", "both", "both"),
        ("highway=construction", "shut", "shut", "shut"),
        ("highway=proposed, access=yes", "shut", "shut", "shut"),
        ("railway=rail", "shut", "shut", "shut"),
        ("highway=trunk, motorroad=yes", "both", "shut", "shut"),
        ("highway=service, service=emergency_access", "shut", "both", "both"),
        (f"{STREET}, access=no", "shut", "shut", "shut"),
        (f"{STREET}, access=private", "shut", "shut", "shut"),
        (f"{STREET}, access=destination", "both", "both", "both"),
        (f"{STREET}, access=no, foot=yes", "shut", "shut", "both"),
        (f"{STREET}, access=no, vehicle=yes", "both", "both", "shut"),
        (f"{STREET}, access=no, motorcar=yes", "both", "shut", "shut"),
        (f"{STREET}, vehicle=no", "shut", "shut", "both"),
        (f"{STREET}, vehicle=no, bicycle=yes", "shut", "both", "both"),
        (f"{STREET}, motor_vehicle=no", "shut", "both", "both"),
        (f"{STREET}, motor_vehicle=no, motorcar=yes", "both", "both", "both"),
        (f"{STREET}, motor_vehicle=agricultural;forestry", "shut", "both", "both"),
        (f"{STREET}, foot=no, bicycle=use_sidepath", "both", "shut", "shut"),
        (f"{STREET}, motor_vehicle:backward=no", "along", "both", "both"),
        (f"{STREET}, name=Stra\u00dfe = %20 Nn1x2y3,access=no", "both", "both", "both"),
        (f"{STREET}, oneway=yes", "along", "along", "both"),
        (f"{STREET}, oneway=true", "along", "along", "both"),
        (f"{STREET}, oneway=-1", "against", "against", "both"),
        (f"{STREET}, oneway=reversible", "shut", "shut", "both"),
        (f"{STREET}, oneway=alternating", "both", "both", "both"),
        (f"{STREET}, junction=roundabout", "along", "along", "both"),
        (f"{STREET}, junction=circular", "along", "along", "both"),
        (f"{STREET}, junction=roundabout, oneway=no", "both", "both", "both"),
        ("highway=motorway", "along", "shut", "shut"),
        ("highway=motorway, oneway=no", "both", "shut", "shut"),
        ("highway=motorway, oneway=-1", "against", "shut", "shut"),
        (f"{STREET}, oneway=yes, oneway:bicycle=no", "along", "both", "both"),
        (f"{STREET}, oneway=yes, cycleway=opposite", "along", "both", "both"),
        (f"{STREET}, oneway=-1, cycleway:left=opposite_lane", "against", "both", "both"),
        (f"{STREET}, oneway=yes, cycleway:left=lane, cycleway:left:oneway=-1", "along", "both", "both"),
        (f"{STREET}, oneway=yes, cycleway:right=lane, cycleway:right:oneway=yes", "along", "along", "both"),
        (f"{STREET}, oneway=yes, bicycle:backward=yes", "along", "both", "both"),
        (f"{STREET}, oneway:bicycle=yes", "both", "along", "both"),
        ("highway=footway, oneway:foot=yes", "shut", "shut", "along"),
        ("route=ferry", "both", "both", "both"),
        ("route=ferry, motor_vehicle=no", "shut", "both", "both"),
        ("route=ferry, foot=yes, bicycle=yes", "shut", "both", "both"),
        ("route=ferry, foot=yes, motorcar=yes", "both", "both", "both"),
        ("route=ferry, access=private", "shut", "shut", "shut"),
        ("route=bus", "shut", "shut", "shut"),
    ],
)
def test_ways(both_ways, tags, drive, cycle, walk):
    assert [open_ways(both_ways, tags, travel=travel) for travel in ("drive", "cycle", "walk")] == [drive, cycle, walk]


@pytest.mark.parametrize(
    ("tags", "passed_by"),
    [
        ("barrier=bollard", "cycle walk"),
        ("barrier=bollard, motor_vehicle=yes", "drive cycle walk"),
        ("barrier=block", "cycle walk"),
        ("barrier=gate", "drive cycle walk"),
        ("barrier=toll_booth", "drive cycle walk"),
        ("barrier=gate, access=private", ""),
        ("barrier=gate, locked=yes", ""),
        ("barrier=gate, access=no, foot=yes", "walk"),
        ("barrier=lift_gate, motor_vehicle=no", "cycle walk"),
        ("barrier=stile", "walk"),
        ("barrier=wall", ""),
        ("highway=crossing, bicycle=no", "drive cycle walk"),
    ],
)
def test_barriers(both_ways, tags, passed_by):
    for travel in "drive", "cycle", "walk":
        assert open_ways(both_ways, STREET, tags, travel=travel) == ("both" if travel in passed_by else "shut")


@pytest.mark.parametrize(
    ("tags", "travel", "speed"),
    [
        (STREET, "drive", 25),
        ("highway=primary", "drive", 65),
        (f"{STREET}, maxspeed=50", "drive", 0.8 * 50),
        (f"{STREET}, maxspeed=50 km/h", "drive", 0.8 * 50),
        (f"{STREET}, maxspeed=25 mph", "drive", 0.8 * 40.2336),
        (f"{STREET}, maxspeed=25mph", "drive", 0.8 * 40.2336),
        (f"{STREET}, maxspeed=10 knots", "drive", 0.8 * 18.52),
        (f"{STREET}, maxspeed=none", "drive", 0.8 * 140),
        (f"{STREET}, maxspeed=walk", "drive", 0.8 * 7),
        (f"{STREET}, maxspeed=DE:rural", "drive", 0.8 * 100),
        (f"{STREET}, maxspeed=PL:urban", "drive", 0.8 * 50),
        (f"{STREET}, maxspeed=DE:zone30", "drive", 0.8 * 30),
        (f"{STREET}, maxspeed=GB:nsl_single", "drive", 0.8 * 97),
        (f"{STREET}, maxspeed=70;50", "drive", 0.8 * 50),
        (f"{STREET}, maxspeed=signals", "drive", 25),
        (f"{STREET}, maxspeed=0", "drive", 25),
        (f"{STREET}, maxspeed=50, maxspeed:forward=100, maxspeed:backward=20", "drive", [80, 16]),
        ("highway=primary, surface=gravel", "drive", 40),
        (f"{STREET}, maxspeed=50", "cycle", 15),
        (f"{STREET}, maxspeed=10", "cycle", 10),
        (f"{STREET}, bicycle=dismount", "cycle", 5),
        (f"{STREET}, maxspeed=50", "walk", 5),
        ("route=ferry", "drive", 10),
        ("route=ferry, duration=00:20", "drive", 3),
        ("route=ferry, duration=20", "walk", 3),
        ("route=ferry, duration=0:07:30", "walk", 8),
        ("route=ferry, duration=PT1H30M", "walk", 1 / 1.5),
    ],
)
def test_speeds(both_ways, tags, travel, speed):
    assert 60 / np.array(both_ways(tags, travel=travel)) == pytest.approx(speed, rel=1e-4)


def test_a_traffic_signal_delays(both_ways):
    assert both_ways(STREET, "highway=traffic_signals")[0] - both_ways(STREET)[0] == pytest.approx(2 / 60)


@pytest.mark.parametrize(("highway", "speed", "seconds"), [("residential", 25, 1), ("primary", 65, 0.5)])
def test_a_junction_delays_the_minor_road_more(write, highway, speed, seconds):
    need("osmium")
    nodes = {1: (0, 0), 2: (0.5, 0), 3: (1, 0), 4: (0.5, 1)}
    path = write("map.osm", osm(nodes, ([1, 2, 3], f"highway={highway}"), ([2, 4], STREET)))
    assert costs_on(path, ENDS, ENDS)[0, 1] == pytest.approx(60 / speed + seconds / 60, rel=1e-4)


def test_a_copied_profile_is_followed(both_ways, write):
    text = (FOLDER / "drive.toml").read_text()
    for speed in 12, 48:
        path = write("van.toml", text.replace("residential = 25", f"residential = {speed}"))
        assert both_ways(STREET, travel=path)[0] == pytest.approx(60 / speed, rel=1e-4)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("residential = 25", "residential = fast", r"van.toml: .*line \d+"),
        ("residential = 25", "residential = 0", "van.toml: speeds.residential is 0"),
        ("residential = 25", "residential = nan", "van.toml: speeds.residential is nan"),
        ("top_speed", "topspeed", "no key topspeed; .*top_speed"),
        ("usual_speed = 40", "", "usual_speed is missing"),
        ('["foot", "bicycle"]', '"foot"', "give a list of words"),
    ],
)
def test_a_faulty_profile_is_named(both_ways, write, old, new, message):
    with pytest.raises(gpuge.InputError, match=message):
        both_ways(STREET, travel=write("van.toml", (FOLDER / "drive.toml").read_text().replace(old, new)))
