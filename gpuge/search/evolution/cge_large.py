"""The search `cge_large`: Christiansen grammar evolution with operators that suit many sites.

The grammar, the generation loop and the evaluator are those of `cge`.
"""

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
from gpuge.search.evolution.median_operators import MedianOperators, vary_runs
from gpuge.search.evolution.population import Population

# A median's catchment has n / p sites on average. A site's list of nearby sites holds this many times as many, so
# that it reaches the next catchments.
_NEARBY_MEDIAN_SHARES = 3
_SPARE_NEARBY_SITES = 8  # The list has this many sites more, which matters where most sites are medians.
_MOST_NEARBY_SITES = 96  # No list is longer than this.
# Many survivors keep the different gains that crossover then joins; strong selection keeps the search quick.
_ELITE_SHARE = 0.2
_HIGHEST_MUTATION = 0.99  # At a probability of 1, the moves of one offspring would never end.


@dataclass(frozen=True)
class CGELarge(BatchSearch):
    """Christiansen grammar evolution whose crossover and mutation change only a few medians at a time.

    There is no local search: an offspring is changed blindly, and judged only by the evaluator.
    """

    name: ClassVar[str] = "cge_large"
    takes_rules: ClassVar[bool] = True

    population_size: int = 200
    generations: int | None = 5000
    elite: int | None = None  # With None, it is a fifth of the population.
    tournament: int = 12
    crossover: float = 0.4
    nudge: float = 0.7  # This share of the mutations moves a median to a nearby site, and the rest to any site.
    mutation: float = 0.15  # An offspring that already differs from its parents moves again with this probability.
    restart_every: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        self._as_cge()  # This checks the settings that the two share.
        require_number("search.nudge", self.nudge, 0, 1)
        require_number("search.mutation", self.mutation, 0, _HIGHEST_MUTATION)

    def _as_cge(self) -> CGE:
        """Return the `cge` search that has the same population, selection, crossover rate and restarts."""
        elite = self.elite
        if elite is None:
            elite = max(1, int(_ELITE_SHARE * self.population_size))
        return CGE(
            population_size=self.population_size,
            elite=elite,
            tournament=self.tournament,
            crossover=self.crossover,
            restart_every=self.restart_every,
        )

    def run(self, context: Context) -> list[RunResult]:
        last = self.last_generation(context)
        plan = self._as_cge().plan(context)
        operators = MedianOperators(
            int(self.tournament), float(self.crossover), float(self.nudge), float(self.mutation)
        )
        rule_mapper = None
        if isinstance(plan.mapper, RuleMapper):
            rule_mapper = plan.mapper
        breeder = _MedianBreeder(operators, context, rule_mapper)
        return evolve(plan._replace(max_codons=context.model.p, breed=breeder), context, last)


class _MedianBreeder:
    """Derives the parents' medians, varies them, and writes the offspring back as genomes."""

    def __init__(self, operators: MedianOperators, context: Context, rule_mapper: RuleMapper | None) -> None:
        model = context.model
        self._operators = operators
        self._model = model
        self._rule_mapper = rule_mapper
        self._feasible_start = context.feasible_start
        count = min(_NEARBY_MEDIAN_SHARES * model.n_sites // model.p + _SPARE_NEARBY_SITES, _MOST_NEARBY_SITES)
        self._nearby = nearby_sites(model, count, context.deadline.check)

    def __call__(self, population: Population, successor: Population, streams: Words, offspring: Ints) -> None:
        """Fill offspring[runs, offspring, p] with new medians, and put their genomes after the elite of `successor`."""
        p = self._model.p
        elite = successor.lengths.shape[1] - offspring.shape[1]
        parents = self._derive(population.genomes.reshape(-1, p), population.lengths.ravel())
        parents = parents.reshape(population.genomes.shape)
        status = self._model.rules.status
        vary_runs(parents, population.fitness, self._operators, self._nearby, status, streams, offspring)
        genomes = successor.genomes[:, elite:]
        if self._rule_mapper:  # Where a move breaks a rule, the grammar will derive the next site that it allows.
            genomes[:] = self._rule_mapper.nearest_genomes(offspring.reshape(-1, p)).reshape(offspring.shape)
        else:  # The paper's grammar derives exactly these offspring from the gaps between their medians.
            genomes[..., 0] = offspring[..., 0]
            genomes[..., 1:] = offspring[..., 1:] - offspring[..., :-1] - 1

    def _derive(self, genomes: Ints, lengths: Ints) -> Ints:
        """Return the ascending medians[individuals, p] of genomes[individuals, p].

        A genome that derives no word gets the feasible start.
        """
        if self._rule_mapper is None:
            medians = np.empty_like(genomes)
            map_subsets(genomes, lengths, self._model.n_sites, medians)
            return medians
        medians = self._rule_mapper(genomes, lengths)
        is_invalid = medians[:, 0] < 0
        medians[is_invalid] = np.sort(np.asarray(self._feasible_start))
        return medians
