"""Biogenic emissions as a part of a plan."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from smokepy.biogenic.standard import POLLUTANTS
from smokepy.config.mechanisms import mechanism
from smokepy.config.model import Config
from smokepy.core.arrays import FloatArray
from smokepy.core.errors import cause_and_remedy
from smokepy.core.inventory import Inventory
from smokepy.core.period import Period
from smokepy.core.postings import EMITTED, Postings
from smokepy.core.profiles import Species
from smokepy.engine.category import Group, OutputSelection
from smokepy.engine.vegetation_weather import Vegetation
from smokepy.io.files import digest

COMPUTED = "computed"
_LABELS = {"inventory": "biogenic", "source_type": "biogenic", "region": "", "sector": "snap:11"}
_VALUES_PER_CELL = 8


class VegetationCategory:
    """It keeps its own books: what it computes is what it emits."""

    depth = _VALUES_PER_CELL

    def __init__(self, vegetation: Vegetation, config: Config, selections: Sequence[OutputSelection]) -> None:
        self.vegetation = vegetation
        ignored = {name.casefold() for name in config.ignore_pollutants or ()}
        self.wanted = np.array([name.casefold() not in ignored for name in POLLUTANTS])
        pollutants = [name for name, wanted in zip(POLLUTANTS, self.wanted, strict=True) if wanted]
        self.amounts = {
            selection.mechanism: _amounts_per_kg(selection.mechanism, config, pollutants) for selection in selections
        }
        self.digest = digest(vegetation, vegetation.weather.specs, self.amounts)

    def species(self, selection: OutputSelection) -> Sequence[Species]:
        return (
            []
            if selection.stacks == "fractions"
            else [species for species, _ in self.amounts[selection.mechanism].values()]
        )

    def groups(self, selection: OutputSelection) -> set[Group]:
        return {tuple(_LABELS[axis] for axis in selection.by)}

    def is_elevated(self, selection: OutputSelection) -> bool:
        return False

    def stacks(self, selection: OutputSelection) -> pd.DataFrame:
        return pd.DataFrame()

    def files(self, period: Period) -> Sequence[Path]:
        return self.vegetation.files(period)

    def during(self, period: Period, file_day: np.datetime64) -> "_VegetationHours":
        return _VegetationHours(self, self.vegetation.rates(period))

    def close(
        self, tally: FloatArray, periods: Sequence[Period], postings: Postings
    ) -> Mapping[str, Mapping[str, float]]:
        inventory = Inventory.from_rows(pd.DataFrame(_LABELS | {"pollutant": POLLUTANTS, "kg": tally * self.wanted}))
        postings.post(COMPUTED, inventory, inventory.kg, "from land cover and weather")
        postings.post(EMITTED, inventory, inventory.kg)
        return {
            name: {species: float(per_kg @ tally) for species, (_, per_kg) in amounts.items()}
            for name, amounts in self.amounts.items()
        }


def _amounts_per_kg(name: str, config: Config, pollutants: Sequence[str]) -> dict[str, tuple[Species, FloatArray]]:
    """Each species, with what a kilogram of each of `POLLUTANTS` gives of it."""
    try:
        chosen = mechanism(name, config.mechanisms, pollutants, with_sizes=False)
    except ValueError as error:
        raise config.error(*cause_and_remedy(error), "mechanism") from None
    amounts = {species.name: (species, np.zeros(len(POLLUTANTS))) for species in chosen.species_of(pollutants)}
    for pollutant in pollutants:
        split = chosen.split(pollutant, _LABELS["sector"])
        if split is None:
            remedy = "Give it rows in the mechanism's table, or list it under `ignore_pollutants`."
            raise config.error(f'mechanism "{name}" has no split for {pollutant}.', remedy, "biogenic")
        for species, amount in split.amounts:
            amounts[species][1][POLLUTANTS.index(pollutant)] = amount
    return dict(amounts)


@dataclass(frozen=True)
class _VegetationHours:
    category: VegetationCategory
    kg: FloatArray  # (pollutant, hour, cell)

    @property
    def tally(self) -> FloatArray:
        return np.asarray(self.kg.sum(axis=(1, 2)))

    def layers_used(self, selection: OutputSelection, group: Group, species: str) -> int:
        return int(group in self.category.groups(selection) and species in self.category.amounts[selection.mechanism])

    def add(self, selection: OutputSelection, group: Group, species: str, into: FloatArray) -> None:
        if self.layers_used(selection, group, species):
            per_kg = self.category.amounts[selection.mechanism][species][1] / 3600
            rates = sum(amount * kg for amount, kg in zip(per_kg, self.kg, strict=True) if amount)
            into[:, 0, self.category.vegetation.standard.cells] += rates

    def stack_rates(self, selection: OutputSelection, species: str) -> FloatArray:
        return np.zeros((self.kg.shape[1], 0))

    def stack_fractions(self, layers: int) -> FloatArray:
        return np.zeros((self.kg.shape[1], layers, 0))
