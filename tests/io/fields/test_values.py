import numpy as np
import pytest
import xarray as xr

from smokepy.io.fields.values import numbers_of
from smokepy.io.rasters import open_raster
from tests.builders import write_raster

NAN = np.nan


@pytest.mark.parametrize(
    ("stored", "attributes", "expected"),
    [
        (np.int16([-32767, 10]), {"scale_factor": 0.5, "add_offset": 270.0}, [NAN, 275]),  # netCDF's default fill
        (np.int16([-32767, 10]), {"_FillValue": np.int16(10)}, [-32767, NAN]),
        (np.float32([-9999.9, 1]), {"missing_value": -9999.9}, [NAN, 1]),
        (np.float32([-1, 1, 101]), {"valid_range": [0.0, 100.0]}, [NAN, 1, NAN]),
        (np.int16([-100, 100]), {"valid_range": [150.0, 400.0], "scale_factor": 0.5, "add_offset": 300.0}, [250, 350]),
        (np.int8([-56, -1]), {"_Unsigned": "true", "_FillValue": np.int8(-1)}, [200, NAN]),
        (np.float32([-9.999e36, 0]), {}, [NAN, 0]),  # the I/O API's mark
    ],
)
def test_packing_and_marks(stored, attributes, expected):
    assert numbers_of(xr.Variable("x", stored, attributes)) == pytest.approx(expected, nan_ok=True)


@pytest.mark.parametrize(
    ("gap", "nodata"), [(np.finfo("f4").max, 3.40282e38), (np.finfo("f4").min, -3.402823e38), (9.96921e36, 9.9692e36)]
)
def test_a_huge_nodata_value_that_was_written_rounded(tmp_path, gap, nodata):
    with open_raster(write_raster(tmp_path / "a.tif", np.float32([[5, gap]]), 10, 50, 1, nodata=nodata)) as raster:
        assert raster.read((0, 0, 2, 1))[1].tolist() == [[True, False]]
