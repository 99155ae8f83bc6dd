"""The page, as its readers meet it."""

import re
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import gpuge
from gpuge.system.resources import resource_folder

TOWN = resource_folder("examples")
HOMES = pd.read_csv(TOWN / "homes.csv", index_col=0)
CANDIDATES = pd.read_csv(TOWN / "candidates.csv", index_col=0)
PHONE = {"viewport": {"width": 360, "height": 640}, "has_touch": True, "is_mobile": True}
INK = [28, 36, 48]
WHITE = [255, 255, 255]
TODAY = ["West Quay", "Common"]


def town(p=3, **keys):
    return gpuge.read(TOWN / "homes.csv", sites=TOWN / "candidates.csv", p=p, **keys)


@pytest.fixture(scope="module")
def result(browser):
    return gpuge.solve(town(roads=TOWN / "streets.csv"), baseline=TODAY, alternatives=1)


@pytest.fixture(scope="module")
def folder(result, tmp_path_factory):
    return result.save(tmp_path_factory.mktemp("town"))


def inked(reader):
    """Return the names of the candidates that the map draws as chosen."""
    return set(CANDIDATES.index[(reader.colours_at(CANDIDATES) == INK).all(axis=1)])


def test_it_asks_for_nothing_and_draws_each_site_where_it_is(read_page, result, folder):
    reader = read_page(folder)
    assert inked(reader) == set(result.sites) and reader.requests == [reader.page.url]
    others = CANDIDATES.drop(result.sites)
    assert (reader.colours_at(others) == WHITE).all()
    reader.page.uncheck("#candidates")
    assert not (reader.colours_at(others) == WHITE).all(axis=1).any()


def test_hovering_gives_the_figures_of_the_tables(read_page, result, folder):
    reader = read_page(folder)
    site = result.site_table().iloc[0]
    trip = result.assignment_table().iloc[0]
    text = reader.hover(site)
    assert site.site in text and f"Serves {site.demand_served:,.0f}" in text and f"{site.mean_distance:.3g} min" in text
    text = reader.hover(trip)
    assert trip.demand in text and f"Goes to {trip.site}" in text and f"Distance {trip['distance']:.3g} min" in text
    assert "not among these sites" in reader.hover(CANDIDATES.drop(result.sites).iloc[0])


def test_the_layers_switch_the_map_and_the_tables(read_page, result, folder):
    reader = read_page(folder)
    for title, sites in ("Today", TODAY), ("Alternative 1", result.alternatives[0].sites):
        reader.page.get_by_label(title, exact=True).check()
        assert inked(reader) == set(sites) == set(reader.page.locator(".sites:visible button").all_inner_texts())
        assert reader.page.text_content(".chart .line.current") == title


def test_by_distance_further_is_darker(read_page, result, folder):
    reader = read_page(folder)
    trips = result.assignment_table()
    reader.page.check("[name=colour][value=distance]")
    assert np.corrcoef(reader.colours_at(trips)[:, 1], trips["distance"])[0, 1] < -0.6
    assert "up to 2 min" in reader.page.locator(".legend").first.inner_text()


def test_the_roads_are_the_background(read_page, folder):
    reader = read_page(folder)
    streets = pd.read_csv(TOWN / "streets.csv").query("speed_kmh > 40")
    middles = pd.DataFrame({axis: (streets[f"from_{axis}"] + streets[f"to_{axis}"]) / 2 for axis in ("lat", "lon")})
    on, beside = (np.median(reader.colours_at(middles + shift).sum(axis=1)) for shift in (0, 0.0015))
    assert on < beside - 100


def test_a_row_goes_to_its_site_and_the_map_can_be_dragged(read_page, result, folder):
    reader = read_page(folder)
    name = "Hilltop"
    zoom = reader.ask("getZoom()")
    reader.page.locator("tr[data-site]:visible", has_text=name).click()
    middle = reader.ask("getCenter()")
    assert name in reader.text(".leaflet-popup") and reader.ask("getZoom()") > zoom
    assert [middle["lat"], middle["lng"]] == pytest.approx(CANDIDATES.loc[name, ["lat", "lon"]].tolist(), abs=2e-4)
    reader.page.click(".leaflet-popup-close-button")
    reader.page.drag_and_drop(
        "#map", "#map", source_position={"x": 600, "y": 500}, target_position={"x": 500, "y": 450}
    )
    assert reader.ask("getCenter()")["lng"] > middle["lng"]
    reader.page.get_by_title("Show the whole map").click()
    assert reader.ask("getZoom()") == zoom and inked(reader) == set(result.sites)


def test_the_keyboard_reaches_the_layers_the_map_and_the_rows(read_page, folder):
    reader = read_page(folder)
    press = reader.page.keyboard.press
    zoom = reader.ask("getZoom()")
    for key in "Tab", "ArrowRight", "Tab", "Equal", "Enter":
        press(key)
    assert reader.text(".caption").startswith("Today") and reader.ask("getZoom()") == zoom + 1
    assert re.match(r"H\d+|[A-Z]\w+", reader.page.text_content("#found"))
    for _ in range(15):
        press("Tab")
        if reader.page.locator("tr[data-site]:focus-within").count():
            break
    press("Enter")
    assert reader.text(".leaflet-popup").startswith("Common")  # The busier of today's.


def test_on_a_phone_nothing_overflows_and_a_tap_opens_a_card(read_page, result, folder):
    reader = read_page(folder, **PHONE)
    site = result.site_table().iloc[0]
    assert reader.page.evaluate("document.documentElement.scrollWidth") == 360
    reader.page.tap("#map", position=reader.on_map(site))
    assert site.site in reader.text(".leaflet-popup")


def test_on_paper_the_whole_map_shows_and_no_control(read_page, result, folder):
    reader = read_page(folder)
    zoom = reader.ask("getZoom()")
    assert len(re.findall(rb"/Type /Page\b", reader.page.pdf(format="A4"))) <= 4 and reader.ask("getZoom()") == zoom
    reader.page.emulate_media(media="print")
    reader.page.evaluate("dispatchEvent(new Event('beforeprint'))")
    assert reader.page.locator("#map").bounding_box()["width"] < 700 and inked(reader) == set(result.sites)
    assert not reader.page.locator("input:visible").count()


def test_uncovered_demand_and_full_and_existing_sites_are_marked(read_page, tmp_path):
    rules = gpuge.Constraints(open=["Station"], capacity=6500)
    result = gpuge.solve(town(), constraints=rules, goal=gpuge.Cover(radius=2), generations=2)
    reader = read_page(result.save(tmp_path))
    sites = result.site_table()
    trips = result.assignment_table()
    is_ringed = np.min([reader.colours_at(sites, below).sum(axis=1) for below in (11, 12, 13)], axis=0) < 250
    assert is_ringed.tolist() == (sites.use >= 0.95).tolist() and is_ringed.any()
    assert "(full)" in reader.hover(sites[is_ringed].iloc[0])
    assert "An existing site" in reader.hover(CANDIDATES.loc["Station"])
    assert "Not covered: beyond 2 km" in reader.find(trips.demand[trips["distance"].idxmax()])
    assert "Not covered" not in reader.find(trips.demand[trips["distance"].idxmin()])


def test_tiles_come_only_when_switched_on_and_with_their_credit(read_page, result, server, tmp_path):
    result.save(tmp_path, tiles=server + "/tiles/{z}/{x}/{y}.png", tiles_credit="<i>Green</i> maps")
    reader = read_page(tmp_path)
    assert reader.requests == [reader.page.url] and "Green" not in reader.text(".leaflet-control-attribution")
    reader.page.check("#tiles")
    reader.page.wait_for_function("[...document.querySelectorAll('.leaflet-tile')].every((tile) => tile.complete)")
    red, green, _ = np.median(reader.pixels(), axis=(0, 1))
    assert green - red > 100 and "<i>Green</i> maps" in reader.text(".leaflet-control-attribution")
    assert 1 < len(reader.requests) < 40 and len({url.split("/")[4] for url in reader.requests[1:]}) == 1
    reader.page.uncheck("#tiles")
    assert not reader.page.locator(".leaflet-tile").count()


def test_tiles_that_fail_are_switched_off_again(read_page, result, server, tmp_path):
    reader = read_page(result.save(tmp_path, tiles=server + "/nothing/{z}/{x}/{y}.png"))
    reader.page.click("#tiles")
    reader.page.get_by_text("could not be loaded").wait_for()
    assert not reader.page.is_checked("#tiles")


def test_openstreetmap_is_asked_only_from_a_page_that_can_name_its_origin(read_page, result, server, tmp_path):
    reader = read_page(result.save(tmp_path))
    reader.page.click("#tiles")
    assert "web server" in reader.text("#tiles-note") and reader.requests == [reader.page.url]
    reader = read_page(f"{server}/report.html")
    referrers = set()

    def serve_a_local_tile(route):  # The request never leaves the browser.
        referrers.add(route.request.headers["referer"])
        route.fulfill(response=reader.page.request.get(f"{server}/tiles/any"))

    reader.page.route("https://tile.openstreetmap.org/**", serve_a_local_tile)
    reader.page.check("#tiles")
    reader.page.wait_for_function("[...document.querySelectorAll('.leaflet-tile')].every((tile) => tile.complete)")
    assert referrers == {f"{server}/"} and "© OpenStreetMap contributors" in reader.text(".leaflet-control-attribution")


def test_names_stay_text_everywhere_and_the_date_line_tears_nothing(read_page, write, tmp_path):
    names = ["<img src=x onerror=broken()>", "</script><script>broken()</script>", "{{ 7*7 }} ${x} &amp;", "<!-- عمان"]
    places = pd.DataFrame({"name": names, "lat": [1, 2, 3, 4], "lon": [179, 179.5, -179.5, -179], "<u>": "a"})
    problem = gpuge.read(write("<i>.csv", places.to_csv(index=False)), p=3)
    result = gpuge.solve(problem, baseline=names[:1], alternatives=1)
    reader = read_page(result.save(tmp_path / "job", command="</pre><img src=x>"))
    assert reader.ask("getZoom()") > 6 and reader.page.title() == "3 sites for <i>.csv"
    assert set(reader.page.locator(".sites:visible button").all_inner_texts()) == set(result.sites)
    for name in names:
        assert reader.find(name).startswith(name) and reader.text(".leaflet-popup").startswith(name)
    assert not reader.page.locator("main img, main script, main i, main u").count() and len(reader.requests) == 1


def test_a_table_with_no_coordinates_can_still_be_asked_about(read_page, tmp_path):
    costs = [[1, 9], [4, 9], [9, 2], [3, 8]]
    homes = ["Ash", "Elm", "Oak", "Yew"]
    problem = gpuge.Problem.from_matrix(costs, p=2, weights=[2, 1, 5, 3], demand_ids=homes, site_ids="AB")
    reader = read_page(gpuge.solve(problem).save(tmp_path))
    reader.page.locator("tr[data-site]").first.click()
    assert "Its demand: Yew, Ash, Elm" in reader.text("#found") and reader.page.is_visible(".chart")
    assert "Goes to B" in reader.find("oak") and "no place" in reader.find("pine")


def test_two_hundred_thousand_points_are_all_there(read_page, tmp_path):
    rng = np.random.default_rng(0)
    points = rng.normal([10, 50], 1, (200_000, 2))
    weights = rng.integers(1, 500, 200_000)
    problem = gpuge.Problem.from_points(points, points[:100], p=20, weights=weights, metric="great_circle")
    reader = read_page(gpuge.solve(problem, generations=0).save(tmp_path, workbook=False))
    assert (tmp_path / "report.html").stat().st_size < 8e6 and "holds a random" not in reader.text("main")
    assert f"Weight {weights[-1]}" in reader.find("200000")


def test_a_sweep_over_p_has_one_page_with_a_map_for_each(read_page, tmp_path, pytestconfig):
    job = ["problem=points", f"problem.demand={TOWN / 'homes.csv'}", f"problem.sites={TOWN / 'candidates.csv'}"]
    command = [sys.executable, "-m", "gpuge", "-m", *job, "p=4,2,15", f"hydra.sweep.dir={tmp_path}"]
    assert subprocess.run(command, cwd=pytestconfig.rootpath, capture_output=True).returncode == 1
    reader = read_page(tmp_path)
    assert inked(reader) == set(gpuge.load_result(tmp_path / "1").sites) and "p=15: p is 15" in reader.text(".warnings")
    reader.page.locator("circle[data-opens]").last.click()
    assert inked(reader) == set(gpuge.load_result(tmp_path / "0").sites)
    reader.page.get_by_role("link", name="its page").first.click()
    assert reader.text("h1").startswith("2 sites")
