"""How the memetic search makes one offspring: breed, map, improve."""

from typing import NamedTuple

import numpy as np

from gpuge.arrays import Flags, Floats, Ints, Words, largest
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


def promising(usage: Floats, savings: Floats, kept: Ints, size: int) -> Flags:
    """[sites + 1]: the `size` sites that the relaxation uses most, the `size` that save most, and those in `kept`."""
    member = np.zeros(len(usage) + 1, np.bool_)
    for merit in usage, savings:
        member[largest(merit, size)] = True
    member[kept] = True
    return member


def make_core(lists: Lists, usage: Floats, savings: Floats, kept: Ints, size: int) -> Core:
    member = promising(usage, savings, kept, size)
    status = np.where(member[:-1], FREE, CLOSED).astype(np.int8)
    return Core(restrict(lists, status, np.inf) if status.any() else lists, member, usage.copy())


def improve(lists: Lists, rules: Rules, medians: Ints, stop: Flags) -> Offspring | None:
    """Descend to a local optimum over all sites. None if `medians` break the rules beyond repair."""
    answer = make_answer(lists, medians, rules)
    return _offspring(answer) if _settle(lists, answer, stop) else None


def make_offspring(
    core: Core, rules: Rules, mapper: Mapper, parents: Ints | None, seed: int, stop: Flags
) -> Offspring | None:
    """From the genomes parents[2, p]; or, with none, from the relaxed problem's answer."""
    lists, stream, rng = core.lists, make_streams([seed])[0], np.random.default_rng(seed)
    if parents is None:
        answer = make_answer(lists, rounded(core, mapper.p, rng), rules)
    else:
        genomes = parents[[0, 0, 1]]
        relocate(genomes[:1], np.full(1, mapper.p, np.int32), 0.5, stream)
        mutant, mother, father = mapper(genomes)
        answer = make_answer(lists, mutant if mutant[0] >= 0 else mother, rules)
        relink(lists, answer, father, stream, stop)
    return develop(core, answer, stream, stop)


def rounded(core: Core, p: int, rng: np.random.Generator) -> Ints:
    """medians[p]: the relaxed problem's answer, rounded at random."""
    merit = np.where(core.member[:-1], (core.usage + 1e-9) * rng.uniform(0.3, 1, len(core.usage)), -1)
    return np.argsort(-merit, kind="stable")[:p].astype(np.int32)


def develop(core: Core, answer: Answer, stream: Words, stop: Flags) -> Offspring | None:
    """Descend, then re-optimise. None if the answer breaks the rules beyond repair."""
    if not _settle(core.lists, answer, stop):
        return None
    chances = np.minimum(core.usage, 0.5) + 0.1 * len(answer.medians) / core.member.sum()
    appeal = np.cumsum(core.member[:-1] * chances)
    reoptimise(core.lists, answer, appeal, float(_EFFORT * len(core.lists.site)), stream, stop)
    return _offspring(answer)


def _settle(lists: Lists, answer: Answer, stop: Flags) -> bool:
    movable = np.ones(len(answer.is_open), np.bool_)
    if answer.ledger is not None and not repair(answer.ledger, lists, answer, movable):
        return False
    settle(lists, answer, movable, stop)
    return True


def _offspring(answer: Answer) -> Offspring:
    return Offspring(answer.medians, answer.numbers[COST], answer.numbers[WORK])
