import netCDF4
import numpy as np
import pytest
from numpy.testing import assert_allclose

from smokepy.core.errors import InputError
from smokepy.io.fields.field import read_grid_like
from smokepy.io.fields.model_headers import read_griddesc
from tests.builders import write_text
from tests.weather.files import GRID, hours, write_cf, write_ioapi, write_netcdf, write_wrf

GRIDDESC = """
    ! coordinate systems
    'LAM_40N97W'
      2, 33.0D0, 45.0D0, -97.0D0, -97.0D0, 40.0D0
    ' '  ! end of them
    '12US1'
    'LAM_40N97W' -2556.D3 -1728.D3 12.D3 12.D3 459 299 1
    'SHORT'
    'LAM_40N97W' 0 0 12000
    'ORPHAN'
    'OTHER' 0 0 1 1 1 1 1
    ' '
"""


def test_griddesc_as_fortran_reads_it(tmp_path):
    grid = read_griddesc(write_text(tmp_path / "GRIDDESC", GRIDDESC), "12US1")
    assert (grid.x0, grid.y0, grid.dx, grid.nx, grid.ny) == (-2556000, -1728000, 12000, 459, 299)
    assert_allclose([each[144, 213] for each in grid.corners], [-97, 40])


@pytest.mark.parametrize(
    ("name", "message"),
    [(None, "holds 3 grids"), ("12US2", 'Did you mean "12US1"'), ("SHORT", "line 8: .*6 numbers"), ("ORPHAN", "OTHER")],
)
def test_bad_griddesc(tmp_path, name, message):
    with pytest.raises(InputError, match=message):
        read_griddesc(write_text(tmp_path / "GRIDDESC", GRIDDESC), name)


def test_one_grid_in_every_kind_of_file(tmp_path):
    for path in (
        write_ioapi(tmp_path / "ioapi", hours(1), {"TEMP2": 280}),
        write_wrf(tmp_path / "wrf", hours(1)),
        write_wrf(tmp_path / "cropped", hours(1), attributes={"CEN_LON": 30.0}),
        write_cf(tmp_path / "cf", hours(1), lat=GRID.y[::-1]),
    ):
        assert_allclose(read_grid_like(path).centres, GRID.centres, atol=1e-5)


@pytest.mark.parametrize(
    ("kind", "attributes", "x", "y"),  # the middle of four cells along x; two rows 100 km apart, on a sphere of 6370 km
    [
        (3, {"TRUELAT1": 0.0, "CEN_LAT": 0.0, "STAND_LON": 1e20}, 12 + 0.449731, 0.449726),
        (2, {"TRUELAT1": 90.0, "CEN_LAT": 90.0, "STAND_LON": 0.0}, 135, 90 - 0.636009),
    ],
)
def test_wrfs_mercator_and_polar_grids(tmp_path, kind, attributes, x, y):
    header = {"MAP_PROJ": kind, "DX": 1e5, "DY": 1e5} | attributes
    grid = read_grid_like(write_wrf(tmp_path / "wrf", hours(1), attributes=header, XLAT=None))
    assert_allclose([each[6] for each in grid.centres], [x, y], atol=1e-5)


def test_a_projected_cf_file_in_kilometres(tmp_path):
    mapping = {
        "grid_mapping_name": "lambert_conformal_conic",
        "standard_parallel": [30.0, 60.0],
        "longitude_of_central_meridian": 10.0,
        "latitude_of_projection_origin": 50.0,
    }
    content = {name: (name, [-12.0, 0, 12], {"units": "km"}) for name in "xy"} | {"crs": ("", 0, mapping)}
    grid = read_grid_like(write_netcdf(tmp_path / "a.nc", {"x": 3, "y": 3}, content))
    assert (grid.x0, grid.dx) == (-18000, 12000)
    assert_allclose([each[4] for each in grid.centres], [10, 50])


def test_what_is_no_regular_grid(tmp_path):
    with pytest.raises(InputError, match="not evenly spaced"):
        read_grid_like(write_cf(tmp_path / "a.nc", hours(1), [1, 2, 4]))
    with pytest.raises(InputError, match="disagree with the projection"):
        read_grid_like(write_wrf(tmp_path / "b.nc", hours(1), XLONG=[10.0, 12, 14, 16]))


@pytest.mark.parametrize(
    ("file", "lon", "lat"),
    [
        ("mcip/GRIDCRO2D_au-test_v1", "LON", "LAT"),
        ("mcip/GRIDDOT2D_au-test_v1", "LOND", "LATD"),
        ("wrf/wrfout_au/WRFOUT_d01_2022-12-07T0000Z.nc", "XLONG", "XLAT"),
        ("wrf/wrfinput_d01_siem_test", "XLONG", "XLAT"),
        ("wrf/geo_em.d01.nc", "XLONG_M", "XLAT_M"),
        ("met_eobs/tg_ens_mean_0.25deg_Germany_2000-2002_v26.0e.nc", "longitude", "latitude"),
        ("met_era5/italy_2m_temperature_old_cds.nc", "longitude", "latitude"),
        ("met_era5/ecmwf_global_pl_0-360.nc", "longitude", "latitude"),
        ("met_era5/germany_daily/2m_temperature_0_daily-mean.nc", "longitude", "latitude"),
    ],
)
def test_real_grids_have_the_stored_centres(sample_data, file, lon, lat):
    with netCDF4.Dataset(sample_data / file) as dataset:
        stored = dataset[lon][:], dataset[lat][:]
    stored = np.meshgrid(*map(np.sort, stored)) if stored[0].ndim == 1 else stored
    degrees = 1e-3 if "germany_daily" in file else 2e-4  # its own latitudes are that uneven
    assert_allclose(read_grid_like(sample_data / file).centres, [each.ravel() for each in stored], atol=degrees)


def test_a_real_griddesc_equals_its_files_header(sample_data):
    assert read_griddesc(sample_data / "mcip/GRIDDESC").centres[0] == pytest.approx(
        read_grid_like(sample_data / "mcip/GRIDCRO2D_au-test_v1").centres[0], abs=1e-4
    )
