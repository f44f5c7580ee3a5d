"""A gridded field as weather: its sites, the intervals that its records stand for, and a loader of its values."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from smokepy.config.weather import WeatherSpec
from smokepy.core.arrays import FloatArray, IntArray, TimeArray
from smokepy.core.errors import note
from smokepy.io.archives import StoredFile
from smokepy.io.fields.field import ALL, Field, pressures_pa
from smokepy.io.fields.opening import open_dataset
from smokepy.io.fields.place import Place
from smokepy.io.fields.time_axis import TimeAxis
from smokepy.io.fields.values import Index, numbers_of, read_stored
from smokepy.io.netcdf import text_of
from smokepy.weather.fields import DAY_S, SECOND, record_index, sum_intervals, usual_step_s
from smokepy.weather.sites import Axes, Points, Sites
from smokepy.weather.variables import COSMO_MEANS, ECMWF_ACCUMULATED, ECMWF_HOURLY_MEANS, names_an_extreme

_HOUR = 3600 * SECOND
_SAMPLE = 72, 60  # records, and cells along each axis, that show how a file accumulates


@dataclass(frozen=True)
class Values:
    """A `Loader` of one variable. It reads the smallest window that holds the sites."""

    member: str | None
    name: str
    time_dimension: str | None
    site_dimensions: tuple[str, ...]
    level_dimension: str | None = None
    levels: tuple[int, ...] | int = 0
    factor: float = 1.0
    offset: float = 0.0

    def __call__(self, path: Path, records: IntArray, sites: IntArray) -> FloatArray:
        wanted, order = np.unique(records, return_inverse=True)
        levels, dimensions = np.atleast_1d(self.levels), self.site_dimensions or ("the one site",)
        with open_dataset(StoredFile(path, self.member)) as dataset:
            variable = dataset.variables[self.name]
            positions = np.unravel_index(sites, [variable.sizes.get(name, 1) for name in dimensions])
            at: dict[str | None, Index] = {"expver": ALL, self.time_dimension or "the one time": record_index(wanted)}
            at[self.level_dimension] = slice(levels.min(), levels.max() + 1)
            at |= {name: slice(each.min(), each.max() + 1) for name, each in zip(dimensions, positions, strict=True)}
            values = numbers_of(variable, read_stored(variable, at), np.float32)
        # Old ERA5 files split final and preliminary data along `expver`; each time has just one of them.
        values = np.fmax.reduce(values, axis=0) if len(values) > 1 else values[0]
        within = np.ravel_multi_index([each - each.min() for each in positions], values.shape[2:])
        values = values.reshape(*values.shape[:2], -1).take(within, axis=2)[:, np.asarray(self.levels) - levels.min()]
        values = values if np.array_equal(wanted, records) else values[order]
        return np.asarray(values * np.float32(self.factor) + np.float32(self.offset))


def sites_of(place: Place) -> Sites:
    return Axes(place.crs, place.x, place.y) if place.is_mesh else Points(place.x, place.y)


def time_of(field: Field) -> TimeAxis:
    if field.time is None or not len(field.time.times):
        raise ValueError('it has no times; give it a time axis with units such as "hours since 2018-01-01"')
    return field.time


def pressure_axis(dataset: Any, variable: Any) -> tuple[str, FloatArray] | None:
    """The dimension of a variable's pressure levels, and their pressures in Pa."""
    return next(((name, found) for name in variable.dims if (found := pressures_pa(dataset, name)) is not None), None)


def daily_statistic(dataset: Any, source: StoredFile) -> str | None:
    """The Climate Data Store's daily statistics say what they are only in the file's history and name."""
    history = text_of(dataset, "history").lower()
    found = re.search(r"(?:daily_reduce\(.*how=['\"]?|cdo\b.*\bday)(mean|min|max|sum)", history)
    found = found or re.search(r"(?:daily|_ens)[-_](mean|min|max|sum|spread)", source.name.lower())
    return found[1] if found else None


def is_extreme(dataset: Any, variable: Any, source: StoredFile) -> bool:
    words = " ".join(text_of(variable, name) for name in ("long_name", "cell_methods", "GRIB_stepType"))
    return bool(
        names_an_extreme(variable.name)
        or daily_statistic(dataset, source) in ("min", "max", "spread")
        or re.search(r"\b(min|max)(imum)?\b", words.lower())
    )


def intervals(
    dataset: Any, loader: Values, clock: TimeAxis, sites: Sites, is_amount: bool, source: StoredFile, spec: WeatherSpec
) -> tuple[TimeArray, TimeArray, float] | None:
    """Each record's end and start, and a factor for its amount. None for values of a moment and plain daily means."""
    name, times = loader.name.lower(), clock.times
    methods = text_of(dataset.variables[loader.name], "cell_methods")
    is_daily = usual_step_s(times) >= DAY_S
    if name in ECMWF_ACCUMULATED and is_amount and not is_daily:
        daily = (spec.accumulation or _accumulation(dataset, times, sites)) == "daily"
        return times, midnight_before(times) if daily else times - _HOUR, 1.0
    if name in ECMWF_ACCUMULATED and is_amount and usual_step_s(times) == DAY_S:
        statistic = daily_statistic(dataset, source)
        if statistic in ("mean", "sum") and spec.accumulation != "daily":
            return *sum_intervals(times), 24.0 if statistic == "mean" else 1.0
        if statistic is None and spec.accumulation == "daily":
            return times, midnight_before(times), 1.0
        raise ValueError("it is accumulated, but has one record a day; supply hourly records or daily sums")
    stated = is_amount or name in COSMO_MEANS or re.search(r"time: *(mean|sum)", methods)
    if stated and clock.bounds is not None and (name in COSMO_MEANS or is_amount or np.diff(clock.bounds).any()):
        return clock.bounds[:, 1], clock.bounds[:, 0], 1.0
    if name in COSMO_MEANS or name == "tot_prec":
        raise ValueError("its times have no bounds, so its interval is unknown; keep time_bnds in the file")
    if name in ECMWF_HOURLY_MEANS and not is_daily:
        return times, times - _HOUR, 1.0
    return (*sum_intervals(times), 1.0) if is_amount else None


def midnight_before(times: TimeArray) -> TimeArray:
    """ERA5-Land's record at 00 UTC holds the whole day before."""
    return np.asarray((times - SECOND).astype("M8[D]").astype("M8[s]"))


def _accumulation(dataset: Any, times: TimeArray, sites: Sites) -> str:
    """No attribute tells ERA5 from ERA5-Land. But only a sum over one hour can be less than the one before."""
    days = midnight_before(times[: _SAMPLE[0]])
    same_day = days[1:] == days[:-1]
    for variable in (dataset[name] for name in ("ssrd", "tp") if name in dataset.variables):
        if variable.shape[0] != len(times) or not same_day.any():
            continue
        middle = [slice(max(size - _SAMPLE[1], 0) // 2, (size + _SAMPLE[1]) // 2) for size in variable.shape[1:]]
        values = np.nan_to_num(numbers_of(variable[(slice(_SAMPLE[0]), *middle)]))
        if values.max() > (1e4 if variable.name == "ssrd" else 1e-4):
            if np.diff(values, axis=0)[same_day].min() < -0.02 * values.max():
                return "hourly"
            if np.ptp(times[: _SAMPLE[0]]) >= 21 * _HOUR:
                note("ssrd, sshf and tp accumulate from 00 UTC, as in ERA5-Land.")
                return "daily"
    is_land = isinstance(sites, Axes) and len(sites.x) > 1 and abs(abs(sites.x[1] - sites.x[0]) - 0.1) < 1e-3
    guess = "daily" if is_land else "hourly"
    note(f"A file does not show how ssrd, sshf and tp accumulate; by its cell size, `accumulation: {guess}` is taken.")
    return guess
