"""Small inputs whose results can be worked out by hand."""

import json
import textwrap

import netCDF4
import numpy as np
import rasterio
import shapely

from smokepy.io.emission_files import EmissionFile

# Four columns and two rows of 1°, from 10°E 50°N. DE is the western half and PL the eastern.
GRID = {"crs": "EPSG:4326", "origin": [10, 50], "cell": [1, 1], "shape": [4, 2]}
BORDERS = {"DE": shapely.box(10, 50, 12, 52), "PL": shapely.box(12, 50, 14, 52)}
FLAT = {"temporal": "flat", "modulation": "none"}


def write_text(path, text):
    path.write_text(textwrap.dedent(text).lstrip("\n"), encoding="utf-8")
    return path


def write_features(path, shapes, **fields):
    features = [
        {
            "type": "Feature",
            "geometry": json.loads(shapely.to_geojson(shape)),
            "properties": {name: values[position] for name, values in fields.items()},
        }
        for position, shape in enumerate(shapes)
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return path


def write_raster(path, values, west, south, size, crs="EPSG:4326", nodata=None):
    """The first row of ``values`` is the southernmost."""
    values = np.asarray(values)[::-1]
    height, width = values.shape
    corner = rasterio.Affine(size, 0, west, 0, -size, south + height * size)
    layout = {"width": width, "height": height, "count": 1, "dtype": values.dtype}
    with rasterio.open(path, "w", driver="GTiff", crs=crs, transform=corner, nodata=nodata, **layout) as raster:
        raster.write(values, 1)
    return path


def write_surface_weather(path, times, lon=(10.5, 11.5, 12.5, 13.5), lat=(50.5, 51.5), **variables):
    """Each variable is (unit, values), and the values broadcast to (time, lat, lon)."""
    with netCDF4.Dataset(path, "w") as dataset:
        hours = np.asarray(times, dtype="M8[h]").astype(int)
        axes = {"time": (hours, "hours since 1970-01-01"), "lat": (lat, "degrees_north"), "lon": (lon, "degrees_east")}
        for name, (values, unit) in axes.items():
            dataset.createDimension(name, len(values))
            dataset.createVariable(name, "f8", (name,))[:] = values
            dataset[name].units = unit
        for name, (unit, values) in variables.items():
            dataset.createVariable(name, "f4", tuple(axes))[:] = np.broadcast_to(
                values, (len(hours), len(lat), len(lon))
            )
            dataset[name].units = unit
    return path


def small_config(folder, totals="DE,F,2018,NOx,8760,kg", borders=BORDERS, **keys):
    """A config for `smokepy.load(..., folder=folder)`: one day of plain totals on `GRID`, as mass in a CF file."""
    write_text(folder / "totals.csv", "region,sector,year,pollutant,emission,unit\n" + textwrap.dedent(totals))
    write_features(folder / "borders.geojson", list(borders.values()), code=list(borders))
    return {
        "version": 1,
        "period": {"start": "2018-01-17", "end": "2018-01-17"},
        "grid": GRID,
        "regions": {"path": "borders.geojson", "code": "code"},
        "inventories": {"national": {"path": "totals.csv"}},
        "mechanism": "none",
        "outputs": [{"format": "cf", "path": "out/cf_{date}.nc"}],
    } | keys


def kilograms(paths, species="NOx"):
    """The mass of each hour in some files, as (*groups, hour, layer, y, x)."""
    return np.concatenate([EmissionFile.open(path).rates(species) for path in paths], axis=-4) * 3.6
