"""Lognormal modes of particle size, cut into bands."""

from dataclasses import dataclass
from functools import cached_property
from math import erfc, log, pi, sqrt

import numpy as np

from smokepy.core.arrays import FloatArray

TOTAL_NUMBER = "NUM_TOTAL"
_LEAST_SHARE_INSIDE = 0.01


@dataclass(frozen=True)
class Bands:
    """Size bands of equal width in the logarithm of the diameter."""

    smallest_m: float
    largest_m: float
    count: int
    density_kg_m3: float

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


def mode_in_bands(median_diameter_m: float, sigma: float, bands: Bands) -> FloatArray:
    """One kilogram of a mode as (kilograms, particles) by band. What lies beyond the bands is made up for by scaling.

    The mass is lognormal too, with a median exp(3 ln²σ) times that of the number (Hatch and Choate).
    """
    width, log_median = log(sigma), log(median_diameter_m)
    mass = _lognormal_shares(bands, log_median + 3 * width**2, width)
    if mass.sum() < _LEAST_SHARE_INSIDE:
        raise ValueError("has less than 1 % of its mass within the bands")
    mean_particle_kg = bands.density_kg_m3 * pi / 6 * np.exp(3 * log_median + 4.5 * width**2)
    return np.asarray(np.stack([mass, _lognormal_shares(bands, log_median, width) / mean_particle_kg]) / mass.sum())
