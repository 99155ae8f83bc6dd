"""The limits of control groups, read from a made-up /sys/fs/cgroup."""

import math

import pytest

from gpuge import TooLargeError
from gpuge.system import cgroups
from gpuge.system.memory import require_memory


@pytest.fixture
def system(tmp_path, monkeypatch):
    """Gives a function that installs the text of /proc/self/cgroup, and the groups' files."""

    def system(membership, files):
        monkeypatch.setattr(cgroups, "_MEMBERSHIP", tmp_path / "membership")
        monkeypatch.setattr(cgroups, "_MOUNT", tmp_path)
        for name, text in (files | {"membership": membership}).items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{text}\n")

    return system


def test_slurms_limit_is_found_above_the_processs_group(system):
    limits = {"job_7/memory.max": 9 * 10**9, "job_7/memory.stat": "anon 8900000000\nfile 50", "cpu.max": "max 100000"}
    system("0::/job_7/step_0", limits | {"job_7/step_0/memory.max": "max", "job_7/cpu.max": "150000 100000"})
    assert (cgroups.memory_left(resident=5), cgroups.cpu_quota()) == (10**8, 1.5)
    with pytest.raises(TooLargeError, match=r"100\.0 MB is free"):
        require_memory(2 * 10**8, "a table")


def test_version_1_and_a_container_that_sees_only_its_own_group(system):
    files = {
        "memory/slurm/job_7/memory.limit_in_bytes": 1000,
        "cpu/cpu.cfs_quota_us": 300,
        "cpu/cpu.cfs_period_us": 100,
    }
    system("5:memory:/slurm/job_7/step_0\n3:cpu,cpuacct:/docker/abc\n1:name=systemd:/x", files)
    assert (cgroups.memory_left(resident=100), cgroups.cpu_quota()) == (900, 3)


def test_no_limit(system):
    system("3:cpu:/", {"cpu/cpu.cfs_quota_us": -1, "cpu/cpu.cfs_period_us": 100})
    assert cgroups.memory_left(resident=1) == cgroups.cpu_quota() == math.inf
