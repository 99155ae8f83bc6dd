"""Finds the top-level folders that ship inside the wheel."""

from pathlib import Path


def resource_folder(name: str) -> Path:
    """Return a folder such as "conf". It is inside the package when installed from a wheel, and beside it otherwise."""
    package = Path(__file__).resolve().parents[1]
    if (package / name).is_dir():
        return package / name
    return package.parent / name
