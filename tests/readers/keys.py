"""Reads a job's input from its command-line words, and takes the keys out of a message, as a user would."""

import re
import shlex
from functools import cache

from hydra.core.override_parser.overrides_parser import OverridesParser
from omegaconf import OmegaConf

import gpuge
from gpuge.cli.arguments import quoted_arguments
from gpuge.cli.config import _member
from gpuge.readers import SOURCES, read_source
from gpuge.system.resources import resource_folder

_PARSER = OverridesParser.create()
_KEY = r"""problem\.[\w.]+=(?:'[^']*'|"[^"]*"|[^\s'"])+"""


@cache
def _yaml(name):
    keys = OmegaConf.to_container(OmegaConf.load(resource_folder("conf") / f"{name}.yaml"))
    if "/roads@_here_" in keys.pop("defaults", ()):
        return keys | _yaml("roads")
    return keys


def read(*words):
    """Return a job's problem, through the command line's quoting, Hydra's grammar and the typed config.

    The rest of the config is not composed.
    """
    overrides = {each.key_or_group: each.value() for each in _PARSER.parse_overrides(quoted_arguments(words))}
    config = OmegaConf.create({"p": None, "problem": _yaml(f"problem/{overrides.pop('problem')}")})
    OmegaConf.set_struct(config, True)
    for key, value in overrides.items():
        OmegaConf.update(config, key, value, merge=False)
    return read_source(_member(config, "problem", SOURCES), config.p)


def offers(message):
    """Return each run of keys in a message, split as a shell would split it."""
    return [shlex.split(run) for run in re.findall(rf"{_KEY}(?: {_KEY})*", str(message))]


def readings(*words, depth=8):
    """Return the job's problem, or every problem that following its messages leads to.

    Each key that a message offers must lead to one.
    """
    try:
        return [read(*words)]
    except gpuge.InputError as error:
        message = str(error)
    found = []
    for keys in offers(message):
        assert depth, message
        if "a further question follows" not in message:
            found.append(read(*words, *keys))
        else:
            further = readings(*words, *keys, depth=depth - 1)
            assert further, (keys, message)
            found += further
    return found


def as_dict(problem):
    """Return each demand point's weight and costs by ID, so that two readings are equal whatever their order."""
    demand = problem.demand.all_ids(problem.n_demand)
    sites = problem.sites.all_ids(problem.n_sites)
    costs = problem.costs.block(slice(None), slice(None))
    return {
        name: (round(float(weight), 6), {site: round(float(cost), 5) for site, cost in zip(sites, row, strict=True)})
        for name, weight, row in zip(demand, problem.weights, costs, strict=True)
    }
