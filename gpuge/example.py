"""`python -m gpuge.example [FOLDER]` copies the made-up town of the tutorial to a folder, by default `examples`."""

import argparse
import shutil
import sys
from pathlib import Path

from gpuge.errors import InputError
from gpuge.system.resources import resource_folder


def copy_example(folder: Path) -> None:
    """Copy the example's files. One that is in the folder already stays as it is, since it may have been edited."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for path in resource_folder("examples").iterdir():
            if not (folder / path.name).exists():
                shutil.copyfile(path, folder / path.name)
    except OSError as error:
        raise InputError(f"cannot write to {folder}: {error.strerror}; name another folder") from None


def main() -> None:
    parser = argparse.ArgumentParser("python -m gpuge.example", description="Copy the tutorial's made-up town.")
    parser.add_argument("folder", nargs="?", type=Path, default="examples")
    folder = parser.parse_args().folder
    try:
        copy_example(folder)
    except InputError as error:
        sys.exit(f"error: {error}")
    print(f"The example is in {folder}: homes.csv, candidates.csv and streets.csv.")


if __name__ == "__main__":
    main()
