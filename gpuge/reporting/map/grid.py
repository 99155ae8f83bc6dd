"""Coordinates as whole steps from the middle of a map. They pack well, and do not break at the date line."""

from typing import NamedTuple

import numpy as np

from gpuge.arrays import Floats, Ints

STEPS = 1 << 21  # A map is this many steps across, unless they would be longer than _LONGEST_STEP.
_LONGEST_STEP = 2e-5  # This many degrees are about two metres.
_SPAN_OF_A_POINT = 0.01  # A map whose places all coincide is taken to be this wide.


class Grid(NamedTuple):
    """The middle (x, y) of a map and the length of one step, in the coordinates of the places."""

    x: float
    y: float
    step: float
    geographic: bool

    @classmethod
    def around(cls, points: Floats, geographic: bool) -> "Grid":
        """Return a grid that is centred on points[points, 2] and spans them."""
        across, up = points.T
        if geographic:  # The map is cut at the emptiest longitude.
            ordered = np.sort(across % 360)
            west = ordered[np.diff(ordered, prepend=ordered[-1] - 360).argmax()]
            across = west + (across % 360 - west) % 360
        step = (max(np.ptp(across), np.ptp(up)) or _SPAN_OF_A_POINT) / STEPS
        x = float(across.min() + across.max()) / 2
        y = float(up.min() + up.max()) / 2
        if geographic:
            return cls((x + 180) % 360 - 180, y, min(float(step), _LONGEST_STEP), True)
        return cls(x, y, float(step), False)

    def offsets(self, points: Floats) -> Floats:
        """Return the points' offsets [points, 2] from the middle, in steps that are not rounded."""
        offsets = points - [self.x, self.y]
        if self.geographic:
            offsets[:, 0] = (offsets[:, 0] + 180) % 360 - 180
        return np.asarray(offsets / self.step)

    def columns(self, points: Floats) -> dict[str, Ints]:
        """Return the points' offsets in whole steps, as the columns x and y of a sheet."""
        x, y = np.rint(self.offsets(points)).astype(np.int32).T
        return {"x": x, "y": y}

    def points(self, x: Ints, y: Ints) -> Floats:
        """Return the coordinates [points, 2] that a sheet's columns x and y stand for."""
        return np.asarray(np.column_stack([x, y]) * self.step + [self.x, self.y])
