"""The command line starts on each supported Python and Hydra, whichever of them runs these tests."""

import argparse
import sys
import tomllib

import pytest
from packaging.specifiers import SpecifierSet

from gpuge.cli.hydra_versions import mode_overrides
from gpuge.cli.main import main
from tests.forked import call_apart


def status_of(arguments):
    sys.argv[1:] = arguments
    with pytest.raises(SystemExit) as ended:
        main()
    return ended.value.code


def status_with_checked_help(arguments):
    """Python 3.14's argparse passes each new option to `_check_help`, which fails unless its help is a string."""
    add_argument = argparse.ArgumentParser.add_argument

    def check_help(parser, action):
        if not isinstance(action.help, str | None):
            raise ValueError("badly formed help string")

    def add_checked_argument(parser, *names, **options):
        action = add_argument(parser, *names, **options)
        parser._check_help(action)
        return action

    argparse._ActionsContainer._check_help = check_help
    argparse.ArgumentParser.add_argument = add_checked_argument
    status = status_of(arguments)
    assert argparse.ArgumentParser._check_help is check_help
    return status


@pytest.mark.parametrize("arguments", [["--help"], ["--hydra-help"], ["problem.n_demand=30", "report=false"]])
def test_hydra_starts_under_an_argparse_that_checks_help(arguments, tmp_path):
    assert call_apart(status_with_checked_help, [*arguments, f"hydra.run.dir={tmp_path}"]) == 0


def test_the_package_installs_on_the_readmes_pythons(pytestconfig):
    project = tomllib.loads((pytestconfig.rootpath / "pyproject.toml").read_text("utf-8"))["project"]
    assert all(f"3.{minor}.1" in SpecifierSet(project["requires-python"]) for minor in range(11, 16))


def test_an_experiment_that_sweeps_says_so_on_the_command_line():
    assert mode_overrides(["p=3", "experiment=compare"]) == ["hydra.mode=MULTIRUN"]
    assert mode_overrides(["experiment=cge_p20"]) == []
