"""Lognormal modes of particle size, cut into bands."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from math import erfc, log, pi, sqrt

import numpy as np

from smokepy.config.particles import Mixture, ModeSpec, ParticlesSpec
from smokepy.core.notes import note
from smokepy.core.profiles import SpeciationProfile, Species
from smokepy.core.types import FloatArray

TOTAL_NUMBER = "NUM_TOTAL"
_LEAST_SHARE_INSIDE = 0.01


@dataclass(frozen=True)
class Bands:
    """Size bands of equal width in the logarithm of the diameter."""

    smallest_m: float
    largest_m: float
    count: int
    density_kg_m3: float

    @classmethod
    def of(cls, spec: ParticlesSpec) -> "Bands":
        return cls(spec.smallest_nm * 1e-9, spec.largest_nm * 1e-9, spec.bands, spec.density_g_cm3 * 1e3)

    @cached_property
    def edges_m(self) -> FloatArray:
        return np.geomspace(self.smallest_m, self.largest_m, self.count + 1)

    @cached_property
    def diameters_m(self) -> FloatArray:
        """The geometric middle of each band."""
        return np.asarray(np.sqrt(self.edges_m[:-1] * self.edges_m[1:]))

    @property
    def labels(self) -> list[str]:
        """The diameters in nm, to three digits."""
        return [f"{float(f'{diameter * 1e9:.3g}'):g}" for diameter in self.diameters_m]

    def shares_below(self, diameter_m: float) -> FloatArray:
        """The part of each band that lies below a diameter."""
        return np.asarray(np.clip(np.log(diameter_m / self.edges_m[:-1]) / np.diff(np.log(self.edges_m)), 0, 1))


def _lognormal_shares(bands: Bands, log_median: float, width: float) -> FloatArray:
    scores = (np.log(bands.edges_m) - log_median) / (width * sqrt(2))
    below, above = (np.array([erfc(sign * score) / 2 for score in scores]) for sign in (-1, 1))
    return np.where(scores[:-1] < 0, np.diff(below), np.abs(np.diff(above)))  # the smaller tail keeps its digits


def mode_in_bands(mode: ModeSpec, bands: Bands) -> FloatArray:
    """One kilogram of a mode as (kilograms, particles) by band. What lies beyond the bands is made up for by scaling.

    The mass is lognormal too, with a median exp(3 ln²σ) times that of the number (Hatch and Choate).
    """
    width, log_median = log(mode.sigma), log(mode.diameter_nm * 1e-9)
    mass = _lognormal_shares(bands, log_median + 3 * width**2, width)
    if mass.sum() < _LEAST_SHARE_INSIDE:
        raise ValueError("has less than 1 % of its mass within the bands")
    mean_particle_kg = bands.density_kg_m3 * pi / 6 * np.exp(3 * log_median + 4.5 * width**2)
    return np.asarray(np.stack([mass, _lognormal_shares(bands, log_median, width) / mean_particle_kg]) / mass.sum())


def mixture_in_bands(spec: ParticlesSpec, mixture: Mixture) -> FloatArray:
    """What one kilogram becomes, as (kilograms, particles) by band."""
    percentages, bands = spec.percentages(mixture), Bands.of(spec)
    total = np.zeros((2, bands.count))
    for name, percentage in percentages.items():
        try:
            total += percentage / 100 * mode_in_bands(spec.known_modes[name], bands)
        except ValueError as error:
            remedy = f"Check its diameter in nm, widen the bands, or give `{mixture}` other modes."
            raise spec.error(f'the mode "{name}" {error}.', remedy) from None
    if abs((percent := sum(percentages.values())) - 100) > 1e-6:
        note(f"The size bands hold {percent:g} % of the {mixture} {spec.pollutant}: its modes add up to that.")
    return total


def size_species(spec: ParticlesSpec) -> tuple[list[Species], Mapping[Mixture, SpeciationProfile]]:
    """The species ``MASS_11P2NM``, ``NUM_11P2NM`` and so on, and the splits of vehicular and other mass into them."""
    sizes = [f"{label.replace('.', 'P')}NM" for label in Bands.of(spec).labels]
    species = [Species(f"MASS_{size}", "g") for size in sizes]
    species += [Species(name, "particles") for name in [*(f"NUM_{size}" for size in sizes), TOTAL_NUMBER]]

    def split(mixture: Mixture) -> SpeciationProfile:
        kg, number = mixture_in_bands(spec, mixture)
        amounts = [*(1000 * kg).tolist(), *number.tolist(), float(number.sum())]
        return SpeciationProfile(f"{mixture} sizes", tuple(zip((each.name for each in species), amounts, strict=True)))

    return species, {"vehicular": split("vehicular"), "other": split("other")}
