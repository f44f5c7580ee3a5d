"""How light and temperature change the emissions of leaves (Tmpbeis3)."""

import numpy as np

from smokepy.core.arrays import FloatArray

_LOWEST_SUN = float(np.cos(1.51844))  # the cosine of the zenith angle, 3° above the horizon
_HOTTEST_K = 315.0


def photon_flux(radiation_w_m2: FloatArray, pressure_hpa: FloatArray, sun: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Direct and diffuse PAR in µmol/m²/s above the canopy. ``sun`` is the cosine of the zenith angle."""
    radiation = np.where((radiation_w_m2 > 0) & (sun > _LOWEST_SUN), radiation_w_m2, 0)
    sun = np.maximum(sun, _LOWEST_SUN)
    air_mass = pressure_hpa / (1013.25 * sun)
    direct_visible = 600 * np.exp(-0.185 * air_mass) * sun
    visible = direct_visible + 0.42 * (600 - direct_visible) * sun
    absorbed = 1320 * 0.077 * (2 * air_mass) ** 0.3
    direct_infrared = (720 * np.exp(-0.06 * air_mass) - absorbed) * sun
    clear_sky = visible + direct_infrared + 0.65 * (720 - absorbed - direct_infrared) * sun
    clearness = radiation / clear_sky
    beam = 1 - ((0.9 - np.minimum(clearness, 0.9)) / 0.7) ** 0.666667
    beam = np.select([clearness >= 0.89, clearness <= 0.21], [0.941124, 0.00955], beam) * direct_visible / visible
    total = 4.6 * radiation * visible / clear_sky
    return beam * total, (1 - beam) * total


def _leaf_response(flux: FloatArray) -> FloatArray:
    return np.where(flux > 0.01, 1.42 * 0.001 * flux / np.sqrt(1 + (0.001 * flux) ** 2), 0)


def light_factor(direct: FloatArray, diffuse: FloatArray, sun: FloatArray, leaf_area: FloatArray) -> FloatArray:
    """CL: the mean response of the sunlit and the shaded leaves of a canopy."""
    depth, scattering = np.maximum(leaf_area, 0.1), np.sqrt(0.8)
    beam_extinction = 0.5 / np.maximum(sun, _LOWEST_SUN)
    beam, sky = beam_extinction * depth, scattering * 0.68 * depth
    shade = diffuse * (1 - np.exp(-sky)) / sky + 0.5 * direct * (np.exp(-scattering * beam) - np.exp(-beam))
    sunlit = (1 - np.exp(-beam)) / beam
    canopy = sunlit * _leaf_response(beam_extinction * direct + shade) + (1 - sunlit) * _leaf_response(shade)
    return np.where(leaf_area > 0.1, canopy, _leaf_response(direct + diffuse))


def isoprene_temperature_factor(temperature_k: FloatArray) -> FloatArray:
    """CT, near 1 at 303 K."""
    x = 28668.514 / np.minimum(temperature_k, _HOTTEST_K)
    return np.asarray(np.exp(37.711 - 0.398570815 * x) / (1 + np.exp(91.301 - x)))


def storage_temperature_factor(temperature_k: FloatArray) -> FloatArray:
    """For monoterpenes and other VOC, which evaporate by day and night."""
    return np.asarray(np.exp(0.09 * (np.minimum(temperature_k, _HOTTEST_K) - 303)))
