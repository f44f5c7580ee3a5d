import numpy as np
import pytest

from smokepy.config.mechanisms import bands_of, mixture_in_bands
from smokepy.config.particles import ParticlesSpec
from smokepy.impacts.trajectory.coagulation import MASS, NUMBER, coagulate, collisions
from smokepy.impacts.trajectory.physics import Aerosol, brownian_kernel

BANDS = bands_of(ParticlesSpec())


def monomers(bands, number):
    state = np.zeros((2, bands))
    state[:, 0] = 1.0, number
    return state


@pytest.mark.parametrize("dimension", [2, 3])
def test_a_constant_kernel_gives_smoluchowskis_total(dimension):
    state = mixture_in_bands(ParticlesSpec(), "background") * 1e-6
    mass, number = state.sum(axis=1)
    pairs = collisions(BANDS.diameters_m, np.full((30, 30), 5e-15), dimension)
    for minute in range(1, 301):
        assert coagulate(state, pairs, 60.0)
        assert state[NUMBER].sum() == pytest.approx(number / (1 + 5e-15 * number * 30 * minute), rel=1e-4)
    assert state[NUMBER].sum() < number / 4
    assert state[MASS].sum() == pytest.approx(mass, rel=1e-13, abs=0)


@pytest.mark.parametrize("dimension", [2, 3])
def test_a_constant_kernel_gives_smoluchowskis_sizes(dimension):
    k = np.arange(1.0, 61)  # bands that hold exactly the aggregates of k monomers
    state, pairs = monomers(60, 1e12), collisions(k ** (1 / dimension), np.full((60, 60), 1e-15), dimension)
    for _ in range(400):
        coagulate(state, pairs, 10.0)
    time = 1e-15 * 1e12 * 4000 / 2
    expected = time ** (k - 1) / (1 + time) ** (k + 1)
    assert state[NUMBER, :20] == pytest.approx(1e12 * expected[:20], rel=2e-4)
    assert state[MASS, :20] == pytest.approx((k * expected)[:20], rel=2e-4)


@pytest.mark.parametrize(("dimension", "band"), [(3, 1), (2, 2), (1, 3)])
def test_a_lower_fractal_dimension_makes_larger_aggregates(dimension, band):
    diameters = np.array([1, 2 ** (1 / 3), 2 ** (1 / 2), 2, 3])
    state = monomers(5, 1e9)
    coagulate(state, collisions(diameters, np.full((5, 5), 1e-15), dimension), 1.0)
    assert state[NUMBER, band] == pytest.approx(1e-15 * 1e18 / 2, rel=1e-4)


def test_dense_aerosols_keep_their_mass_and_stay_positive():
    random = np.random.default_rng(8)
    aerosol = Aerosol(BANDS.diameters_m, 2000, 288, 101_325)
    for _ in range(20):
        mass = 10 ** random.uniform(-14, -7, 30) * (random.random(30) < 0.5)
        state = np.stack([mass, mass / aerosol.mass_kg])
        number = state[NUMBER].sum()
        assert coagulate(state, collisions(BANDS.diameters_m, brownian_kernel(aerosol), random.uniform(1, 3)), 300.0)
        assert state.min() >= 0
        assert state[NUMBER].sum() < number
        assert state[MASS].sum() == pytest.approx(mass.sum(), rel=1e-12, abs=0)
