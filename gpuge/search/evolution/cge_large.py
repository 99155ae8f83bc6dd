"""The search `cge_large`: Christiansen grammar evolution with operators that suit many sites.

The grammar, the generation loop and the evaluator are those of `cge`.
"""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from gpuge.arrays import Floats, Ints, Words
from gpuge.errors import require_number
from gpuge.grammar import RuleMapper
from gpuge.grammar.mapper import map_subsets
from gpuge.neighbours.nearby_sites import nearby_sites
from gpuge.search.core.context import Context
from gpuge.search.core.run_result import RunResult
from gpuge.search.evolution.batch_search import BatchSearch
from gpuge.search.evolution.generations import evolve
from gpuge.search.evolution.grammar_evolution import CGE
from gpuge.search.evolution.median_operators import MedianOperators, cross_each, mutate_each, vary_runs
from gpuge.search.evolution.population import Population
from gpuge.search.evolution.repair import with_allowed_sites
from gpuge.search.evolution.run_group import EvolutionPlan
from gpuge.search.evolution.user_operators import UserOperators

# A median's catchment has n / p sites on average. A site's list of nearby sites holds this many times as many, so
# that it reaches the next catchments.
_NEARBY_MEDIAN_SHARES = 3
_SPARE_NEARBY_SITES = 8  # The list has this many sites more, which matters where most sites are medians.
_MOST_NEARBY_SITES = 96  # No list is longer than this.
# A leader's moves stay within two catchments, since further ones are seldom accepted.
_LEADER_MEDIAN_SHARES = 2
_SPARE_LEADER_SITES = 4
_LEAST_ANNEALED = 5  # A leader needs four mutants, for their losses to have a quartile.
# Many survivors keep the different gains that crossover then joins; strong selection keeps the search quick.
_ELITE_SHARE = 0.2
_HIGHEST_MUTATION = 0.99  # At a probability of 1, the moves of one offspring would never end.


@dataclass(frozen=True)
class CGELarge(BatchSearch):
    """Christiansen grammar evolution whose crossover and mutation change only a few medians at a time.

    No offspring is improved by local search: each is changed blindly, and judged only by the evaluator. It is a hybrid
    all the same, as most offspring serve to anneal one individual. With `annealing=0` all are bred from the best.
    """

    name: ClassVar[str] = "cge_large"

    population_size: int = 200
    generations: int | None = 5000
    elite: int | None = None  # With None, it is a fifth of the population.
    tournament: int = 12
    crossover: Any = 0.4
    nudge: float = 0.7  # This share of the mutations moves a median to a nearby site, and the rest to any site.
    mutation: Any = 0.15  # An offspring that already differs from its parents moves again with this probability.
    restart_every: int | None = None
    annealing: float = 0.75  # This share of the offspring are a leader and its mutants; see leader_annealing.py.

    def __post_init__(self) -> None:
        super().__post_init__()
        self._as_cge()  # This checks the settings that the two share.
        require_number("search.nudge", self.nudge, 0, 1)
        require_number("search.annealing", self.annealing, 0, 1)
        require_number("search.mutation", self.rate("mutation"), 0, _HIGHEST_MUTATION)

    def _as_cge(self) -> CGE:
        """Return the `cge` search that has the same population, selection, crossover rate and restarts."""
        elite = self.elite
        if elite is None:
            elite = max(1, int(_ELITE_SHARE * self.population_size))
        return CGE(
            population_size=self.population_size,
            elite=elite,
            tournament=self.tournament,
            crossover=self.rate("crossover"),
            restart_every=self.restart_every,
        )

    def plan(self, context: Context) -> EvolutionPlan:
        """Return the plan of `cge`, with this search's breeding step."""
        plan = self._as_cge().plan(context)
        rates = self.rate("crossover"), self.nudge, self.rate("mutation")
        operators = MedianOperators(int(self.tournament), *map(float, rates))
        rule_mapper = None
        if isinstance(plan.mapper, RuleMapper):
            rule_mapper = plan.mapper
        annealed = int(self.annealing * (plan.population_size - plan.elite))
        if annealed < _LEAST_ANNEALED or any(self.user_operators):
            annealed = 0
        breeder = _MedianBreeder(operators, self.user_operators, annealed, context, rule_mapper)
        return plan._replace(max_codons=context.model.p, breed=breeder)

    def run(self, context: Context) -> list[RunResult]:
        last = self.last_generation(context, self._as_cge().elite, self.restart_every)
        return evolve(self.plan(context), context, last)


class _MedianBreeder:
    """Derives the parents' medians, varies them, and writes the offspring back as genomes."""

    def __init__(
        self,
        operators: MedianOperators,
        user: UserOperators,
        annealed: int,
        context: Context,
        rule_mapper: RuleMapper | None,
    ) -> None:
        model = context.model
        self._operators = operators
        self._user = user
        self._annealed = annealed  # A run's first offspring, so many, are its leader and the leader's mutants.
        self._model = model
        self._rule_mapper = rule_mapper
        self._feasible_start = context.feasible_start
        count = min(_NEARBY_MEDIAN_SHARES * model.n_sites // model.p + _SPARE_NEARBY_SITES, _MOST_NEARBY_SITES)
        self._nearby = nearby_sites(model, count, context.deadline.check)
        self._nearest = self._nearby[:, : _LEADER_MEDIAN_SHARES * model.n_sites // model.p + _SPARE_LEADER_SITES].copy()

    def __call__(
        self, population: Population, successor: Population, streams: Words, offspring: Ints, progress: float
    ) -> None:
        """Fill offspring[runs, offspring, p] with new medians, and put their genomes after the elite of `successor`."""
        p = self._model.p
        elite = successor.lengths.shape[1] - offspring.shape[1]
        parents = self._derive(population.genomes.reshape(-1, p), population.lengths.ravel())
        parents = parents.reshape(population.genomes.shape)
        if any(self._user):
            for run, stream in enumerate(streams):
                self._vary_with_user_operators(parents[run], population.fitness[run], stream, offspring[run])
        else:
            status = self._model.rules.status
            varied = np.empty_like(offspring[:, self._annealed :])
            vary_runs(parents, population.fitness, self._operators, self._nearby, status, streams, varied)
            offspring[:, self._annealed :] = varied
        if self._annealed:
            from gpuge.search.evolution.leader_annealing import Annealing, anneal

            annealing = Annealing(elite, progress, self._operators.nudge, self._nearest, self._model.rules.status)
            marks = np.empty(self._model.n_sites, np.int8)
            for run, stream in enumerate(streams):
                children = offspring[run, : self._annealed]
                anneal(annealing, parents[run], population.fitness[run], stream, marks, children)
        genomes = successor.genomes[:, elite:]
        if self._rule_mapper:  # Where a move breaks a rule, the grammar will derive the next site that it allows.
            genomes[:] = self._rule_mapper.nearest_genomes(offspring.reshape(-1, p)).reshape(offspring.shape)
        else:  # The paper's grammar derives exactly these offspring from the gaps between their medians.
            genomes[..., 0] = offspring[..., 0]
            genomes[..., 1:] = offspring[..., 1:] - offspring[..., :-1] - 1

    def _vary_with_user_operators(self, medians: Ints, fitness: Floats, stream: Words, children: Ints) -> None:
        """Fill one run's children[offspring, p] from its medians[individuals, p], one operator at a time."""
        user = self._user
        sites = self._model.n_sites
        status = self._model.rules.status
        marks = np.zeros(sites, np.int8)
        parents = user.parents(fitness, 2 * len(children), self._operators.tournament, stream)
        if user.crossover:
            children[:] = with_allowed_sites(user.crossed(medians, parents, sites, stream), status, stream)
        else:
            cross_each(medians, parents, self._operators.crossover, self._nearby, stream, marks, children)
        if user.mutation:
            children[:] = with_allowed_sites(user.mutated(children, sites, stream), status, stream)
        else:
            is_new = (children[:, None] != medians[parents.reshape(-1, 2)]).any(axis=2).all(axis=1)
            mutate_each(children, is_new, self._operators, self._nearby, status, stream, marks)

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
