import io

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

from gpuge.reporting.axes import round_ticks
from gpuge.reporting.chart import Chart


@given(st.integers(-200, 200), st.floats(0, 1e6), st.floats(1e-2, 1e6))
def test_ticks_lie_in_the_range_and_say_what_they_mark(exponent, low, span):
    high = (low + span) * 10.0**exponent
    low *= 10.0**exponent
    ticks = round_ticks(low, high)
    slack = (high - low) / 100
    assert 2 <= len(set(ticks.values())) == len(ticks) <= 8
    for value, label in ticks.items():
        assert low - slack <= value <= high + slack and abs(float(label.replace(",", "")) - value) <= slack


def test_steps_are_as_high_as_their_values():
    chart = Chart((0, 3), (0, 10), "x", "y")
    chart.steps(np.arange(4.0), np.array([0.0, 2, 8, 8]), "")
    pixels = np.array(Image.open(io.BytesIO(chart.png())).convert("RGB")).astype(int)
    zero, low, high = (np.flatnonzero(pixels[:, x, 2] - pixels[:, x, 0] > 100).mean() for x in (150, 450, 650))
    assert (zero - high) / (zero - low) == pytest.approx(4, rel=0.03)
