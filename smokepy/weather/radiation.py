"""Hourly solar radiation from whatever the weather has: hourly values, daily means, or cloud cover."""

import numpy as np

from smokepy.core.arrays import FloatArray, IntArray, TimeArray
from smokepy.core.errors import note
from smokepy.weather import surface_layer
from smokepy.weather.weather import Weather


def radiation_variables(weather: Weather) -> list[str]:
    """What `solar_radiation` reads, for `Weather.files`, which names it if it is lacking. Says what is derived."""
    if weather.has("solar_radiation"):
        if weather.field("solar_radiation").is_daily:
            note("Solar radiation is a daily mean; it is spread over the day like that of a clear sky.")
    elif weather.has("cloud_cover"):
        note("Solar radiation is derived from cloud cover (Holtslag and van Ulden 1983).")
        return ["cloud_cover"]
    return ["solar_radiation"]


def solar_radiation(weather: Weather, hours: TimeArray, cells: IntArray) -> FloatArray:
    """Global radiation on the ground in W/m², as (hour, cell); zero while the sun is down."""
    [name] = radiation_variables(weather)
    values = weather.at(name, hours, cells)
    lon, lat = (each[cells] for each in weather.grid.centres)
    sun = surface_layer.sunshine(hours, lon, lat)[0]
    if name == "cloud_cover":
        return surface_layer.solar_radiation(sun, np.clip(values, 0, 1))
    if weather.field(name).is_daily:
        days, day = np.unique(hours.astype("M8[D]"), return_inverse=True)
        whole_days = (surface_layer.sunshine(each + np.arange(24).astype("m8[h]"), lon, lat)[0] for each in days)
        means = np.array([surface_layer.solar_radiation(each, 0.0).mean(axis=0) for each in whole_days])
        values = values * surface_layer.solar_radiation(sun, 0.0) / np.maximum(means[day], 1e-3)
    return np.asarray(np.where(sun > 0, np.maximum(values, 0), 0), dtype=np.float32)
