"""Wind, turbulence and rain where and when a column is: from the run's weather, or fixed."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from smokepy.config.trajectory import TrajectorySpec
from smokepy.core.arrays import FloatArray, IntArray, TimeArray
from smokepy.core.atmosphere import GRAVITY, HEAT_CAPACITY
from smokepy.core.errors import InputError, collecting, note
from smokepy.core.grid import Grid
from smokepy.core.period import HOUR, Period
from smokepy.weather.catalogue import Catalogue
from smokepy.weather.columns import columns
from smokepy.weather.surface_layer import inverse_obukhov_length
from smokepy.weather.weather import Weather

# u*, 1/L and the mixing height of Clarke et al. (2004), section 3.
FIXED_STABILITY = {"neutral": (0.5, 0.0001, 500.0), "slightly_stable": (0.25, 0.005, 500.0)}
_STANDARD_AIR = (288.15, 101_325.0)
_LEAST_FRICTION_M_S = 0.01
_READ_AHEAD_M = 60_000.0  # around the cells that the columns reach, as each read opens every file again

_Read = Callable[[Weather, TimeArray, IntArray], FloatArray]  # gives (variable, hour, cell)


class Air(NamedTuple):
    friction_velocity_m_s: FloatArray
    inverse_obukhov_length_per_m: FloatArray
    mixing_height_m: FloatArray
    temperature_k: FloatArray
    pressure_pa: FloatArray
    rain_mm_h: FloatArray


class Meteorology:
    """For a period and the hour that closes it. Times are seconds from its start; values are linear between hours.

    Beyond the grid, the weather of the nearest cell holds.
    """

    def __init__(self, spec: TrajectorySpec, catalogue: Catalogue, grid: Grid, period: Period) -> None:
        self._spec, self._grid, self._stop = spec, grid, period.stop
        years = Period(period.start, period.stop + HOUR).split("year")
        self._years = [(catalogue.weather("trajectory", year.first.year), year.hours) for year in years]
        self._wind: dict[int, FloatArray] = {}
        has_weather = catalogue.has("trajectory")
        self._stability = spec.stability or ("weather" if has_weather else "neutral")
        if self._stability == "weather" and not has_weather:
            raise spec.error("there is no weather.", "Add `weather`, or write neutral or slightly_stable.", "stability")
        if not (spec.stability or has_weather):
            note("There is no weather for the trajectories; `stability: neutral` is used.")
        if spec.wind is None and not (self._has("u_wind") and self._has("v_wind")):
            remedy = "Add `weather` with wind components or directions, or write `wind: {speed_m_s: 3, from_deg: 225}`."
            raise spec.error("nothing gives the direction of the wind.", remedy)

    def _has(self, name: str) -> bool:
        return all(weather.has(name) for weather, _ in self._years)

    def _hourly(self, read: _Read, cells: IntArray) -> FloatArray:
        return np.concatenate([read(weather, hours, cells) for weather, hours in self._years], axis=1, dtype=float)

    def _rain(self, weather: Weather, hours: TimeArray, cells: IntArray) -> FloatArray:
        """In mm/h, for each hour as a whole: it is a sum over an interval, not a value at a moment."""
        middles = np.minimum(hours, self._stop - HOUR).astype("M8[s]") + np.timedelta64(1800, "s")
        return weather.at("precipitation", middles, cells)[None]

    def _cells(self, lon: FloatArray, lat: FloatArray) -> tuple[IntArray, IntArray]:
        """The distinct cells under some points, and the position of each point's cell among them."""
        column, row = np.nan_to_num(self._grid.position(lon, lat))
        column, row = np.clip(column, 0, self._grid.nx - 1), np.clip(row, 0, self._grid.ny - 1)
        cells, index = np.unique(row.astype(int) * self._grid.nx + column.astype(int), return_inverse=True)
        return cells, index.reshape(lon.shape)

    def wind(self, seconds: FloatArray, lon: FloatArray, lat: FloatArray) -> FloatArray:
        """Eastward and northward, in m/s, along a new first axis."""
        if steady := self._spec.wind:
            angle = np.radians(steady.from_deg)
            return np.stack([np.full(seconds.shape, -steady.speed_m_s * part(angle)) for part in (np.sin, np.cos)])
        cells, index = self._cells(lon, lat)
        if unread := [cell for cell in cells.tolist() if cell not in self._wind]:
            try:
                self._read_wind(_surroundings(self._grid, unread))
            except InputError:  # a gap in the weather matters only where a column passes
                self._read_wind(np.array(unread))
        hourly = np.stack([self._wind[cell] for cell in cells.tolist()], axis=-1)
        return _between_hours(hourly, seconds, index)

    def _read_wind(self, cells: IntArray) -> None:
        self._wind.update(zip(cells.tolist(), np.moveaxis(self._hourly(_wind, cells), -1, 0), strict=True))

    def air(self, seconds: FloatArray, lon: FloatArray, lat: FloatArray) -> Air:
        spec = self._spec
        cells, index = self._cells(lon, lat)

        def from_weather(read: _Read) -> list[FloatArray]:
            return list(_between_hours(self._hourly(read, cells), seconds, index))

        def steady(*values: float) -> list[FloatArray]:
            return [np.full(seconds.shape, value) for value in values]

        if self._stability == "weather":
            values = from_weather(_turbulence)
        else:
            values = steady(*FIXED_STABILITY[self._stability], *_STANDARD_AIR)
        if "rain" in spec.without:
            values += steady(0.0)
        elif spec.rain_mm_h is None and self._has("precipitation"):
            hourly = self._hourly(self._rain, cells)[0]
            values.append(hourly[(seconds // 3600).astype(int), index])
        else:
            values += steady(spec.rain_mm_h or 0.0)
            if spec.rain_mm_h is None and self._stability == "weather":
                note("The weather has no precipitation; the trajectories stay dry.")
        given = {name: getattr(spec, name) for name in Air._fields[:3]}
        return Air(*values)._replace(**{name: steady(value)[0] for name, value in given.items() if value is not None})


def _between_hours(hourly: FloatArray, seconds: FloatArray, index: IntArray) -> FloatArray:
    hour = np.minimum(seconds // 3600, hourly.shape[1] - 2).astype(int)
    weight = seconds / 3600 - hour
    return np.asarray(hourly[:, hour, index] * (1 - weight) + hourly[:, hour + 1, index] * weight)


def _surroundings(grid: Grid, cells: list[int]) -> IntArray:
    reach = int(min(_READ_AHEAD_M / np.sqrt(grid.cell_areas_m2.max()), 100))
    near = np.zeros((grid.ny, grid.nx), dtype=bool)
    for row, column in (divmod(cell, grid.nx) for cell in cells):
        near[max(row - reach, 0) : row + reach + 1, max(column - reach, 0) : column + reach + 1] = True
    return np.flatnonzero(near)


def _wind(weather: Weather, hours: TimeArray, cells: IntArray) -> FloatArray:
    return np.stack([weather.at(name, hours, cells) for name in ("u_wind", "v_wind")])


def _turbulence(weather: Weather, hours: TimeArray, cells: IntArray) -> FloatArray:
    """1/L is taken hour by hour and then interpolated, because L passes through infinity at dawn and dusk."""
    with collecting(pass_on=False) as notes:
        air = columns(weather, hours, cells)
    for message in notes:
        if "column above" not in message:  # only surface values are used here
            note(message.replace("Plume rise:", "Trajectories:"))
    friction = np.maximum(air.friction_velocity_m_s, _LEAST_FRICTION_M_S)
    buoyancy = GRAVITY * air.heat_flux_w_m2 / (air.density_kg_m3 * HEAT_CAPACITY * air.temperature_2m_k)
    inverse_length = inverse_obukhov_length(buoyancy, friction)
    return np.stack([friction, inverse_length, air.mixing_height_m, air.temperature_2m_k, air.surface_pressure_pa])
