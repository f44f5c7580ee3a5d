import shutil
import zipfile

import netCDF4
import numpy as np
import pytest
from numpy.testing import assert_allclose

from smokepy.core.errors import InputError, collecting
from tests.weather.files import ALL, FIRST, GRID, by_time, days, hours, point, read, write_cf, write_netcdf

# The mean of each hour that ends at 00, 01, ... UTC.
SUNSHINE = np.array([0] * 5 + [100, 200, 300, 400, 500, 600, 700, 700, 600, 500, 400, 300, 200, 100] + [0] * 6)


def test_descending_latitudes_and_the_seam_at_greenwich(tmp_path):
    values = 280 + np.array([[10], [0]]) + np.array([4, 0, 0, 0])
    path = write_cf(tmp_path / "a.nc", hours(1), [0, 90, 180, 270], [60, 40], t2m=("K", values))
    assert read(path, grid=point(-22.5, 45)).at("temperature", hours(1), FIRST) == pytest.approx(280 + 2.5 + 3)


def test_expver_and_transposed_axes(tmp_path):
    values = np.full((4, 2, 2, 2), np.nan)
    values[:, :, 0, 0], values[:, :, 1, 1] = np.arange(4)[:, None], 20
    content = {
        "time": ("time", [0, 1], {"units": "hours since 2018-07-01"}),
        "lon": ("lon", GRID.x),
        "lat": ("lat", GRID.y),
        "tas": ("lon lat expver time", values, {"units": "degC"}),
    }
    path = write_netcdf(tmp_path / "a.nc", {"lon": 4, "lat": 2, "expver": 2, "time": 2}, content)
    assert_allclose(read(path).at("temperature", hours(2), np.array([1, 7])) - 273.15, [[1, 3], [20, 20]], atol=1e-4)


@pytest.mark.parametrize("land", [False, True])
def test_accumulations_of_era5_and_era5_land(tmp_path, land):
    sums = np.append(SUNSHINE.sum(), np.cumsum(SUNSHINE[1:])) if land else SUNSHINE
    joules = by_time(sums * 3600)
    accumulated = {"ssrd": ("J m**-2", joules), "sshf": ("J m**-2", -joules / 2), "tp": ("m", by_time(sums / 1e5))}
    weather = read(write_cf(tmp_path / "a.nc", hours(25), **accumulated))
    at_six = [
        weather.at(name, hours(7)[6:], FIRST).item() for name in ("solar_radiation", "heat_flux", "precipitation")
    ]
    assert at_six == pytest.approx([250, 125, 2], rel=1e-5)  # fluxes between the hours before and after; rain before
    assert weather.daily_mean("solar_radiation", days(1), FIRST) == pytest.approx(5600 / 24)
    assert weather.covers("solar_radiation", hours(26)).tolist() == [True] * 25 + [False]


def test_a_morning_cannot_show_how_it_accumulates(tmp_path):
    path = write_cf(tmp_path / "a.nc", hours(9), ssrd=("J m**-2", by_time(np.cumsum(SUNSHINE[:9]) * 3600)))
    with collecting() as notes:
        read(path)
    assert "`accumulation: hourly` is taken" in notes[0]
    assert read(path, accumulation="daily").at("solar_radiation", hours(7)[6:], FIRST) == pytest.approx(250)


def test_means_and_sums_follow_their_bounds(tmp_path):
    ends, mean = days(2, "2018-07-02"), {"cell_methods": "time: mean"}
    variables = {"tas": ("K", by_time([280, 290]), mean), "pr": ("kg m-2 s-1", by_time([0, 1e-4]), mean)}
    weather = read(write_cf(tmp_path / "a.nc", ends, bounds=[ends - 1, ends], **variables))
    assert_allclose(weather.daily_mean("temperature", days(2), FIRST), [[280], [290]])
    assert_allclose(weather.daily_mean("precipitation", days(2), FIRST), [[0], [0.36]], rtol=1e-6)
    eobs = read(write_cf(tmp_path / "b.nc", days(2), rr=("mm", by_time([24, 48]))))
    assert_allclose(eobs.at("precipitation", hours(2, "2018-07-01T23"), FIRST), [[1], [2]])


HISTORY = {"history": "earthkit.transforms.aggregate.temporal.daily_reduce(2m_temperature_0, how=min, **{})"}


@pytest.mark.parametrize("named", [False, True])
@pytest.mark.parametrize(
    ("file", "name", "own", "of_file"),
    [
        ("2m_temperature_0_daily-min.nc", "t2m", {}, {}),
        ("renamed.nc", "t2m", {}, HISTORY),
        ("a.nc", "t2m", {}, {"history": "cdo -O daymax in.nc a.nc"}),
        ("a.nc", "tas", {"cell_methods": "time: minimum"}, {}),
        ("a.nc", "tn", {"standard_name": "air_temperature"}, {}),
        ("a.nc", "TMAX_2M", {"standard_name": "air_temperature"}, {}),
        ("tg_ens_spread_0.25deg.nc", "tg", {}, {}),
    ],
)
def test_an_extreme_never_passes_for_a_mean(tmp_path, file, name, own, of_file, named):
    path = write_cf(tmp_path / file, days(2), attributes=of_file, **{name: ("K", 270, own)})
    with pytest.raises(InputError, match="not a mean"):
        read(path, variables={"temperature": name} if named else {})


def test_the_mean_is_found_among_extremes_and_one_hour_a_day_is_pointed_out(tmp_path):
    for statistic, kelvin in {"max": 290, "mean": 280, "min": 270}.items():
        write_cf(tmp_path / f"t_daily-{statistic}.nc", days(2), t2m=("K", kelvin))
    assert_allclose(read(tmp_path / "t_*.nc").daily_mean("temperature", days(2), ALL), 280)
    with collecting() as notes:
        read(write_cf(tmp_path / "noon.nc", hours(3, "2018-07-01T12", 24), t2m=("K", 290)))
    assert "one t2m a day" in notes[0]


def test_a_bad_unit_stops_temperature_but_costs_other_variables_only_themselves(tmp_path):
    with pytest.raises(InputError, match='variable t2m: the unit "F"'):
        read(write_cf(tmp_path / "a.nc", hours(1), t2m=("F", 60)))
    with collecting() as notes:
        weather = read(write_cf(tmp_path / "b.nc", hours(1), t2m=("K", 280), tp=("inch", 1)))
    assert (weather.has("temperature"), weather.has("precipitation"), len(notes)) == (True, False, 1)


def test_soil_types_are_translated_and_never_blended(tmp_path):
    path = write_cf(tmp_path / "a.nc", hours(1), slt=("~", [1, 5, 0, 0]))
    assert read(path, grid=point(11.1, 51)).at("soil_type", hours(2, "2018-12-01T00"), FIRST).tolist() == [[12], [12]]


def test_the_zip_of_the_climate_data_store(tmp_path):
    instant = write_cf(tmp_path / "i.nc", hours(25), t2m=("K", 285), ishf=("W m**-2", -80))
    summed = write_cf(tmp_path / "a.nc", hours(25), ssrd=("J m**-2", by_time(SUNSHINE * 3600)), sshf=("J m**-2", 0))
    with zipfile.ZipFile(tmp_path / "download.nc", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.write(instant, "data_stream-oper_stepType-instant.nc")
        archive.write(summed, "data_stream-oper_stepType-accum.nc")
    weather = read(tmp_path / "download.nc")
    found = [weather.at(name, hours(7)[6:], FIRST).item() for name in ("temperature", "heat_flux", "solar_radiation")]
    assert found == pytest.approx([285, 80, 250])
    (tmp_path / "cut.zip").write_bytes((tmp_path / "download.nc").read_bytes()[:-200])
    with pytest.raises(InputError, match="damaged or incomplete"):
        read(tmp_path / "cut.zip")


@pytest.mark.parametrize(
    ("file", "name", "mean", "step_h"),
    [
        ("met_eobs/tg_ens_mean_0.25deg_reg_2018_v25.0e.nc", "temperature", 14.305 + 273.15, 24),
        ("met_eobs/fg_ens_mean_0.25deg_reg_2018_v25.0e.nc", "wind_speed", 2.318, 24),
        ("met_era5/era5_europe_temp.nc", "temperature", 294.071, 6),
        ("met_era5/italy_2m_temperature_old_cds.nc", "temperature", 293.776, 3),
        ("met_era5/germany_daily/*.nc", "temperature", 295.243, 24),
        ("met_era5/germany_daily/*.nc", "u_wind", -0.638, 24),
        ("met_era5/germany_daily/*.nc", "v_wind", -0.240, 24),
        ("met_era5/ERA5_monthly_expver_dimension.nc", "temperature", 283.968, 744),
        ("met_era5/era5-2mt-2019-03-uk.grib", "temperature", 280.774, 1),
        ("met_era5/Matimba*.nc", "temperature", 282.914, 1),
        ("met_era5/Matimba*.nc", "mixing_height", 647.196, 1),
        ("met_era5/Matimba*.nc", "level_temperature", 280.988, 1),
        ("met_era5/ecmwf_global_pl_0-360.nc", "level_temperature", 263.016, 1),
        ("wrf/wrfinput_d01_siem_test", "temperature", 292.584, 1),
        ("wrf/wrfout_au/*", "temperature", 307.519, 1),
    ],
)
def test_real_files_give_their_check_values(sample_data, file, name, mean, step_h):
    field = read(sample_data / file).field(name)
    values = field.load(np.arange(len(field.times)), np.arange(len(field.sites)))
    assert (np.nanmean(values, dtype=float), field.step_s) == (pytest.approx(mean, abs=1e-3), step_h * 3600)


def test_real_years_at_a_place(sample_data):
    year = days(366, "2000-01-01")
    eobs = read(sample_data / "met_eobs/tg*Germany*", grid=point(13.125, 52.375), year=2000)
    celsius = eobs.daily_mean("temperature", year, FIRST) - 273.15
    assert celsius.mean() == pytest.approx(10.697, abs=1e-3)
    assert np.maximum(18 - celsius, 0).sum() == pytest.approx(2820.42, abs=0.02)
    era5 = read(sample_data / "met_era5/era5_daily_mean*", grid=point(10, 51), year=2000)
    assert era5.daily_mean("temperature", year, FIRST).mean() - 273.15 == pytest.approx(9.38, abs=0.005)


def test_real_monthly_means_and_a_real_minimum_are_refused(sample_data, tmp_path):
    with pytest.raises(InputError, match="a record every 31 days"):
        read(sample_data / "met_era5/ERA5_monthly*").files(["temperature"], days(1))
    shutil.copy(sample_data / "met_era5/germany_daily/2m_temperature_0_daily-mean.nc", tmp_path / "t_daily-minimum.nc")
    with netCDF4.Dataset(tmp_path / "t_daily-minimum.nc", "a") as file:
        file.history = file.history.replace("how=mean", "how=min")
    with pytest.raises(InputError, match="not a mean"):
        read(tmp_path / "t_daily-minimum.nc")
