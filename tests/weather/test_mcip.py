import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from smokepy.core.errors import InputError
from smokepy.io.fields.model_headers import read_griddesc
from smokepy.weather.columns import columns
from tests.weather.files import ALL, CLASSIC, FIRST, by_time, hours, read, write_ioapi

SURFACE = {"TEMP2": 290, "PRSFC": 1e5, "HFX": 50, "USTAR": 0.3, "PBL": 700}


@pytest.mark.parametrize("layout", ["NETCDF3_CLASSIC", CLASSIC, "NETCDF3_64BIT_DATA", "NETCDF4"])
@pytest.mark.parametrize("cells", [ALL, np.array([6, 1, 1]), ALL[::-1]])
def test_columns_hold_the_files_own_values(tmp_path, layout, cells):
    random, times = np.random.default_rng(1), hours(3)
    air, u, v = (
        random.uniform(*args).astype("f4") for args in [(250, 300, (3, 2, 2, 4)), *[(-9, 9, (3, 2, 3, 5))] * 2]
    )
    layered = {"TA": air, "QV": 0.01, "ZF": by_time([40, 100]), "ZH": by_time([20, 70]), "DENS": by_time([1.2, 1.1])}
    write_ioapi(tmp_path / "MET2D", times, SURFACE, layout=layout)
    write_ioapi(tmp_path / "MET3D", times, layered, layers=2, layout=layout)
    write_ioapi(tmp_path / "METDOT", times, {"UWINDC": u, "VWINDC": v}, dot=True, layers=2, layout=layout)
    weather = pickle.loads(pickle.dumps(read(tmp_path / "MET*")))
    found = columns(weather, times[[0, 2]], cells)
    speed = np.hypot(u[..., :2, :4] + u[..., :2, 1:], v[..., :2, :4] + v[..., 1:, :4]) / 2
    assert_array_equal(found.temperature_k, air.reshape(3, 2, 8)[::2, :, cells])
    assert_allclose(found.wind_m_s, speed.reshape(3, 2, 8)[::2, :, cells], rtol=1e-6)
    assert_allclose(found.density_kg_m3, 1.2)
    assert (weather.layers.tops_m, found.sigma, found.top_pressure_pa) == ((40, 100), (1, 0.875, 0.75), 5000)


def test_winds_at_the_corners_are_averaged(tmp_path):
    path = write_ioapi(tmp_path / "DOT", hours(1), {"UWIND": [2, 4, 0, 0, 0], "VWIND": [[3], [5], [0]]}, dot=True)
    assert read(path).at("wind_speed_3d", hours(1), FIRST) == pytest.approx(5)


def test_rain_wind_direction_and_missing_soil(tmp_path):
    values = {"RN": by_time([0, 0.2], 4), "RC": by_time([-1, 0.1], 4), "WSPD10": 2, "WDIR10": 270}
    path = write_ioapi(tmp_path / "MET", hours(2), values | {"SOIM1": [-9.999e36, 0.3, 0.4, 0.4]})
    weather = read(path)
    assert_allclose(weather.at("precipitation", hours(2), FIRST), [[0], [3]], rtol=1e-6)
    assert_allclose([weather.at(name, hours(1), FIRST).item() for name in ("u_wind", "v_wind")], [2, 0], atol=1e-6)
    assert weather.at("soil_moisture", hours(1), FIRST) == pytest.approx(0.3)


def test_all_that_a_forgotten_file_holds_is_named(tmp_path):
    write_ioapi(tmp_path / "MET2D", hours(1), SURFACE)
    write_ioapi(tmp_path / "METDOT", hours(1), {"UWINDC": 1, "VWINDC": 1}, dot=True)
    with pytest.raises(InputError, match="no layer_top, layer_middle, temperature_3d;"):
        columns(read(tmp_path / "MET*"), hours(1), ALL)


def test_real_files_give_their_check_values(sample_data):
    weather = read(sample_data / "mcip/*_v1", grid=read_griddesc(sample_data / "mcip/GRIDDESC"), year=2022)
    air = columns(weather, hours(25, "2022-12-07T00"), np.arange(100))
    means = [values.mean(dtype=float) for values in (air.temperature_2m_k, air.mixing_height_m, air.temperature_k)]
    assert means == pytest.approx([305.182, 822.221, 260.184], abs=1e-3)
