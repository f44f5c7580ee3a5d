"""What the ledger does not tell of a year's sources: the plants, and the profiles that each sector was given."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import pandas as pd

from smokepy.core.allocation import Allocation
from smokepy.core.arrays import group_rows, sum_by

TREATMENTS = ("Surrogate", "Time profile", "Modulation", "Release")
_MOST_PLANTS = 8
_PLANT_COLUMNS = ["pollutant", "plant", "region", "sector", "longitude", "latitude", "kg"]


def largest_plants(allocations: Sequence[Allocation]) -> pd.DataFrame:
    """Each pollutant's largest in the grid, with the year's kilograms and the sector and place of their main stack."""
    tables = []
    for allocation in allocations:
        inventory, gridding = allocation.inventory, allocation.gridding
        kg = inventory.kg * sum_by(gridding.row, gridding.inside, len(inventory))
        rows = np.flatnonzero(inventory.has("source_type", "point") & (kg > 0))
        if len(rows):
            rows = rows[np.argsort(-kg[rows], kind="stable")]
            stacks = inventory.take(rows)
            unnamed = np.where(stacks.has("plant", ""), stacks.source + 1, 0)
            plant, _ = group_rows([*(stacks.codes(key)[0] for key in ("pollutant", "plant", "region")), unnamed])
            first = np.unique(plant, return_index=True)[1]
            tables.append(stacks.rows.iloc[first].assign(kg=sum_by(plant, kg[rows]))[_PLANT_COLUMNS])
    if not tables:
        return pd.DataFrame(columns=_PLANT_COLUMNS)
    ranked = pd.concat(tables).sort_values("kg", ascending=False, kind="stable")
    return ranked.groupby("pollutant", observed=True).head(_MOST_PLANTS)


def treatments(allocations: Sequence[Allocation]) -> dict[str, list[list[str]]]:
    """For each sector and each of `TREATMENTS`, the names of what its sources were given."""
    found: dict[str, list[list[str]]] = defaultdict(lambda: [[] for _ in TREATMENTS])
    for allocation in allocations:
        sector, sectors = allocation.inventory.codes("sector")
        choices = (
            allocation.surrogate,
            allocation.temporal.map(lambda each, _: each.name),
            allocation.modulation.map(lambda each, _: each.name if each else "none"),
            allocation.vertical.map(lambda each, _: each.name),
        )
        for column, choice in enumerate(choices):
            index, names = choice.distinct()
            for row in group_rows([sector, index])[1]:
                found[sectors[sector[row]]][column].append(names[index[row]])
    return dict(found)
