"""The limits that a container or a batch system puts on this process, on Linux."""

import math
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

_MEMBERSHIP = Path("/proc/self/cgroup")
_MOUNT = Path("/sys/fs/cgroup")


def cpu_quota() -> float:
    """In cores; inf if there is none."""
    quotas = [math.inf]
    for folder in _folders("cpu"):
        words = _words(folder / "cpu.max") or _words(folder / "cpu.cfs_quota_us") + _words(folder / "cpu.cfs_period_us")
        if len(words) == 2 and words[0].isdecimal():  # Otherwise "max" or -1.
            quotas.append(int(words[0]) / int(words[1]))
    return min(quotas)


def memory_left(own: int) -> float:
    """Bytes until the tightest limit; inf if there is none. `own` is what this process holds."""
    left = [math.inf]
    for folder in _folders("memory"):
        words = _words(folder / "memory.max") or _words(folder / "memory.limit_in_bytes")
        if words and words[0].isdecimal():
            # Other processes share the limit. Cached files also count against it, but give way.
            stat = _words(folder / "memory.stat")
            used = [
                int(size) for name, size in zip(stat[::2], stat[1::2], strict=False) if name in ("anon", "total_rss")
            ]
            left.append(int(words[0]) - max([own, *used]))
    return min(left)


def _folders(controller: str) -> Iterator[Path]:
    """This process's group and all above it: Slurm limits the job, and runs the process some levels below."""
    for line in _text(_MEMBERSHIP).splitlines() or ["0::/"]:
        _, controllers, path = line.split(":", 2)
        if not controllers or controller in controllers.split(","):  # Version 2 has one tree for all.
            root = _MOUNT / controller if controllers else _MOUNT
            group = PurePosixPath(path.lstrip("/"))
            yield from (root / level for level in (group, *group.parents))


def _words(path: Path) -> list[str]:
    return _text(path).split()


def _text(path: Path) -> str:
    try:
        return path.read_text(errors="replace")
    except OSError:
        return ""
