"""The geometry of a page's charts, which templates/chart.html draws as SVG."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from gpuge.reporting.axes import round_ticks, widened
from gpuge.reporting.map.scene import Scene
from gpuge.reporting.wording import with_unit

# These lengths are in the units of the drawing, which is 480 by 300.
_RIGHT = 455
_TOP = 34
_BOTTOM = 250
_WIDTH_OF_A_DIGIT = 8.5
_GAP = 14
_LONGEST_CLOSE_LABELS = 6  # If a label on the x axis has more characters, every other one is left out.


class Line(NamedTuple):
    """A line of a chart, whose `path` is SVG path data."""

    path: str
    label: str
    layer: int | None  # The layer of the map that the line belongs to.


class LineChart:
    """A pair of axes over the ranges `x` and `y`, with the lines and dots on them in the units of the drawing."""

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
        self.x_ticks = [(self.x_position(value), label) for value, label in x_ticks.items()]
        if any(len(label) > _LONGEST_CLOSE_LABELS for label in x_ticks.values()):
            self.x_ticks = self.x_ticks[::2]
        self.y_ticks = [(self.y_position(value), label) for value, label in y_ticks.items()]
        self.lines: list[Line] = []
        self.dots: list[tuple[float, float, str, int | None]] = []  # Each has x, y, a label and the layer it opens.
        self.limit: tuple[float, str] | None = None  # The position and the label of a vertical line.

    def x_position(self, x: Any) -> Any:
        """Return where a value of x, or each of many, lies in the drawing."""
        return np.interp(x, self._x, (self.left, self.right)).round(1)

    def y_position(self, y: Any) -> Any:
        """Return where a value of y, or each of many, lies in the drawing."""
        return np.interp(y, self._y, (self.bottom, self.top)).round(1)

    def add_line(self, x: Sequence[float], y: Sequence[float], label: str, layer: int | None = None) -> None:
        corners = zip(self.x_position(x).tolist(), self.y_position(y).tolist(), strict=True)
        self.lines.append(Line("M" + " ".join(f"{across},{up}" for across, up in corners), label, layer))


def share_chart(scene: Scene) -> LineChart:
    """Return a chart of the share of demand within each distance, with a line for each layer."""
    longest = max(float(layer.curve["distance"].max(initial=0)) for layer in scene.layers)
    chart = LineChart((0, longest), (0, 100), with_unit("distance", scene.unit), "% of demand within it")
    for number, layer in enumerate(scene.layers):
        x = np.r_[0, layer.curve["distance"].repeat(2), longest]
        y = np.r_[0, 100 * layer.curve["share"]].repeat(2)
        chart.add_line(x.tolist(), y.tolist(), layer.title, number)
    if scene.reach is not None and scene.reach <= longest:
        chart.limit = chart.x_position(scene.reach), f"{scene.reach:g} {scene.unit}"
    return chart
