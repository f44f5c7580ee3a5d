import numpy as np
import pytest
from numpy.testing import assert_allclose

import smokepy
from smokepy.config.load import load_section
from smokepy.config.model import Config
from smokepy.config.weather import WeatherSpec
from smokepy.core.errors import InputError, MissingInputError, collecting
from smokepy.weather.catalogue import Catalogue
from smokepy.weather.radiation import radiation_variables, solar_radiation
from tests.builders import kilograms, small_config
from tests.conftest import ROOT
from tests.weather.files import ALL, FIRST, GRID, by_time, days, hours, point, read, write_cf, write_wrf


def test_linear_in_time_but_not_across_a_gap(tmp_path):
    times = hours(9, step=6)[[0, 1, 2, 3, 4, 8]]
    weather = read(write_cf(tmp_path / "a.nc", times, t2m=("K", by_time([280, 286, 292, 282, 270, 270]))))
    assert_allclose(weather.at("temperature", hours(3, step=2), FIRST)[:, 0], [280, 282, 284])
    assert weather.daily_mean("temperature", days(1), FIRST) == pytest.approx(285)
    with pytest.raises(MissingInputError, match="for 2018-07-02T01 to 2018-07-02T23, 2018-07-03T01;"):
        weather.files(["temperature"], hours(50))


def test_a_missing_day_of_daily_means_is_named(tmp_path):
    weather = read(write_cf(tmp_path / "a.nc", days(5)[[0, 1, 2, 4]], tg=("Celsius", 5)))
    with pytest.raises(MissingInputError, match="no temperature for 2018-07-04;"):
        weather.files(["temperature"], days(5))


def test_the_later_file_wins_and_the_first_source(tmp_path):
    write_cf(tmp_path / "b.nc", hours(2), t2m=("K", 280), u10=("m/s", 3), v10=("m/s", 4))
    write_cf(tmp_path / "a.nc", hours(3)[1:], t2m=("K", 290))
    other = write_cf(tmp_path / "other.nc", hours(3), t2m=("K", 250), si10=("m/s", 9), sp=("hPa", 990))
    weather = read(tmp_path / "?.nc", other)
    assert_allclose(weather.at("temperature", hours(3), FIRST)[:, 0], [280, 290, 290])
    assert [weather.at(name, hours(1), FIRST).item() for name in ("wind_speed", "surface_pressure")] == [5, 99000]


def test_roles_and_a_file_that_changes(tmp_path):
    path = write_cf(tmp_path / "a.nc", hours(1), t2m=("K", 280))
    catalogue = Catalogue([WeatherSpec(path=path, roles=["modulation"])], GRID)
    assert not catalogue.weather("plume", 2018).has("temperature")
    assert not catalogue.weather("modulation", 2018).covers("temperature", hours(2)).all()
    write_cf(path, hours(2), t2m=("K", 280))
    assert catalogue.weather("modulation", 2018).covers("temperature", hours(2)).all()


def test_gaps_take_valid_neighbours_and_then_the_nearest_value(tmp_path):
    path = write_cf(tmp_path / "a.nc", hours(1), t2m=("K", [np.nan, np.nan, 282, 290]))
    assert read(path, grid=point(12, 51)).at("temperature", hours(1), FIRST) == pytest.approx(282)
    with collecting() as notes:
        assert_allclose(read(path, fill_within_km=150).at("temperature", hours(1), ALL)[0, :4], [282, 282, 282, 290])
    assert "nearest value" in notes[0]
    with pytest.raises(InputError, match=r"2 cells .* within 100 km; at 10.50°E 50.50°N the nearest is 141 km away"):
        read(path).at("temperature", hours(1), ALL)


def test_beyond_the_edge(tmp_path):
    path = write_cf(tmp_path / "a.nc", hours(1), t2m=("K", [280, 281, 282, 283]))
    assert read(path, grid=point(14.5, 50.5)).at("temperature", hours(1), FIRST) == 283
    with pytest.raises(InputError, match="Use weather that covers the domain"):
        read(path, grid=point(20, 50.5)).at("temperature", hours(1), FIRST)


@pytest.mark.parametrize(("value", "message"), [(15, "is 15 K, outside"), (np.nan, "record of temperature is empty")])
def test_a_bad_record_is_named(tmp_path, value, message):
    weather = read(write_cf(tmp_path / "a.nc", hours(2), t2m=("K", by_time([280, value]))))
    with pytest.raises(InputError, match=f"a.nc, 2018-07-01T01:00:00: .*{message}"):
        weather.at("temperature", hours(2), ALL)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"variables": {"temprature": "t2m"}}, 'Did you mean "temperature"'),
        ({"variables": {"temperature": "T9"}}, 'no file has the variable "T9"'),
        ({"format": "grb"}, 'Did you mean "grib"'),
        ({"format": "mcip"}, "no TFLAG"),
        ({"format": "wrf"}, "no weather variable"),
        ({"format": "grib"}, "no weather variable|not whole GRIB"),
    ],
)
def test_bad_settings(tmp_path, keys, message):
    with pytest.raises(InputError, match=message):
        read(write_cf(tmp_path / "a.nc", hours(1), t2m=("K", 280)), **keys)


def test_solar_radiation_from_cloud_and_from_daily_means(tmp_path):
    day, place = hours(24, "2018-06-21T00"), {"grid": point(0, 51)}
    cloudy = read(write_cf(tmp_path / "a.nc", day, [-1, 1], tcc=("(0 - 1)", 1)), **place)
    watts = solar_radiation(cloudy, day, FIRST)[:, 0]
    assert (watts[12], watts[0]) == (pytest.approx((990 * 0.8865 - 30) / 4, rel=0.002), 0)  # the sun is 62.44° high
    daily = read(write_cf(tmp_path / "b.nc", days(2, "2018-06-21"), [-1, 1], qq=("W/m2", 250)), **place)
    watts = solar_radiation(daily, day, FIRST)[:, 0]
    assert (watts.mean(), watts.argmax(), watts[0]) == (pytest.approx(250), 12, 0)
    neither = read(write_cf(tmp_path / "c.nc", day, t2m=("K", 280)))
    with pytest.raises(InputError, match="no solar_radiation"):
        neither.files(radiation_variables(neither), day)


def test_a_run_takes_wrfs_layers_and_writes_nothing_if_an_hour_is_missing(tmp_path):
    stack = {"height_m": 150, "diameter_m": 1, "temperature_k": 300, "velocity_m_s": 5}
    rules = [{"temporal": "flat", "surrogate": "area", "vertical": "plume", "stack": stack}]
    config = small_config(tmp_path, weather={"path": "wrfout*"}, rules=rules)
    write_wrf(tmp_path / "wrfout_a", hours(20, "2018-01-17T00"))
    with pytest.raises(InputError, match="for 2018-01-17T20 to 2018-01-17T23"):
        smokepy.load(config, folder=tmp_path).run()
    assert not list(tmp_path.glob("out/*.nc"))
    write_wrf(tmp_path / "wrfout_b", hours(4, "2018-01-17T20"))
    smokepy.load(config, folder=tmp_path).run()
    assert_allclose(kilograms(tmp_path.glob("out/*.nc")).sum(axis=(0, 2, 3)), [0, 24], rtol=1e-5)


@pytest.mark.parametrize("name", ["mcip", "wrf", "era5"])
def test_the_templates_are_valid(name):
    assert load_section(Config, ROOT / f"configs/templates/{name}.yaml").weather
