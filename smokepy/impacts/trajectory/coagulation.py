"""Coagulation between size bands.

Two particles make one of diameter (d₁^D + d₂^D)^(1/D). With a fractal dimension D below 3 it is lighter than a solid
sphere of that size, so each band carries its mass and its number separately, and the mass is kept.
"""

from typing import NamedTuple

import numpy as np

from smokepy.core.arrays import FloatArray, IntArray, compiled

MASS, NUMBER = 0, 1
_MOST_LOSS = 0.1  # of any band in one substep
_SHORTEST_SUBSTEP_S = 0.01


class Collisions(NamedTuple):
    """For each pair of bands. The aggregate is shared between the two bands around its size."""

    kernel: FloatArray  # m³/s
    lower: IntArray  # the lower of those two
    number_above: FloatArray  # the share of its number that goes to the upper one
    mass_above: FloatArray


def collisions(diameter_m: FloatArray, kernel: FloatArray, fractal_dimension: float) -> Collisions:
    """An aggregate beyond the last band stays in it."""
    size = diameter_m**fractal_dimension
    joint = np.add.outer(size, size)
    lower = np.searchsorted(size, joint, side="right") - 1
    upper = np.minimum(lower + 1, len(size) - 1)
    above = np.divide(joint - size[lower], size[upper] - size[lower], out=np.zeros_like(joint), where=upper > lower)
    return Collisions(kernel, lower, above, above * size[upper] / joint)


@compiled
def _tendency(state: FloatArray, pairs: Collisions, change: FloatArray) -> float:
    """Fill ``change`` with the rates of change. Returns the fastest relative loss of any band, in 1/s."""
    bands = state.shape[1]
    change[:] = 0.0
    fastest = 0.0
    for band in range(bands):
        mass, number, loss = state[MASS, band], state[NUMBER, band], 0.0
        for partner in range(bands):
            frequency = pairs.kernel[band, partner] * state[NUMBER, partner]
            lower = pairs.lower[band, partner]
            upper = min(lower + 1, bands - 1)
            mass_above, number_above = pairs.mass_above[band, partner], pairs.number_above[band, partner]
            change[MASS, upper] += frequency * mass * mass_above
            if lower == band:  # most of it stays: a large particle that sweeps up small ones hardly changes
                change[MASS, band] -= frequency * mass * mass_above
            else:
                change[MASS, band] -= frequency * mass
                change[MASS, lower] += frequency * mass * (1 - mass_above)
            # The aggregate is counted with the larger of the two.
            made = 1.0 if partner < band else 0.5 if partner == band else 0.0
            kept = made * (1 - number_above) if lower == band else 0.0
            change[NUMBER, band] -= frequency * number * (1 - kept)
            change[NUMBER, upper] += frequency * number * made * number_above
            if lower != band:
                change[NUMBER, lower] += frequency * number * made * (1 - number_above)
            loss += frequency * (max(1 - kept, mass_above) if lower == band else 1.0)
        fastest = max(fastest, loss)
    return fastest


@compiled
def coagulate(state: FloatArray, pairs: Collisions, seconds: float) -> bool:
    """Advance (mass, number per m³) by band in place, by Heun's method in substeps that keep every value positive.

    False if the particles are so dense that this would take too long.
    """
    first, second, trial = np.empty_like(state), np.empty_like(state), np.empty_like(state)
    while seconds > 0:
        longest = _MOST_LOSS / max(_tendency(state, pairs, first), 1e-30)
        if not longest >= _SHORTEST_SUBSTEP_S:
            return False
        substep = min(seconds, longest)
        for moment, band in np.ndindex(state.shape):
            trial[moment, band] = state[moment, band] + substep * first[moment, band]
        _tendency(trial, pairs, second)
        for moment, band in np.ndindex(state.shape):
            state[moment, band] = (state[moment, band] + trial[moment, band] + substep * second[moment, band]) / 2
        seconds -= substep
    return True
