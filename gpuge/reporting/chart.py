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
# In pixels of the larger drawing.
_SIZE = (1800, 1080)
_FONT = 42
_GAP = 16
_LINE = 6
_DASH = 20


class Chart:
    """Axes over the given ranges. What falls outside them is drawn at their edge."""

    def __init__(
        self, x: tuple[float, float], y: tuple[float, float], x_title: str, y_title: str, whole_x: bool = False
    ) -> None:
        self._picture = Image.new("RGB", _SIZE, "white")
        self._draw = ImageDraw.Draw(self._picture)
        self._font = ImageFont.load_default(_FONT)
        self._x = widened(*x)
        self._y = widened(*y)
        self._legend_rows = 0
        x_ticks = round_ticks(*self._x, whole_x)
        y_ticks = round_ticks(*self._y)
        left = max(map(self._font.getlength, y_ticks.values())) + 3 * _GAP
        right = _SIZE[0] - 2 * _FONT
        top = 2 * _FONT + _GAP
        bottom = _SIZE[1] - 2 * _FONT - 4 * _GAP
        self._across = (left, right)
        self._up = (bottom, top)

        self._draw.line([left, top, left, bottom, right, bottom], INK, _LINE // 2)
        for (at, _), label in zip(self._pixels(list(x_ticks), 0), x_ticks.values(), strict=True):
            self._draw.line([at, bottom, at, bottom + _GAP], INK, _LINE // 2)
            self._write(at, bottom + 1.5 * _GAP, label, "mt")
        for (_, at), label in zip(self._pixels(0, list(y_ticks)), y_ticks.values(), strict=True):
            self._draw.line([left - _GAP, at, left, at], INK, _LINE // 2)
            self._write(left - 1.5 * _GAP, at, label, "rm")
        self._write((left + right) / 2, _SIZE[1] - _GAP, x_title, "md")
        self._write(_GAP, _GAP, y_title, "la")

    def steps(self, x: Floats, y: Floats, label: str) -> None:
        """A line that holds each value until the next x, and ends in a dot."""
        points = self._pixels(*_staircase(x, y))
        self._draw.line(points, BLUE, _LINE)
        self._draw.circle(points[-1], 2 * _LINE, BLUE)
        self._explain(label, BLUE, _LINE)

    def band(self, x: Floats, low: Floats, high: Floats, label: str) -> None:
        self._draw.polygon(self._pixels(*_staircase(x, low)) + self._pixels(*_staircase(x, high))[::-1], PALE_BLUE)
        self._explain(label, PALE_BLUE, _FONT // 2)

    def level(self, y: float, label: str) -> None:
        (left, at), (right, _) = self._pixels(self._x, y)
        self._dashes(left, right, at)
        self._explain(label, GREY, None)

    def png(self) -> bytes:
        file = io.BytesIO()
        picture = self._picture.reduce(_SMOOTHING)
        picture.quantize(method=Image.Quantize.FASTOCTREE, dither=Image.Dither.NONE).save(file, "png")
        return file.getvalue()

    def _pixels(self, x: Any, y: Any) -> list[tuple[float, float]]:
        across, up = np.broadcast_arrays(np.interp(x, self._x, self._across), np.interp(y, self._y, self._up))
        return list(zip(across.tolist(), up.tolist(), strict=True))

    def _explain(self, label: str, colour: Colour, thickness: int | None) -> None:
        """Add a row to the legend, with a dashed sample if there is no thickness."""
        left = self._across[1] - 9 * _FONT
        at = self._up[1] + self._legend_rows * (_FONT + _GAP)
        if thickness is None:
            self._dashes(left, left + 5 * _DASH, at)
        else:
            self._draw.line([left, at, left + 5 * _DASH, at], colour, thickness)
        self._write(left + 5 * _DASH + _GAP, at, label, "lm")
        self._legend_rows += 1

    def _dashes(self, left: float, right: float, at: float) -> None:
        for start in range(round(left), round(right), 2 * _DASH):
            self._draw.line([start, at, min(start + _DASH, right), at], GREY, _LINE // 2)

    def _write(self, x: float, y: float, text: str, anchor: str) -> None:
        self._draw.text((x, y), text, INK, self._font, anchor)


def _staircase(x: Floats, y: Floats) -> Sequence[Floats]:
    """The corners of the steps; a long run has few."""
    changes = np.concatenate([[True], y[1:] != y[:-1]])
    return np.append(np.repeat(x[changes], 2)[1:], x[-1]), np.repeat(y[changes], 2)
