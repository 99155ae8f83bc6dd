"""The search `cge_large`: the grammar, the loop and the evaluator of `cge`, with operators that suit many sites."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from gpuge.arrays import Ints, Words
from gpuge.errors import require_number
from gpuge.grammar import RuleMapper
from gpuge.grammar.mapper import map_subsets
from gpuge.neighbours.nearby_sites import nearby_sites
from gpuge.search.core.context import Context
from gpuge.search.core.run_result import RunResult
from gpuge.search.evolution.batch_search import BatchSearch
from gpuge.search.evolution.generations import evolve
from gpuge.search.evolution.grammar_evolution import CGE
from gpuge.search.evolution.median_operators import Moves, vary_runs
from gpuge.search.evolution.population import Population

# The sites that count as nearby: about three medians' shares of them, which reaches into the next catchments.
_SHARES = 3
_LEAST_NEARBY = 8
_MOST_NEARBY = 96
# Many survivors keep the different gains that crossover then joins; strong selection keeps the search quick.
_ELITE_SHARE = 0.2


@dataclass(frozen=True)
class CGELarge(BatchSearch):
    """There is no local search: an offspring is changed blindly, and judged only by the evaluator."""

    name: ClassVar[str] = "cge_large"
    takes_rules: ClassVar[bool] = True

    population_size: int = 200
    generations: int | None = 5000
    elite: int | None = None  # None is a fifth of the population.
    tournament: int = 12
    crossover: float = 0.4
    nudge: float = 0.7  # The share of moves that go to a nearby site.
    mutation: float = 0.15  # The chance of a further move, once an offspring differs from its parents.
    restart_every: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        self._as_cge()  # Checks the settings that the two share.
        require_number("search.nudge", self.nudge, 0, 1)
        require_number("search.mutation", self.mutation, 0, 0.99)

    def _as_cge(self) -> CGE:
        return CGE(
            population_size=self.population_size,
            elite=max(1, int(_ELITE_SHARE * self.population_size)) if self.elite is None else self.elite,
            tournament=self.tournament,
            crossover=self.crossover,
            restart_every=self.restart_every,
        )

    def run(self, context: Context) -> list[RunResult]:
        last = self.last_generation(context)
        plan = self._as_cge().plan(context)
        moves = Moves(int(self.tournament), float(self.crossover), float(self.nudge), float(self.mutation))
        breeder = _Breeder(moves, context, plan.mapper if isinstance(plan.mapper, RuleMapper) else None)
        return evolve(plan._replace(codons=context.model.p, breed=breeder), context, last)


class _Breeder:
    """Derives the parents' medians, varies them, and writes the offspring back as genomes."""

    def __init__(self, moves: Moves, context: Context, rules: RuleMapper | None) -> None:
        self._moves = moves
        self._model = context.model
        self._rules = rules
        self._feasible_start = context.feasible_start
        count = min(_SHARES * context.model.n_sites // context.model.p + _LEAST_NEARBY, _MOST_NEARBY)
        self._nearby = nearby_sites(context.model, count, context.deadline.check)

    def __call__(self, old: Population, new: Population, streams: Words, offspring: Ints) -> None:
        p = self._model.p
        elite = new.lengths.shape[1] - offspring.shape[1]
        parents = self._derive(old.genomes.reshape(-1, p), old.lengths.ravel()).reshape(old.genomes.shape)
        vary_runs(parents, old.fitness, self._moves, self._nearby, self._model.rules.status, streams, offspring)
        genomes = new.genomes[:, elite:]
        if self._rules:  # Where a move breaks a rule, the grammar will derive the next site that it allows.
            genomes[:] = self._rules.nearest_genomes(offspring.reshape(-1, p)).reshape(offspring.shape)
        else:  # The paper's grammar derives exactly these offspring from the gaps between their medians.
            genomes[..., 0] = offspring[..., 0]
            genomes[..., 1:] = offspring[..., 1:] - offspring[..., :-1] - 1

    def _derive(self, genomes: Ints, lengths: Ints) -> Ints:
        if self._rules is None:
            map_subsets(genomes, lengths, self._model.n_sites, medians := np.empty_like(genomes))
            return medians
        medians = self._rules(genomes, lengths)
        medians[medians[:, 0] < 0] = np.sort(np.asarray(self._feasible_start))  # For a parent that derives no word.
        return medians
