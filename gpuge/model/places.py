"""What is known about demand points or sites besides their costs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from gpuge.arrays import Floats


@dataclass(frozen=True, eq=False)
class Places:
    ids: Sequence[str] | None = None  # As the input spells them. None numbers the places from 1.
    names: Sequence[str] | None = None  # For display; they need not be unique.
    points: Floats | None = None  # [places, 2]: x and y, or longitude and latitude.
    geographic: bool = False
    columns: Mapping[str, Sequence[str]] = field(default_factory=dict)  # Of the table that they came from.

    def id(self, index: int) -> str:
        return str(index + 1) if self.ids is None else self.ids[index]

    def name(self, index: int) -> str:
        return (self.names is not None and self.names[index]) or self.id(index)

    def all_ids(self, count: int) -> list[str]:
        return [str(index + 1) for index in range(count)] if self.ids is None else list(self.ids)
