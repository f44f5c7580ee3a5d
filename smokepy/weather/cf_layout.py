"""How a CF variable is laid out in time, level and place, and how to read some of it."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from smokepy.core.types import FloatArray, IntArray, TimeArray
from smokepy.io.gridfiles import axis_values, cf_axes, cf_crs
from smokepy.io.netcdf import cf_times, filled
from smokepy.weather.archives import Source
from smokepy.weather.fields import record_index
from smokepy.weather.sites import Axes, Points, Sites

_PASCALS = {"pa": 1.0, "hpa": 100.0, "mb": 100.0, "mbar": 100.0, "millibar": 100.0, "millibars": 100.0}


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
        with Source(path, self.member).netcdf() as dataset:
            return self.read(dataset, records, sites)

    def read(self, dataset: Any, records: IntArray, sites: IntArray) -> FloatArray:
        variable, levels = dataset[self.name], np.atleast_1d(self.levels)
        positions = np.unravel_index(sites, [len(dataset.dimensions[name]) for name in self.site_dimensions])
        wanted, order = np.unique(records, return_inverse=True)
        index: dict[str | None, Any] = {self.level_dimension: slice(levels.min(), levels.max() + 1)}
        index[self.time_dimension] = record_index(wanted)
        index |= {name: slice(at.min(), at.max() + 1) for name, at in zip(self.site_dimensions, positions, strict=True)}
        names = variable.dimensions
        values = filled(variable[tuple(index.get(name, slice(None)) for name in names)], np.float32)
        axes = [names.index(n) for n in (self.time_dimension, self.level_dimension, *self.site_dimensions) if n]
        values = values.transpose([axis for axis in range(len(names)) if axis not in axes] + axes)
        window = values.shape[-len(positions) :]
        values = values.reshape(-1, len(wanted), np.ptp(levels) + 1, np.prod(window))
        # Old ERA5 files split final and preliminary data along `expver`; each time has just one of them.
        values = np.fmax.reduce(values, axis=0) if len(values) > 1 else values[0]
        values = values.take(np.ravel_multi_index([at - at.min() for at in positions], window), axis=2)
        values = values[:, np.asarray(self.levels) - levels.min()]
        values = values if np.array_equal(wanted, records) else values[order]
        return np.asarray(values * np.float32(self.factor) + np.float32(self.offset))


@dataclass(frozen=True)
class TimeAxis:
    dimension: str | None
    times: TimeArray
    bounds: TimeArray | None  # (time, 2)
    unit: str


def clock_of(dataset: Any, variable: Any, path: Path) -> TimeAxis:
    timed = [each for each in dataset.variables.values() if " since " in str(getattr(each, "units", ""))]
    axes = [each for each in timed if each.ndim == 1 and each.dimensions[0] in variable.dimensions and each.size]
    axes = axes or [each for each in timed if not each.ndim]
    if not axes:
        raise ValueError('it has no times; give it a time axis with units such as "hours since 2018-01-01"')
    axis = next((axis for axis in axes if axis.name == "valid_time"), axes[0])
    edges = dataset.variables.get(getattr(axis, "bounds", f"{axis.name}_bnds"))
    bounds = None
    if edges is not None and edges.size == 2 * axis.size:
        bounds = cf_times(axis, path, edges[:].ravel()).reshape(-1, 2)
    return TimeAxis(axis.dimensions[0] if axis.ndim else None, cf_times(axis, path), bounds, axis.units.split()[0])


def sites_of(dataset: Any, variable: Any) -> tuple[tuple[str, ...], Sites]:
    """The dimensions along which a variable's sites lie, and the sites."""
    along = [each for each in dataset.variables.values() if each.ndim and {*each.dimensions} <= {*variable.dimensions}]
    lon, lat = (
        next((each for each in along if each.name.lower() in names or getattr(each, "units", "") == unit), None)
        for names, unit in ((("lon", "longitude"), "degrees_east"), (("lat", "latitude"), "degrees_north"))
    )
    points = None
    if lon is not None and lat is not None and lon.dimensions == lat.dimensions:
        points = lon, lat
    if axes := cf_axes(dataset, variable.dimensions):
        try:
            return (*axes[1].dimensions, *axes[0].dimensions), Axes(cf_crs(dataset, axes[0]), *map(axis_values, axes))
        except ValueError:
            if points is None:
                raise
    if points is None:
        raise ValueError("it has no longitude and latitude; add these, or x and y axes with a grid_mapping")
    return points[0].dimensions, Points(*(filled(each[:]).ravel() for each in points))


def pressure_axis(dataset: Any, variable: Any) -> tuple[str, FloatArray] | None:
    """The dimension of a variable's pressure levels, and their pressures in Pa."""
    for name in variable.dimensions:
        axis = dataset.variables.get(name)
        if factor := _PASCALS.get(str(getattr(axis, "units", "")).lower()):
            return name, filled(axis[:]) * factor
    return None
