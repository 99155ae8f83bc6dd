"""Gathers a sweep's jobs from their folders, wherever they ran."""

import json
import time
from pathlib import Path
from typing import Any, ClassVar

from hydra.experimental.callback import Callback
from omegaconf import DictConfig

from gpuge.cli.placement import remember_gpus
from gpuge.cli.resuming import stored_overrides
from gpuge.cli.signals import relay_signals
from gpuge.reporting.sweep_jobs import Job
from gpuge.reporting.tiles import chosen_tiles
from gpuge.storage.record import read_record

ERROR_FILE = "error.txt"

_FILE_TIME_LAG_SECONDS = 1  # File times can lag the clock a little.


class Sweep(Callback):
    """A Hydra callback that notes where a sweep is written.

    `main` asks the `current` one for its summary, since Hydra's end-of-sweep call never comes if a job dies.
    """

    current: ClassVar["Sweep | None"] = None

    def on_multirun_start(self, config: DictConfig, **_: Any) -> None:
        self._folder = Path(config.hydra.sweep.dir).resolve()
        self._report = config.get("report") is not False
        self._tiles = chosen_tiles(config.get("tiles"), config.get("tiles_credit"))
        self._start = time.time() - _FILE_TIME_LAG_SECONDS
        if config.get("check") is True:  # A check leaves no results to gather.
            Sweep.current = None
        else:
            Sweep.current = self
        relay_signals()
        remember_gpus()

    def summarise(self, hurried: bool) -> bool:
        """Write and print the summary, without pictures if `hurried`. Return whether every job succeeded."""
        from gpuge.cli.sweep_report import report_sweep

        jobs = self._jobs()
        if not jobs:
            return False
        report_sweep(jobs, self._folder, self._report and not hurried, self._tiles)
        return all(job.status == "ok" for job in jobs)

    def _is_new(self, path: Path) -> bool:
        """Return whether the file exists, and was not left by an earlier sweep in the same folder."""
        return path.is_file() and path.stat().st_mtime >= self._start

    def _jobs(self) -> list[Job]:
        """Return the jobs that have started, each with its values of the keys that differ between them."""
        files = filter(self._is_new, self._folder.rglob(".hydra/overrides.yaml"))
        settings = {path.parents[1]: _settings(path.parents[1]) for path in files}
        keys = dict.fromkeys(key for values in settings.values() for key in values)
        swept = [key for key in keys if len({values.get(key) for values in settings.values()}) > 1]
        jobs = []
        for folder in sorted(settings, key=lambda folder: (len(str(folder)), folder)):  # So that 9 precedes 10.
            swept_values = {key: settings[folder].get(key, "") for key in swept}
            jobs.append(self._read_job(folder, swept_values))
        return jobs

    def _read_job(self, folder: Path, swept_values: dict[str, str]) -> Job:
        """Return the job in this folder, with its error or its result."""
        name = folder.relative_to(self._folder).as_posix()
        if self._is_new(folder / ERROR_FILE):
            return Job(name, swept_values, None, (folder / ERROR_FILE).read_text("utf-8").strip())
        if self._is_new(folder / "result.json"):
            record = json.loads((folder / "result.json").read_bytes())
            return Job(name, swept_values, record, outcome=read_record(folder))
        return Job(name, swept_values, None, "the job ended without a result")


def _settings(folder: Path) -> dict[str, str]:
    """Return the keys and the unquoted values of the overrides of the job in this folder."""
    pairs = (override.partition("=") for override in stored_overrides(folder))
    return {key.lstrip("+"): value.strip("'") for key, _, value in pairs}
