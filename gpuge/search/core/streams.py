"""Random streams that compiled code can draw from: SplitMix64 (Steele, Lea and Flood 2014).

A stream is a uint64 array, so it is passed, copied and stored like any other state.
"""

from collections.abc import Sequence

import numpy as np

from gpuge.arrays import Words
from gpuge.compiled import inner

_WORDS_PER_CACHE_LINE = 8  # A stream uses one word, but fills a line so that threads do not slow each other.


def make_streams(seeds: Sequence[int]) -> Words:
    """Return streams[seeds, words], an independent one for each seed."""
    streams = np.zeros((len(seeds), _WORDS_PER_CACHE_LINE), np.uint64)
    streams[:, 0] = [np.random.SeedSequence(seed).generate_state(1, np.uint64)[0] for seed in seeds]
    return streams


@inner
def draw(stream: Words) -> np.uint64:
    """Return the next 64 random bits."""
    stream[0] += np.uint64(0x9E3779B97F4A7C15)
    z = stream[0]
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.uint64(z ^ (z >> np.uint64(31)))


@inner
def uniform(stream: Words) -> float:
    """Return a random number that is at least 0 and below 1."""
    return float(np.int64(draw(stream) >> np.uint64(11))) * 2.0**-53  # The top 53 bits fit a float64 exactly.


@inner
def below(stream: Words, count: int) -> int:
    """Return a random member of `range(count)`, for a count of up to 2**31."""
    # The top 32 bits, read as a fraction of 2**32, are scaled by the count. This needs no division.
    return int(np.int64(((draw(stream) >> np.uint64(32)) * np.uint64(count)) >> np.uint64(32)))
