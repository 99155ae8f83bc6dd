"""What the two interpreters share: reading codons, and the limits of a derivation."""

from collections.abc import Iterable
from numbers import Integral

from gpuge.errors import GpugeError, InputError

MAX_STEPS = 100_000  # A recursive grammar may never end, so by default a derivation gives up after this many steps.


class DerivationError(GpugeError):
    """This genome derives no word within the limits."""


class Codons:
    """A genome that wraps: after its last codon comes its first. With `max_wraps=None` it wraps without limit."""

    def __init__(self, genome: Iterable[int], max_wraps: int | None) -> None:
        self._codons = list(genome)
        if not self._codons or not all(isinstance(codon, Integral) and codon >= 0 for codon in self._codons):
            raise InputError("a genome must be one or more whole numbers, none of them negative")
        self._max_wraps = max_wraps

    def choose(self, position: int, count: int) -> tuple[int, int]:
        """Return which of `count` rules the codon at `position` chooses, and the position of the next codon.

        A lone rule uses up no codon.
        """
        if count == 1:
            return 0, position
        wraps, index = divmod(position, len(self._codons))
        if self._max_wraps is not None and wraps > self._max_wraps:
            raise DerivationError(f"the genome ran out of codons after {self._max_wraps} wraps")
        return int(self._codons[index]) % count, position + 1
