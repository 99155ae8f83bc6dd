"""Starts Hydra 1.3 or 1.4, on any supported Python, without errors or deprecation warnings."""

import argparse
import inspect
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import hydra
from omegaconf import DictConfig, OmegaConf

from gpuge.system.resources import resource_folder

# Hydra 1.4 instantiates only the classes that the program names, besides its own plugins and logging.
_TARGETS = ("gpuge.cli.sweep.Sweep",)


def run_hydra(task: Callable[[DictConfig], None]) -> None:
    """Parse the command line, and call `task` with each job's config."""
    options: dict[str, Any] = {"version_base": "1.3"}
    if "execution_whitelist" in inspect.signature(hydra.main).parameters:
        options = {"execution_whitelist": _TARGETS}
        sys.argv[1:1] = mode_overrides(sys.argv[1:])
    with _unchecked_help():
        try:
            hydra.main(str(resource_folder("conf")), "config", **options)(task)()
        except SystemExit as ended:
            if ended.code:  # Hydra exits with 0 once it has printed its help.
                raise


def mode_overrides(arguments: Sequence[str]) -> list[str]:
    """Return as an override any `hydra.mode` of the chosen experiment. Hydra 1.4 no longer reads it from a group."""
    for path in (resource_folder("conf") / "experiment").glob("*.yaml"):
        if f"experiment={path.stem}" in arguments and (mode := OmegaConf.select(OmegaConf.load(path), "hydra.mode")):
            return [f"hydra.mode={mode}"]
    return []


def register_resolver(name: str, resolver: Callable[..., Any]) -> None:
    """Register an OmegaConf resolver, in place of any with the same name.

    OmegaConf 2.4 gives `register_new_resolver` the name of an older method, which has no `replace`.
    """
    register: Any = OmegaConf.register_resolver
    if "replace" not in inspect.signature(register).parameters:
        register = OmegaConf.register_new_resolver
    register(name, resolver, replace=True)


@contextmanager
def _unchecked_help() -> Iterator[None]:
    """Within this context, argparse does not check the help of its options.

    Python 3.14's argparse requires each option's help to be a string, and Hydra 1.3 gives it a lazy object.
    """
    parser: Any = argparse.ArgumentParser
    check = getattr(parser, "_check_help", None)
    if check is not None:
        parser._check_help = lambda *_: None
    try:
        yield
    finally:
        if check is not None:
            parser._check_help = check
