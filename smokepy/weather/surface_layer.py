"""Heat flux, friction velocity and mixing height from routine observations.

By day after Holtslag and van Ulden (1983), J. Clim. Appl. Meteorol. 22, 517. That paper has no night and no
mixing height: these follow van Ulden and Holtslag (1985) and Venkatram (1980), as US EPA's AERMET does.
"""

import numpy as np

from smokepy.core.arrays import FloatArray, TimeArray
from smokepy.core.atmosphere import GRAVITY, HEAT_CAPACITY, VON_KARMAN, ZERO_CELSIUS_K

WIND_HEIGHT_M = 10.0
LEAST_WIND_M_S = 0.5
FREE_GRADIENT_K_M = 0.005  # of potential temperature, above the mixed layer
LAPSE_RATE_K_M = 0.0065  # of the standard atmosphere
_STEFAN_BOLTZMANN = 5.67e-8
_ALBEDO = 0.23  # short grass
_MOST_DOWNWARD_W_M2 = 64.0
# The psychrometric constant over the slope of saturation, by temperature in °C (table 5 of the 1983 paper).
_DRYNESS = (-5, 0, 5, 10, 15, 20, 25, 30, 35), (2.01, 1.44, 1.06, 0.79, 0.60, 0.45, 0.35, 0.27, 0.21)


def sunshine(times: TimeArray, lon: FloatArray, lat: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The sine of the sun's elevation, and its integral since sunrise in seconds; both (time, place)."""
    # The paper's 0.0175 radians a day are for a year of 360 days. This angle is the same, in the real calendar.
    season = 2 * np.pi / 365.2422 * ((times - np.datetime64("1999-12-31T00")) / np.timedelta64(1, "D"))[:, None]
    hour = ((times - times.astype("M8[D]")) / np.timedelta64(1, "h"))[:, None]
    solar_longitude = 4.871 + season + 0.033 * np.sin(season)
    declination = np.arcsin(0.398 * np.sin(solar_longitude))
    angle = np.radians(lon) + 0.043 * np.sin(2 * solar_longitude) - 0.033 * np.sin(season) + np.pi * hour / 12
    angle = (angle % (2 * np.pi) - np.pi).astype(np.float32)
    steady = (np.sin(declination) * np.sin(np.radians(lat))).astype(np.float32)
    swing = (np.cos(declination) * np.cos(np.radians(lat))).astype(np.float32)
    sunrise = -np.arccos(np.clip(-steady / swing, -1, 1))
    integral = (steady * (angle - sunrise) + swing * (np.sin(angle) - np.sin(sunrise))) * (43200 / np.pi)
    return steady + swing * np.cos(angle), np.maximum(integral, 0)


def solar_radiation(sun: FloatArray, cloud: FloatArray | float) -> FloatArray:
    """Global radiation in W/m², from the sine of the sun's elevation and the cloud fraction."""
    return np.asarray(np.maximum(990 * sun - 30, 0) * (1 - 0.75 * cloud**3.4))


def daytime_heat_flux(radiation: FloatArray, cloud: FloatArray, temperature_k: FloatArray) -> FloatArray:
    """Sensible heat flux in W/m² over moist grass. It holds where it is positive."""
    sky = 5.31e-13 * temperature_k**6 + 60 * cloud
    net = ((1 - _ALBEDO) * radiation + sky - _STEFAN_BOLTZMANN * temperature_k**4) / 1.12
    dryness = np.interp(temperature_k - ZERO_CELSIUS_K, *_DRYNESS).astype(np.float32)
    return np.asarray(dryness / (1 + dryness) * 0.9 * net - 20)


def night_heat_flux(
    wind: FloatArray, cloud: FloatArray, temperature_k: FloatArray, density: FloatArray, roughness_m: float
) -> FloatArray:
    """Downward (negative) flux in W/m². In light wind the temperature scale falls with the wind."""
    drag = VON_KARMAN / float(np.log(WIND_HEIGHT_M / roughness_m))
    scale = 0.09 * (1 - 0.5 * cloud**2)
    critical_wind = np.sqrt(4 * 5 * WIND_HEIGHT_M * GRAVITY * scale / (temperature_k * drag))
    friction = drag * wind / 2 * (1 + np.sqrt(np.maximum(1 - (critical_wind / wind) ** 2, 0)))
    downward = density * HEAT_CAPACITY * friction * scale * np.minimum(wind / critical_wind, 1)
    return np.asarray(-np.minimum(downward, _MOST_DOWNWARD_W_M2))


def inverse_obukhov_length(buoyancy: FloatArray, friction: FloatArray) -> FloatArray:
    """1/L in 1/m from the surface buoyancy flux in m²/s³, with |L| of at least 1 m."""
    return np.asarray(np.clip(-VON_KARMAN * buoyancy / (friction * friction * friction), -1, 1))


def wind_shape(height_m: FloatArray | float, inverse_length: FloatArray, roughness_m: float) -> FloatArray:
    """ln(z/z0) - ψ(z/L) + ψ(z0/L): the wind at a height, in units of u*/κ."""
    logarithm = np.log(np.float32(1 / roughness_m) * height_m)
    return np.asarray(logarithm - _psi(height_m * inverse_length) + _psi(roughness_m * inverse_length))


def _psi(stability: FloatArray) -> FloatArray:
    x = np.sqrt(np.sqrt(1 - 16 * np.minimum(stability, 0)))
    unstable = np.log((1 + x) * (1 + x) * (1 + x * x) / 8) - 2 * np.arctan(x) + np.pi / 2
    return np.asarray(np.where(stability < 0, unstable, -17 * (1 - np.exp(-0.29 * np.maximum(stability, 0)))))


def friction_velocity(wind: FloatArray, buoyancy: FloatArray, roughness_m: float) -> FloatArray:
    """u* in m/s by iteration on the wind profile. A calm, stable layer keeps half of the neutral value."""
    neutral = VON_KARMAN * wind / float(np.log(WIND_HEIGHT_M / roughness_m))
    friction = neutral
    for _ in range(6):
        shape = wind_shape(WIND_HEIGHT_M, inverse_obukhov_length(buoyancy, friction), roughness_m)
        friction = np.maximum(VON_KARMAN * wind / shape, neutral / 2)
    return friction


def mixing_height(
    friction: FloatArray, kinematic_flux: FloatArray, sun: FloatArray, sun_integral_s: FloatArray
) -> FloatArray:
    """The larger of the mechanical height, 2300 u*^1.5, and the height that the day's heat has mixed.

    The heat since sunrise is taken to have followed the sun, so that no hour depends on an earlier one.
    """
    heat = np.where(sun > 0, np.maximum(kinematic_flux, 0) * sun_integral_s / np.maximum(sun, 0.1), 0)
    convective = np.sqrt(2 * (1 + 2 * 0.2) * heat / FREE_GRADIENT_K_M)  # entrainment adds 0.2 of the surface flux
    return np.asarray(np.minimum(np.maximum(2300 * friction * np.sqrt(friction), convective), 4000))
