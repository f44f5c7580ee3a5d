"""Each pollutant's mass by cell, hour and layer, from the engine, and so whatever the outputs' formats are."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from smokepy.analysis.report.record import Record
from smokepy.codes.pollutants import known_pollutant
from smokepy.core.arrays import FloatArray, TimeArray
from smokepy.core.errors import collecting
from smokepy.core.grid import Grid
from smokepy.core.period import DAY, Period
from smokepy.engine.mass import OTHER_SECTORS, MassBySector

MOST_YEARS = 3  # each needs a plan of its own
MOST_DAYS = 84
_WEEK = 7
MOST_SECTORS = 6
_FIRST = ("NOx", "PM2.5", "PM10", "PMC", "SOx", "NH3", "NMVOC", "CO")
_AFFORDABLE_VALUES = 4_000_000_000  # hours x layers x cells x pollutants: some seconds of merging


def sample(periods: Sequence[Period], affordable_days: int = MOST_DAYS) -> list[Period]:
    """All of a short run. Of a long one, whole weeks spread evenly over its first, middle and last year."""
    days = min(max(affordable_days, 1), MOST_DAYS)
    pieces = [piece for period in periods for piece in period.split("year")]
    years = sorted({piece.first.year for piece in pieces})
    if sum(len(piece.days) for piece in pieces) <= days and len(years) <= MOST_YEARS:
        return list(periods)
    length = min(_WEEK, days)
    count = days // length
    # A year has four weeks or more where that can be afforded, so that no season is missed.
    chosen = np.linspace(len(years) - 1, 0, min(len(years), MOST_YEARS, max(count // 4, 1))).round().astype(int)
    by_year = [[piece for piece in pieces if piece.first.year == years[position]] for position in sorted(chosen)]
    if len(years) == 2:  # a winter may lie mostly in one of them
        by_year = [pieces]
    return [stretch for own in by_year for stretch in _spread(own, count // len(by_year), length)]


def _spread(pieces: Sequence[Period], count: int, length: int) -> list[Period]:
    """A stretch from the middle of each of ``count`` equal parts."""
    days = [(day, piece) for piece in pieces for day in piece.days]
    count = min(count, max(len(days) // length, 1))
    stretches = []
    for part in range(count):
        day, piece = days[max(int((part + 0.5) * len(days) / count - length / 2), 0)]
        stretches.append(Period(day.astype("M8[h]"), (day + length * DAY).astype("M8[h]")).overlap(piece))
    return stretches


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
    mass: MassBySector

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


def ranked_pollutants(record: Record) -> list[str]:
    """Those that were emitted: the usual ones first, then by mass. If there is none, those that were read."""
    rows = record.emitted if len(record.emitted) else record.ledger.postings
    by_mass = rows.groupby("pollutant", observed=True)["kg"].sum().sort_values(ascending=False).index
    rank: dict[str | None, int] = {name: position for position, name in enumerate(_FIRST)}
    return sorted(by_mass, key=lambda name: rank.get(known_pollutant(name), len(rank)))


def survey(record: Record, pollutants: Sequence[str]) -> Survey:
    sectors = {name: main for name in pollutants if (main := _main_sectors(record.emitted, name))}
    with collecting(pass_on=False):
        mass = MassBySector(record.case.planner(), sectors)
        grid, layers = mass.inputs.grid, mass.inputs.layers
        values_per_day = 24 * len(layers) * grid.size * max(len(pollutants), 1)
        stretches = sample(record.periods, _AFFORDABLE_VALUES // values_per_day)
        hours = sum(map(len, stretches))
        sums = {
            name: Sums(own, np.zeros(grid.size), np.zeros((len(own), hours)), np.zeros((len(own), len(layers))))
            for name, own in sectors.items()
        }
        done = 0
        for piece in (piece for stretch in stretches for piece in stretch.split("year")):
            record.check_inputs(mass.plan(piece.first.year).inputs)
            for chunk, name, sector, kg in mass.kilograms(piece):
                own, by_layer = sums[name], kg.sum(axis=2).astype(float)
                first = done + len(Period(piece.start, chunk.start))
                position = own.sectors.index(sector) if sector in own.sectors else -1
                own.by_cell[:] += kg.sum(axis=(0, 1))
                own.by_hour[position, first : first + len(chunk)] += by_layer.sum(axis=1)
                own.by_layer[position, : kg.shape[1]] += by_layer.sum(axis=0)
            done += len(piece)
    return Survey(grid, layers.tops_m, stretches, hours < record.hours, sums, mass)


def _main_sectors(emitted: pd.DataFrame, pollutant: str) -> list[str]:
    by_sector = emitted[emitted["pollutant"] == pollutant].groupby("sector", observed=True)["kg"].sum()
    ranked = list(by_sector.sort_values(ascending=False).index)
    if len(ranked) <= MOST_SECTORS + 1:
        return ranked
    return [*[sector for sector in ranked if sector != OTHER_SECTORS][:MOST_SECTORS], OTHER_SECTORS]
