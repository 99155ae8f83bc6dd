"""A ladder takes more memory than usual only when it is stuck at a poor gap."""

import pytest

from gpuge.search.multilevel import level_size


@pytest.mark.parametrize(("gap", "free", "reaches_all"), [(0.03, 8e9, True), (0.005, 8e9, False), (0.03, 2e9, False)])
def test_the_last_resort(monkeypatch, gap, free, reaches_all):
    monkeypatch.setattr(level_size, "available_bytes", lambda: free)
    size = level_size.LevelSize(points=250_000, most_cells=62_500, sites=250_000, p=5000, keep_all_sites=True)
    size.grow(thinning=0, merging=gap, gap=gap)
    assert size.is_last == reaches_all
