"""Each pollutant's mass by cell, hour and layer, from the engine, and so whatever the outputs' formats are."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from smokepy.analysis.report.record import Record
from smokepy.analysis.report.sampling import sample
from smokepy.codes.pollutants import known_pollutant
from smokepy.core.allocation import Allocation, Speciation
from smokepy.core.grid import Grid
from smokepy.core.notes import collecting
from smokepy.core.period import Period
from smokepy.core.postings import Postings
from smokepy.core.profiles import Plume, Release, SpeciationProfile, Species, Surface
from smokepy.core.rules import Assignment
from smokepy.core.types import FloatArray, TimeArray
from smokepy.engine.category import OutputSelection
from smokepy.engine.plan import Merge, Scratch
from smokepy.engine.planner import Planner
from smokepy.engine.release_points import inline_rows
from smokepy.speciation.mechanisms import NONE

OTHER_SECTORS = "other sectors"
MOST_SECTORS = 6
_MASS = OutputSelection(NONE, ("sector",))
_FIRST = ("NOx", "PM2.5", "PM10", "PMC", "SOx", "NH3", "NMVOC", "CO")
_AFFORDABLE_VALUES = 4_000_000_000  # hours x layers x cells x pollutants: some seconds of merging
_KG_PER_HOUR = 3.6  # of 1 g/s


@dataclass(frozen=True)
class Sums:
    """Kilograms of one pollutant in the surveyed hours."""

    sectors: Sequence[str]  # the largest first
    by_cell: FloatArray
    by_hour: FloatArray  # (sector, hour)
    by_layer: FloatArray  # (sector, layer)


@dataclass(frozen=True)
class Survey:
    grid: Grid
    layer_tops_m: Sequence[float]
    stretches: Sequence[Period]
    is_sample: bool
    sums: Mapping[str, Sums]
    planner: "MassPlanner"

    @property
    def hours(self) -> int:
        return sum(map(len, self.stretches))

    @property
    def times(self) -> TimeArray:
        return np.concatenate([each.hours for each in self.stretches])

    @property
    def year(self) -> int:
        """The year with the most surveyed hours; of equals, the latest."""
        years = self.times.astype("M8[Y]").astype(int) + 1970
        return int(max(np.unique(years), key=lambda year: ((years == year).sum(), year)))


class MassPlanner(Planner):
    """Plans the sources of a run as plain mass, with the lesser sectors of each pollutant taken together."""

    def __init__(self, run: Planner, sectors: Mapping[str, Sequence[str]]) -> None:
        super().__init__(run.config, run._cache, [_MASS])
        self.run, self._sectors, self.cache = run, sectors, run._cache
        self.leaves_rise_to_model = all(selection.stacks == "inline" for selection in run.selections)
        self._of_run: dict[int, list[Allocation]] = {}

    def of_run(self, year: int) -> list[Allocation]:
        """With the run's own mechanisms, which decide what is left out."""
        if year not in self._of_run:
            with collecting(pass_on=False):
                self._of_run = {year: self.run.allocations(year, Postings())}
        return self._of_run[year]

    def allocations(self, year: int, postings: Postings) -> list[Allocation]:
        return [self._as_mass(allocation) for allocation in self.of_run(year)]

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


def ranked_pollutants(record: Record) -> list[str]:
    """Those that were emitted: the usual ones first, then by mass. If there is none, those that were read."""
    rows = record.emitted if len(record.emitted) else record.ledger.postings
    by_mass = rows.groupby("pollutant", observed=True)["kg"].sum().sort_values(ascending=False).index
    rank: dict[str | None, int] = {name: position for position, name in enumerate(_FIRST)}
    return sorted(by_mass, key=lambda name: rank.get(known_pollutant(name), len(rank)))


def survey(record: Record, pollutants: Sequence[str]) -> Survey:
    sectors = {name: _main_sectors(record.emitted, name) for name in pollutants}
    with collecting(pass_on=False):
        planner = MassPlanner(record.case.planner(), sectors)
        grid, layers = planner.grid, planner.layers
        stretches = sample(record.periods, _AFFORDABLE_VALUES // (24 * len(layers) * grid.size * max(len(sectors), 1)))
        hours = sum(map(len, stretches))
        sums = {
            name: Sums(own, np.zeros(grid.size), np.zeros((len(own), hours)), np.zeros((len(own), len(layers))))
            for name, own in sectors.items()
            if own
        }
        done, scratch = 0, Scratch()
        for piece in (piece for stretch in stretches for piece in stretch.split("year")):
            plan = planner.year(piece.first.year).plan
            record.check_inputs(plan.inputs)
            groups = sorted({group for category in plan.categories for group in category.groups(_MASS)})
            for chunk in piece.chunks(plan.block_hours):
                merge = plan.during(chunk)
                for name, own in sums.items():
                    for (sector,) in groups:
                        _add(merge, name, sector, own, done, scratch)
                done += len(chunk)
    return Survey(grid, layers.tops_m, stretches, hours < record.hours, sums, planner)


def _main_sectors(emitted: pd.DataFrame, pollutant: str) -> list[str]:
    by_sector = emitted[emitted["pollutant"] == pollutant].groupby("sector", observed=True)["kg"].sum()
    ranked = list(by_sector.sort_values(ascending=False).index)
    if len(ranked) <= MOST_SECTORS + 1:
        return ranked
    return [*[sector for sector in ranked if sector != OTHER_SECTORS][:MOST_SECTORS], OTHER_SECTORS]


def _add(merge: Merge, pollutant: str, sector: str, sums: Sums, first_hour: int, scratch: Scratch) -> None:
    layers = max(category.layers_used(_MASS, (sector,), pollutant) for category in merge.categories)
    if not layers:
        return
    rates = scratch.zeros(merge.hours, layers, merge.grid.size)
    for category in merge.categories:
        category.add(_MASS, (sector,), pollutant, rates)
    position = sums.sectors.index(sector) if sector in sums.sectors else -1
    kg = _KG_PER_HOUR * rates.sum(axis=2).astype(float)
    sums.by_cell[:] += _KG_PER_HOUR * rates.sum(axis=(0, 1))
    sums.by_hour[position, first_hour : first_hour + merge.hours] += kg.sum(axis=1)
    sums.by_layer[position, :layers] += kg.sum(axis=0)
