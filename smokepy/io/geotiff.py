"""The one writer of GeoTIFF."""

from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from smokepy.core.arrays import FloatArray
from smokepy.core.grid import Grid
from smokepy.core.projections import parse_crs
from smokepy.io.files import written_atomically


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
