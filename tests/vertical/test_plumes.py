"""Plume rise by hand. SMOKE's variant is also tested against SMOKE's files."""

import numpy as np
import pytest

from smokepy.core.atmosphere import Columns
from smokepy.core.grid import Layers
from smokepy.vertical.plumes import Plumes
from smokepy.vertical.shares import LayerShares

G, DRY_LAPSE = 9.80665, 9.80665 / 1004.6
POWER_PLANT = (200.0, 6.0, 420.0, 20.0)


def air(tops, gradient, wind=5.0, heat_flux=0.0, friction=0.3, mixing_height=800.0, above=None):
    """Dry air, 288 K at the ground, with gradients of potential temperature in and ``above`` the mixed layer."""
    tops = np.array(tops, dtype=float)
    middle = tops - np.diff(tops, prepend=0) / 2
    temperature = (
        288 + (gradient - DRY_LAPSE) * middle + ((above or gradient) - gradient) * np.maximum(middle - mixing_height, 0)
    )
    profiles = [tops, middle, temperature, 0 * tops, wind + 0 * tops]
    surface = [1e5, 288 + (gradient - DRY_LAPSE) * 2, heat_flux, friction, mixing_height, 1.2]
    return Columns(
        *(np.float32(values)[None, :, None] for values in profiles), *(np.float32([[value]]) for value in surface)
    )


def rise(stack, column, layers=None, **keys):
    own = Layers(tuple(column.layer_top_m[0, :, 0]), follow_weather=True)
    shares, centre = Plumes(np.array([stack]), np.zeros(1, dtype=int), np.zeros(1, dtype=int), **keys).rise(
        column, layers or own
    )
    return centre[0, 0] - stack[0], shares.dense(len(layers or own))[0, 0]


def buoyancy_flux(stack, gradient):
    height, diameter, exhaust, velocity = stack
    ambient = 288 + (gradient - DRY_LAPSE) * height
    return G * velocity * diameter**2 / 4 * (exhaust - ambient) / exhaust, ambient


DEEP = [50, 150, 2500, 3000, 4000]  # the whole plume stays in the third layer


def test_stable_rise():
    flux, ambient = buoyancy_flux(POWER_PLANT, DRY_LAPSE)  # isothermal air, where dθ/dz = g/cp x θ/T
    theta_gradient = DRY_LAPSE * np.exp(0.286 * G * 1325 / (287.04 * 288))  # in the middle of the layer
    expected = 2.6 * (flux / (5 * G * theta_gradient / ambient)) ** (1 / 3)
    assert rise(POWER_PLANT, air(DEEP, DRY_LAPSE, heat_flux=-30))[0] == pytest.approx(expected, rel=2e-3)


def test_convective_rise():
    flux, _ = buoyancy_flux(POWER_PLANT, 0)
    found, _ = rise(POWER_PLANT, air(DEEP, 0, heat_flux=200, mixing_height=2400))
    assert found == pytest.approx(30 * (flux / 5) ** 0.6, rel=1e-4)


def test_neutral_rise_needs_no_vanishing_heat_flux():
    flux, _ = buoyancy_flux(POWER_PLANT, 0)
    length = flux / (12 * 0.4**2)
    expected = 1.2 * length**0.6 * (200 + 1.3 * length) ** 0.4
    assert expected > 30 * (flux / 12) ** 0.6  # so the convective formula would have won
    assert rise(POWER_PLANT, air(DEEP, 0, wind=12, heat_flux=2, friction=0.4))[0] == pytest.approx(expected, rel=1e-4)


def test_a_barely_warm_jet_rises_as_far_as_a_cold_one():
    night = air(DEEP, 0.0005, heat_flux=-20)
    assert rise((200, 2, 280, 30), night)[0] == rise((200, 2, 286.3, 30), night)[0] == pytest.approx(3 * 2 * 30 / 5)


def test_an_inversion_holds_a_convective_plume_back():
    tops = np.arange(100, 3001, 100)
    free, capped = (
        rise(POWER_PLANT, air(tops, 0, heat_flux=200, mixing_height=height, above=0.02))[0] for height in (2900, 450)
    )
    assert 200 + free > 700
    assert 200 + capped == pytest.approx(450, abs=50)


def test_a_low_warm_plume_does_not_jump_to_the_second_layer():
    found = [rise((5, 0.2, 320, 2), air([60, second, 900, 2000], 0, heat_flux=100))[0] for second in (120, 600)]
    assert found[0] == pytest.approx(found[1], rel=1e-3)
    assert found[0] < 5


def test_fixed_layers_share_the_plume_by_height_and_the_top_one_takes_the_rest():
    column = air(DEEP, 0, heat_flux=200, mixing_height=2400)
    found, shares = rise(POWER_PLANT, column, Layers((100, 600, 700)))
    below_600 = (600 - (200 + found / 2)) / found
    assert shares == pytest.approx([0, below_600, 1 - below_600], abs=1e-6)


@pytest.mark.parametrize("compatible", [False, True])
@pytest.mark.parametrize("layers", [1, 2, 3, 12])
def test_fractions_sum_to_one_for_any_stack_in_any_air(layers, compatible):
    random, shape = np.random.default_rng(layers), (4, layers, 300)
    depth = random.uniform(10, 300, shape)
    tops = depth.cumsum(axis=1)
    temperature = 285 + (random.uniform(-0.012, 0.01, shape) * depth).cumsum(axis=1)
    profiles = [
        tops,
        tops - depth / 2,
        temperature,
        random.uniform(0, 0.02, shape),
        random.uniform(-2, 20, shape).clip(0),
    ]
    ranges = [(7e4, 1.04e5), (280, 290), (-80, 400), (0, 1), (0, 2500), (1, 1.3)]
    column = Columns(*map(np.float32, profiles), *(np.float32(random.uniform(*each, (4, 300))) for each in ranges))
    stacks = np.exp(random.uniform(np.log([0.5, 0.01, 260, 1e-4]), np.log([600, 20, 1500, 100]), (300, 4)))
    for output in (
        Layers(tuple(range(layers)), follow_weather=True),
        Layers((0,), follow_weather=True),
        Layers((20, 50, 400)),
    ):
        for gaussian in (False, True):
            shares, centre = Plumes(stacks, np.arange(300), np.arange(300), compatible, gaussian).rise(column, output)
            np.testing.assert_allclose(shares.dense(len(output)).sum(axis=2), 1, atol=1e-6)
            assert shares.share.min() >= 0
            assert (centre >= stacks[:, 0].astype(np.float32)).all()


def test_depositing_agrees_with_dense_arithmetic():
    random = np.random.default_rng(0)
    dense = (random.uniform(size=(3, 40, 6)) * (random.uniform(size=(3, 40, 6)) < 0.4)).astype(np.float32)
    outlets, cells, rates = (
        np.sort(random.choice(40, 25, replace=False)),
        random.integers(0, 9, 25),
        random.uniform(size=(25, 3)),
    )
    into = np.zeros((3, 6, 9), dtype=np.float32)
    LayerShares.from_dense(dense).scatter(outlets, cells, 9).deposit(rates, into)
    np.testing.assert_allclose(into, np.einsum("hnl,nh,nc->hlc", dense[:, outlets], rates, np.eye(9)[cells]), rtol=1e-6)


def test_stable_air_damps_a_cold_jet():
    """Briggs's 0.646 (w²d² / (Ts U))^(1/3) √Ta / (dθ/dz)^(1/6), which is 69 m here against 3 d w / U = 180 m."""
    jet, (_, ambient) = (200.0, 4.0, 280.0, 30.0), buoyancy_flux(POWER_PLANT, DRY_LAPSE)
    theta_gradient = DRY_LAPSE * np.exp(0.286 * G * 1325 / (287.04 * 288))
    expected = 0.646 * (30**2 * 4**2 / (280 * 2)) ** (1 / 3) * ambient**0.5 / theta_gradient ** (1 / 6)
    assert rise(jet, air(DEEP, DRY_LAPSE, wind=2, heat_flux=-30))[0] == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize(("obukhov_m", "is_convective"), [(2400 * 1.02, False), (2400 / 1.02, True)])
def test_air_is_neutral_while_the_obukhov_length_exceeds_the_mixing_height(obukhov_m, is_convective):
    """L = u*³ ρ cp T / (κ g H), with T of the lowest layer."""
    heat_flux = 0.4**3 * 1.2 * 1004.6 * (288 - 25 * DRY_LAPSE) / (0.4 * G * obukhov_m)
    flux, _ = buoyancy_flux(POWER_PLANT, 0)
    length = flux / (12 * 0.4**2)
    expected = 30 * (flux / 12) ** 0.6 if is_convective else 1.2 * length**0.6 * (200 + 1.3 * length) ** 0.4
    column = air(DEEP, 0, wind=12, heat_flux=heat_flux, friction=0.4, mixing_height=2400)
    assert rise(POWER_PLANT, column)[0] == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize(
    ("buoyancy", "regime"), [(3.1e-6, "convective"), (2.9e-6, "neutral"), (-2.9e-6, "neutral"), (-3.1e-6, "stable")]
)
def test_smoke_calls_the_air_neutral_within_a_surface_buoyancy_flux_of_3e_6(buoyancy, regime):
    heat_flux = buoyancy * 1.2 * 1004.6 * (288 - 25 * DRY_LAPSE) / G
    flux, _ = buoyancy_flux(POWER_PLANT, 0)
    length = flux / (12 * 0.4**2)
    expected = {
        "convective": 30 * (flux / 12) ** 0.6,
        "neutral": 1.2 * length**0.6 * (200 + 1.3 * length) ** 0.4,
        "stable": 2.6 * (flux / (12 * 3e-5)) ** (1 / 3),
    }
    column = air(DEEP, 0, wind=12, heat_flux=heat_flux, friction=0.4, mixing_height=2400)
    assert rise(POWER_PLANT, column, compatible=True)[0] == pytest.approx(expected[regime], rel=1e-3)


@pytest.mark.parametrize(("gradient", "is_stable"), [(0.00095, False), (0.00105, True)])
def test_without_a_heat_flux_air_is_stable_from_1_k_per_km(gradient, is_stable):
    in_air = gradient / np.exp(0.286 * G * 1325 / (287.04 * 282))  # so that θ has this gradient, by the pressure
    flux, ambient = buoyancy_flux(POWER_PLANT, in_air)
    length = flux / (12 * 0.3**2)
    stable, neutral = (
        2.6 * (flux * ambient / (12 * G * gradient)) ** (1 / 3),
        1.2 * length**0.6 * (200 + 1.3 * length) ** 0.4,
    )
    assert neutral > 1.5 * stable
    assert rise(POWER_PLANT, air(DEEP, in_air, wind=12))[0] == pytest.approx(stable if is_stable else neutral, rel=0.02)
