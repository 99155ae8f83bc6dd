"""Coordinates as whole steps from the middle of a map. They pack well, and do not break at the date line."""

from typing import NamedTuple

import numpy as np

from gpuge.arrays import Floats, Ints

STEPS = 1 << 21  # Across the map.
_LONGEST_STEP = 2e-5  # Degrees: about two metres.
_SPAN_OF_A_POINT = 0.01


class Grid(NamedTuple):
    x: float  # Of the middle.
    y: float
    step: float
    geographic: bool

    @classmethod
    def around(cls, points: Floats, geographic: bool) -> "Grid":
        across, up = points.T
        if geographic:  # The map is cut at the emptiest longitude.
            ordered = np.sort(across % 360)
            west = ordered[np.diff(ordered, prepend=ordered[-1] - 360).argmax()]
            across = west + (across % 360 - west) % 360
        step = (max(np.ptp(across), np.ptp(up)) or _SPAN_OF_A_POINT) / STEPS
        x, y = (float(own.min() + own.max()) / 2 for own in (across, up))
        if geographic:
            return cls((x + 180) % 360 - 180, y, min(float(step), _LONGEST_STEP), True)
        return cls(x, y, float(step), False)

    def offsets(self, points: Floats) -> Floats:
        """[points, 2] in steps, not yet rounded."""
        offsets = points - [self.x, self.y]
        if self.geographic:
            offsets[:, 0] = (offsets[:, 0] + 180) % 360 - 180
        return np.asarray(offsets / self.step)

    def columns(self, points: Floats) -> dict[str, Ints]:
        x, y = np.rint(self.offsets(points)).astype(np.int32).T
        return {"x": x, "y": y}

    def points(self, x: Ints, y: Ints) -> Floats:
        return np.asarray(np.column_stack([x, y]) * self.step + [self.x, self.y])
