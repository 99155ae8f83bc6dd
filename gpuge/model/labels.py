"""The user's names for the parts of a model. No engine needs them except to word a message."""

import math
from dataclasses import dataclass, field

from gpuge.arrays import Ints
from gpuge.errors import listing
from gpuge.model.places import Places


@dataclass(frozen=True, eq=False)
class Labels:
    name: str = "the problem"
    goal: str = "median"
    unit: str = ""
    demand: Places = field(default_factory=Places)
    sites: Places = field(default_factory=Places)
    limit_key: str = ""
    """The setting that the limit on distance comes from."""
    limit: float = math.inf
    """That limit as the user wrote it."""
    separation: str = ""
    """The words that follow "10 sites" in a message about a separation, such as "at least min_separation=5 apart"."""
    rule_words: tuple[str, ...] = ()
    """Each constraint in a planner's words."""

    @property
    def limit_setting(self) -> str:
        """The limit on distance as a key with its value, such as "goal.radius=15 min"."""
        return f"{self.limit_key}={self.limit:g} {self.unit}".strip()

    def of_sites(self, sites: Ints) -> str:
        """Return the IDs of the sites, or of the first few of many, for a message."""
        return listing([self.sites.id(site) for site in sites.tolist()])

    def of_demand(self, points: Ints) -> str:
        """Return the IDs of the demand points, or of the first few of many, for a message."""
        return listing([self.demand.id(point) for point in points.tolist()])
