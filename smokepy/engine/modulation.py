"""A modulation of the config under the run's weather, which gives the change matrix of SMOKE-EU's Modmat."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

import numpy as np

from smokepy.config.weather import ModulationSpec, WeatherSpec
from smokepy.core.allocation import Modulation
from smokepy.core.arrays import FloatArray, IntArray, TimeArray
from smokepy.core.atmosphere import ZERO_CELSIUS_K
from smokepy.core.errors import note, suggestion
from smokepy.shipped import shipped_rows
from smokepy.temporal import weather_functions as functions
from smokepy.temporal.profiles import time_profile
from smokepy.weather.catalogue import Catalogue
from smokepy.weather.variables import SURFACE_VARIABLES
from smokepy.weather.weather import Weather

NONE = "none"
_HEATING_OFFSET = 0.2  # the share of fuel that is not for heating, in CAMS-TEMPO (Guevara et al. 2021)
_WITH_WIND = ("nh3_storage", "nh3_spreading")


@cache
def _built_in() -> dict[str, ModulationSpec]:
    traffic = list(time_profile("tno", "F", {}).months)  # a modulation replaces the monthly profile
    specs: dict[str, dict[str, object]] = {"heating": {}}
    specs |= {name: {"function": name} for name in ("nh3_housing", "nh3_barn", *_WITH_WIND)}
    for row in shipped_rows("profiles/time/cold_start.csv"):
        line = {key: float(row[key]) for key in ("intercept", "slope")}
        specs[f"cold_start_{row['kind']}"] = {"function": "cold_start", "months": traffic, **line}
    return {name: ModulationSpec.model_validate(spec) for name, spec in specs.items()}


@dataclass(frozen=True, eq=False)
class WeatherModulation:
    name: str
    spec: ModulationSpec
    weather: Weather
    _own_files: dict[int, Weather] = field(default_factory=dict)  # by year

    @property
    def offset(self) -> float:
        default = _HEATING_OFFSET if self.spec.function == "degree_days" else 0.0
        return default if self.spec.offset is None else self.spec.offset

    def _inputs(self, days: TimeArray) -> tuple[Weather, list[str]]:
        spec = self.spec
        if spec.path and spec.variable:
            year = int(days[0].astype("M8[Y]").astype(int)) + 1970
            if year not in self._own_files:
                source = WeatherSpec(path=spec.path, variables={"field": spec.variable})
                source = source.model_copy(update={"fill_within_km": spec.fill_within_km})
                source.remember(spec._file, spec._key, spec._lines)
                self._own_files[year] = Catalogue([source], self.weather.grid).weather("modulation", year)
            return self._own_files[year], ["field"]
        if spec.variable:
            return self.weather, [spec.variable]
        return self.weather, ["temperature", "wind_speed"] if spec.function in _WITH_WIND else ["temperature"]

    def daily(self, days: TimeArray, cells: IntArray) -> FloatArray:
        spec, (weather, names) = self.spec, self._inputs(days)
        first, *wind = (weather.daily_mean(name, days, cells) for name in names)
        if wind and weather.field("wind_speed").name == "u_wind" and weather.field("wind_speed").is_daily:
            note(f'Modulation "{self.name}": the speed of the daily mean wind is less than the mean speed.')
        weight = self._weight(first if spec.function == "field" else first - ZERO_CELSIUS_K, wind, days)
        floor = float(spec.function in ("degree_days", "linear")) if spec.floor is None else spec.floor
        months = np.array(spec.months or [1.0] * 12)[days.astype("M8[M]").astype(int) % 12]
        return np.asarray(np.maximum(weight, floor) * months[:, None])

    def _weight(self, value: FloatArray, wind: Sequence[FloatArray], days: TimeArray) -> FloatArray:
        spec = self.spec
        match spec.function:
            case "degree_days":
                return spec.threshold_c - value
            case "linear" | "field":
                return spec.intercept + spec.slope * value
            case "nh3_housing":
                return functions.nh3_housing(value)
            case "nh3_barn":
                return functions.nh3_barn(value)
            case "nh3_storage":
                return functions.nh3_storage(value, wind[0])
            case "nh3_spreading":
                seasons = [(each.day, each.spread_days, each.share) for each in spec.seasons]
                return functions.nh3_spreading(value, wind[0], days, seasons)
            case "cold_start":
                return functions.cold_start(value, spec.intercept, spec.slope, spec.trip_km)

    def files(self, days: TimeArray) -> Sequence[Path]:
        weather, names = self._inputs(days)
        return weather.files(names, days)

    def settings(self) -> object:
        return self.spec, self.weather.specs, self.weather.grid


def modulation(name: str, own: Mapping[str, ModulationSpec], weather: Weather) -> Modulation | None:
    """The modulation of a name, or None if it needs weather and there is none. ValueError for an unknown name."""
    specs = _built_in() | dict(own)
    if name not in specs:
        raise ValueError(f'there is no modulation "{name}"; {suggestion(name, [*specs, NONE])}')
    spec = specs[name]
    if spec.variable and not spec.path and spec.variable not in SURFACE_VARIABLES:
        remedy = f"{suggestion(spec.variable, SURFACE_VARIABLES)} For a file of your own, add `path`."
        raise spec.error(f'"{spec.variable}" is not a weather variable.', remedy, "variable")
    return WeatherModulation(name, spec, weather) if weather.specs or spec.path else None
