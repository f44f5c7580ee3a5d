import netCDF4
import numpy as np
import pytest

from smokepy import InputError
from smokepy.config.impacts import ConcentrationSpec
from smokepy.config.load import load_section
from smokepy.core.errors import collecting
from smokepy.core.grid import Grid
from smokepy.core.period import Period
from smokepy.impacts.concentration_sums import weighted_sums
from smokepy.io.concentration_files import Spot, to_micrograms_per_m3
from smokepy.io.concentrations import open_series
from smokepy.io.netcdf import ioapi_flags
from tests.impacts.impact_files import add_axis, hours_from, write_field

PPB_OF_NO2 = 1.9125  # µg/m³ at 20 °C and 1013 hPa, as the EU converts it


def series_of(path, pollutant="NO2", **keys):
    return open_series(load_section(ConcentrationSpec, {"path": str(path)} | keys), [pollutant])[pollutant]


def values_of(series):
    return np.concatenate([block for _, block, _ in series.blocks()])


def mean_on(series, grid):
    sums, hours = weighted_sums(series, np.ones((1, len(series.span))), series.span, grid)
    return sums[0] / hours[0]


@pytest.mark.parametrize(
    ("unit", "factor"),
    [("µg/m3", 1), ("μg m⁻³", 1), ("ug m^-3", 1), ("kg m**-3", 1e9), ("micrograms/m**3", 1), ("ppbV", PPB_OF_NO2),
     ("ppmv", 1e3 * PPB_OF_NO2), ("mol mol-1", 1e9 * PPB_OF_NO2), ("kg kg**-1", 1.204e9), ("ug/kg-dryair", 1.204)],
)  # fmt: skip
def test_units(unit, factor):
    assert to_micrograms_per_m3(unit, "NO2")[0] == pytest.approx(factor, rel=3e-4)


def test_the_layout_of_cams(tmp_path):
    with netCDF4.Dataset(tmp_path / "a.nc", "w", format="NETCDF3_CLASSIC") as dataset:
        add_axis(dataset, "time", [4, 28], units="hours", long_name="FORECAST time from 20200609")
        add_axis(dataset, "level", [500, 0], units="m")
        add_axis(dataset, "latitude", [51.15, 51.05], units="degrees_north")
        add_axis(dataset, "longitude", [359.85, 359.95, 0.05], units="degrees_east")
        variable = dataset.createVariable("no2_conc", "f4", tuple(dataset.dimensions), fill_value=-999)
        variable.units = "µg/m3"
        variable[:] = [[np.zeros((2, 3)), [[1, 2, 3], [4, 5, 6]]], [np.zeros((2, 3)), [[3, 4, -999], [6, 7, 8]]]]
    series = series_of(tmp_path / "a.nc")
    assert list(map(str, series.starts)) == ["2020-06-09T04", "2020-06-10T04"]
    np.testing.assert_array_equal(values_of(series)[1], [[6, 7, 8], [3, 4, np.nan]])
    np.testing.assert_allclose(mean_on(series, Grid("EPSG:4326", -0.1, 51.1, 0.1, 0.1, 2, 1)), [3, 3], rtol=1e-6)
    with collecting() as notes:
        assert series.report_missing(series.span).sum() == 2
    assert "23 of 25 hours" in notes[0]


def test_cmaq_days_with_their_closing_records(tmp_path):
    for day in (0, 1):
        with netCDF4.Dataset(tmp_path / f"CONC_{day}.nc", "w", format="NETCDF3_64BIT_OFFSET") as dataset:
            for name, size in {"TSTEP": None, "VAR": 3, "DATE-TIME": 2, "LAY": 2, "ROW": 1, "COL": 2}.items():
                dataset.createDimension(name, size)
            dataset.setncatts({"GDTYP": 2, "P_ALP": 48.0, "P_BET": 54.0, "P_GAM": 10.0, "XCENT": 10.0, "YCENT": 51.0})
            dataset.setncatts(
                {"XORIG": 0.0, "YORIG": 0.0, "XCELL": 4e3, "YCELL": 4e3, "NCOLS": 2, "NROWS": 1, "TSTEP": 10000}
            )
            flags = ioapi_flags((hours_from("2018-12-31", 25) + 24 * day).astype("M8[s]"))
            dataset.createVariable("TFLAG", "i4", ("TSTEP", "VAR", "DATE-TIME"))[:] = np.repeat(flags[:, None], 3, 1)
            for name, unit, value in (("NO2", "ppmV", 0.01 + 0.01 * day), ("ASO4J", "ug m-3", 2), ("AECJ", "ug/m3", 3)):
                variable = dataset.createVariable(name, "f4", ("TSTEP", "LAY", "ROW", "COL"))
                variable.units = unit.ljust(16)
                variable[:] = np.tile([[[value, -9.999e36]], [[0, 0]]], (25, 1, 1, 1))
    series = series_of(tmp_path / "CONC_*.nc")
    assert series.span == Period.between("2018-12-31", "2019-01-02T00")
    np.testing.assert_allclose(values_of(series)[:, 0, 0] / PPB_OF_NO2, [10] * 24 + [20] * 25, rtol=3e-4)
    assert np.isnan(values_of(series)[:, 0, 1]).all()
    assert values_of(series_of(tmp_path / "CONC_0.nc", "PM2.5", variables={"PM25": ["ASO4J", "AECJ"]}))[0, 0, 0] == 5
    with pytest.raises(InputError, match=r"hold no PM2\.5; their variables are TFLAG, NO2"):
        series_of(tmp_path / "CONC_0.nc", "PM2.5")
    with netCDF4.Dataset(tmp_path / "CONC_1.nc", "a") as dataset:
        dataset["TFLAG"][-1] = 0
    with pytest.raises(InputError, match="no valid time"):
        series_of(tmp_path / "CONC_1.nc")


def test_wrf_chem(tmp_path):
    with netCDF4.Dataset(tmp_path / "wrfout", "w") as dataset:
        for name, size in {"Time": None, "DateStrLen": 19, "bottom_top": 2, "south_north": 2, "west_east": 1}.items():
            dataset.createDimension(name, size)
        dataset.setncatts({"MAP_PROJ": 1, "DX": 3e3, "DY": 3e3, "CEN_LON": 10.0, "CEN_LAT": 51.0, "STAND_LON": 10.0})
        dataset.setncatts({"TRUELAT1": 48.0, "TRUELAT2": 54.0})
        stamps = np.array([b"2018-07-01_00:00:00", b"2018-07-01_00:30:00", b"2018-07-01_00:59:54"])
        dataset.createVariable("Times", "S1", ("Time", "DateStrLen"))[:] = stamps.view("S1").reshape(3, 19)
        variable = dataset.createVariable("PM2_5_DRY", "f4", ("Time", "bottom_top", "south_north", "west_east"))
        variable.units = "ug m^-3"
        variable[:] = np.arange(12).reshape(3, 2, 2, 1)
    series = series_of(tmp_path / "wrfout", "PM2.5")
    assert series.span == Period.between("2018-07-01T00", "2018-07-01T01")
    assert values_of(series).tolist() == [[[0], [1]], [[8], [9]]]


def test_packed_daily_means_stored_as_x_y(tmp_path):
    with netCDF4.Dataset(tmp_path / "a.nc", "w") as dataset:
        add_axis(dataset, "lon", [10, 11, 12], units="degrees_east")
        add_axis(dataset, "lat", [50, 51], units="degrees_north")
        add_axis(dataset, "time", [1, 2], units="days since 2018-01-01", bounds="bounds")
        dataset.createDimension("two", 2)
        dataset.createVariable("bounds", "f8", ("time", "two"))[:] = [[0, 1], [1, 2]]
        variable = dataset.createVariable("c", "i2", ("lon", "lat", "time"), fill_value=-32767)
        variable.setncatts({"scale_factor": 1e-10, "add_offset": 5e-9, "units": "kg m-3"})
        variable.standard_name = "mass_concentration_of_nitrogen_dioxide_in_air"
        variable[:] = np.ma.masked_equal(np.arange(12).reshape(3, 2, 2), 11) * 1e-9
    series = series_of(tmp_path / "a.nc")
    assert series.covers(Period.between("2018-01-01", "2018-01-03")).tolist() == [True] * 48 + [False] * 24
    np.testing.assert_allclose(values_of(series)[1], [[1, 5, 9], [3, 7, np.nan]], atol=1e-5)


def test_what_would_be_misread_is_refused(tmp_path):
    hours = hours_from("2018-01-01", 2)
    for name, unit, value in [("run1", "ug/m3", 1), ("run2", "ug/m3", 2), ("bare", "", 1), ("mark", "ug/m3", -9999)]:
        write_field(tmp_path / f"{name}.nc", hours, unit=unit, no2=np.full((2, 2, 2), value))
    for name, words in [("run?", "same hours"), ("bare", "no unit"), ("mark", "-9999 µg/m³ is no concentration")]:
        with pytest.raises(InputError, match=words):
            values_of(series_of(tmp_path / f"{name}.nc"))
    assert values_of(series_of(tmp_path / "bare.nc", unit="mg/m3")).max() == 1000


@pytest.mark.parametrize(
    ("name", "pollutant", "mean", "first", "last", "count"),
    [
        ("ens_analysis_poland_202202_08utc", "NO2", 6.1723, "2022-02-01T08", "2022-02-28T08", 28),
        ("ens_forecast_pm25_europe_20200609-11_04utc", "PM2.5", 5.1391, "2020-06-09T04", "2020-06-11T04", 3),
        ("ens_analysis_jaen_202507", "PM2.5", 6.9667, "2025-07-01T00", "2025-07-19T23", 266),
        ("reanalysis_ixelles_2018_hourly", "NO2", 22.939, "2018-01-01T00", "2018-12-31T23", 8760),
        ("reanalysis_ixelles_2018_hourly", "PM2.5", 11.836, "2018-01-01T00", "2018-12-31T23", 8760),
    ],
)
def test_real_cams_files(sample_data, name, pollutant, mean, first, last, count):
    path = sample_data / f"concentrations/cams_{name}.nc"
    series = series_of(path, pollutant)
    assert values_of(series).mean(dtype=float) == pytest.approx(mean, rel=5e-5)
    assert (series.span, series.covers(series.span).sum()) == (Period.between(first, last), count)
    if isinstance(series.site, Spot):
        assert (series.site.lon, series.site.lat) == pytest.approx((4.4, 50.8))
        return
    with netCDF4.Dataset(path) as dataset:  # a cell in the north-west and one in the south-east, by their own axes
        for index in (1, -2):
            lon, lat = (float(dataset["longitude"][index]) + 180) % 360 - 180, float(dataset["latitude"][index])
            expected = dataset["no2_conc" if pollutant == "NO2" else "pm2p5_conc"][:, 0, index, index].mean()
            spot = Grid("EPSG:4326", lon - 0.01, lat - 0.01, 0.02, 0.02, 1, 1)
            assert mean_on(series, spot)[0] == pytest.approx(expected, rel=1e-5)
