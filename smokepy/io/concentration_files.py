"""One pollutant in one concentration file of CMAQ, WRF-Chem, CAMS or a CF model: where, when, and how to read it."""

import re
from dataclasses import dataclass, replace
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import netCDF4
import numpy as np

from smokepy.config.impacts import ConcentrationSpec
from smokepy.core.errors import InputError, cause_and_remedy, short_path
from smokepy.core.grid import Grid
from smokepy.core.notes import note
from smokepy.core.period import FIRST_YEAR, HOUR, LAST_YEAR, Period
from smokepy.core.types import AnyArray, FloatArray, TimeArray
from smokepy.io.concentration_names import is_standard_name, to_micrograms_per_m3, usual_names
from smokepy.io.gridfiles import axis_values, cf_axes, grid_of
from smokepy.io.netcdf import cf_times, filled, ioapi_times

ALWAYS = Period(Period.of_year(FIRST_YEAR).start, Period.of_year(LAST_YEAR).stop)
_FROM_THE_GROUND_UP = ("LAY", "bottom_top", "layer", "z")
_IMPLAUSIBLE_UG_M3 = 1e6
_NOISE_UG_M3 = 1.0  # advection schemes and packing leave values a little below zero


@dataclass(frozen=True)
class Place:
    """A file of one cell or site."""

    lon: float
    lat: float


@dataclass(frozen=True)
class Summand:
    """A variable that is, or is a summand of, the pollutant."""

    name: str
    factor: float  # to µg/m³
    index: tuple[int | str, ...]  # along each dimension: "time", "y", "x" or a fixed position


@dataclass(frozen=True)
class ConcentrationFile:
    path: Path
    site: Grid | Place
    starts: TimeArray | None  # of each record, in hours; None for a mean that names no time
    stops: TimeArray | None
    parts: tuple[Summand, ...]
    reversed_axes: tuple[str, ...]

    def read(self, dataset: Any, records: slice, rows: slice, columns: slice) -> tuple[FloatArray, bool]:
        """µg/m³ at the ground as (record, y, x) from the south-west, NaN where missing; and whether none is.

        The dataset must not mask.
        """
        wanted = {"time": records, "y": rows, "x": columns}
        if isinstance(self.site, Grid):
            for axis, size in (("y", self.site.ny), ("x", self.site.nx)):
                if axis in self.reversed_axes:
                    first, stop, _ = wanted[axis].indices(size)
                    wanted[axis] = slice(size - stop, size - first)
        parts, complete = zip(*(self._read_part(dataset[part.name], part, wanted) for part in self.parts), strict=True)
        up, across = (-1 if axis in self.reversed_axes else 1 for axis in "yx")
        return sum(parts[1:], parts[0])[:, ::up, ::across], all(complete)

    def _read_part(self, variable: Any, part: Summand, wanted: dict[str, slice]) -> tuple[FloatArray, bool]:
        variable.set_auto_scale(False)
        stored = np.asarray(variable[tuple(wanted[each] if isinstance(each, str) else each for each in part.index)])
        present = [each for each in part.index if isinstance(each, str)]
        present += [axis for axis in wanted if axis not in present]
        stored = stored.reshape(stored.shape + (1,) * (3 - stored.ndim)).transpose([present.index(a) for a in wanted])
        scale = float(getattr(variable, "scale_factor", 1)) * part.factor
        offset = float(getattr(variable, "add_offset", 0)) * part.factor
        marks = [np.ravel(getattr(variable, name, ())) for name in ("_FillValue", "missing_value")]
        unwritten = netCDF4.default_fillvals[stored.dtype.str[1:]]
        marks_array = np.concatenate([*marks, [unwritten]]).astype(stored.dtype)
        least, most = (stored.min(), stored.max()) if offset else _bounds(stored)
        clean = -9e36 < float(least) <= most and not ((marks_array >= least) & (marks_array <= most)).any()
        values = stored.astype(np.float32, copy=False)
        if not clean:
            values = np.where(np.isin(stored, marks_array) | (stored < -9e36), np.nan, values)  # the I/O API's BADVAL3
            least, most = np.fmin.reduce(values, axis=None), np.fmax.reduce(values, axis=None)
        for extreme in (float(least) * scale + offset, float(most) * scale + offset):
            if extreme < -_NOISE_UG_M3 or extreme > _IMPLAUSIBLE_UG_M3:
                remedy = "Check the unit. If the value marks missing data, give the variable a `missing_value`."
                raise InputError(f"{extreme:g} µg/m³ is no concentration.", remedy, self.path, f"variable {part.name}")
        scaled = values if (scale, offset) == (1, 0) else values * np.float32(scale) + np.float32(offset)
        return scaled, bool(clean)


def _bounds(values: AnyArray) -> tuple[Any, Any]:
    """A lower bound and the maximum, in one pass for the usual block, which masking would take many over.

    As unsigned integers, floats from zero up keep their order, and negative ones and NaN come after them.
    """
    if values.dtype == np.float32 and 0 < (most := values.view(np.uint32).max().view(np.float32)) < np.inf:
        return np.float32(0), most
    return values.min(), values.max()


def scan(dataset: Any, path: Path, spec: ConcentrationSpec, pollutant: str) -> ConcentrationFile | None:
    """None if the file does not hold the pollutant."""
    variables = _variables(dataset, path, spec, pollutant)
    if not variables:
        return None
    variable = variables[0]
    try:
        site, roles, reversed_axes = _site(dataset, variable, path)
        time_dimension, starts, stops = _times(dataset, variable, path)
        if starts is not None and not ((starts >= ALWAYS.start) & (starts < ALWAYS.stop)).all():
            raise ValueError("some records have no valid time, as after a run that broke off; cut them from the file")
        roles |= {time_dimension: "time"}
        parts = []
        for variable in variables:
            unit = spec.unit or str(getattr(variable, "units", "")).strip()
            factor, standard_air = to_micrograms_per_m3(unit, pollutant)
            if standard_air:
                note(f"{pollutant} in {unit} is turned into µg/m³ for air at 20 °C and 1013.25 hPa.")
            index = tuple(roles.get(name) or _ground(dataset, name) for name in variable.dimensions)
            parts.append(Summand(variable.name, factor, index))
    except ValueError as error:
        raise InputError(*cause_and_remedy(error), path, f"variable {variable.name}") from None
    return ConcentrationFile(path, site, starts, stops, tuple(parts), reversed_axes)


def _variables(dataset: Any, path: Path, spec: ConcentrationSpec, pollutant: str) -> list[Any]:
    if pollutant in spec.variables:
        absent = [name for name in spec.variables[pollutant] if name not in dataset.variables]
        if absent and len(absent) < len(spec.variables[pollutant]):
            raise InputError(f'has no variable "{absent[0]}".', "Check the list under `variables`.", path)
        return [] if absent else [dataset[name] for name in spec.variables[pollutant]]
    by_name = {name.lower(): variable for name, variable in dataset.variables.items()}
    found = [by_name[name] for name in usual_names(pollutant) if name in by_name] or [
        each for each in by_name.values() if is_standard_name(str(getattr(each, "standard_name", "")), pollutant)
    ]
    if len(found) > 1 or (found and found[0].name == "ATOTIJ"):
        note(f"{pollutant} is taken from the variable {found[0].name} of {spec.path}; `variables` names another.")
    return found[:1]


def _site(dataset: Any, variable: Any, path: Path) -> tuple[Grid | Place, dict[str, str], tuple[str, ...]]:
    """Where the values are, which dimensions are y and x, and which of these run backwards."""
    if {"GDTYP", "MAP_PROJ"} & set(dataset.ncattrs()):
        return grid_of(dataset, path), dict(zip(variable.dimensions[-2:], "yx", strict=True)), ()
    lon, lat = (
        next((each for each in dataset.variables.values() if each.name.lower() in names), None)
        for names in (("lon", "longitude"), ("lat", "latitude"))
    )
    if lon is not None and lat is not None and lon.size == lat.size == 1:
        return Place((filled(lon[...]).item() + 180) % 360 - 180, filled(lat[...]).item()), {}, ()
    axes = cf_axes(dataset)
    if axes is None or not all(axis.dimensions[0] in variable.dimensions for axis in axes):
        raise ValueError("it is not on a regular grid; regrid it to one, with x and y or longitude and latitude axes")
    grid = grid_of(dataset, path)
    if grid.is_lonlat and grid.x0 >= 180:
        grid = replace(grid, x0=round(grid.x0 - 360, 9))
    named = dict(zip("xy", axes, strict=True))
    steps = {name: np.diff(axis_values(axis)) for name, axis in named.items()}
    if any((step > 0).any() and (step < 0).any() for step in steps.values()):
        raise ValueError("its coordinates are not in order; sort the file along x and y")
    backwards = tuple(name for name, step in steps.items() if (step < 0).any())
    return grid, {axis.dimensions[0]: name for name, axis in named.items()}, backwards


def _ground(dataset: Any, dimension: str) -> int:
    """The position of the lowest level along a further dimension."""
    axis = dataset.variables.get(dimension)
    if len(dataset.dimensions[dimension]) == 1 or (axis is None and dimension in _FROM_THE_GROUND_UP):
        return 0
    unit, direction = (str(getattr(axis, name, "")).lower() for name in ("units", "positive"))
    if axis is not None and (direction == "down" or unit in ("pa", "hpa", "mb", "millibar", "millibars")):
        return int(np.argmax(axis[:]))
    if axis is not None and (direction == "up" or unit in ("m", "km", "metres", "meters")):
        return int(np.argmin(axis[:]))
    raise ValueError(f"it also varies along {dimension}; select the lowest level, or one member")


def _times(dataset: Any, variable: Any, path: Path) -> tuple[str, TimeArray | None, TimeArray | None]:
    """The dimension of time, and the hours that each record stands for: one, unless the file says that it is a mean."""
    dimension, length = variable.dimensions[0] if variable.ndim else "", HOUR
    if "TFLAG" in dataset.variables:
        if getattr(dataset, "TSTEP", 1) == 0:
            return "", None, None
        starts = ioapi_times(np.asarray(dataset["TFLAG"][:, 0]))
        if (step := int(getattr(dataset, "TSTEP", 0)) // 10000) >= 24:
            length = step * HOUR
            note(f"The records of {step} hours in {short_path(path.parent)} are taken as means over those hours.")
    elif "Times" in dataset.variables:
        stamps = np.asarray(dataset["Times"][:])
        stamps = netCDF4.chartostring(stamps) if stamps.dtype == "S1" else stamps
        starts = np.array([str(stamp).replace("_", "T") for stamp in stamps], dtype="M8[s]")
    elif (axis := _time_axis(dataset, variable)) is None:
        return "", None, None
    else:
        dimension, unit = axis.dimensions[0] if axis.ndim else "", _time_unit(axis)

        def decoded(values: Any) -> TimeArray:
            calendar = getattr(axis, "calendar", "standard")
            return cf_times(_Stamps(values=np.ravel(values[...]), name=axis.name, units=unit, calendar=calendar), path)

        starts = decoded(axis)
        if getattr(axis, "bounds", None) in dataset.variables:
            edges = decoded(dataset[axis.bounds]).reshape(-1, 2)
            starts = _hour_of(edges.min(axis=1))
            return dimension, starts, np.maximum(_hour_of(edges.max(axis=1)), starts + HOUR)
    return dimension, _hour_of(starts), _hour_of(starts) + length


class _Stamps(SimpleNamespace):
    """Numbers that pass for a time variable."""

    def __getitem__(self, index: Any) -> Any:
        return self.values[index]


def _hour_of(moments: TimeArray) -> TimeArray:
    """Times in single precision, or from an adaptive time step, may fall just short of the hour."""
    return (moments + np.timedelta64(2, "m")).astype("M8[h]")


def _time_axis(dataset: Any, variable: Any) -> Any:
    axes = [
        axis
        for axis in dataset.variables.values()
        if axis.ndim <= 1
        and set(axis.dimensions) <= set(variable.dimensions)
        and (
            axis.name.lower() in ("time", "valid_time") or (axis.ndim and " since " in str(getattr(axis, "units", "")))
        )
    ]
    return max(axes, key=lambda axis: (axis.name == "valid_time", axis.ndim), default=None)


def _time_unit(axis: Any) -> str:
    """CAMS writes just "hours", and the start only in a long name such as "ANALYSIS time from 20220201"."""
    unit = str(getattr(axis, "units", ""))
    start = re.search(r"from (\d{4})(\d\d)(\d\d)\b", str(getattr(axis, "long_name", "")))
    return f"{unit} since {'-'.join(start.groups())}" if start and " since " not in unit else unit
