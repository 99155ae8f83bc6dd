"""The searches `ge` and `cge`: grammatical evolution (O'Neill and Ryan), and Christiansen grammar evolution."""

import math
import os
from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar

import numpy as np

from gpuge.errors import InputError, require_choice, require_number, require_whole
from gpuge.grammar import ChristiansenGrammar, ContextFreeGrammar, RuleMapper
from gpuge.grammar.interpreted import InterpretedMapper
from gpuge.grammar.mapper import MAX_CODON
from gpuge.model.rules import CLOSED
from gpuge.search.core.context import Context
from gpuge.search.core.run_result import RunResult
from gpuge.search.evolution.batch_search import BatchSearch
from gpuge.search.evolution.breeding import breed_runs, breed_with_user_operators
from gpuge.search.evolution.generations import evolve
from gpuge.search.evolution.operators import Operators
from gpuge.search.evolution.run_group import EvolutionPlan

# Fusion lengthens a genome, so there is room for it to grow by one codon in every five, and by at least four.
_CODONS_PER_SPARE_CODON = 5
_LEAST_SPARE_CODONS = 4


@dataclass(frozen=True)
class GrammarEvolution(BatchSearch):
    """The settings that `ge` and `cge` share.

    `elite` is the paper's; docs/paper.md explains the other settings, which the paper leaves open.
    """

    name: ClassVar[str]

    elite: int = 2
    tournament: int = 3
    crossover: Any = 0.7
    mutation: Any = 0.4
    elision: float = 0.1
    fusion: float = 0.1
    relocation: float = 0.4
    codons: str = "auto"
    """With auto they are geometric on the paper's grammars, and are chosen by a trial on any other."""
    codon_size: int = 256
    """Uniform codons are drawn from below this number."""
    genome_length: int | None = None
    """The number of codons in a genome of the initial population. With None, it is p."""
    restart_every: int | None = None
    """After this many generations a run keeps only its incumbent, and starts from a new population."""
    grammar: Any = None
    """A grammar in place of the paper's: for GE a ContextFreeGrammar or a BNF file, for CGE a ChristiansenGrammar."""

    def __post_init__(self) -> None:
        super().__post_init__()
        require_whole("search.elite", self.elite, 0, self.population_size - 1)
        require_whole("search.tournament", self.tournament, 1, MAX_CODON)
        for rate in ("crossover", "mutation", "elision", "fusion", "relocation"):
            require_number(f"search.{rate}", self.rate(rate), 0, 1)
        require_choice("search.codons", self.codons, ("auto", "geometric", "uniform"))
        require_whole("search.codon_size", self.codon_size, 1, MAX_CODON)
        for count in "genome_length", "restart_every":
            if getattr(self, count) is not None:
                require_whole(f"search.{count}", getattr(self, count), 1, MAX_CODON // 2)
        kinds: tuple[type, ...] = (ContextFreeGrammar, str, os.PathLike)
        if self.name == "cge":
            kinds = (ChristiansenGrammar,)
        if self.grammar is not None and not isinstance(self.grammar, kinds):
            raise InputError(
                f"search.grammar does not suit search={self.name}; "
                "give search=ge a BNF file or a ContextFreeGrammar, and search=cge a ChristiansenGrammar"
            )

    @property
    def has_custom_grammar(self) -> bool:
        return self.grammar is not None

    def operators(self, n: int, p: int) -> Operators:
        """Return the settings of the genetic operators for a choice of p sites among n."""
        # Geometric codons have this mean, the number of sites between two medians of a uniformly random subset.
        mean_skip = (n - p) / (p + 1)
        codon_scale = 0.0
        if mean_skip:
            codon_scale = 1 / math.log1p(1 / mean_skip)
        return Operators(
            tournament=int(self.tournament),
            crossover=float(self.rate("crossover")),
            mutation=float(self.rate("mutation")),
            elision=float(self.elision),
            fusion=float(self.fusion),
            relocation=float(self.relocation),
            uniform_share=float(self.codons == "uniform"),
            codon_size=int(self.codon_size),
            codon_scale=codon_scale,
        )

    def plan(self, context: Context) -> EvolutionPlan:
        """Return what the generation loop needs for this model: the sizes, the breeding step and the mapper."""
        model = context.model
        mapper: RuleMapper | InterpretedMapper | None = None
        if self.grammar is not None:
            ids = model.labels.sites.all_ids(model.n_sites)
            mapper = InterpretedMapper(self.grammar, ids, model.p, context.deadline.check)
        elif model.rules.active:
            mapper = RuleMapper(model.rules, model.p)
        length = self.genome_length or model.p
        operators = self.operators(int(np.count_nonzero(model.rules.status != CLOSED)), model.p)
        if self.codons == "auto" and isinstance(mapper, InterpretedMapper):
            from gpuge.search.evolution.codon_choice import with_suitable_codons

            operators = with_suitable_codons(operators, mapper, model.n_sites, model.p, length)
        spare_codons = max(_LEAST_SPARE_CODONS, length // _CODONS_PER_SPARE_CODON)
        sites_to_map = 0  # With 0, breeding leaves the mapping to the mapper.
        if mapper is None:
            sites_to_map = model.n_sites
        breed = partial(breed_runs, operators, sites_to_map)
        if any(self.user_operators):
            breed = partial(breed_with_user_operators, self.user_operators, operators, sites_to_map)
        return EvolutionPlan(
            population_size=self.population_size,
            elite=self.elite,
            genome_length=length,
            max_codons=max(model.p, length + spare_codons),
            operators=operators,
            breed=breed,
            mapper=mapper,
            restart_every=self.restart_every,
            initial=self.initial_medians(context),
        )

    def run(self, context: Context) -> list[RunResult]:
        last = self.last_generation(context, self.elite, self.restart_every)
        return evolve(self.plan(context), context, last)


@dataclass(frozen=True)
class GE(GrammarEvolution):
    """Grammatical evolution on the context-free grammar of section 4 of the paper.

    Under rules it has the map of `cge`, which a context-free grammar with a nonterminal for each state would give.
    """

    name: ClassVar[str] = "ge"


@dataclass(frozen=True)
class CGE(GrammarEvolution):
    """Christiansen grammar evolution on the grammar of section 5 of the paper, or on that of the problem's rules."""

    name: ClassVar[str] = "cge"
