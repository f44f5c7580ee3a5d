"""Nitric oxide from soils (Tmpbeis3, after Yienger and Levy 1995)."""

import numpy as np

from smokepy.core.arrays import FloatArray, IntArray

SEASON_DAYS = 214  # 1 April to 31 October
PULSE_MEMORY_DAYS = 14  # the longest pulse, and the day of rain that starts it
# By class of rain: the least rain of 24 hours in mm; the pulse's height, daily decay and hours.
_RAIN_MM = np.array([1.0, 5.0, 15.0])
_HEIGHT, _DECAY = np.array([1, 11.19, 14.68, 18.46]), np.array([0, 0.805, 0.384, 0.208])
_HOURS = np.array([0, 2, 6, 13]) * 24
# BEIS's saturation in m³/m³, by WRF's soil type. Silt takes that of silt loam; types past clay have none.
_SATURATION = np.array(
    [np.nan, 0.395, 0.410, 0.435, 0.485, 0.485, 0.451, 0.420, 0.477, 0.476, 0.426, 0.482, 0.482] + [np.nan] * 7
)


def season_day(day: np.datetime64, southern: bool) -> int:
    """1 on 1 April, or on 1 October south of the equator; 0 outside the growing season."""
    month = day.astype("M8[M]")
    start = month - (month.astype(int) - (9 if southern else 3)) % 12
    number = int((day.astype("M8[D]") - start.astype("M8[D]")).astype(int)) + 1
    return number if number <= SEASON_DAYS else 0


def rain_pulses(rain_mm: FloatArray, last_hours: int) -> FloatArray:
    """The (hour, cell) factors of the last hours of a series of hourly rain. No pulse runs at its start."""
    fallen = np.zeros(rain_mm.shape[1])
    kind, age, factors = np.zeros(len(fallen), dtype=int), np.zeros(len(fallen), dtype=int), []
    for hour, rain in enumerate(rain_mm):
        fallen += rain
        fallen -= rain_mm[hour - 24] if hour >= 24 else 0
        rain_class = np.searchsorted(_RAIN_MM, fallen + 1e-6)
        kind = kind * (age < _HOURS[kind])
        kind, age = np.maximum(kind, rain_class), age * (rain_class <= kind)
        if hour >= len(rain_mm) - last_hours:
            factors.append(_HEIGHT[kind] * np.exp(-_DECAY[kind] * (age + 24) / 24))
        age = age + 1
    return np.array(factors)


def wetness(moisture: FloatArray, soil_type: FloatArray) -> FloatArray:
    """Soil moisture over saturation; NaN where the ground is no mineral soil."""
    return np.asarray(np.clip(moisture / _SATURATION[soil_type.round().astype(int)], 0, 1))


def natural_factor(temperature_k: FloatArray) -> FloatArray:
    """For land that is not farmed, and for farmland outside the growing season."""
    return np.where(temperature_k > 268.869, np.exp(0.04686 * np.minimum(temperature_k, 303) - 14.30579), 0)


def farmland_factor(
    temperature_k: FloatArray, day: IntArray, soil: tuple[FloatArray, FloatArray] | None = None
) -> FloatArray:
    """By temperature, fertiliser and crop cover on a `season_day`. ``soil`` is its temperature and its `wetness`."""
    soil_k, wet_share = 0.72 * temperature_k + 82.28, np.full_like(temperature_k, 0.5)
    if soil is not None:
        known = ~np.isnan(soil[1])
        soil_k, wet_share = np.where(known, soil[0], soil_k), np.where(known, soil[1], wet_share)
    celsius = np.clip(soil_k - 273.16, 0, 30)
    wet = np.where(celsius <= 10, 0.28 * celsius * np.exp(-3.09), np.exp(0.103 * (celsius - 30)))
    fertiliser, cover = np.minimum(1 + (30 - day) / 184, 1), np.clip(1.5 - day / 60, 0.5, 1)
    emitting = (day > 0) & (wet_share < 0.95)
    return np.asarray((wet_share * wet + (1 - wet_share) * celsius / 90) * fertiliser * cover * emitting)
