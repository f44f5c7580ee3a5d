"""Equations 3 and 4 for every microenvironment, from one pass over the concentrations.

A cell's population is a fixed map times an hourly head count, and infiltration changes only with the season. So
the sum over hours needs only each season's sum of head count x concentration, for five head counts. Every approach,
modal split and set of factors follows from those ten maps.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from smokepy.config.impacts import Approach, ExposureSpec
from smokepy.core.arrays import BoolArray, FloatArray
from smokepy.core.errors import note
from smokepy.core.grid import Grid
from smokepy.core.period import Period
from smokepy.core.profiles import LocalTime
from smokepy.impacts.concentration_sums import weighted_sums
from smokepy.impacts.exposure.tables import MICROENVIRONMENTS, ActivityPattern
from smokepy.io.concentrations import Series
from smokepy.temporal.clocks import holidays_as_sundays, utc_offset_minutes, weekday_of, zones_at

RESIDENTS = "residents"
CROWDS = (RESIDENTS, *MICROENVIRONMENTS)
_SATURDAY = 5
_ZONE_SAMPLES = 100
ALL = "all"


def make_timeline(
    spec: ExposureSpec, activity: ActivityPattern, period: Period, grid: Grid, residents: FloatArray
) -> tuple[pd.DataFrame, FloatArray]:
    """Head counts: a column for each of `CROWDS` by UTC hour; and as (season, crowd, hour), zero out of season."""
    zone, hours = spec.time_zone or _zone_of_most(grid, residents, period), period.hours
    local = hours + utc_offset_minutes(LocalTime(zone), hours).astype("m8[m]")
    days = local.astype("M8[D]")
    holidays = [day for year in period.years for day, _ in holidays_as_sundays(spec.holidays, year)]
    is_free = (weekday_of(days) >= _SATURDAY) | np.isin(days, np.array(holidays, dtype="M8[D]"))
    slot = is_free.astype(int), (local - days).astype("m8[h]").astype(int)
    if spec.commuters and not activity.commuters.any():
        raise spec.error(
            "the activity table has no commuters.", "Add commuters_work and commuters_transport.", "commuters"
        )
    counts = residents.sum() * activity.residents[slot] + spec.commuters * activity.commuters[slot]
    population = pd.DataFrame(counts, pd.DatetimeIndex(hours.astype("M8[s]"), name="time"), MICROENVIRONMENTS)
    population.insert(0, RESIDENTS, residents.sum())
    is_summer = np.isin(days.astype("M8[M]").astype(int) % 12 + 1, spec.summer_months)
    return population, np.stack([~is_summer, is_summer])[:, None, :] * population.to_numpy().T


def _zone_of_most(grid: Grid, residents: FloatArray, period: Period) -> str:
    quantiles = (np.arange(_ZONE_SAMPLES) + 0.5) / _ZONE_SAMPLES * residents.sum()
    row, column = np.divmod(np.searchsorted(np.cumsum(residents), quantiles), grid.nx)
    counts = pd.Series(zones_at(*grid.to_lonlat(grid.x[column], grid.y[row]), None)).value_counts()
    offsets = [utc_offset_minutes(LocalTime(zone), period.days.astype("M8[h]")) for zone in counts.index]
    elsewhere = sum(count for count, own in zip(counts, offsets, strict=True) if (own != offsets[0]).any())
    others = f" About {100 * elsewhere / _ZONE_SAMPLES:.0f} % of the residents live by other clocks."
    note(f"People's activity follows the time of {counts.index[0]}.{others if elsewhere else ''}")
    return str(counts.index[0])


@dataclass(frozen=True)
class ExposureSums:
    exposure: FloatArray  # (season, crowd, cell): head count x outdoor concentration
    person_hours: FloatArray  # (crowd, cell): head count, in the hours that have a concentration
    possible: FloatArray  # (crowd,): head count, in all hours

    @classmethod
    def of(cls, series: Series, weights: FloatArray, counted: BoolArray, period: Period, grid: Grid) -> "ExposureSums":
        sums, met = weighted_sums(series, (weights * counted).reshape(-1, len(period)), period, grid)
        shape = (*weights.shape[:2], grid.size)
        return cls(sums.reshape(shape), met.reshape(shape).sum(axis=0), weights.sum(axis=(0, 2)))

    def mean(self, factors: FloatArray | None = None) -> FloatArray:
        """The concentration of each cell over time: outdoors, or with the factors of winter and summer."""
        factors = np.ones(2) if factors is None else factors
        return ratio(factors @ self.exposure[:, 0], self.person_hours[0])


@dataclass(frozen=True)
class Microenvironment:
    name: str
    crowd: str  # whose head count it follows
    shares: FloatArray  # of that crowd, in each cell


def microenvironments(
    approach: Approach, maps: Mapping[str, FloatArray], split: Mapping[str, float]
) -> list[Microenvironment]:
    if approach == "static":
        return [Microenvironment("home", RESIDENTS, maps["home"])]
    whole = [Microenvironment(name, name, maps[name]) for name in MICROENVIRONMENTS]
    if approach == "dynamic":
        return whole
    return [*whole[:-1], *(Microenvironment(mode, "transport", share * maps[mode]) for mode, share in split.items())]


def exposures(
    sums: ExposureSums, environments: Sequence[Microenvironment], factors: Mapping[str, FloatArray]
) -> Iterator[tuple[str, FloatArray]]:
    """For each microenvironment, the modes together and `ALL`, three maps: total exposure (equation 3), the
    person-hours that have a concentration, and all person-hours. The first over the second is equation 4.
    """
    everywhere, in_modes = np.zeros((2, 3, sums.exposure.shape[-1]))
    for each in environments:
        crowd = CROWDS.index(each.crowd)
        exposure = factors[each.name] @ sums.exposure[:, crowd]
        maps = np.stack(np.broadcast_arrays(exposure, sums.person_hours[crowd], sums.possible[crowd]))
        maps *= each.shares
        everywhere += maps
        if each.name not in MICROENVIRONMENTS:
            in_modes += maps
        yield each.name, maps
    if environments[-1].name not in MICROENVIRONMENTS:
        yield "transport", in_modes
    yield ALL, everywhere


def ratio(part: FloatArray, whole: FloatArray) -> FloatArray:
    """NaN where the whole is nothing."""
    return np.asarray(part / np.where(whole > 0, whole, np.nan))
