"""Finds the top-level folders that ship inside the wheel."""

from pathlib import Path


def resource_folder(name: str) -> Path:
    """Inside the package when installed from a wheel; beside it in a checkout."""
    package = Path(__file__).resolve().parents[1]
    if (package / name).is_dir():
        return package / name
    return package.parent / name
