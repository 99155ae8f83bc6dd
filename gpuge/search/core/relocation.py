"""Relocation: the one operator on genomes that grammar evolution and the interchange engine share."""

import numpy as np

from gpuge.arrays import Ints, Words
from gpuge.compiled import leaf
from gpuge.grammar.mapper import MAX_CODON
from gpuge.search.core.streams import below, uniform


@leaf
def relocate(genomes: Ints, lengths: Ints, rate: float, stream: Words) -> None:
    """In that share of genomes[individuals, codons], merge two neighbouring codons and split one.

    A codon is the number of sites that are skipped before the next median, so changing one shifts every later median.
    Merging two drops a median, and splitting one adds a median at a skipped site. Together they move a single median
    to a random site and leave the others in place. The paper does not have this operator.
    """
    for individual in range(len(genomes)):
        genome = genomes[individual]
        last = lengths[individual] - 1
        if uniform(stream) >= rate or last == 0:
            continue
        # Drop a median. The next codon now also skips that site and those before it.
        gone = below(stream, last)
        genome[gone + 1] = min(np.int64(genome[gone]) + genome[gone + 1] + 1, MAX_CODON)
        for k in range(gone, last):
            genome[k] = genome[k + 1]
        # Draw one of the skipped sites, and find the codon that skips it.
        skipped = 0
        for k in range(last):
            skipped += int(genome[k])
        offset = below(stream, min(skipped, MAX_CODON))
        place = 0
        while offset >= genome[place]:
            offset -= genome[place]
            place += 1
        # Split that codon in two, around the new median.
        for k in range(last, place, -1):
            genome[k] = genome[k - 1]
        genome[place] = offset
        genome[place + 1] -= offset + 1
