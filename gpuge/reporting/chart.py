"""A small chart, drawn with Pillow. Matplotlib takes longer to import than a small job takes to run."""

import io
from collections.abc import Sequence
from typing import Any

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from gpuge.arrays import Floats
from gpuge.reporting.axes import round_ticks, widened

Colour = tuple[int, int, int]
BLUE = (31, 119, 180)
PALE_BLUE = (199, 221, 236)
GREY = (102, 102, 102)
INK = (28, 36, 48)

_SMOOTHING = 2  # Pillow draws hard edges, so charts are drawn this much larger and then shrunk.
# These sizes are in pixels of the larger drawing.
_SIZE = (1800, 1080)
_FONT_SIZE = 42
_GAP = 16
_LINE_WIDTH = 6
_DASH_LENGTH = 20


class Chart:
    """A pair of axes over the ranges `x` and `y`. What falls outside them is drawn at their edge."""

    def __init__(
        self, x: tuple[float, float], y: tuple[float, float], x_title: str, y_title: str, whole_x: bool = False
    ) -> None:
        self._picture = Image.new("RGB", _SIZE, "white")
        self._draw = ImageDraw.Draw(self._picture)
        self._font = ImageFont.load_default(_FONT_SIZE)
        self._x = widened(*x)
        self._y = widened(*y)
        self._legend_rows = 0
        x_ticks = round_ticks(*self._x, whole_x)
        y_ticks = round_ticks(*self._y)
        left = max(map(self._font.getlength, y_ticks.values())) + 3 * _GAP
        right = _SIZE[0] - 2 * _FONT_SIZE
        top = 2 * _FONT_SIZE + _GAP
        bottom = _SIZE[1] - 2 * _FONT_SIZE - 4 * _GAP
        self._x_pixels = (left, right)
        self._y_pixels = (bottom, top)
        self._draw_axes(x_ticks, y_ticks, x_title, y_title)

    def _draw_axes(self, x_ticks: dict[float, str], y_ticks: dict[float, str], x_title: str, y_title: str) -> None:
        left, right = self._x_pixels
        bottom, top = self._y_pixels

        self._draw.line([left, top, left, bottom, right, bottom], INK, _LINE_WIDTH // 2)
        for (at, _), label in zip(self._pixels(list(x_ticks), 0), x_ticks.values(), strict=True):
            self._draw.line([at, bottom, at, bottom + _GAP], INK, _LINE_WIDTH // 2)
            self._write(at, bottom + 1.5 * _GAP, label, "mt")
        for (_, at), label in zip(self._pixels(0, list(y_ticks)), y_ticks.values(), strict=True):
            self._draw.line([left - _GAP, at, left, at], INK, _LINE_WIDTH // 2)
            self._write(left - 1.5 * _GAP, at, label, "rm")
        self._write((left + right) / 2, _SIZE[1] - _GAP, x_title, "md")
        self._write(_GAP, _GAP, y_title, "la")

    def steps(self, x: Floats, y: Floats, label: str) -> None:
        """Draw a line that holds each value until the next x, and ends in a dot."""
        points = self._pixels(*_staircase(x, y))
        self._draw.line(points, BLUE, _LINE_WIDTH)
        self._draw.circle(points[-1], 2 * _LINE_WIDTH, BLUE)
        self._add_to_legend(label, BLUE, _LINE_WIDTH)

    def band(self, x: Floats, low: Floats, high: Floats, label: str) -> None:
        """Shade the area between two step functions of x."""
        lower_edge = self._pixels(*_staircase(x, low))
        upper_edge = self._pixels(*_staircase(x, high))
        self._draw.polygon(lower_edge + upper_edge[::-1], PALE_BLUE)
        self._add_to_legend(label, PALE_BLUE, _FONT_SIZE // 2)

    def level(self, y: float, label: str) -> None:
        """Draw a dashed horizontal line at y."""
        (left, at), (right, _) = self._pixels(self._x, y)
        self._dashes(left, right, at)
        self._add_to_legend(label, GREY, None)

    def png(self) -> bytes:
        file = io.BytesIO()
        picture = self._picture.reduce(_SMOOTHING)
        picture.quantize(method=Image.Quantize.FASTOCTREE, dither=Image.Dither.NONE).save(file, "png")
        return file.getvalue()

    def _pixels(self, x: Any, y: Any) -> list[tuple[float, float]]:
        """Return the points' positions in the drawing. One of x and y may be a single number."""
        across, up = np.broadcast_arrays(np.interp(x, self._x, self._x_pixels), np.interp(y, self._y, self._y_pixels))
        return list(zip(across.tolist(), up.tolist(), strict=True))

    def _add_to_legend(self, label: str, colour: Colour, thickness: int | None) -> None:
        """Add a row to the legend, with a dashed sample if there is no thickness."""
        left = self._x_pixels[1] - 9 * _FONT_SIZE
        at = self._y_pixels[1] + self._legend_rows * (_FONT_SIZE + _GAP)
        if thickness is None:
            self._dashes(left, left + 5 * _DASH_LENGTH, at)
        else:
            self._draw.line([left, at, left + 5 * _DASH_LENGTH, at], colour, thickness)
        self._write(left + 5 * _DASH_LENGTH + _GAP, at, label, "lm")
        self._legend_rows += 1

    def _dashes(self, left: float, right: float, at: float) -> None:
        for start in range(round(left), round(right), 2 * _DASH_LENGTH):
            self._draw.line([start, at, min(start + _DASH_LENGTH, right), at], GREY, _LINE_WIDTH // 2)

    def _write(self, x: float, y: float, text: str, anchor: str) -> None:
        self._draw.text((x, y), text, INK, self._font, anchor)


def _staircase(x: Floats, y: Floats) -> Sequence[Floats]:
    """Return x and y of the corners of a step function. Repeated values make none, so a long run has few."""
    changes = np.concatenate([[True], y[1:] != y[:-1]])
    return np.append(np.repeat(x[changes], 2)[1:], x[-1]), np.repeat(y[changes], 2)
