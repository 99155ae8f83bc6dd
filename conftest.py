"""Settings that must be made before Numba loads."""

import os
from pathlib import Path

os.environ.setdefault("GOMP_SPINCOUNT", "3000")  # As in gpuge/cli/main.py.
if worker := os.environ.get("PYTEST_XDIST_WORKER"):
    # Numba's cache has no lock, so workers that compile at the same time each get their own.
    os.environ["NUMBA_CACHE_DIR"] = str(Path(__file__).with_name(".pytest_cache") / f"numba-{worker}")
