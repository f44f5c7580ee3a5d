"""One year of the engine's allocation, by point, link and area cell in place of by cell alone."""

from collections import defaultdict
from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd
from scipy import sparse

from smokepy.codes.pollutants import COARSE_PM, PM10, PM25
from smokepy.core.arrays import sum_by
from smokepy.core.period import Period
from smokepy.core.postings import Postings
from smokepy.core.types import FloatArray, IntArray
from smokepy.engine.balance import InventoryBalance
from smokepy.engine.matrices import SpeciationMatrix
from smokepy.engine.merge import InventoryCategory
from smokepy.engine.planner import Planner
from smokepy.outputs.sites import Sites

_SECONDS_PER_HOUR = 3600


class Streets:
    def __init__(self, planner: Planner, year: int) -> None:
        compiled, traffic = planner.year(year), planner.allocator.traffic
        balances, category = compiled.balances[0], compiled.plan.categories[0]  # the inventories come first
        assert isinstance(balances, InventoryBalance)
        assert isinstance(category, InventoryCategory)
        assert traffic is not None
        self._books, self._category, self._tally = balances, category, np.zeros(len(balances.terms.year_tally))
        self.allocation, self._terms = balances.allocation, balances.terms
        inventory = self.allocation.inventory
        inside = sum_by(self._terms.row, self._terms.kg, len(inventory)) > 0
        self.sites = Sites.of(inventory, inside, traffic.in_cells(inventory), traffic.links(year), planner.grid)

    def annual_kg(self) -> pd.DataFrame:
        """By site and pollutant. PM10 is fine plus coarse, as in a model's files."""
        inventory, gridding = self.allocation.inventory, self.allocation.gridding
        kept = np.isin(gridding.row, self._terms.row) & (inventory.kg[gridding.row] > 0)
        row = gridding.row[kept]
        pollutant, names = inventory.codes("pollutant")
        shares = self.sites.shares(row, gridding.gridding_rows[gridding.gridding_row[kept]])
        table = pd.DataFrame(
            (_summing(pollutant[row], inventory.kg[row], len(names)) @ shares).toarray().T, None, names
        )
        table = table[inventory.names("pollutant")]
        return with_whole_pm10(table)

    def rates(
        self, mechanism: str, weights: Mapping[str, Mapping[str, float]]
    ) -> Callable[[Period], Callable[[str], FloatArray]]:
        """For some hours of one day, and then for a compound, its g/s as (hour, site).

        ``weights`` has each compound's grams per unit of the mechanism's species.
        """
        terms, speciator = self._terms, SpeciationMatrix(self.allocation.speciation[mechanism])
        kept = np.flatnonzero(terms.kg > 0)
        shares, cells = (
            self.sites.shares(terms.row[kept], terms.gridding_rows[terms.gridding_row[kept]]),
            self.sites.cells,
        )
        matrices: dict[str, dict[int, sparse.csr_array]] = defaultdict(dict)  # time classes by sites
        for name, grams in weights.items():
            per_kg = speciator.amounts @ np.array([grams.get(species, 0.0) for species in speciator.names])
            rate = (terms.kg * per_kg[speciator.split[terms.row]])[kept] / _SECONDS_PER_HOUR
            for modulation in np.unique(terms.modulation[kept]).tolist():
                own = rate * (terms.modulation[kept] == modulation)
                matrices[name][modulation] = _summing(terms.time_class[kept], own, len(terms.calendar)) @ shares

        def during(hours: Period) -> Callable[[str], FloatArray]:
            self._tally += self._category.during(hours, hours.start).tally
            time_shares = terms.calendar.shares(hours, hours.start).T
            changes = [np.ones(len(cells)), *(each.on(hours.start)[cells] for each in terms.modulations)]
            nothing = np.zeros((len(hours), len(cells)))
            return lambda name: sum((time_shares @ each * changes[n] for n, each in matrices[name].items()), nothing)

        return during

    def implied(self, mechanism: str) -> Mapping[str, float]:
        """What the engine's own accounts give of each species, in the hours that `rates` was asked for."""
        return self._books.close(self._tally, Postings())[mechanism]


def with_whole_pm10(by_pollutant: pd.DataFrame) -> pd.DataFrame:
    sizes = by_pollutant.filter([PM25, COARSE_PM])
    rest = by_pollutant.drop(columns=COARSE_PM, errors="ignore")
    return rest.assign(**{PM10: sizes.sum(axis=1)}) if len(sizes.columns) else rest


def _summing(group: IntArray, values: FloatArray, count: int) -> sparse.csr_array:
    used = np.flatnonzero(values)
    return sparse.csr_array((values[used], (group[used], used)), shape=(count, len(group)))
