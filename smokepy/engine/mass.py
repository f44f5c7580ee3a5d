"""The plan's door for reports and figures: each pollutant's mass by sector, hour, layer and cell."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from smokepy.core.allocation import Allocation, Speciation
from smokepy.core.arrays import FloatArray
from smokepy.core.errors import collecting
from smokepy.core.period import Period
from smokepy.core.postings import Postings
from smokepy.core.profiles import Plume, Release, SpeciationProfile, Species, Surface
from smokepy.core.rules import Assignment
from smokepy.engine.plan import OutputSelection, Plan, Scratch
from smokepy.engine.planner import Planner, compile_year
from smokepy.engine.release_points import inline_rows
from smokepy.speciation.mechanisms import NONE

OTHER_SECTORS = "other sectors"
_MASS = OutputSelection(NONE, ("sector",))
_KG_PER_HOUR = 3.6  # of 1 g/s


class MassBySector:
    """The sources of a run as plain mass. ``sectors`` names, for each wanted pollutant, those to keep apart."""

    def __init__(self, planner: Planner, sectors: Mapping[str, Sequence[str]]) -> None:
        self.inputs, self._planner, self._sectors = planner.inputs, planner, sectors
        self.leaves_rise_to_model = all(selection.stacks == "inline" for selection in planner.selections)
        self._allocations: dict[int, list[Allocation]] = {}
        self._plans: dict[int, Plan] = {}

    def allocations(self, year: int) -> list[Allocation]:
        """With the run's own mechanisms, which decide what is left out."""
        if year not in self._allocations:
            with collecting(pass_on=False):
                self._allocations = {year: self._planner.allocations(year, Postings())}
        return self._allocations[year]

    def plan(self, year: int) -> Plan:
        if year not in self._plans:
            as_mass = [self._as_mass(allocation) for allocation in self.allocations(year)]
            self._plans = {year: compile_year(self.inputs, year, [_MASS], lambda *_: as_mass).plan}
        return self._plans[year]

    def kilograms(self, period: Period) -> Iterator[tuple[Period, str, str, FloatArray]]:
        """For some hours of one year, a pollutant and a sector: kg as (hour, layer, cell), valid until the next."""
        plan, scratch = self.plan(period.first.year), Scratch()
        groups = sorted({group for category in plan.categories for group in category.groups(_MASS)})
        for hours in period.chunks(plan.block_hours):
            merge = plan.during(hours)
            for pollutant, (sector,) in itertools.product(self._sectors, groups):
                if (rates := merge.rates(_MASS, (sector,), pollutant, scratch)).size:
                    yield hours, pollutant, sector, np.multiply(rates, _KG_PER_HOUR, out=rates)

    def _as_mass(self, allocation: Allocation) -> Allocation:
        inventory = allocation.inventory
        kind, first = inventory.grouped("pollutant", "sector")
        pairs = inventory.rows[["pollutant", "sector"]].iloc[first].itertuples(index=False)
        labels = [sector if sector in self._sectors.get(name, ()) else OTHER_SECTORS for name, sector in pairs]
        pollutant, names = inventory.codes("pollutant")
        splits = [SpeciationProfile(name, ((name, 1000.0),) if name in self._sectors else ()) for name in names]
        species = [Species(name, "g") for name in names if name in self._sectors]
        return replace(
            allocation,
            inventory=inventory.with_columns(sector=pd.Categorical(labels).take(kind)),
            speciation={NONE: Speciation(species, Assignment(pollutant, splits, names))},
            vertical=_without_rise(allocation) if self.leaves_rise_to_model else allocation.vertical,
        )


def _without_rise(allocation: Allocation) -> Assignment[Release]:
    """The releases of a run whose stacks are all inline, and which need have no weather for their plumes."""
    rows, vertical = len(allocation.inventory), allocation.vertical
    if allocation.other_stacks_at_surface:
        vertical = vertical.overridden(
            allocation.inventory.has("source_type", "point"), Assignment.constant(Surface(), rows)
        )
    return vertical.overridden(inline_rows(allocation), Assignment.constant(Plume("stack top", rises=False), rows))
