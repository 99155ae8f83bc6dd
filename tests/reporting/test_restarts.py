import numpy as np
import pytest

from gpuge.reporting.restarts import survival


def history(finish, length):
    return (np.arange(1, length + 1) < finish).astype(float)


def test_censored_runs_count_only_while_they_last():
    curve = survival([history(1, 4), history(9, 2), history(3, 4), history(9, 4)], target=0)
    assert curve.unfinished.tolist() == [0.75, 0.75, 0.375, 0.375]
    assert curve.expected_cost.tolist() == pytest.approx([4, 7, 2.5 / 0.625, 2.875 / 0.625])


def test_restarts_gain_nothing_where_runs_have_no_memory():
    finishes = np.random.default_rng(0).geometric(0.1, 20_000)
    np.testing.assert_allclose(survival([history(finish, 15) for finish in finishes], 0).expected_cost, 10, rtol=0.05)
