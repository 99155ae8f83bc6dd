"""The genotype-to-phenotype mapping of the paper's grammars, compiled for whole batches, and its inverse."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from gpuge.arrays import Ints
from gpuge.compiled import leaf
from gpuge.errors import InputError, require_whole

MAX_CODON = 2**31 - 1  # Codons are stored as int32.


@dataclass(frozen=True)
class SubsetMapper:
    """Maps genomes to p of n sites as both of the paper's grammars do, without building either.

    At every step both offer the same rules in the same order: the sites after the last median that leave room
    for the medians still to come. A codon is thus the number of sites to skip.
    """

    n: int
    p: int

    def __post_init__(self) -> None:
        require_whole("p", self.p, 1, self.n)

    def __call__(self, genomes: ArrayLike, lengths: ArrayLike | None = None) -> Ints:
        """Return the ascending medians[individuals, p], numbered from 0, of genomes[individuals, codons].

        Each genome wraps at its entry in lengths[individuals], or by default after its last codon.
        """
        codons, used = checked_genomes(genomes, lengths)
        medians = np.empty((len(codons), self.p), np.int32)
        map_subsets(codons, used, self.n, medians)
        return medians

    def inverse(self, medians: ArrayLike) -> Ints:
        """Return genomes[individuals, p] that derive medians[individuals, p], which are distinct and in any order."""
        sites = np.asarray(medians)
        if sites.ndim == 2 and sites.shape[1] == self.p and sites.dtype.kind in "iu":
            skipped = np.diff(np.sort(sites.astype(np.int64)), prepend=-1) - 1
            if (skipped >= 0).all() and (sites < self.n).all():
                return skipped.astype(np.int32)
        raise InputError(f"medians must be [individuals, p={self.p}] distinct sites from 0 to {self.n - 1}")


def checked_genomes(genomes: ArrayLike, lengths: ArrayLike | None) -> tuple[Ints, Ints]:
    """Return genomes[individuals, codons] and lengths[individuals] as int32 arrays that a kernel can read.

    Without `lengths`, every genome has its full length. Anything malformed raises an `InputError`.
    """
    codons = np.asarray(genomes)
    if codons.ndim != 2 or codons.dtype.kind not in "iu" or codons.shape[1] == 0:
        raise InputError(f"genomes is {codons.dtype.name} {codons.shape}; give integers [individuals, codons]")
    individuals, width = codons.shape
    if lengths is None:
        used = np.full(individuals, width)
    else:
        used = np.asarray(lengths)
    if used.shape != (individuals,) or used.dtype.kind not in "iu" or ((used < 1) | (used > width)).any():
        raise InputError(f"lengths must be {individuals} whole numbers from 1 to {width}")
    if individuals and (codons.min() < 0 or (codons.dtype != np.int32 and codons.max() > MAX_CODON)):
        raise InputError(f"genomes holds a codon out of range; give codons from 0 to {MAX_CODON}")
    return np.require(codons, np.int32, ["C", "A", "W"]), np.require(used, np.int32, ["C", "A", "W"])


@leaf
def map_subsets(genomes: Ints, lengths: Ints, n: int, medians: Ints) -> None:
    """Fill medians[individuals, p] with the ascending subsets of n sites that genomes[individuals, codons] derive.

    Each codon, modulo the number of rules at its step, is the number of sites to skip before the next median.
    """
    p = medians.shape[1]
    for individual in range(len(genomes)):
        genome = genomes[individual]
        length = np.uint64(lengths[individual])
        row = medians[individual]
        spare = n - p  # This many sites may still be skipped.
        # The position is unsigned, which spares the loop Numba's test for negative indices.
        position = np.uint64(0)
        for k in range(p):
            # Once no site is spare every later step has one rule, so it is harmless to read a codon for it.
            skip = np.int64(genome[position])
            if skip > spare:
                skip = np.int64(np.uint32(skip) % np.uint32(spare + 1)) if spare else np.int64(0)
            spare -= int(skip)
            row[k] = n - p - spare + k  # The sites skipped so far, and the k medians before this one.
            position += np.uint64(1)
            if position == length:
                position = np.uint64(0)
