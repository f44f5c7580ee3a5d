import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose

import smokepy
from smokepy.config.weather import ModulationSpec
from smokepy.core.errors import InputError
from smokepy.engine.modulation import modulation
from tests.builders import kilograms, small_config
from tests.weather.files import FIRST, by_time, days, read, write_cf

APRIL = days(3, "2018-04-01")  # from day 91
DRIVEN_COLD = 0.33182 - 0.004966 * np.array([-10, 5, 20])  # of trips of 12.4 km; -20 °C counts as -10


@pytest.fixture
def weather(tmp_path):
    fields = {"tg": ("Celsius", by_time([-20, 5, 20])), "fg": ("m/s", 4), "swvl1": ("m**3 m**-3", 0.25)}
    return read(write_cf(tmp_path / "a.nc", APRIL, **fields))


@pytest.mark.parametrize(
    ("name", "weights"),
    [
        ("heating", [35.5, 10.5, 1]),
        ("nh3_housing", [8**0.89 * 0.2**0.26, 18**0.89 * 0.272**0.26, 23.775**0.89 * 0.38**0.26]),
        ("nh3_barn", np.array([4, 8, 23]) ** 0.89 * 0.2**0.26),
        ("nh3_storage", np.array([1, 5, 20]) ** 0.89 * 4**0.26),
        ("cold_start_petrol_co", 1.03 * (1 + DRIVEN_COLD * [3.6, 2.25, 0.9])),  # traffic's factor for April is 1.03
        ("cold_start_diesel_pm", 1.03 * (1 + DRIVEN_COLD * [3.1, 1.6, 0.1])),
    ],
)
def test_built_in_weights(weather, name, weights):
    found = pickle.loads(pickle.dumps(modulation(name, {}, weather)))
    assert_allclose(found.daily(APRIL, FIRST)[:, 0], weights, rtol=1e-4)
    assert found.offset == (0.2 if name == "heating" else 0)


def test_spreading_follows_the_calendar(weather):
    density = 0.3846 / (30 * 2.506628) * (1 + np.exp(-0.5))
    found = modulation("nh3_spreading", {}, weather).daily(APRIL[:1], FIRST)
    assert found == pytest.approx(np.exp(-0.446 + 0.1676) * density, rel=1e-4)
    own = ModulationSpec(function="nh3_spreading", seasons=[{"day": 365, "spread_days": 45.5, "share": 1}])
    found = modulation("own", {"own": own}, weather).daily(APRIL[:1], FIRST)
    assert found == pytest.approx(np.exp(-0.446 + 0.1676 - 2) / (45.5 * 2.506628), rel=1e-4)


def test_a_variable_of_the_weather(weather):
    specs = {
        name: ModulationSpec(function="field", variable=name, slope=-2, intercept=1) for name in ("soil_moisture", "x")
    }
    assert_allclose(modulation("soil_moisture", specs, weather).daily(APRIL, FIRST), 0.5)
    with pytest.raises(InputError, match="add `path`"):
        modulation("x", specs, weather)


@pytest.mark.parametrize("keys", [{"function": "field"}, {"slope": 2}, {"function": "cold_start"}, {"path": "a.nc"}])
def test_keys_must_fit_the_function(keys):
    with pytest.raises(ValueError, match=r"add `|does not use"):
        ModulationSpec(**keys)


def test_a_field_from_a_file_keeps_the_annual_total(tmp_path):
    dust = np.ones(365)
    dust[16] = 74  # 17 January has 74 of 438 parts
    write_cf(tmp_path / "dust_2018.nc", days(365, "2018-01-01"), erodibility=("furlongs", by_time(dust)))
    config = small_config(
        tmp_path,
        modulations={"dust": {"function": "field", "path": "dust_{year}.nc", "variable": "erodibility"}},
        rules=[{"temporal": "flat", "surrogate": "area", "modulation": "dust"}],
    )
    smokepy.load(config, folder=tmp_path).run()
    assert kilograms(tmp_path.glob("out/*.nc")).sum() == pytest.approx(8760 * 74 / 438, rel=1e-5)
