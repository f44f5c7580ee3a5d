"""Rasters, read a window at a time."""

import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from scipy import ndimage

from smokepy.core.errors import InputError, listing
from smokepy.core.geodesy import band_areas_m2, mesh_areas_m2
from smokepy.core.projections import LONLAT, is_plain_lonlat, parse_crs, transform
from smokepy.core.types import AnyArray, BoolArray, FloatArray
from smokepy.io.files import reading
from smokepy.io.netcdf import is_netcdf
from smokepy.io.vectors import gdal_name
from smokepy.spatial.coverage import Lattice, Outlines

Window = tuple[int, int, int, int]  # first column, first row, width, height
METRES_PER_DEGREE = 111_195.0
_AREA_SAMPLES = 32
_GDAL_CACHE_BYTES = 128 << 20


@dataclass(frozen=True)
class Raster:
    """Pixel (0, 0) has its corner at (x0, y0). ``dy`` is negative where rows run southward."""

    path: Path
    crs: str
    x0: float
    y0: float
    dx: float
    dy: float
    width: int
    height: int
    read: Callable[[Window], tuple[AnyArray, BoolArray]]  # the values, and where they are valid
    in_strips: bool = False  # stored as whole rows, of which no part can be read alone

    @property
    def pixel_size_m(self) -> float:
        return abs(self.dy) * (METRES_PER_DEGREE if parse_crs(self.crs).is_geographic else 1)

    @cached_property
    def box(self) -> shapely.Geometry:
        """A box in longitude and latitude that holds the raster."""
        lon, lat = self.lonlat(np.linspace(0, self.width, 51), np.linspace(0, self.height, 51))
        if not np.isfinite(lon).all():
            return shapely.box(-180, -90, 180, 90)
        margin = 0.02 * np.ptp(lat)
        if np.ptp(lon) > 300 or lon.max() > 180:
            return shapely.box(-180, max(lat.min() - 2 * margin, -90), 180, min(lat.max() + 2 * margin, 90))
        return shapely.box(lon.min() - margin, lat.min() - margin, lon.max() + margin, lat.max() + margin)

    def windows(self, pixels: int, step: int = 1) -> Iterator[Window]:
        """Windows of about so many pixels, which start on multiples of ``step``."""
        across = self.width if self.in_strips else max(int(pixels**0.5) // step, 1) * step
        down = max(pixels // across // step, 1) * step
        for row in range(0, self.height, down):
            for column in range(0, self.width, across):
                yield column, row, min(across, self.width - column), min(down, self.height - row)

    def lattice(self, outlines: Outlines) -> Lattice:
        """Lay outlines in the raster's CRS on its pixels."""
        moved = outlines.moved((outlines.x - self.x0) / self.dx, (outlines.y - self.y0) / self.dy)
        return Lattice(moved, 360 / abs(self.dx) if parse_crs(self.crs).is_geographic else None)

    def lonlat(self, columns: FloatArray, rows: FloatArray) -> tuple[FloatArray, FloatArray]:
        return transform(self.crs, LONLAT, *np.meshgrid(self.x0 + self.dx * columns, self.y0 + self.dy * rows))

    def pixel_areas_m2(self, window: Window) -> FloatArray:
        """True areas, which broadcast over the window."""
        column, row, width, height = window
        if parse_crs(self.crs).is_geographic:
            return band_areas_m2(self.y0 + self.dy * np.arange(row, row + height + 1), self.dx)[:, None]
        if any(
            name in parse_crs(self.crs).to_wkt() for name in ("Equal Area", "Equal_Area", "Mollweide", "Sinusoidal")
        ):
            return np.full((1, 1), abs(self.dx * self.dy))
        across, down = min(width, _AREA_SAMPLES), min(height, _AREA_SAMPLES)
        corners = self.lonlat(column + np.linspace(0, width, across + 1), row + np.linspace(0, height, down + 1))
        with np.errstate(invalid="ignore"):
            areas = np.nan_to_num(mesh_areas_m2(*corners)) * across * down / (width * height)
        return np.asarray(ndimage.zoom(areas, (height / down, width / across), order=1, mode="nearest", grid_mode=True))


def is_raster(path: Path) -> bool:
    if path.is_dir():
        return False
    with reading(path), path.open("rb") as file:
        start = file.read(16)
    return (
        start[:4] in (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
        or start.lower().startswith((b"ncols", b"ehfa"))
        or is_netcdf(path)
        or bool(_zipped_tiffs(path))
    )


def _zipped_tiffs(path: Path) -> list[str]:
    if path.suffix.lower() != ".zip" or not zipfile.is_zipfile(path):
        return []
    with zipfile.ZipFile(path) as archive:
        return [name for name in archive.namelist() if name.lower().endswith((".tif", ".tiff")) and name[:2] != "__"]


@contextmanager
def open_raster(path: Path, layer: str | None = None, crs: str | None = None) -> Iterator[Raster]:
    """A GeoTIFF (also zipped), ASCII grid or netCDF file. ``layer`` is a band's number or a variable's name."""
    import rasterio

    name = gdal_name(path)
    if zipped := _zipped_tiffs(path):
        if len(zipped) > 1:
            raise InputError(f"holds several rasters: {listing(zipped)}.", "Unpack it and name one.", path)
        name = f"/vsizip/{path}/{zipped[0]}"
    elif layer and not layer.isdigit():
        name = f'NETCDF:"{path}":{layer}'
    try:
        with warnings.catch_warnings(), rasterio.Env(GDAL_CACHEMAX=_GDAL_CACHE_BYTES):
            warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
            with rasterio.open(name) as dataset:
                yield _raster(dataset, path, int(layer) if layer and layer.isdigit() else None, crs)
    except rasterio.errors.RasterioError as error:
        raise InputError(f"cannot be read as a raster: {error}", "Check that it is whole, and `layer`.", path) from None


def _raster(dataset: Any, path: Path, band: int | None, crs: str | None) -> Raster:
    if (band is None and dataset.count != 1) or not 1 <= (band or 1) <= dataset.count:
        choices = listing(name.rpartition(":")[2] for name in dataset.subdatasets) or f"1 to {dataset.count}"
        raise InputError("does not hold exactly one field.", f"Set `layer` to one of: {choices}.", path)
    dx, skew_x, x0, skew_y, dy, y0 = dataset.transform[:6]
    if skew_x or skew_y or dataset.transform.is_identity:
        raise InputError("is rotated or has no position.", "Warp it to a north-up raster.", path)
    in_degrees = dataset.driver == "netCDF" and max(map(abs, dataset.bounds)) <= 361
    crs = crs or (dataset.crs.to_wkt() if dataset.crs else LONLAT if in_degrees else None)
    if crs is None:
        raise InputError("names no coordinate reference system.", "Set `crs`, such as EPSG:4326.", path)
    index = (band or 1) - 1
    scale, offset = dataset.scales[index], dataset.offsets[index]

    def read(window: Window) -> tuple[AnyArray, BoolArray]:
        column, row, width, height = window
        values = dataset.read(index + 1, window=((row, row + height), (column, column + width)), masked=True)
        valid = ~np.ma.getmaskarray(values) & np.isfinite(values.data)
        return (values.data if (scale, offset) == (1, 0) else values.data * scale + offset), valid

    crs, in_strips = LONLAT if is_plain_lonlat(crs) else crs, dataset.block_shapes[index][1] >= dataset.width
    return Raster(path, crs, x0, y0, dx, dy, dataset.width, dataset.height, read, in_strips)
