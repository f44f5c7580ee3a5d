"""Maps of results as CF netCDF, and the one writer of GeoTIFF."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import netCDF4
import numpy as np

from smokepy.core.arrays import FloatArray
from smokepy.core.grid import Grid
from smokepy.core.period import Period
from smokepy.core.projections import parse_crs
from smokepy.core.version import __version__
from smokepy.io.files import written_atomically
from smokepy.outputs.coordinates import bounded_axis, grid_variables, horizontal_dimensions, on_grid

CONCENTRATION = "ug m-3"


def write_geotiff(
    path: Path, grid: Grid, names: Sequence[str], bands: Iterable[tuple[FloatArray, str]], dtype: str
) -> None:
    """Each band is (y, x) from the south, with NaN for no value, and its unit."""
    import rasterio

    crs = parse_crs(grid.crs).to_wkt()
    corner = rasterio.Affine(grid.dx, 0, grid.x0, 0, -grid.dy, float(grid.y_edges[-1]))
    layout = {"width": grid.nx, "height": grid.ny, "count": len(names), "dtype": dtype, "nodata": np.nan}
    # Built in memory, where it is small: GDAL does not report every failure to write.
    with rasterio.Env(GDAL_PAM_ENABLED="NO"), rasterio.MemoryFile() as memory:
        with memory.open(
            driver="GTiff", crs=crs, transform=corner, compress="deflate", interleave="band", **layout
        ) as raster:
            raster.update_tags(crs_wkt=crs)  # GeoTIFF has no keys for a rotated pole
            for band, (name, (values, unit)) in enumerate(zip(names, bands, strict=True), 1):
                raster.write(values[::-1], band)
                raster.set_band_description(band, name)
                raster.set_band_unit(band, unit)
        with written_atomically(path) as temporary:
            temporary.write_bytes(memory.read())


@dataclass(frozen=True)
class Map:
    values: FloatArray  # (y, x), from the south; NaN where there is no value
    unit: str
    description: str


def write_netcdf(path: Path, grid: Grid, period: Period, maps: Mapping[str, Map], title: str, config: str) -> None:
    """One record, whose time bounds span the period."""
    edges = np.array([period.start, period.stop], dtype="M8[h]").astype(float)
    time = {"standard_name": "time", "axis": "T", "units": "hours since 1970-01-01 00:00:00", "calendar": "standard"}
    rows, columns = horizontal_dimensions(grid)
    with written_atomically(path) as temporary, netCDF4.Dataset(temporary, "w") as dataset:
        dataset.setncatts({"Conventions": "CF-1.8", "title": title, "source": f"smokepy {__version__}"})
        dataset.setncatts({"history": f"smokepy {path.stem}", "smokepy_config": config})
        for name, size in {"time": 1, rows: grid.ny, columns: grid.nx, "bound": 2}.items():
            dataset.createDimension(name, size)
        for each in [*bounded_axis("time", edges[:1], edges, time), *grid_variables(grid)]:
            variable = dataset.createVariable(each.name, each.dtype, each.dimensions)
            variable.setncatts(dict(each.attributes))
            variable[...] = each.data
        for name, field in maps.items():
            variable = dataset.createVariable(
                name, "f4", ("time", rows, columns), zlib=True, complevel=1, fill_value=np.nan
            )
            variable.setncatts({"units": field.unit, "long_name": field.description, **on_grid(grid)})
            variable[0] = field.values


def write_map_bands(path: Path, grid: Grid, maps: Mapping[str, Map]) -> None:
    bands = ((each.values.astype(np.float32), each.unit) for each in maps.values())
    write_geotiff(path, grid, list(maps), bands, "float32")
