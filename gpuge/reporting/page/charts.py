"""The geometry of a page's charts, which templates/chart.html draws as SVG."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from gpuge.reporting.axes import round_ticks, widened
from gpuge.reporting.map.scene import Scene
from gpuge.reporting.wording import with_unit

# In the drawing's own units, of which it has 480 by 300.
_RIGHT = 455
_TOP = 34
_BOTTOM = 250
_WIDTH_OF_A_DIGIT = 8.5
_GAP = 14
_LONGEST_CLOSE_LABELS = 6  # Characters. Of longer ones on the x axis, every other is left out.


class Line(NamedTuple):
    path: str
    label: str
    layer: int | None  # The one that it belongs to.


class LineChart:
    def __init__(
        self, x: tuple[float, float], y: tuple[float, float], x_title: str, y_title: str, whole_x: bool = False
    ) -> None:
        self._x = widened(*x)
        self._y = widened(*y)
        self.x_title = x_title
        self.y_title = y_title
        x_ticks = round_ticks(*self._x, whole_x)
        y_ticks = round_ticks(*self._y)
        self.left = _GAP + _WIDTH_OF_A_DIGIT * max(map(len, y_ticks.values()))
        self.right = _RIGHT
        self.top = _TOP
        self.bottom = _BOTTOM
        spacing = 1 if max(map(len, x_ticks.values()), default=0) <= _LONGEST_CLOSE_LABELS else 2
        self.x_ticks = [(self.across(value), label) for value, label in x_ticks.items()][::spacing]
        self.y_ticks = [(self.up(value), label) for value, label in y_ticks.items()]
        self.lines: list[Line] = []
        self.dots: list[tuple[float, float, str, int | None]] = []  # With a label, and the layer that it opens.
        self.limit: tuple[float, str] | None = None  # An upright line.

    def across(self, x: Any) -> Any:
        return np.interp(x, self._x, (self.left, self.right)).round(1)

    def up(self, y: Any) -> Any:
        return np.interp(y, self._y, (self.bottom, self.top)).round(1)

    def add_line(self, x: Sequence[float], y: Sequence[float], label: str, layer: int | None = None) -> None:
        corners = zip(self.across(x).tolist(), self.up(y).tolist(), strict=True)
        self.lines.append(Line("M" + " ".join(f"{across},{up}" for across, up in corners), label, layer))


def share_chart(scene: Scene) -> LineChart:
    """The share of demand within each distance, with a line for each layer."""
    longest = max(float(layer.curve["distance"].max(initial=0)) for layer in scene.layers)
    chart = LineChart((0, longest), (0, 100), with_unit("distance", scene.unit), "% of demand within it")
    for number, layer in enumerate(scene.layers):
        x = np.r_[0, layer.curve["distance"].repeat(2), longest]
        y = np.r_[0, 100 * layer.curve["share"]].repeat(2)
        chart.add_line(x.tolist(), y.tolist(), layer.title, number)
    if scene.reach is not None and scene.reach <= longest:
        chart.limit = chart.across(scene.reach), f"{scene.reach:g} {scene.unit}"
    return chart
