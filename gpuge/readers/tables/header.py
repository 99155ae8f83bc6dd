"""Finds a table's header below any titles and notes."""

from collections import Counter
from collections.abc import Sequence

from gpuge.errors import InputError
from gpuge.readers.tables.numbers import MISSING, is_number
from gpuge.readers.tables.table import plain
from gpuge.readers.vocabulary import KNOWN


def header_row(rows: Sequence[Sequence[str]], source: str) -> int:
    """The header's index among a file's first rows, whose cells are trimmed."""
    counts = [sum(map(bool, row)) for row in rows]
    if not any(counts):
        raise InputError(f"{source}: the table is empty; save it again with its header and rows")
    tally = Counter(count for count in counts if count > 1) or Counter([1])
    usual = max(tally, key=lambda count: (tally[count], count))
    # The corner of a cost table is often blank.
    full = [at for at, row in enumerate(rows) if counts[at] and counts[at] + (not row[0]) >= usual]
    worded = []
    for at in full:
        if any(is_number(cell) or (cell and cell.lower() in MISSING) for cell in rows[at]):
            break
        worded.append(at)
    if len(worded) in (0, len(full)) or len(worded) > 3:
        return full[0]
    # A title can have as many commas as the header, and a row of units can follow it.
    return max(worded, key=lambda at: (sum(plain(cell) in KNOWN for cell in rows[at]), at))
