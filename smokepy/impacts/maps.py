"""Maps of results, as CF netCDF, as GeoTIFF and in figures."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import netCDF4
import numpy as np
import shapely

from smokepy.config.spatial import RegionsSpec
from smokepy.core.grid import Grid
from smokepy.core.period import Period
from smokepy.core.types import FloatArray
from smokepy.core.version import __version__
from smokepy.io.files import written_atomically
from smokepy.outputs.coordinates import bounded_axis, grid_variables, horizontal_dimensions, on_grid
from smokepy.spatial import pieces
from smokepy.spatial.borders import Borders

if TYPE_CHECKING:
    from matplotlib.axes import Axes

CONCENTRATION = "ug m-3"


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


def write_geotiff(path: Path, grid: Grid, maps: Mapping[str, Map]) -> None:
    """A band for each map, under its name."""
    import rasterio

    corner = rasterio.Affine(grid.dx, 0, grid.x0, 0, -grid.dy, float(grid.y_edges[-1]))
    layout = {"width": grid.nx, "height": grid.ny, "count": len(maps), "dtype": "float32", "nodata": np.nan}
    with (
        written_atomically(path) as temporary,
        rasterio.open(
            temporary, "w", "GTiff", crs=grid.crs, transform=corner, compress="deflate", interleave="band", **layout
        ) as raster,
    ):
        for band, (name, field) in enumerate(maps.items(), start=1):
            raster.write(field.values[::-1].astype(np.float32), band)
            raster.set_band_description(band, name)
            raster.set_band_unit(band, field.unit)


def draw_map(axes: "Axes", grid: Grid, values: FloatArray, title: str, unit: str, **style: Any) -> None:
    extent = (grid.x0, float(grid.x_edges[-1]), grid.y0, float(grid.y_edges[-1]))
    aspect = 1 / float(np.cos(np.radians(grid.y.mean()))) if grid.in_degrees else 1.0
    image = axes.imshow(values, origin="lower", extent=extent, aspect=aspect, interpolation="nearest", **style)
    axes.set(title=title, xticks=[], yticks=[])
    axes.figure.colorbar(image, ax=axes, label=unit, shrink=0.7)


def draw_borders(axes: "Axes", grid: Grid, regions: Sequence[RegionsSpec]) -> None:
    from matplotlib.collections import LineCollection

    if regions:
        rings = shapely.get_rings(shapely.get_parts(pieces.on_grid(Borders(regions).land, grid)[0]))
        lines = LineCollection([shapely.get_coordinates(ring) for ring in rings], colors="0.3", linewidths=0.4)
        axes.add_collection(lines, autolim=False)


def literal(text: str) -> str:
    """A user's text, which matplotlib must not take for mathematics."""
    return text.replace("$", r"\$")
