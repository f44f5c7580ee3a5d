"""The equations of Amann et al. 2007 (IIASA IR-07-001), as functions of arrays. Concentrations are in µg/m³."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from smokepy.core.arrays import FloatArray

ALPHA, BETA = 0.22, 0.48
SECONDS_PER_YEAR = 365 * 86400
_MICROGRAMS_PER_TONNE = 1e12


def increment_ug_m3(
    emission_t: FloatArray,
    area_km2: FloatArray,
    diameter_km: FloatArray,
    wind_m_s: FloatArray,
    low_wind_days: FloatArray,
    alpha: float = ALPHA,
    beta: float = BETA,
) -> FloatArray:
    """Equation 6, (alpha + beta d/365) sqrt(D/U) Q, from the low-level tonnes of a year.

    The coefficients hold for D in m, U in m/s and Q in µg/m²/s.
    """
    flux = emission_t * _MICROGRAMS_PER_TONNE / SECONDS_PER_YEAR / (area_km2 * 1e6)
    return np.asarray((alpha + beta * low_wind_days / 365) * np.sqrt(diameter_km * 1000 / wind_m_s) * flux)


def smeared_increment_ug_m3(
    emission_t: FloatArray,
    cell_area_km2: FloatArray,
    wind_m_s: FloatArray,
    low_wind_days: FloatArray,
    alpha: float = ALPHA,
    beta: float = BETA,
) -> FloatArray:
    """What a regional model makes of the same emissions: equation 6 for a square cell.

    The increment less this is the city-delta of equation 7,
    (alpha + beta d/365) E / sqrt(U) (sqrt(D)/A_city - A_cell^0.25/A_cell). The paper prints that equation without
    its bracket, and with a factor alpha (1 + beta d/365) that contradicts equation 6 and the annex.
    """
    return increment_ug_m3(emission_t, cell_area_km2, np.sqrt(cell_area_km2), wind_m_s, low_wind_days, alpha, beta)


@dataclass(frozen=True)
class Fit:
    """Alpha and beta by least squares, with their standard errors."""

    alpha: float
    beta: float
    alpha_error: float
    beta_error: float
    r_squared: float
    cities: int

    def __str__(self) -> str:
        return (
            f"alpha {self.alpha:.4f} ± {self.alpha_error:.4f}, beta {self.beta:.4f} ± {self.beta_error:.4f}, "
            f"R² {self.r_squared:.4f}, from {self.cities} cities"
        )


def fit(neutral: FloatArray, low_wind_days: FloatArray, responses: FloatArray) -> Fit:
    """Equation 6 through a model's responses. ``neutral`` is sqrt(D/U) Q: the increment for alpha 1 and beta 0."""
    terms = np.column_stack([neutral, neutral * low_wind_days / 365])
    if len(responses) < 3 or np.linalg.matrix_rank(terms) < 2 or not np.ptp(responses):
        raise ValueError("alpha and beta cannot be told apart; give three or more cities that differ in low_wind_days")
    alpha, beta = np.linalg.lstsq(terms, responses)[0]
    unexplained = float(((terms @ [alpha, beta] - responses) ** 2).sum())
    errors = np.sqrt(np.diag(np.linalg.inv(terms.T @ terms)) * unexplained / (len(responses) - 2))
    r_squared = 1 - unexplained / float(responses.var() * len(responses))
    return Fit(float(alpha), float(beta), float(errors[0]), float(errors[1]), r_squared, len(responses))


def linear_background(term: Mapping[str, FloatArray]) -> FloatArray:
    """Equation 2. ``term`` has k0, and for each matrix the sum over sources of emission x coefficient."""
    return term["k0"] + term["pm25_annual"] + term["so2_annual"] + term["nh3_annual"] + term["nox_annual"]


def seasonal_background(term: Mapping[str, FloatArray], c0: float, c1: float, c2: float, c3: float) -> FloatArray:
    """Equation 1: winter nitrate is limited by the ammonia that sulphate leaves over, or by the oxidised nitrogen."""
    free_ammonia = np.maximum(0, term["k1"] + c1 * term["nh3_winter"] - c2 * term["so2_winter"])
    winter = np.minimum(free_ammonia, term["k2"] + c3 * term["nox_winter"])
    summer = term["nh3_summer"] + term["nox_summer"]
    return np.asarray(term["k0"] + term["pm25_annual"] + term["so2_annual"] + c0 * summer + (1 - c0) * winter)
