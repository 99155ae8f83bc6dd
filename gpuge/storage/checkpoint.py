"""A search's state on disk: NumPy arrays and one JSON header in a zip file, whose checksums show damage."""

import json
import time
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from gpuge.errors import InputError, first_line
from gpuge.search.core.run_result import State
from gpuge.storage.files import atomic, require_version

FORMAT_VERSION = 1
CHECKPOINT_FILE = "checkpoint.npz"
# The settings that the first release's files lack, with the values that they imply.
_FIRST_RELEASE_SETTINGS = {"goal": {"name": "median"}, "constraints.max_distance": None, "capacities": None}
# The settings whose default has changed, with the former and the present one. A job goes on under the present one.
_CHANGED_DEFAULTS = {"search.codons": ("geometric", "auto")}
# How a message names a mismatch in a setting whose value would tell a user nothing.
_MISMATCH_PHRASES = {
    "input": "other data",
    "constraints": "other constraints",
    "goal": "another goal or radius",
    "capacities": "other capacities or loads",
}
# The pause after a save is at least this many times as long as the save took. A large population on a slow disk then
# still spends most of its time searching.
_LEAST_PAUSE_RATIO = 10


class StoredCheckpoint(NamedTuple):
    """The contents of a checkpoint file: its job's settings, whether the search had ended, and the search's state."""

    settings: dict[str, Any]
    finished: bool
    state: State


def read_checkpoint(path: Path) -> StoredCheckpoint:
    """Read a checkpoint file. Raise `InputError` if it is damaged, or of a later format version."""
    try:
        with open(path, "rb") as file, np.load(file, allow_pickle=False) as archive:
            if archive.zip.testzip():
                raise ValueError("a checksum fails")
            state = dict(archive)
        header = json.loads(state.pop("header").tobytes())
        require_version(header["format_version"], FORMAT_VERSION, path)
        if header["arrays"] != sorted(state):
            raise ValueError("some arrays are missing")
        return StoredCheckpoint(header["settings"], header["finished"], state)
    except InputError:
        raise
    except (OSError, ValueError, KeyError, TypeError, EOFError, RuntimeError, zipfile.BadZipFile) as error:
        raise InputError(f"{path}: the checkpoint is damaged ({first_line(error)}); delete it to start again") from None


class Checkpoint:
    """Saves a search's state into `folder` every `interval` seconds, and when the search ends."""

    def __init__(
        self,
        folder: Path,
        settings: dict[str, Any],
        interval: float,
        resume: Path | None,
        is_same_input: Callable[[str], bool] = lambda _: False,
    ) -> None:
        """Continue from an unfinished checkpoint in `folder`, as a requeued job finds, or else from `resume`.

        `settings` are from `job_settings`, and a checkpoint that was saved with others is refused. If the stored digest
        of the input differs from the job's, `is_same_input` is asked whether it stands for the same data.
        """
        self._is_same_input = is_same_input
        self._path = folder / CHECKPOINT_FILE
        self._settings = settings
        self._interval = interval
        self._due = time.monotonic() + interval
        self.restored: State | None = None  # The state to resume from, if there is one.
        self.failure: str | None = None  # Why the latest save failed, if it did.
        for source in dict.fromkeys([folder, resume]):
            if source is None:
                continue
            path = source / CHECKPOINT_FILE
            if not path.exists():
                continue
            stored = read_checkpoint(path)
            if not stored.finished or source == resume:
                self._require_same_settings(stored.settings, path)
                self.restored = stored.state
                self.save(stored.state, finished=False)  # So this job can be resumed even if it is killed at once.
                break

    def _require_same_settings(self, stored: dict[str, Any], path: Path) -> None:
        """Raise `InputError` at the first stored setting that differs from this job's.

        A search's setting that is newer than the checkpoint is not in it, and so is not compared.
        """
        implied: dict[str, Any] = {
            key: value for key, value in _FIRST_RELEASE_SETTINGS.items() if key in self._settings
        }
        for key, value in (implied | stored).items():
            current = self._settings.get(key)
            if current == value or _CHANGED_DEFAULTS.get(key) == (value, current):
                continue
            if key == "input" and self._is_same_input(value):
                continue
            what = _MISMATCH_PHRASES.get(key, f"{key}={value}, not {current}")
            raise InputError(f"{path}: the checkpoint is for {what}; repeat that job, or use another folder")

    def offer(self, snapshot: Callable[[], State]) -> None:
        """Take the snapshot and save it, if a save is due."""
        start = time.monotonic()
        if start >= self._due:
            self.save(snapshot(), finished=False)
            self._due = time.monotonic() + max(self._interval, _LEAST_PAUSE_RATIO * (time.monotonic() - start))

    def save(self, state: State, finished: bool) -> None:
        """Write the checkpoint now. If that fails, `failure` says why, and no error is raised."""
        header = {"format_version": FORMAT_VERSION, "settings": self._settings, "finished": finished}
        text = json.dumps(header | {"arrays": sorted(state)}).encode()
        try:
            with atomic(self._path, "wb") as file:
                np.savez(file, header=np.frombuffer(text, np.uint8), **state)
            self.failure = None
        except InputError as error:  # The search is worth more than its checkpoint, and the one before is still whole.
            self.failure = str(error)
