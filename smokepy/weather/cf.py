"""CF netCDF on any grid, at the surface and on pressure levels: ERA5 in each layout, E-OBS, climate models."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from smokepy.config.weather import WeatherSpec
from smokepy.core.errors import InputError, cause_and_remedy, short_path
from smokepy.core.notes import note
from smokepy.core.projections import is_plain_lonlat
from smokepy.core.types import FloatArray, IntArray
from smokepy.io.netcdf import is_netcdf
from smokepy.weather import names
from smokepy.weather.archives import Source
from smokepy.weather.cf_intervals import daily_statistic, intervals, is_extreme
from smokepy.weather.cf_layout import Values, clock_of, pressure_axis, sites_of
from smokepy.weather.fields import DAY_S, SECOND, Classes, Loader, Stored, usual_step_s
from smokepy.weather.products import Product, WeatherReader
from smokepy.weather.sites import Axes
from smokepy.weather.variables import amount_factor, to_si
from smokepy.weather.winds import true_winds

_ESSENTIAL = ("temperature", "wind_speed", "u_wind", "v_wind")  # a fault in any other variable costs only that one
_VERTICAL = {"level", "pressure_level", "plev", "lev", "isobaricinhpa", "model_level", "pressure", "hybrid"}


@dataclass(frozen=True)
class _MeansAsAmounts:
    means: Loader
    seconds: FloatArray

    def __call__(self, path: Path, records: IntArray, sites: IntArray) -> FloatArray:
        means = self.means(path, records, sites)
        return np.asarray(means * self.seconds[records].reshape(-1, *[1] * (means.ndim - 1)))


def cf_fields(dataset: Any, source: Source, spec: WeatherSpec) -> dict[str, Stored]:
    fields = {}
    for name in names.SURFACE_NAMES | names.LEVEL_NAMES:
        variable = _find(dataset, name, spec, source)
        try:
            if variable is not None:
                fields[name] = _field(dataset, variable, name, source, spec)
        except ValueError as error:
            if name in _ESSENTIAL or name in spec.variables:
                raise InputError(*cause_and_remedy(error), source.path, f"variable {variable.name}") from None
            note(f"{variable.name} in {spec.path} is not used: {error}.")
    if {"u_wind", "v_wind"} <= set(fields):
        sites, u = fields["u_wind"].sites, _find(dataset, "u_wind", spec, source)
        along_grid = u.name == "U_10M" or getattr(u, "standard_name", "") in ("grid_eastward_wind", "x_wind")
        if along_grid and isinstance(sites, Axes) and not is_plain_lonlat(sites.crs):
            fields |= true_winds(fields)
    return fields


def _find(dataset: Any, name: str, spec: WeatherSpec, source: Source) -> Any:
    on_levels = name in names.LEVEL_NAMES
    if name in spec.variables:
        found = [each for each in dataset.variables.values() if each.name == spec.variables[name]]
    else:
        by_name = {each.lower(): variable for each, variable in dataset.variables.items()}
        found = [by_name[each] for each in (names.SURFACE_NAMES | names.LEVEL_NAMES)[name] if each in by_name]
        if not found and name in names.STANDARD_NAMES and (on_levels or not _VERTICAL & {*by_name}):
            found = [
                each
                for each in dataset.get_variables_by_attributes(standard_name=names.STANDARD_NAMES[name])
                if on_levels or (_is_near_ground(dataset, each) and not _has_other_name(each.name.lower()))
            ]
        found = [each for each in found if (pressure_axis(dataset, each) is not None) == on_levels]
    means = [each for each in found if name == "field" or not is_extreme(dataset, each, source)]
    if found and not means:
        cause = f"{found[0].name} is a minimum, maximum or spread, not a mean"
        if name in spec.variables:
            raise InputError(f"{cause}.", "Supply daily means or hourly values.", source.path)
        note(f"{short_path(source.path)}: {cause}, and is not used.")
    return means[0] if means else None


def _is_near_ground(dataset: Any, variable: Any) -> bool:
    heights = [dataset.variables.get(name) for name in str(getattr(variable, "coordinates", "")).split()]
    aloft = [each for each in heights if getattr(each, "standard_name", "") == "height" and np.max(each[...]) > 15]
    return not aloft and not _VERTICAL & {name.lower() for name in variable.dimensions}


def _has_other_name(name: str) -> bool:
    return any(name in known for known in names.SURFACE_NAMES.values())


def _field(dataset: Any, variable: Any, name: str, source: Source, spec: WeatherSpec) -> Stored:
    clock, (site_dimensions, sites) = clock_of(dataset, variable, source.path), sites_of(dataset, variable)
    own, unit = variable.name.lower(), getattr(variable, "units", "")
    amount = amount_factor(name, unit)
    factor, offset = to_si(name, unit) if amount is None else (amount, 0.0)
    downward = own in names.DOWNWARD_FLUXES or "downward_sensible" in getattr(variable, "standard_name", "")
    factor *= -1 if downward and name == "heat_flux" else 1
    values = Values(source.member, variable.name, clock.dimension, site_dimensions, factor=factor, offset=offset)
    values, pressures = _with_levels(dataset, variable, name, values)
    if name == "soil_type":
        classes = Classes(values, names.SOIL_TYPES[own]) if own in names.SOIL_TYPES else values
        return Stored.of_file(name, sites, clock.times, source.path, classes, is_constant=True)
    found = intervals(dataset, values, clock, sites, amount is not None, source, spec)
    if found is None:
        by_hour = own in ("t2m", "2t") and not clock.unit.startswith("day") and not daily_statistic(dataset, source)
        if by_hour and usual_step_s(clock.times) == DAY_S:
            note(f"{spec.path} has one {variable.name} a day, which is taken as the day's mean.")
        return Stored.of_file(name, sites, clock.times, source.path, values, pressures_pa=pressures)
    ends, since, scale = found
    loader: Loader = replace(values, factor=values.factor * scale)
    if amount is None:
        loader = _MeansAsAmounts(values, (ends - since) / SECOND)
    return Stored.of_file(name, sites, ends, source.path, loader, since=since, pressures_pa=pressures)


def _with_levels(dataset: Any, variable: Any, name: str, values: Values) -> tuple[Values, tuple[float, ...]]:
    used = {values.time_dimension, *values.site_dimensions, "expver"}
    others = [each for each in variable.dimensions if each not in used and len(dataset.dimensions[each]) > 1]
    pressures: tuple[float, ...] = ()
    if name in names.LEVEL_NAMES:
        axis = pressure_axis(dataset, variable)
        if axis is None or axis[1].max() < names.LOWEST_PRESSURE_PA:
            raise ValueError("it has no pressure levels below 250 hPa; supply those nearer the ground")
        levels = [int(level) for level in np.argsort(-axis[1]) if axis[1][level] >= names.LOWEST_PRESSURE_PA]
        values, pressures = replace(values, level_dimension=axis[0], levels=tuple(levels)), (*axis[1][levels].tolist(),)
    elif name.startswith("soil") and others and others[0].lower().startswith(("soil", "depth", "sdepth")):
        values = replace(values, level_dimension=others[0])  # the top layer
    if varying := [each for each in others if each != values.level_dimension]:
        raise ValueError(f"it also varies along {varying[0]}; select one level or member")
    return values, pressures


def scan_source(source: Source, spec: WeatherSpec) -> Product:
    with source.netcdf() as dataset:
        return Product(cf_fields(dataset, source, spec))


READER = WeatherReader(is_netcdf, lambda path, spec: scan_source(Source(path), spec))
