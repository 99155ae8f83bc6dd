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
# What the first release's files leave unsaid.
_FIRST_RELEASE = {"goal": {"name": "median"}, "constraints.max_distance": None, "capacities": None}
_OTHERS = {
    "input": "other data",
    "constraints": "other constraints",
    "goal": "another goal or radius",
    "capacities": "other capacities or loads",
}


class Stored(NamedTuple):
    settings: dict[str, Any]
    finished: bool
    state: State


def read_checkpoint(path: Path) -> Stored:
    try:
        with open(path, "rb") as file, np.load(file, allow_pickle=False) as archive:
            if archive.zip.testzip():
                raise ValueError("a checksum fails")
            state = dict(archive)
        header = json.loads(state.pop("header").tobytes())
        require_version(header["format_version"], FORMAT_VERSION, path)
        if header["arrays"] != sorted(state):
            raise ValueError("some arrays are missing")
        return Stored(header["settings"], header["finished"], state)
    except InputError:
        raise
    except (OSError, ValueError, KeyError, TypeError, EOFError, RuntimeError, zipfile.BadZipFile) as error:
        raise InputError(f"{path}: the checkpoint is damaged ({first_line(error)}); delete it to start again") from None


class Checkpoint:
    """Saves into `folder` every `interval` seconds, and when the search ends."""

    def __init__(
        self,
        folder: Path,
        settings: dict[str, Any],
        interval: float,
        resume: Path | None,
        is_same_input: Callable[[str], bool] = lambda _: False,
    ) -> None:
        """Continues from an unfinished checkpoint in `folder`, as a requeued job finds, or else from `resume`.

        `is_same_input` is asked about a stored digest that differs from the job's own.
        """
        self._is_same_input = is_same_input
        self._path = folder / CHECKPOINT_FILE
        self._settings = settings
        self._interval = interval
        self._due = time.monotonic() + interval
        self.restored: State | None = None
        self.failure: str | None = None  # Why the latest save failed, if it did.
        for source in dict.fromkeys([folder, resume]):
            if source is not None and (path := source / CHECKPOINT_FILE).exists():
                stored = read_checkpoint(path)
                if not stored.finished or source == resume:
                    self._require_same(stored.settings, path)
                    self.restored = stored.state
                    self.save(stored.state, finished=False)  # So this folder can be resumed from the start.
                    break

    def _require_same(self, stored: dict[str, Any], path: Path) -> None:
        # A search's setting that is newer than the checkpoint is not in it, and so is not compared.
        unsaid: dict[str, Any] = {key: value for key, value in _FIRST_RELEASE.items() if key in self._settings}
        for key, value in (unsaid | stored).items():
            if (own := self._settings.get(key)) != value and not (key == "input" and self._is_same_input(value)):
                what = _OTHERS.get(key, f"{key}={value}, not {own}")
                raise InputError(f"{path}: the checkpoint is for {what}; repeat that job, or use another folder")

    def offer(self, snapshot: Callable[[], State]) -> None:
        if (start := time.monotonic()) >= self._due:
            self.save(snapshot(), finished=False)
            # A large population on a slow disk still spends most of its time searching.
            self._due = time.monotonic() + max(self._interval, 10 * (time.monotonic() - start))

    def save(self, state: State, finished: bool) -> None:
        header = {"format_version": FORMAT_VERSION, "settings": self._settings, "finished": finished}
        text = json.dumps(header | {"arrays": sorted(state)}).encode()
        try:
            with atomic(self._path, "wb") as file:
                np.savez(file, header=np.frombuffer(text, np.uint8), **state)
            self.failure = None
        except InputError as error:  # The search is worth more than its checkpoint, and the one before is still whole.
            self.failure = str(error)
