"""How particles move in air. After Seinfeld and Pandis, Atmospheric Chemistry and Physics, unless stated."""

from dataclasses import dataclass

import numpy as np

from smokepy.core.arrays import FloatArray
from smokepy.core.atmosphere import GAS_CONSTANT, GRAVITY

BOLTZMANN = 1.380649e-23  # J/K
_BUSINGER_KARMAN = 0.35  # the value with which their functions were fitted
_WATER_VISCOSITY = 1.0e-3  # Pa s


@dataclass(frozen=True)
class Aerosol:
    """Spheres of several diameters in air. Each property has a value per diameter."""

    diameter_m: FloatArray
    density_kg_m3: float
    temperature_k: float
    pressure_pa: float

    @property
    def viscosity(self) -> float:
        """Of the air, in Pa s (Sutherland's law)."""
        return float(1.458e-6 * self.temperature_k**1.5 / (self.temperature_k + 110.4))

    @property
    def kinematic_viscosity(self) -> float:
        return self.viscosity * GAS_CONSTANT * self.temperature_k / self.pressure_pa

    @property
    def mobility(self) -> FloatArray:
        """Speed per force, by Stokes' law with Cunningham's slip correction."""
        free_path = self.viscosity / self.pressure_pa * np.sqrt(np.pi * GAS_CONSTANT * self.temperature_k / 2)
        knudsen = 2 * free_path / self.diameter_m
        slip = 1 + knudsen * (1.257 + 0.4 * np.exp(-1.1 / knudsen))
        return np.asarray(slip / (3 * np.pi * self.viscosity * self.diameter_m))

    @property
    def mass_kg(self) -> FloatArray:
        return self.density_kg_m3 * np.pi / 6 * self.diameter_m**3

    @property
    def diffusivity_m2_s(self) -> FloatArray:
        return BOLTZMANN * self.temperature_k * self.mobility

    @property
    def settling_m_s(self) -> FloatArray:
        return self.mass_kg * GRAVITY * self.mobility

    @property
    def schmidt(self) -> FloatArray:
        return self.kinematic_viscosity / self.diffusivity_m2_s


def eddy_diffusivity(height_m: float, friction_m_s: FloatArray, inverse_length: FloatArray) -> FloatArray:
    """K = κ u* z / φ in m²/s, with φ for heat of Businger et al. (1971), J. Atmos. Sci. 28."""
    stability = height_m * inverse_length
    gradient = 0.74 / np.sqrt(1 - 9 * np.minimum(stability, 0)) + 4.7 * np.maximum(stability, 0)
    return np.asarray(_BUSINGER_KARMAN * friction_m_s * height_m / gradient)


def aerodynamic_resistance(
    height_m: float, roughness_m: float, friction_m_s: FloatArray, inverse_length: FloatArray
) -> FloatArray:
    """The integral of 1/K from the roughness length to a height, in s/m."""
    upper, lower = (np.sqrt(1 - 9 * z * np.minimum(inverse_length, 0)) for z in (height_m, roughness_m))
    integral = 0.74 * (np.log(height_m / roughness_m) - 2 * np.log((1 + upper) / (1 + lower)))
    integral += 4.7 * (height_m - roughness_m) * np.maximum(inverse_length, 0)
    return np.asarray(integral / (_BUSINGER_KARMAN * friction_m_s))


def deposition_velocity(aerosol: Aerosol, friction_m_s: FloatArray, aerodynamic_s_m: FloatArray) -> FloatArray:
    """v_s + 1 / (r_a + r_b + r_a r_b v_s) in m/s, as (moment, diameter)."""
    friction, aerodynamic, settling = friction_m_s[:, None], aerodynamic_s_m[:, None], aerosol.settling_m_s
    stokes = settling * friction**2 / (GRAVITY * aerosol.kinematic_viscosity)
    laminar = 1 / (friction * (aerosol.schmidt ** (-2 / 3) + 10 ** np.maximum(-3 / stokes, -30)))
    return np.asarray(settling + 1 / (aerodynamic + laminar + aerodynamic * laminar * settling))


def scavenging_rate(aerosol: Aerosol, rain_mm_h: FloatArray) -> FloatArray:
    """3 E p / (2 D) in 1/s, as (moment, diameter), with the collision efficiency E of Slinn (1983).

    The drops have the median volume diameter D of Marshall and Palmer's spectrum, and fall at 130 √D (Kessler).
    """
    rain = rain_mm_h[:, None]
    drop = 3.67e-3 / 4.1 * np.maximum(rain, 1e-3) ** 0.21
    speed = 130 * np.sqrt(drop)
    reynolds, schmidt = drop * speed / (2 * aerosol.kinematic_viscosity), aerosol.schmidt
    root, ratio = np.sqrt(reynolds), aerosol.diameter_m / drop
    diffusion = 4 / (reynolds * schmidt) * (1 + 0.4 * root * np.cbrt(schmidt) + 0.16 * root * np.sqrt(schmidt))
    interception = 4 * ratio * (aerosol.viscosity / _WATER_VISCOSITY + (1 + 2 * root) * ratio)
    stokes = 2 * aerosol.settling_m_s / GRAVITY * (speed - aerosol.settling_m_s) / drop
    excess = np.maximum(stokes - (1.2 + np.log1p(reynolds) / 12) / (1 + np.log1p(reynolds)), 0)
    efficiency = np.minimum(diffusion + interception + (excess / (excess + 2 / 3)) ** 1.5, 1)
    return np.asarray(1.5 * efficiency * rain / 3.6e6 / drop)


def brownian_kernel(aerosol: Aerosol) -> FloatArray:
    """The coagulation coefficient of each pair of diameters in m³/s, in Fuchs' form for the transition regime."""
    diameter, diffusivity = aerosol.diameter_m, aerosol.diffusivity_m2_s
    speed = np.sqrt(8 * BOLTZMANN * aerosol.temperature_k / (np.pi * aerosol.mass_kg))
    path = 8 * diffusivity / (np.pi * speed)
    shell = ((diameter + path) ** 3 - (diameter**2 + path**2) ** 1.5) / (3 * diameter * path) - diameter
    diameters, diffusivities = np.add.outer(diameter, diameter), np.add.outer(diffusivity, diffusivity)
    correction = diameters / (diameters + 2 * np.hypot.outer(shell, shell))
    correction += 8 * diffusivities / (np.hypot.outer(speed, speed) * diameters)
    return np.asarray(2 * np.pi * diffusivities * diameters / correction)
