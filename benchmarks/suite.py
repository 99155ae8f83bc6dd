"""The README's test command, with its install, beside the first release's. Each runs on fresh files, from git."""

import os
import subprocess
import time

from common import RELEASE, machine, release, row


def run_tests(commit: str) -> tuple[float, float, str]:
    """Seconds by the clock, seconds of processor time, and pytest's last line."""
    with release(commit) as folder:
        [command] = (line for line in (folder / "README.md").read_text("utf-8").splitlines() if "bin/pytest" in line)
        variables = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
        start = time.perf_counter()
        used = _processor_seconds()
        done = subprocess.run(command, shell=True, cwd=folder, env=variables, capture_output=True, text=True)
        if done.returncode:
            raise SystemExit(done.stdout + done.stderr)
        return time.perf_counter() - start, _processor_seconds() - used, done.stdout.splitlines()[-1].strip("= ")


def _processor_seconds() -> float:
    times = os.times()
    return times.children_user + times.children_system


if __name__ == "__main__":
    print(machine())
    runs = {commit: run_tests(commit) for commit in ("HEAD", RELEASE)}
    row("commit", "time", "over the release's", "processor time", "tests", header=True)
    for commit, (seconds, used, summary) in runs.items():
        row(commit, f"{seconds:.0f} s", f"{seconds / runs[RELEASE][0]:.2f}", f"{used:.0f} s", summary)
