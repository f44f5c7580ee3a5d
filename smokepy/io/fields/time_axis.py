"""When the records of a field are."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from smokepy.core.arrays import FloatArray, TimeArray
from smokepy.core.errors import InputError, blaming
from smokepy.core.period import HOUR
from smokepy.io.fields.values import numbers_of
from smokepy.io.netcdf import filled, ioapi_times, text_of, texts_of

_REAL_CALENDARS = ("standard", "gregorian", "proleptic_gregorian")
_NAMES = ("valid_time", "time")
_ABSOLUTE = re.compile(r"(?:day as %Y%m%d|month as %Y%m|year as %Y)(?:\.%f)?")  # as `cdo -a` writes


@dataclass(frozen=True)
class TimeAxis:
    dimension: str | None  # None for the one time of a field without such a dimension
    times: TimeArray
    bounds: TimeArray | None = None  # (record, 2): the stretch that each record stands for
    unit: str = ""  # the first word of it
    calendar: str = ""  # where it is stated
    step_h: int = 0  # as an I/O API file states it

    def hours(self) -> tuple[TimeArray, TimeArray]:
        """The first hour of each record, and the one after its last. Without bounds, a record is of one hour."""
        # Times in single precision, or from an adaptive time step, may fall just short of the hour.
        edges = np.column_stack([self.times] * 2) if self.bounds is None else self.bounds
        starts, stops = (edges + np.timedelta64(2, "m")).astype("M8[h]").T
        return starts, np.maximum(stops, starts + HOUR)


def is_dated(variable: Any) -> bool:
    """Whether a variable sets out to hold dates."""
    if variable.dtype.kind in "MOSU":
        return variable.dtype.kind == "M" or any(re.match(r"\d{4}-\d\d", text) for text in texts_of(variable)[:1])
    return " since " in _unit(variable) or bool(re.search(" as |%", _unit(variable)) and np.any(variable.values))


def time_axis_of(dataset: Any, variable: Any, name: str | None = None) -> TimeAxis | None:
    """None for a static field. ``name`` is that of its time coordinate, where the caller knows it."""
    variables, attributes = dataset.variables, dataset.attrs
    if "TFLAG" in variables:
        if attributes.get("TSTEP", 1) == 0 or attributes.get("SDATE", 1) <= 0:
            return None
        times = ioapi_times(np.asarray(variables["TFLAG"][:, 0]))
        return TimeAxis(variables["TFLAG"].dims[0], times, step_h=int(attributes.get("TSTEP", 0)) // 10000)
    ranks = {
        key: (key == name, is_dated(each), each.ndim > 0, key == "valid_time", key == "time")
        for key, each in variables.items()
        if key == name or _is_time_of(key, each, variable)
    }
    if not ranks:
        return None
    axis = variables[key := max(ranks, key=ranks.__getitem__)]
    edges, bounds = variables.get(text_of(axis, "bounds") or f"{key}_bnds"), None
    if edges is not None and edges.size == 2 * axis.size:
        bounds = np.sort(_decoded(axis, edges).reshape(-1, 2), axis=1)
    dimension = axis.dims[0] if axis.ndim and axis.dims[0] in variable.dims else None
    calendar = text_of(axis, "calendar").lower()
    return TimeAxis(dimension, _decoded(axis, axis), bounds, _unit(axis).partition(" ")[0], calendar)


def _is_time_of(name: str, axis: Any, variable: Any) -> bool:
    is_named = name.lower() in _NAMES or text_of(axis, "standard_name") == "time"
    if not axis.ndim:
        return is_named or (name in text_of(variable, "coordinates").split() and is_dated(axis))
    is_along = axis.dims[0] in variable.dims and axis.ndim == 1 + (axis.dtype == "S1")
    return bool(is_along and (is_named or is_dated(axis)))


def _unit(axis: Any) -> str:
    """CAMS writes just "hours", and the start only in a long name such as "ANALYSIS time from 20220201"."""
    unit, start = text_of(axis, "units"), re.search(r"from (\d{4})(\d\d)(\d\d)\b", text_of(axis, "long_name"))
    return f"{unit} since {'-'.join(start.groups())}" if start and " since " not in unit else unit


def _decoded(axis: Any, variable: Any) -> TimeArray:
    if variable.dtype.kind == "M":
        return np.asarray(np.ravel(variable.values).astype("M8[ms]") + 500, dtype="M8[s]")
    if variable.dtype.kind in "OSU":
        return _checked(
            lambda: np.array([re.sub("[_ ]", "T", text.rstrip("Z")) for text in texts_of(variable)], "M8[s]")
        )
    unit = _unit(variable if is_dated(variable) else axis)
    return _checked(lambda: _from_numbers(np.ravel(numbers_of(variable)), unit, text_of(axis, "calendar")))


def _checked(decode: Callable[[], TimeArray]) -> TimeArray:
    try:
        if np.isnat(times := decode()).any():
            raise ValueError("some are missing")
    except (ValueError, OverflowError) as error:
        remedy = 'give the time axis units such as "hours since 2018-01-01" and a real calendar'
        raise ValueError(f"the times cannot be read ({str(error).replace('; ', ', ')}); {remedy}") from None
    return times


def _from_numbers(values: FloatArray, unit: str, calendar: str) -> TimeArray:
    """To the second. Dates of other calendars go by their numbers; "months since" and "years since" are whole ones."""
    calendar = calendar.lower() or "standard"
    if not np.isfinite(values).all():
        raise ValueError("some are missing")
    if _ABSOLUTE.fullmatch(unit):
        digits = 4 + 2 * ("%m" in unit) + 2 * ("%d" in unit)
        dates = [re.sub(r"(?<=\d{4})(?=(\d\d)+$)", "-", f"{int(value):0{digits}}") for value in values]
        return np.asarray(np.array(dates, "M8[s]") + np.round(values % 1 * 86400 * ("%d" in unit)).astype("m8[s]"))
    if counted := re.match(r"(month|year)s? since (\d{4})(?:-(\d\d?))?", unit):
        months = np.floor(values * (12 if counted[1] == "year" else 1) + 1e-6).astype(int) + int(counted[3] or 1) - 1
        return np.asarray((np.datetime64(f"{counted[2]}-01") + months).astype("M8[s]"))
    if calendar in _REAL_CALENDARS and values.size:
        first = np.floor(values[0])
        start, after = (np.datetime64(day.isoformat()) for day in netCDF4.num2date([first, first + 1], unit, calendar))
        seconds = np.round((values - first) * ((after - start) / np.timedelta64(1, "s")))
        return np.asarray(start.astype("M8[s]") + seconds.astype("m8[s]"))
    return np.array([day.isoformat() for day in netCDF4.num2date(values, unit, calendar)], dtype="M8[s]")


def cf_times(variable: Any, path: Path) -> TimeArray:
    """Of a time coordinate that is open in netCDF4."""
    values, calendar = np.ravel(filled(variable[...])), text_of(variable, "calendar")
    with blaming(InputError, path, f"variable {variable.name}"):
        return _checked(lambda: _from_numbers(values, _unit(variable), calendar))
