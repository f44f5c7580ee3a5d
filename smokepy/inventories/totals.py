"""Totals by region, sector and pollutant, and which of them hold a plant."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from smokepy.codes.regions import region_lineage
from smokepy.codes.sectors import sector_lineage, sector_scheme
from smokepy.core.arrays import IntArray, sum_by
from smokepy.core.inventory import Inventory

Key = tuple[str, ...]
_KEY = ("region", "sector", "pollutant")


def keys_of(inventory: Inventory, columns: Sequence[str] = _KEY) -> tuple[IntArray, IntArray, list[Key]]:
    """Each row's group by some columns, one row of each group, and its key."""
    group, first = inventory.grouped(*columns)
    return group, first, list(inventory.rows[list(columns)].iloc[first].itertuples(index=False, name=None))


class Totals:
    def __init__(self, inventory: Inventory) -> None:
        self.group, first, self.keys = keys_of(inventory)
        self.rows = inventory.take(first)
        self.kg = sum_by(self.group, inventory.kg, len(first))
        self._exact: dict[Key, list[int]] = defaultdict(list)
        self._within: dict[Key, list[int]] = defaultdict(list)
        self._schemes: dict[tuple[str, str], set[str]] = defaultdict(set)
        for position, (region, sector, pollutant) in enumerate(self.keys):
            self._exact[region, sector, pollutant].append(position)
            for wider_region in region_lineage(region):
                self._schemes[wider_region, pollutant].add(sector_scheme(sector))
                for wider_sector in sector_lineage(sector):
                    self._within[wider_region, wider_sector, pollutant].append(position)

    def holding(self, region: str, sector: str, pollutant: str) -> list[int]:
        """The nearest total that holds a plant; failing that, the finer totals that it may belong to."""
        sectors = [*sector_lineage(sector), "total"]
        for wider_region in region_lineage(region):
            for name in sectors:
                if found := self._exact.get((wider_region, name, pollutant)):
                    return found
            for name in sectors:
                found = self._within.get((wider_region, name, pollutant), [])
                # A wider sector's finer totals may be of another kind: livestock is not taken out of crops.
                if found := [each for each in found if name == sector or self.keys[each][1] in sectors]:
                    return found
        return []

    def kg_of(self, region: str, sector: str, pollutant: str) -> float:
        return float(np.sum(self.kg[self.holding(region, sector, pollutant)]))

    def schemes(self, region: str, pollutant: str) -> set[str]:
        """The sector schemes in which the region reports the pollutant; none if it does not."""
        found = (self._schemes.get((wider, pollutant)) for wider in region_lineage(region))
        return next(filter(None, found), set())
