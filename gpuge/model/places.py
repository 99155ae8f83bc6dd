"""What is known about demand points or sites besides their costs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from gpuge.arrays import Floats


@dataclass(frozen=True, eq=False)
class Places:
    ids: Sequence[str] | None = None  # The IDs as the input spells them. None numbers the places from 1.
    names: Sequence[str] | None = None  # Names for display, which need not be unique.
    points: Floats | None = None  # [places, 2]: x and y, or longitude and latitude.
    geographic: bool = False
    columns: Mapping[str, Sequence[str]] = field(default_factory=dict)  # The input table's columns, by name.

    def id(self, index: int) -> str:
        if self.ids is None:
            return str(index + 1)
        return self.ids[index]

    def name(self, index: int) -> str:
        """Return the place's name, or its ID if it has none."""
        if self.names is not None and self.names[index]:
            return self.names[index]
        return self.id(index)

    def all_ids(self, count: int) -> list[str]:
        """Return the IDs of all the places, of which there are `count`."""
        if self.ids is None:
            return [str(index + 1) for index in range(count)]
        return list(self.ids)
