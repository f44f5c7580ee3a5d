import netCDF4
import numpy as np
import pytest
from numpy.testing import assert_array_equal

from smokepy.core.errors import InputError
from smokepy.io.fields.time_axis import cf_times
from smokepy.io.netcdf import ioapi_flags, ioapi_times, open_netcdf
from smokepy.io.netcdf_layout import mapped_variables
from tests.weather.files import write_netcdf


def write_mixed(path, layout, kinds):
    with netCDF4.Dataset(path, "w", format=layout) as dataset:
        dataset.setncatts({"title": "odd", "numbers": np.arange(3, dtype="i2")})
        dataset.createDimension("time", None)
        dataset.createDimension("x", 3)
        dataset.createVariable("scalar", "f8")[...] = 7
        dataset.createVariable("fixed", "i1", ["x"])[:] = [1, 2, 3]
        for number, kind in enumerate(kinds):
            dataset.createVariable(kind, kind, ["time", "x"])[:] = np.arange(12).reshape(4, 3) + number
    return path


@pytest.mark.parametrize("layout", ["NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET", "NETCDF3_64BIT_DATA"])
@pytest.mark.parametrize("kinds", [["i2"], ["i2", "i1", "f8", "f4"]])  # a lone record variable is not padded
def test_mapped_values_are_the_librarys(tmp_path, layout, kinds):
    path = write_mixed(tmp_path / "a.nc", layout, kinds)
    with open_netcdf(path) as dataset:
        for name, variable in dataset.variables.items():
            assert_array_equal(mapped_variables(path)[name], variable[...])


@pytest.mark.parametrize("layout", ["NETCDF3_CLASSIC", "NETCDF4"])
@pytest.mark.parametrize("kept", [0, 30, -4])
def test_a_cut_file_is_refused(tmp_path, layout, kept):
    path = write_mixed(tmp_path / "a.nc", layout, ["f4"])
    path.write_bytes(path.read_bytes()[:kept])
    with pytest.raises(InputError, match=r"a\.nc"), open_netcdf(path):
        pass


@pytest.mark.parametrize(
    ("units", "calendar", "value", "moment"),
    [
        ("hours since 1900-01-01 00:00:00.0", "gregorian", 1034376, "2018-01-01T00"),
        ("days since 2018-01-01", "standard", 1.25, "2018-01-02T06"),
        ("hours since 2018-01-01 00:00 +01:00", "standard", 1, "2018-01-01T00"),
        ("days since 2020-01-01", "noleap", 59, "2020-03-01T00"),
        ("days since 2018-01-01", "360_day", 59, None),
        ("days since 2018-01-01", "standard", np.nan, None),
        ("fortnights", "standard", 1, None),
    ],
)
def test_cf_times(tmp_path, units, calendar, value, moment):
    path = write_netcdf(tmp_path / "a.nc", {"t": 1}, {"t": ("t", [value], {"units": units, "calendar": calendar})})
    with open_netcdf(path) as dataset:
        if moment:
            assert cf_times(dataset["t"], path)[0] == np.datetime64(moment)
        else:
            with pytest.raises(InputError, match="the times cannot be read"):
                cf_times(dataset["t"], path)


def test_ioapi_times():
    flags, times = [[2020366, 233005], [2021001, 0]], np.array(["2020-12-31T23:30:05", "2021-01-01"], "M8[s]")
    assert_array_equal(ioapi_times(np.array(flags)), times)
    assert_array_equal(ioapi_flags(times), flags)
