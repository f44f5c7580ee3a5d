"""Random regions and proxies on every kind of grid, against sums taken without the overlay."""

import numpy as np
import pytest
import shapely

from smokepy.core.grid import Grid
from smokepy.core.projections import LONLAT, distance_m, transform
from tests.builders import write_features, write_raster
from tests.spatial.worlds import shares, surrogates, write_points

SPHERE = "+R=6370000"
# Each CRS with the longitude and latitude of the regions, and the cell size.
PLACES = {
    "lambert": (f"+proj=lcc +lat_1=35 +lat_2=65 +lat_0=52 +lon_0=10 {SPHERE}", 22, 55, 36e3),
    "polar": (f"+proj=stere +lat_0=90 +lat_ts=60 +lon_0=-32 {SPHERE}", 15, 68, 30e3),
    "mercator": (f"+proj=merc +lat_ts=40 +lon_0=20 {SPHERE}", 20, 38, 40e3),
    "utm": ("EPSG:32632", 9, 50, 36e3),
    "rotated": (f"+proj=ob_tran +o_proj=longlat +o_lat_p=40 +lon_0=10 {SPHERE}", 5, 47, 0.33),
    "lonlat": (LONLAT, 0, 50, 0.4),
    "lonlat from 0 to 360": (LONLAT, 340, 64, 0.4),
    "lonlat across 180": (LONLAT, 180, -17, 0.4),
    "lambert across 180": (f"+proj=lcc +lat_1=50 +lat_2=60 +lat_0=55 +lon_0=175 {SPHERE}", 180, 55, 36e3),
}
SPECS = {
    "count": {"path": "amounts.tif", "values": "count", "edge_pixels": "area"},
    "density": {"path": "amounts.tif", "values": "density"},
    "classes": {"path": "classes.tif", "classes": {1: 1, 2: 3}},
    "lines": {"path": "lines.geojson"},
    "polygons": {"path": "polygons.geojson", "weight": "people"},
}


def on_earth(shape):
    turns = [shapely.transform(shape, lambda points, shift=shift: points - np.array([shift, 0])) for shift in (0, 360)]
    return shapely.union_all(shapely.buffer(shapely.intersection(turns, shapely.box(-180, -90, 180, 90)), 0))


def wrapped(lon):
    return (lon + 180) % 360 - 180


@pytest.mark.parametrize("place", PLACES)
def test_mass_is_kept_and_lands_where_sampling_puts_it(tmp_path, place):
    crs, lon, lat, size = PLACES[place]
    random = np.random.default_rng(list(PLACES).index(place))
    middle = np.array([lon, lat])
    whole = shapely.MultiPoint(middle + random.uniform(-0.9, 0.9, (30, 2))).convex_hull
    west = shapely.Polygon(middle + np.array([[-2, -2], [-0.5, -2], [0.7, 2], [-2, 2]]))
    regions = {"west": whole & west, "east": whole - west}

    amounts, classes = random.uniform(0, 9, (8, 8)), random.integers(0, 4, (8, 8), dtype="u1")
    write_raster(tmp_path / "amounts.tif", amounts, lon - 1, lat - 1, 0.25)
    write_raster(tmp_path / "classes.tif", classes, lon - 1, lat - 1, 0.25)
    ends = middle + random.uniform(-1, 1, (12, 2, 2))
    write_features(tmp_path / "lines.geojson", shapely.linestrings(ends))
    blocks = shapely.box(*(middle - 0.6), *(middle + 0.1)), shapely.box(*(middle + 0.1), *(middle + 0.8))
    write_features(tmp_path / "polygons.geojson", blocks, people=[100, 300])
    spots = np.column_stack([middle + random.uniform(-0.4, 0.4, (20, 2)), random.uniform(1, 5, 20)])
    specs = SPECS | {"points": write_points(tmp_path / "points.csv", *spots)}

    steps = (np.arange(400) + 0.5) / 200 - 1
    x, y = (each.ravel() + random.uniform(-1, 1, each.size) / 400 for each in np.meshgrid(lon + steps, lat + steps))
    pixel, area = (((y - lat + 1) * 4).astype(int), ((x - lon + 1) * 4).astype(int)), np.cos(np.radians(y))
    along = ends[:, :1] + np.linspace(0, 1, 2001)[:, None] * (ends[:, 1:] - ends[:, :1])
    start, end = along[:, :-1].reshape(-1, 2), along[:, 1:].reshape(-1, 2)
    in_blocks = [shapely.contains_xy(block, x, y) * area for block in blocks]
    samples = {
        "area": (x, y, area),
        "count": (x, y, amounts[pixel]),
        "density": (x, y, amounts[pixel] * area),
        "classes": (x, y, np.array([0, 1, 3, 0])[classes[pixel]] * area),
        "lines": (*((start + end) / 2).T, distance_m(*start.T, *end.T)),
        "polygons": (x, y, 100 * in_blocks[0] / in_blocks[0].sum() + 300 * in_blocks[1] / in_blocks[1].sum()),
        "points": tuple(spots.T),
    }

    x0, y0 = (each.item() - 4.1 * size for each in transform(LONLAT, crs, [lon], [lat]))
    wide, half = Grid(crs, x0, y0, size, size, 8, 8), Grid(crs, x0, y0, size, size, 8, 4)
    borders = {code: on_earth(shape) for code, shape in regions.items()}
    on_wide, on_half = (surrogates(tmp_path, specs, borders, grid) for grid in (wide, half))
    located = wide.locate(wrapped(x), y)
    for name, (east, north, amount) in samples.items():
        found = shares(on_wide, name)
        np.testing.assert_allclose(found.sum(axis=1), 1, rtol=1e-9, err_msg=name)
        np.testing.assert_allclose(shares(on_half, name), found[:, :32], atol=2e-5, err_msg=name)
        cell = located if east is x else wide.locate(wrapped(east), north)
        for row, shape in zip(found, regions.values(), strict=True):
            within = shapely.contains_xy(shape, east, north)
            expected = np.bincount(cell[within], amount[within], wide.size) / amount[within].sum()
            np.testing.assert_allclose(row, expected, atol=2e-3, err_msg=name)
