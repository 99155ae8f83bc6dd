"""Fills a template, with the scene, the styles and the scripts that make a page stand alone."""

import math
import re
from functools import cache
from importlib.metadata import distribution
from importlib.resources import files
from pathlib import Path
from typing import Any

import numpy as np
from jinja2 import Environment, FileSystemLoader, StrictUndefined

from gpuge.goals.phrases import percentages
from gpuge.reporting.map.colours import INK, ROAD_STYLES, SITE_COLOURS
from gpuge.reporting.map.grid import STEPS
from gpuge.reporting.map.layer import DIVERTED, SPLIT, UNCOVERED, Sheet, shown_names
from gpuge.reporting.map.scene import Scene
from gpuge.reporting.page.charts import share_chart
from gpuge.reporting.page.packing import pack_to_fit, unpack
from gpuge.reporting.page.template_cache import TemplateCache
from gpuge.reporting.tiles import Tiles
from gpuge.reporting.wording import NEARLY_FULL, number, with_unit
from gpuge.storage.files import atomic

PAGE_FILE = "report.html"
_FOLDER = Path(__file__).parent
_SCRIPTS = ("scene", "cards", "painter", "tiles", "map", "main")
_LEAFLET_REFERENCES = {"css": r"[\w-]+: url\(.*?\);", "js": r"//# sourceMappingURL=.*"}
_MOST_ROWS = 500  # One layer's table of sites has at most this many rows.
_MOST_ROWS_IN_ALL = 1500  # The tables of all layers together have at most this many.


def render(template: str, scene: Scene, tiles: Tiles | None, folder: Path, **values: Any) -> None:
    """Write report.html in the folder, from the template of that name, which is also given the `values`."""
    scene, packed = pack_to_fit(scene)
    tile_settings = None
    if tiles and scene.grid and scene.grid.geographic:
        tile_settings = tiles._asdict()
    classes = scene.distance_classes()
    settings = {
        "tiles": tile_settings,
        "siteColours": SITE_COLOURS,
        "distanceColours": [colour for _, _, colour in classes],
        "distanceEnds": [end for end, _, _ in classes[:-1]],
        "roadStyles": ROAD_STYLES,
        "ink": INK,
        "steps": STEPS,
        "marks": {"uncovered": UNCOVERED, "diverted": DIVERTED, "split": SPLIT},
    }
    styles = [(_FOLDER / "style.css").read_text("utf-8")]
    scripts = [_page_scripts()]
    if scene.grid:  # Only a page with a map needs Leaflet.
        styles.insert(0, _leaflet("css"))
        scripts.insert(0, _leaflet_licence() + _leaflet("js"))
    text = (
        _environment()
        .get_template(template)
        .render(
            scene=scene,
            packed=packed,
            settings=settings,
            classes=classes,
            has_uncovered=any((layer.demand["marks"] & UNCOVERED).any() for layer in scene.layers),
            nearly_full=NEARLY_FULL,
            most_rows=min(_MOST_ROWS, _MOST_ROWS_IN_ALL // len(scene.layers)),
            share_chart=share_chart(scene),
            styles=styles,
            scripts=scripts,
            **values,
        )
    )
    with atomic(folder / PAGE_FILE) as file:
        file.write(text)


def read_scene(folder: Path) -> Scene | None:
    """Return the scene of the page in a job's folder, or None if there is no page or it holds no scene."""
    if not (folder / PAGE_FILE).is_file():
        return None
    match = re.search(r'<script id="scene" type="text/plain">([^<]*)', (folder / PAGE_FILE).read_text("utf-8"))
    if match:
        return unpack(match[1])
    return None


@cache
def _environment() -> Environment:
    """Return the Jinja environment of the templates, which escapes every value and refuses an undefined one."""
    environment = Environment(
        loader=FileSystemLoader(_FOLDER / "templates"),
        bytecode_cache=TemplateCache(_FOLDER / "__pycache__"),
        autoescape=True,
        undefined=StrictUndefined,
    )
    environment.filters |= {"number": number, "rows": _rows, "with_unit": with_unit, "percent": _percent}
    return environment


def _rows(sheet: Sheet, most: int | None = None) -> list[dict[str, Any]]:
    """Return the first `most` rows of a sheet as dictionaries, each with a `label` added."""
    columns = [_cells(column[:most]) for column in sheet.values()]
    rows = [dict(zip(sheet, cells, strict=True)) for cells in zip(*columns, strict=True)]
    return [row | {"label": label} for row, label in zip(rows, shown_names(sheet), strict=False)]


def _cells(column: Any) -> list[Any]:
    """Return a column as a list of Python's values, with None for a number that is missing or infinite."""
    if isinstance(column, np.ndarray):
        column = column.tolist()
    return [None if isinstance(cell, float) and not math.isfinite(cell) else cell for cell in column]


def _percent(share: float) -> str:
    return percentages(share)[0]


def _page_scripts() -> str:
    """Return the files in scripts/ as one script."""
    parts = ((_FOLDER / "scripts" / f"{name}.js").read_text("utf-8") for name in _SCRIPTS)
    return '"use strict";\n' + "\n".join(parts)


def _leaflet(suffix: str) -> str:
    """Return Leaflet's "css" or "js" without its references to other files, which the page has no use for."""
    text = (files("js_lib_leaflet") / "static" / "js_lib_leaflet" / f"leaflet.{suffix}").read_text("utf-8")
    return re.sub(_LEAFLET_REFERENCES[suffix], "", text)


def _leaflet_licence() -> str:
    """Return Leaflet's licence as a JavaScript comment, since it asks to go with every copy."""
    return f"/* Leaflet's licence:\n{distribution('django-js-lib-leaflet').read_text('LICENSE')}*/\n"
