"""A quick test for repeated text: sorting hashes is ten times as fast as Arrow's table of strings."""

from typing import Any

import numpy as np

from gpuge.arrays import Ints, Words
from gpuge.compiled import leaf
from gpuge.readers.tables.cells import string_buffers

_FEWEST_HASHED = 50_000  # A shorter column is left to Arrow.


def may_repeat(texts: Any) -> bool:
    """Return whether an Arrow column of text may have a repeat. It is false only if all the strings differ."""
    if len(texts) < _FEWEST_HASHED:
        return True
    hashes = np.empty(len(texts), np.uint64)
    done = 0
    for chunk in filter(len, texts.chunks):
        bounds, letters = string_buffers(chunk)
        _hash(bounds, letters, hashes[done : done + len(chunk)])
        done += len(chunk)
    hashes.sort()
    return bool((hashes[1:] == hashes[:-1]).any())


@leaf
def _hash(bounds: Ints, letters: Ints, hashes: Words) -> None:
    """Fill hashes[cells] with the 64-bit FNV-1a hash of each cell's bytes, which lie between its two `bounds`."""
    for row in range(len(hashes)):
        value = np.uint64(0xCBF29CE484222325)
        for at in range(bounds[row], bounds[row + 1]):
            value = (value ^ np.uint64(letters[at])) * np.uint64(0x100000001B3)
        hashes[row] = value
