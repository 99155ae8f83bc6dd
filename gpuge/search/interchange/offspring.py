"""How the memetic search makes one offspring: by randomised rounding or path relinking, and then local search.

Offspring keep to a *core problem*, which has only the sites that the Lagrangian relaxation finds promising.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gpuge.arrays import Flags, Floats, Ints, Words, largest
from gpuge.grammar import RuleMapper, SubsetMapper
from gpuge.model.rules import CLOSED, FREE, SiteRules
from gpuge.neighbours.lists import Lists, restrict
from gpuge.search.core.relocation import relocate
from gpuge.search.core.streams import make_streams
from gpuge.search.interchange.fast_interchange import COST, WORK, SwapState, make_swap_state
from gpuge.search.interchange.local_search import descend_fully, iterated_local_search
from gpuge.search.interchange.recombination import relink
from gpuge.search.interchange.repair import repair

Mapper = SubsetMapper | RuleMapper


@dataclass(frozen=True)
class OffspringTuning:
    mutation_chance: float = 0.5
    """With this chance, one median of the first parent is moved blindly before path relinking."""
    least_rounding_factor: float = 0.3
    """Rounding scales each primal estimate by a random factor from this to 1, so that offspring differ."""
    estimate_offset: float = 1e-9
    """This is added to each primal estimate first, so that the sites which have none come in random order too."""
    passes: int = 10
    """An offspring's iterated local search reads the core's lists about this many times."""
    highest_forcing_weight: float = 0.5
    """That search forces sites in by their primal estimates, cut down to this: higher ones are mostly open already."""
    even_forcing_share: float = 0.1
    """A further weight of this share of p is spread evenly over the core, so that each of its sites may be drawn."""


TUNING = OffspringTuning()


class Core(NamedTuple):
    """The core problem, to whose sites offspring keep."""

    lists: Lists
    """These hold only the core's sites, which keep their numbers."""
    is_member: Flags  # [sites + 1]
    primal_estimate: Floats
    """[sites]: how far the relaxation opens each site."""


class Offspring(NamedTuple):
    """A solution that local search has made, with its cost on the lists and the work that it took."""

    medians: Ints
    cost: float
    work: float


def promising_sites(primal_estimate: Floats, negated_reduced_costs: Floats, kept: Ints, size: int) -> Flags:
    """Return is_member[sites + 1], which marks the sites of a core.

    They are the `size` highest in primal_estimate[sites], the `size` highest in negated_reduced_costs[sites], and the
    `kept` sites.
    """
    is_member = np.zeros(len(primal_estimate) + 1, np.bool_)
    is_member[largest(primal_estimate, size)] = True
    is_member[largest(negated_reduced_costs, size)] = True
    is_member[kept] = True
    return is_member


def make_core(lists: Lists, primal_estimate: Floats, negated_reduced_costs: Floats, kept: Ints, size: int) -> Core:
    """Return the core problem on the sites that `promising_sites` picks."""
    is_member = promising_sites(primal_estimate, negated_reduced_costs, kept, size)
    status = np.where(is_member[:-1], FREE, CLOSED).astype(np.int8)
    if not is_member[:-1].all():
        lists = restrict(lists, status, np.inf)
    return Core(lists, is_member, primal_estimate.copy())


def improve(lists: Lists, rules: SiteRules, medians: Ints, stop: Flags) -> Offspring | None:
    """Return the local optimum that descent reaches from medians[p], or None if they break the rules beyond repair."""
    solution = make_swap_state(lists, medians, rules)
    if _repair_and_descend(lists, solution, stop):
        return _as_offspring(solution)
    return None


def make_offspring(
    core: Core, rules: SiteRules, mapper: Mapper, parents: Ints | None, seed: int, stop: Flags
) -> Offspring | None:
    """Return an offspring of the genomes in parents[2, p], or None if it breaks the rules beyond repair.

    The first parent is mutated, and relinked toward the second. With no parents, the primal estimate is rounded.
    """
    lists = core.lists
    stream = make_streams([seed])[0]
    rng = np.random.default_rng(seed)
    if parents is None:
        solution = make_swap_state(lists, round_at_random(core, mapper.p, rng), rules)
    else:
        genomes = parents[[0, 0, 1]]  # The first copy of the first parent is mutated.
        relocate(genomes[:1], np.full(1, mapper.p, np.int32), TUNING.mutation_chance, stream)
        mutant, first_parent, second_parent = mapper(genomes)
        if mutant[0] < 0:  # The mutated genome maps to no solution.
            mutant = first_parent
        solution = make_swap_state(lists, mutant, rules)
        relink(lists, solution, second_parent, stream, stop)
    return search_core(core, solution, stream, stop)


def round_at_random(core: Core, p: int, rng: np.random.Generator) -> Ints:
    """Return medians[p]: the core's sites whose primal estimates are highest after each is scaled at random."""
    factors = rng.uniform(TUNING.least_rounding_factor, 1, len(core.primal_estimate))
    merit = np.where(core.is_member[:-1], (core.primal_estimate + TUNING.estimate_offset) * factors, -1)
    return np.argsort(-merit, kind="stable")[:p].astype(np.int32)


def search_core(core: Core, solution: SwapState, stream: Words, stop: Flags) -> Offspring | None:
    """Improve the solution by descent and iterated local search. Return None if it breaks the rules beyond repair."""
    if not _repair_and_descend(core.lists, solution, stop):
        return None
    even_weight = TUNING.even_forcing_share * len(solution.medians) / core.is_member.sum()
    chances = np.minimum(core.primal_estimate, TUNING.highest_forcing_weight) + even_weight
    cumulative_chances = np.cumsum(core.is_member[:-1] * chances)
    work = float(TUNING.passes * len(core.lists.site))
    iterated_local_search(core.lists, solution, cumulative_chances, work, stream, stop)
    return _as_offspring(solution)


def _repair_and_descend(lists: Lists, solution: SwapState, stop: Flags) -> bool:
    """Take the solution to a local optimum that satisfies the rules. Return False if it cannot be repaired."""
    movable = np.ones(len(solution.is_open), np.bool_)
    if solution.constraint_state is not None and not repair(solution.constraint_state, lists, solution, movable):
        return False
    descend_fully(lists, solution, movable, stop)
    return True


def _as_offspring(solution: SwapState) -> Offspring:
    return Offspring(solution.medians, solution.totals[COST], solution.totals[WORK])
