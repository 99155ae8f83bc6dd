"""Runs the command line for `python -m gpuge`."""

from gpuge.cli.main import main

if __name__ == "__main__":
    main()
