"""The limits that a container or a batch system sets through Linux's control groups (cgroups), version 1 or 2."""

import math
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

_MEMBERSHIP = Path("/proc/self/cgroup")
_MOUNT = Path("/sys/fs/cgroup")


def cpu_quota() -> float:
    """Return the tightest quota of processor time in cores, or inf if there is none."""
    quotas = [math.inf]
    for folder in _folders("cpu"):
        words = _words(folder / "cpu.max")
        if not words:  # Version 1.
            words = _words(folder / "cpu.cfs_quota_us") + _words(folder / "cpu.cfs_period_us")
        if len(words) != 2:
            continue
        quota, period = words
        if quota.isdecimal():  # Otherwise "max" or -1.
            quotas.append(int(quota) / int(period))
    return min(quotas)


def memory_left(resident: int) -> float:
    """Return the bytes left under the tightest limit, or inf if there is none. This process holds `resident` bytes."""
    left = [math.inf]
    for folder in _folders("memory"):
        words = _words(folder / "memory.max") or _words(folder / "memory.limit_in_bytes")
        if words and words[0].isdecimal():
            left.append(int(words[0]) - max(resident, _anonymous_bytes(folder)))
    return min(left)


def _anonymous_bytes(folder: Path) -> int:
    """Return the memory that all the processes of a group hold, or 0 if that is unknown.

    Cached files also count against the group's limit, but are left out here because they give way.
    """
    words = _words(folder / "memory.stat")
    sizes = zip(words[::2], words[1::2], strict=False)
    return max((int(size) for name, size in sizes if name in ("anon", "total_rss")), default=0)


def _folders(controller: str) -> Iterator[Path]:
    """Yield the folders of this process's group and of all above it, for the controller "cpu" or "memory".

    Slurm limits the job, and runs the process some levels below.
    """
    for line in _text(_MEMBERSHIP).splitlines() or ["0::/"]:
        _, controllers, path = line.split(":", 2)
        if not controllers:  # Version 2 has one tree for all controllers.
            root = _MOUNT
        elif controller in controllers.split(","):
            root = _MOUNT / controller
        else:
            continue
        group = PurePosixPath(path.lstrip("/"))
        for level in group, *group.parents:
            yield root / level


def _words(path: Path) -> list[str]:
    return _text(path).split()


def _text(path: Path) -> str:
    """Return a file's text, which is empty if the file cannot be read."""
    try:
        return path.read_text(errors="replace")
    except OSError:
        return ""
