"""How the memetic search makes one offspring: breed, map, improve."""

from typing import NamedTuple

import numpy as np

from gpuge.arrays import Flags, Floats, Ints, Words, largest
from gpuge.grammar import RuleMapper, SubsetMapper
from gpuge.model.rules import CLOSED, FREE, SiteRules
from gpuge.neighbours.lists import Lists, restrict
from gpuge.search.core.relocation import relocate
from gpuge.search.core.streams import make_streams
from gpuge.search.interchange.fast_interchange import COST, WORK, SwapState, make_swap_state
from gpuge.search.interchange.local_search import reoptimise, settle
from gpuge.search.interchange.recombination import relink
from gpuge.search.interchange.repair import repair

Mapper = SubsetMapper | RuleMapper
_EFFORT = 10  # An offspring's re-optimising reads the core's lists about this many times.


class Core(NamedTuple):
    """The promising sites, to which offspring keep."""

    lists: Lists
    member: Flags  # [sites + 1]
    primal_estimate: Floats  # [sites]: how much the relaxed problem opens each.


class Offspring(NamedTuple):
    medians: Ints
    cost: float
    work: float


def promising(primal_estimate: Floats, negated_reduced_costs: Floats, kept: Ints, size: int) -> Flags:
    """[sites + 1]: the `size` sites that the relaxation uses most, the `size` that save most, and those in `kept`."""
    member = np.zeros(len(primal_estimate) + 1, np.bool_)
    for merit in primal_estimate, negated_reduced_costs:
        member[largest(merit, size)] = True
    member[kept] = True
    return member


def make_core(lists: Lists, primal_estimate: Floats, negated_reduced_costs: Floats, kept: Ints, size: int) -> Core:
    member = promising(primal_estimate, negated_reduced_costs, kept, size)
    status = np.where(member[:-1], FREE, CLOSED).astype(np.int8)
    return Core(restrict(lists, status, np.inf) if status.any() else lists, member, primal_estimate.copy())


def improve(lists: Lists, rules: SiteRules, medians: Ints, stop: Flags) -> Offspring | None:
    """Descend to a local optimum over all sites. None if `medians` break the rules beyond repair."""
    solution = make_swap_state(lists, medians, rules)
    if _settle(lists, solution, stop):
        return _offspring(solution)
    return None


def make_offspring(
    core: Core, rules: SiteRules, mapper: Mapper, parents: Ints | None, seed: int, stop: Flags
) -> Offspring | None:
    """From the genomes parents[2, p]; or, with none, from the relaxed problem's answer."""
    lists = core.lists
    stream = make_streams([seed])[0]
    rng = np.random.default_rng(seed)
    if parents is None:
        solution = make_swap_state(lists, rounded(core, mapper.p, rng), rules)
    else:
        genomes = parents[[0, 0, 1]]
        relocate(genomes[:1], np.full(1, mapper.p, np.int32), 0.5, stream)
        mutant, mother, father = mapper(genomes)
        solution = make_swap_state(lists, mutant if mutant[0] >= 0 else mother, rules)
        relink(lists, solution, father, stream, stop)
    return develop(core, solution, stream, stop)


def rounded(core: Core, p: int, rng: np.random.Generator) -> Ints:
    """medians[p]: the relaxed problem's answer, rounded at random."""
    merit = np.where(
        core.member[:-1], (core.primal_estimate + 1e-9) * rng.uniform(0.3, 1, len(core.primal_estimate)), -1
    )
    return np.argsort(-merit, kind="stable")[:p].astype(np.int32)


def develop(core: Core, solution: SwapState, stream: Words, stop: Flags) -> Offspring | None:
    """Descend, then re-optimise. None if the answer breaks the rules beyond repair."""
    if not _settle(core.lists, solution, stop):
        return None
    chances = np.minimum(core.primal_estimate, 0.5) + 0.1 * len(solution.medians) / core.member.sum()
    appeal = np.cumsum(core.member[:-1] * chances)
    reoptimise(core.lists, solution, appeal, float(_EFFORT * len(core.lists.site)), stream, stop)
    return _offspring(solution)


def _settle(lists: Lists, solution: SwapState, stop: Flags) -> bool:
    movable = np.ones(len(solution.is_open), np.bool_)
    if solution.constraint_state is not None and not repair(solution.constraint_state, lists, solution, movable):
        return False
    settle(lists, solution, movable, stop)
    return True


def _offspring(solution: SwapState) -> Offspring:
    return Offspring(solution.medians, solution.numbers[COST], solution.numbers[WORK])
