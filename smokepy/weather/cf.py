"""CF netCDF on any grid, at the surface and on pressure levels: ERA5 in each layout, E-OBS, climate models."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from smokepy.config.weather import WeatherSpec
from smokepy.core.arrays import FloatArray, IntArray
from smokepy.core.errors import InputError, cause_and_remedy, note, short_path
from smokepy.core.projections import is_plain_lonlat
from smokepy.io.archives import StoredFile
from smokepy.io.fields.field import Field, field_of
from smokepy.io.fields.opening import open_dataset
from smokepy.io.fields.time_axis import TimeAxis
from smokepy.io.netcdf import is_netcdf, text_of
from smokepy.weather import variables as vocabulary
from smokepy.weather.cf_layout import Values, daily_statistic, intervals, is_extreme, pressure_axis, sites_of, time_of
from smokepy.weather.fields import DAY_S, SECOND, Loader, Stored, translated_classes, usual_step_s
from smokepy.weather.products import Product, WeatherReader
from smokepy.weather.sites import Axes
from smokepy.weather.winds import true_winds

_ESSENTIAL = ("temperature", "wind_speed", "u_wind", "v_wind")  # a fault in any other variable costs only that one
_NAMES = vocabulary.SURFACE_NAMES | vocabulary.LEVEL_NAMES
_NO_TIME = TimeAxis(None, np.array(["2000-01-01"], dtype="M8[s]"))
_VERTICAL = {"level", "pressure_level", "plev", "lev", "isobaricinhpa", "model_level", "pressure", "hybrid"}


def _as_amounts(loader: Loader, seconds: FloatArray, path: Path, records: IntArray, sites: IntArray) -> FloatArray:
    means = loader(path, records, sites)
    return np.asarray(means * seconds[records].reshape(-1, *[1] * (means.ndim - 1)))


def cf_fields(dataset: Any, source: StoredFile, spec: WeatherSpec) -> dict[str, Stored]:
    fields, layouts = {}, dict[tuple[Any, ...], Field]()
    for name in _NAMES:
        variable = _find(dataset, name, spec, source)
        try:
            if variable is not None:
                field = field_of(dataset, variable.name, source.path, known=layouts)
                fields[name] = _stored(dataset, field, name, source, spec)
        except ValueError as error:
            if name in _ESSENTIAL or name in spec.variables:
                raise InputError(*cause_and_remedy(error), source.path, f"variable {variable.name}") from None
            note(f"{variable.name} in {spec.path} is not used: {error}.")
    if {"u_wind", "v_wind"} <= set(fields):
        sites, u = fields["u_wind"].sites, _find(dataset, "u_wind", spec, source)
        along_grid = u.name == "U_10M" or text_of(u, "standard_name") in ("grid_eastward_wind", "x_wind")
        if along_grid and isinstance(sites, Axes) and not is_plain_lonlat(sites.crs):
            fields |= true_winds(fields)
    return fields


def _find(dataset: Any, name: str, spec: WeatherSpec, source: StoredFile) -> Any:
    on_levels = name in vocabulary.LEVEL_NAMES
    if name in spec.variables:
        found = [dataset[each] for each in dataset.variables if each == spec.variables[name]]
    else:
        by_name = {each.lower(): each for each in dataset.variables}
        found = [dataset[by_name[each]] for each in _NAMES[name] if each in by_name]
        if not found and name in vocabulary.STANDARD_NAMES and (on_levels or not _VERTICAL & {*by_name}):
            found = [
                dataset[key]
                for key, each in dataset.variables.items()
                if text_of(each, "standard_name") == vocabulary.STANDARD_NAMES[name]
                and (on_levels or (_is_near_ground(dataset, each) and not _has_other_name(key.lower())))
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
    heights = [each for name, each in dataset.variables.items() if name in text_of(variable, "coordinates").split()]
    aloft = [each for each in heights if text_of(each, "standard_name") == "height" and np.max(each.values) > 15]
    return not aloft and not _VERTICAL & {name.lower() for name in variable.dims}


def _has_other_name(name: str) -> bool:
    return any(name in known for known in vocabulary.SURFACE_NAMES.values())


def _stored(dataset: Any, field: Field, name: str, source: StoredFile, spec: WeatherSpec) -> Stored:
    clock = _NO_TIME if name == "soil_type" and field.time is None else time_of(field)
    own, unit, sites = field.name.lower(), field.unit, sites_of(field.place)
    amount = vocabulary.amount_factor(name, unit)
    factor, offset = vocabulary.to_si(name, unit) if amount is None else (amount, 0.0)
    downward = own in vocabulary.DOWNWARD_FLUXES or "downward_sensible" in text_of(
        dataset.variables[field.name], "standard_name"
    )
    factor *= -1 if downward and name == "heat_flux" else 1
    values = Values(source.member, field.name, clock.dimension, field.place.dimensions, factor=factor, offset=offset)
    values, pressures = _with_levels(dataset, field, name, values)
    if name == "soil_type":
        meanings = vocabulary.SOIL_TYPES.get(own)
        classes: Loader = partial(translated_classes, values, meanings) if meanings else values
        return Stored.of_file(name, sites, clock.times, source.path, classes, is_constant=True)
    found = intervals(dataset, values, clock, sites, amount is not None, source, spec)
    if found is None:
        by_hour = own in ("t2m", "2t") and not clock.unit.startswith("day") and not daily_statistic(dataset, source)
        if by_hour and usual_step_s(clock.times) == DAY_S:
            note(f"{spec.path} has one {field.name} a day, which is taken as the day's mean.")
        return Stored.of_file(name, sites, clock.times, source.path, values, pressures_pa=pressures)
    ends, since, scale = found
    loader: Loader = replace(values, factor=values.factor * scale)
    if amount is None:
        loader = partial(_as_amounts, values, (ends - since) / SECOND)
    return Stored.of_file(name, sites, ends, source.path, loader, since=since, pressures_pa=pressures)


def _with_levels(dataset: Any, field: Field, name: str, values: Values) -> tuple[Values, tuple[float, ...]]:
    others = [each for each, size in field.others.items() if size > 1 and each != "expver"]
    pressures: tuple[float, ...] = ()
    if name in vocabulary.LEVEL_NAMES:
        axis = pressure_axis(dataset, dataset.variables[field.name])
        if axis is None or axis[1].max() < vocabulary.LOWEST_PRESSURE_PA:
            raise ValueError("it has no pressure levels below 250 hPa; supply those nearer the ground")
        levels = [int(level) for level in np.argsort(-axis[1]) if axis[1][level] >= vocabulary.LOWEST_PRESSURE_PA]
        values, pressures = replace(values, level_dimension=axis[0], levels=tuple(levels)), (*axis[1][levels].tolist(),)
    elif name.startswith("soil") and others and others[0].lower().startswith(("soil", "depth", "sdepth")):
        values = replace(values, level_dimension=others[0])  # the top layer
    elif others and others[0] in field.upward and name == "field":
        values = replace(values, level_dimension=others[0], levels=int(field.upward[others[0]][0]))
    if varying := [each for each in others if each != values.level_dimension]:
        raise ValueError(f"it also varies along {varying[0]}; select one level or member")
    return values, pressures


def scan_source(source: StoredFile, spec: WeatherSpec) -> Product:
    with open_dataset(source) as dataset:
        return Product(cf_fields(dataset, source, spec))


READER = WeatherReader(is_netcdf, lambda path, spec: scan_source(StoredFile(path), spec))
