"""Keeps a short job from spending most of its time on imports. This suits only a process that runs gpuge alone."""

import gc
import sys
from importlib.util import find_spec

# Importing and compiling make a million objects that last. By default they are all examined again and again.
_OBJECTS_BETWEEN_COLLECTIONS = 200_000


def collect_garbage_seldom() -> None:
    """Raise the threshold of Python's garbage collector for the rest of this process."""
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)


class _WithoutPandas:
    """An import finder that makes pandas seem to be missing."""

    def find_spec(self, name: str, path: object, target: object = None) -> None:
        if name == "pandas":
            raise ModuleNotFoundError(name)


def load_arrow_without_pandas() -> None:
    """Keep PyArrow from importing pandas, by making its first array while pandas is hidden.

    Where pandas is installed, PyArrow's first array imports it, to see whether it was given a series. It looks only
    once, and files give it none. Whatever does need pandas later still gets it.
    """
    if "pandas" in sys.modules or not find_spec("pandas"):
        return
    import pyarrow

    finder = _WithoutPandas()
    sys.meta_path.insert(0, finder)
    try:
        pyarrow.chunked_array([pyarrow.array([0])]).to_numpy()
    finally:
        sys.meta_path.remove(finder)
