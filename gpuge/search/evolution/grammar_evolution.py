"""The searches `ge` and `cge`, and their settings."""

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
from gpuge.search.evolution.breeding import breed_runs
from gpuge.search.evolution.generations import evolve
from gpuge.search.evolution.operators import Operators
from gpuge.search.evolution.run_group import Plan


@dataclass(frozen=True)
class GrammarEvolution(BatchSearch):
    """`elite` is the paper's; docs/paper.md explains the other settings, which the paper leaves open."""

    name: ClassVar[str]

    elite: int = 2
    tournament: int = 3
    crossover: float = 0.7
    mutation: float = 0.4
    elision: float = 0.1
    fusion: float = 0.1
    relocation: float = 0.4
    codons: str = "geometric"
    codon_size: int = 256  # For uniform codons.
    genome_length: int | None = None  # At the start; None is p.
    restart_every: int | None = None  # Generations after which a run keeps only its record and starts afresh.
    grammar: Any = (
        None  # Instead of the paper's: for GE a ContextFreeGrammar or BNF file, for CGE a ChristiansenGrammar.
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        require_whole("search.elite", self.elite, 0, self.population_size - 1)
        require_whole("search.tournament", self.tournament, 1, MAX_CODON)
        for rate in ("crossover", "mutation", "elision", "fusion", "relocation"):
            require_number(f"search.{rate}", getattr(self, rate), 0, 1)
        require_choice("search.codons", self.codons, ("geometric", "uniform"))
        require_whole("search.codon_size", self.codon_size, 1, MAX_CODON)
        for count in "genome_length", "restart_every":
            if getattr(self, count) is not None:
                require_whole(f"search.{count}", getattr(self, count), 1, MAX_CODON // 2)
        kinds = (ChristiansenGrammar,) if self.name == "cge" else (ContextFreeGrammar, str, os.PathLike)
        if self.grammar is not None and not isinstance(self.grammar, kinds):
            raise InputError(
                f"search.grammar does not suit search={self.name}; "
                "give search=ge a BNF file or a ContextFreeGrammar, and search=cge a ChristiansenGrammar"
            )

    @property
    def has_custom_grammar(self) -> bool:
        return self.grammar is not None

    def operators(self, n: int, p: int) -> Operators:
        # The mean number of sites between two medians of a uniformly random subset.
        mean_skip = (n - p) / (p + 1)
        rates = (self.crossover, self.mutation, self.elision, self.fusion, self.relocation)
        crossover, mutation, elision, fusion, relocation = map(float, rates)
        size = int(self.codon_size) if self.codons == "uniform" else 0
        scale = 1 / math.log1p(1 / mean_skip) if mean_skip else 0.0
        return Operators(int(self.tournament), crossover, mutation, elision, fusion, relocation, size, scale)

    def plan(self, context: Context) -> Plan:
        model = context.model
        mapper: RuleMapper | InterpretedMapper | None = None
        if self.grammar is not None:
            ids = model.labels.sites.all_ids(model.n_sites)
            mapper = InterpretedMapper(self.grammar, ids, model.p, context.deadline.check)
        elif model.rules.active:
            mapper = RuleMapper(model.rules, model.p)
        length = self.genome_length or model.p
        operators = self.operators(int(np.count_nonzero(model.rules.status != CLOSED)), model.p)
        return Plan(
            population_size=self.population_size,
            elite=self.elite,
            genome_length=length,
            codons=max(model.p, length + max(4, length // 5)),  # Room for fusion.
            operators=operators,
            breed=partial(breed_runs, operators, model.n_sites if mapper is None else 0),
            mapper=mapper,
            restart_every=self.restart_every,
        )

    def run(self, context: Context) -> list[RunResult]:
        last = self.last_generation(context)
        return evolve(self.plan(context), context, last)


@dataclass(frozen=True)
class GE(GrammarEvolution):
    """Evolution on the context-free grammar of section 4."""

    name: ClassVar[str] = "ge"


@dataclass(frozen=True)
class CGE(GrammarEvolution):
    """Evolution on the Christiansen grammar of section 5, or on that of the problem's rules."""

    name: ClassVar[str] = "cge"
    takes_rules: ClassVar[bool] = True
