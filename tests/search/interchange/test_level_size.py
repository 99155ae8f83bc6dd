"""The multilevel scheme takes more memory than usual only when it is stuck at a poor gap."""

import pytest

from gpuge.search.multilevel import level_size


@pytest.mark.parametrize(("gap", "free", "reaches_all"), [(0.03, 8e9, True), (0.005, 8e9, False), (0.03, 2e9, False)])
def test_the_last_resort(monkeypatch, gap, free, reaches_all):
    monkeypatch.setattr(level_size, "available_bytes", lambda: free)
    size = level_size.LevelSize(n_points=250_000, most_aggregates=62_500, n_sites=250_000, p=5000, keep_all_sites=True)
    size.grow(sampling_error=0, aggregation_error=gap, gap=gap)
    assert size.is_last == reaches_all
