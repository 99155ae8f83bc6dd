"""How the memetic search makes one offspring: breed, map, improve."""

from typing import NamedTuple

import numpy as np

from gpuge.arrays import Flags, Floats, Ints
from gpuge.grammar import RuleMapper, SubsetMapper
from gpuge.neighbours.lists import Lists, restrict
from gpuge.problem.rules import CLOSED, FREE, Rules
from gpuge.search.relocation import relocate
from gpuge.search.streams import make_streams
from gpuge.search.swaps.interchange import COST, WORK, Answer, make_answer
from gpuge.search.swaps.local_search import reoptimise, settle
from gpuge.search.swaps.recombination import relink
from gpuge.search.swaps.repair import repair

Mapper = SubsetMapper | RuleMapper
_EFFORT = 10  # An offspring's re-optimising reads the core's lists about this many times.


class Core(NamedTuple):
    """The promising sites, to which offspring keep."""

    lists: Lists
    member: Flags  # [sites + 1]
    usage: Floats  # [sites]: how much the relaxed problem opens each.


class Offspring(NamedTuple):
    medians: Ints
    cost: float
    work: float


def make_core(lists: Lists, usage: Floats, savings: Floats, kept: Ints, size: int) -> Core:
    """The `size` sites that the relaxation uses most, the `size` that save most, and those in `kept`."""
    member = np.zeros(len(usage) + 1, np.bool_)
    for merit in usage, savings:
        member[np.argsort(-merit, kind="stable")[:size]] = True
    member[kept] = True
    status = np.where(member[:-1], FREE, CLOSED).astype(np.int8)
    return Core(restrict(lists, status, np.inf) if status.any() else lists, member, usage.copy())


def improve(lists: Lists, rules: Rules, medians: Ints, stop: Flags) -> Offspring | None:
    """Descend to a local optimum over all sites. None if `medians` break the rules beyond repair."""
    answer = make_answer(lists, medians, rules)
    return _offspring(answer) if _settle(lists, answer, stop) else None


def make_offspring(
    core: Core, rules: Rules, mapper: Mapper, parents: Ints | None, seed: int, stop: Flags
) -> Offspring | None:
    """From the genomes parents[2, p]; or, with none, by rounding the relaxed problem's answer at random."""
    lists, stream, rng = core.lists, make_streams([seed])[0], np.random.default_rng(seed)
    if parents is None:
        merit = np.where(core.member[:-1], (core.usage + 1e-9) * rng.uniform(0.3, 1, mapper.n), -1)
        answer = make_answer(lists, np.argsort(-merit, kind="stable")[: mapper.p].astype(np.int32), rules)
    else:
        genomes = parents[[0, 0, 1]]
        relocate(genomes[:1], np.full(1, mapper.p, np.int32), 0.5, stream)
        mutant, mother, father = mapper(genomes)
        answer = make_answer(lists, mutant if mutant[0] >= 0 else mother, rules)
        relink(lists, answer, father, stream, stop)
    if not _settle(lists, answer, stop):
        return None
    appeal = np.cumsum(core.member[:-1] * (np.minimum(core.usage, 0.5) + 0.1 * mapper.p / core.member.sum()))
    reoptimise(lists, answer, appeal, float(_EFFORT * len(lists.site)), stream, stop)
    return _offspring(answer)


def _settle(lists: Lists, answer: Answer, stop: Flags) -> bool:
    movable = np.ones(len(answer.is_open), np.bool_)
    if answer.ledger is not None and not repair(answer.ledger, lists, answer, movable):
        return False
    settle(lists, answer, movable, stop)
    return True


def _offspring(answer: Answer) -> Offspring:
    return Offspring(answer.medians, answer.numbers[COST], answer.numbers[WORK])
