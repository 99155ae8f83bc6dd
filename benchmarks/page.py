"""The page at 200,000 points beside one at 2,000, in Chromium. Needs `chromium` on the path, and the `dev` extra."""

import shutil
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from statistics import median

import numpy as np
from common import machine, row
from playwright.sync_api import Browser, Page, sync_playwright

import gpuge

SIZES = 2000, 200_000
ROUNDS = 7
PAINTED = "new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))"


def solved(count: int) -> gpuge.Result:
    rng = np.random.default_rng(0)
    points = rng.normal([10, 50], 1, (count, 2))
    weights = rng.integers(1, 500, count)
    problem = gpuge.Problem.from_points(points, points[:500], p=20, weights=weights, metric="great_circle")
    return gpuge.solve(problem, generations=0)


def seconds(action: Callable[..., object], *arguments: object, **keys: object) -> float:
    start = time.perf_counter()
    action(*arguments, **keys)
    return time.perf_counter() - start


def until_painted(page: Page, action: Callable[[], object]) -> float:
    return seconds(action) + seconds(page.evaluate, PAINTED)


def visit(browser: Browser, folder: Path) -> dict[str, float]:
    """Seconds for each thing that a reader does, with the driver's own delays."""
    with browser.new_page(viewport={"width": 1200, "height": 1400}) as page:
        address = (folder / "report.html").as_uri()
        actions = {
            "open": lambda: (page.goto(address), page.wait_for_selector("body[data-ready]")),
            "hover": lambda: (page.hover("#map"), page.wait_for_selector(".leaflet-tooltip")),
            "colour by distance": lambda: page.check("input[name=colour][value=distance]"),
            "zoom in": lambda: page.click(".leaflet-control-zoom-in"),
        }
        return {name: until_painted(page, action) for name, action in actions.items()}


if __name__ == "__main__":
    print(machine())
    with tempfile.TemporaryDirectory() as scratch, sync_playwright() as driver:
        folders = [Path(scratch, str(count)) for count in SIZES]
        row("points", "page", "saving all files", "without the workbook", header=True)
        for count, folder in zip(SIZES, folders, strict=True):
            result = solved(count)
            saving = [f"{seconds(result.save, folder, workbook=wanted):.1f} s" for wanted in (True, False)]
            row(f"{count:,}", f"{(folder / 'report.html').stat().st_size / 1e6:.1f} MB", *saving)
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"))
        visits = [[visit(browser, folder) for folder in folders] for _ in range(ROUNDS)]
    row("to", *(f"{count:,} points" for count in SIZES), "ratio", header=True)
    for name in visits[0][0]:
        small, large = (median(times[name] for times in own) for own in zip(*visits, strict=True))
        row(name, f"{small:.2f} s", f"{large:.2f} s", f"{large / small:.1f}x")
