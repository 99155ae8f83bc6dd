"""The team of threads runs each part once, and keeps to the cores that it is allowed."""

import os
import subprocess
import sys
import time

import numpy as np
import pytest

from gpuge.compiled import inner, leaf
from gpuge.threads import cores, team
from gpuge.threads.primitives import atomic_add, bind
from gpuge.threads.team import run_parts, workers_for


@inner
def _mark(part, parts, counts, delay):
    """Waste `delay` atomic operations, and then add the number of parts to this part's count."""
    for _ in range(delay):
        atomic_add(counts, len(counts) - 1, 0)
    counts[part] += parts


@leaf
def _mark_all(work_queue, threads, parts, counts, delay):
    run_parts(work_queue, threads, parts, bind(_mark, (counts, delay)))


def test_every_part_runs_once_whoever_is_awake(monkeypatch):
    """More threads than cores, so that some lose theirs in the middle of a part."""
    monkeypatch.setattr(team, "thread_count", lambda: 5)
    rng = np.random.default_rng(0)
    thread_counts = set()
    for job in range(1500):
        counts = np.zeros(41, np.int64)
        with workers_for(1e9, rng.integers(1, 40)) as workers:
            _mark_all(*workers, counts, int(rng.choice([0, 300, 5000])))
        assert counts.tolist() == [workers.parts] * workers.parts + [0] * (41 - workers.parts)
        thread_counts.add(workers.threads)
        if job % 100 == 0:  # Long enough for the workers to fall asleep.
            time.sleep(0.005)
        else:
            time.sleep(0)
    assert thread_counts == {1, 2, 3, 4, 5}


def test_little_work_wakes_nobody():
    with workers_for(30_000, 100) as workers:
        assert workers.threads == 1


@pytest.mark.skipif(not hasattr(os, "sched_setaffinity"), reason="needs affinity")
def test_affinity_and_quota_limit_the_threads(monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: {1, 5, 9, 11})
    for quota, expected in (float("inf"), 4), (2.0, 2), (0.3, 1):
        monkeypatch.setattr(cores, "_quota", lambda quota=quota: quota)
        assert cores.core_count() == expected


def test_the_host_programs_settings_are_left_alone(pytestconfig):
    code = """
import os, numba, gpuge
from gpuge.readers.uniform import Uniform
before = dict(os.environ)
gpuge.solve(Uniform().read(None), search="cge", runs=25, generations=5, bound=False)
assert os.environ == before
try: print(numba.threading_layer())
except ValueError: print("never started")
"""
    assert subprocess.check_output([sys.executable, "-c", code], cwd=pytestconfig.rootpath) == b"never started\n"
