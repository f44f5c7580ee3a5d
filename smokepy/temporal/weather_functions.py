"""Daily weights from the day's mean temperature in °C and wind speed in m/s. docs/weather.md gives the sources."""

from collections.abc import Sequence

import numpy as np

from smokepy.core.arrays import FloatArray, TimeArray

_LEAST_AIR_SPEED_M_S = 0.2


def _volatilisation(celsius: FloatArray, air_speed: FloatArray | float) -> FloatArray:
    return np.asarray(celsius**0.89 * air_speed**0.26)


def nh3_housing(celsius: FloatArray) -> FloatArray:
    """An insulated house is held at 18 °C by ventilation, as far as that can."""
    indoors = np.maximum(18 + 0.5 * np.minimum(celsius, 0) + 0.77 * np.maximum(celsius - 12.5, 0), 0)
    return _volatilisation(indoors, np.interp(celsius, [0, 12.5], [_LEAST_AIR_SPEED_M_S, 0.38]))


def nh3_barn(celsius: FloatArray) -> FloatArray:
    return _volatilisation(np.maximum(celsius + 3, 4), _LEAST_AIR_SPEED_M_S)


def nh3_storage(celsius: FloatArray, wind: FloatArray) -> FloatArray:
    return _volatilisation(np.maximum(celsius, 1), wind)


def nh3_spreading(
    celsius: FloatArray, wind: FloatArray, days: TimeArray, seasons: Sequence[tuple[float, float, float]]
) -> FloatArray:
    """``seasons`` holds each one's middle day of the year, standard deviation in days, and share."""
    middle, spread, share = np.transpose(seasons)
    day = (days - days.astype("M8[Y]")).astype(int)[:, None] + 1
    distance = (day - middle + 182.5) % 365 - 182.5  # a season may reach over the year's end
    calendar = (share * np.exp(-0.5 * (distance / spread) ** 2) / (spread * np.sqrt(2 * np.pi))).sum(axis=1)
    return np.asarray(np.exp(0.0223 * celsius + 0.0419 * wind) * calendar[:, None])


def cold_start(celsius: FloatArray, intercept: float, slope: float, trip_km: float) -> FloatArray:
    celsius = np.clip(celsius, -10, 30)  # the range in which the functions hold
    driven_cold = np.clip(0.6474 - 0.02545 * trip_km - (0.00974 - 0.000385 * trip_km) * celsius, 0, 1)
    return np.asarray(1 + driven_cold * (intercept + slope * celsius - 1))
