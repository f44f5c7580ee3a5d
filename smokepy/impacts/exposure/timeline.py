"""The population of each microenvironment, hour by hour."""

import numpy as np
import pandas as pd

from smokepy.config.impacts import ExposureSpec
from smokepy.core.arrays import FloatArray
from smokepy.core.errors import note
from smokepy.core.grid import Grid
from smokepy.core.period import Period
from smokepy.core.profiles import LocalTime
from smokepy.impacts.exposure.tables import MICROENVIRONMENTS, ActivityPattern
from smokepy.temporal.clocks import holidays_as_sundays, utc_offset_minutes, weekday_of, zones_at

RESIDENTS = "residents"
CROWDS = (RESIDENTS, *MICROENVIRONMENTS)
_SATURDAY = 5
_ZONE_SAMPLES = 100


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
