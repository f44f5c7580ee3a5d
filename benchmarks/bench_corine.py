"""A raster of the size of Europe's 100 m CORINE, summed for all class groups of the recipe on a 12 km grid."""

import json
import time
from pathlib import Path

import numpy as np
import rasterio
import shapely

from benchmarks.measuring import Figure, in_fresh_process
from smokepy.config.load import load_section
from smokepy.config.spatial import RegionsSpec, SurrogateSpec
from smokepy.core.grid import Grid
from smokepy.core.projections import LONLAT
from smokepy.core.shapes import reproject
from smokepy.io.cache import Cache
from smokepy.spatial.borders import Borders
from smokepy.spatial.overlays import Overlays
from smokepy.spatial.recipes import with_recipes
from smokepy.spatial.subregions import Subregions

CRS, WEST, NORTH, PIXEL_M = "EPSG:3035", 900_000, 5_500_000, 100
WIDTH, HEIGHT, BLOCK = 65_000, 46_000, 512
REGIONS_ACROSS, REGIONS_DOWN = 8, 5
# The values that the raster stores for each group.
GROUPS = {
    "urban_land": [1, 2],
    "industrial_land": [3],
    "ports": [5],
    "airports": [6],
    "waste": [8],
    "farmland": list(range(12, 23)),
}


def write_inputs(folder: Path, width: int, height: int) -> np.ndarray:
    """Every pixel has data, unlike in the real file. Returns the number of pixels of each value."""
    random = np.random.default_rng(0)
    block = np.kron(random.integers(1, 45, (BLOCK // 8, BLOCK // 8)), np.ones((8, 8))).astype("i1")
    band, counts = np.tile(block, (1, -(-width // BLOCK)))[:, :width], np.zeros(45, dtype=np.int64)
    layout = {"width": width, "height": height, "count": 1, "dtype": "int8", "nodata": -128, "crs": CRS}
    storage = {"tiled": True, "blockxsize": BLOCK, "blockysize": BLOCK, "compress": "lzw", "BIGTIFF": "YES"}
    corner = rasterio.Affine(PIXEL_M, 0, WEST, 0, -PIXEL_M, NORTH)
    with rasterio.open(folder / "corine.tif", "w", driver="GTiff", transform=corner, **layout, **storage) as raster:
        for row in range(0, height, BLOCK):
            raster.write(band[: height - row], 1, window=((row, min(row + BLOCK, height)), (0, width)))
    for rows, repeats in ((BLOCK, height // BLOCK), (height % BLOCK, 1)):
        counts += repeats * np.bincount(band[:rows].ravel(), minlength=45)
    x = np.linspace(WEST, WEST + width * PIXEL_M, REGIONS_ACROSS + 1)
    y = np.linspace(NORTH - height * PIXEL_M, NORTH, REGIONS_DOWN + 1)
    boxes = reproject(shapely.box(x[:-1], y[:-1, None], x[1:], y[1:, None]).ravel(), CRS, LONLAT)
    features = [
        {"type": "Feature", "properties": {"code": f"region {number}"}, "geometry": shapely.geometry.mapping(box)}
        for number, box in enumerate(boxes)
    ]
    (folder / "regions.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return counts


def overlay(folder: Path, width: int, height: int) -> tuple[float, dict[str, float]]:
    """CPU seconds, and the area of each group in m². The grid leaves out a margin, as a model's does."""
    started = time.process_time()
    borders = Borders([load_section(RegionsSpec, {"path": "regions.geojson", "code": "code"}, folder)])
    specs = with_recipes({"corine": load_section(SurrogateSpec, {"path": "corine.tif", "recipe": "corine"}, folder)})
    columns, rows = (int(0.9 * pixels * PIXEL_M / 12_000) for pixels in (width, height))
    grid = Grid(CRS, WEST + 4.3 * width, NORTH - 95.7 * height, 12_000, 12_000, columns, rows)
    zones, overlays = (
        Subregions.of(borders, list(borders.shapes), grid, subdivided=False),
        Overlays(specs, borders, Cache(None)),
    )
    areas = {name: float(overlays.summed(specs[name], None, zones).weights.total.sum()) for name in GROUPS}
    return time.process_time() - started, areas


def measure(folder: Path, width: int = WIDTH, height: int = HEIGHT) -> list[Figure]:
    counts = write_inputs(folder, width, height)
    (seconds, areas), peak = in_fresh_process(overlay, folder, width, height)
    for name, values in GROUPS.items():
        np.testing.assert_allclose(areas[name], counts[values].sum() * PIXEL_M**2, rtol=1e-6, err_msg=name)
    work = f"{len(GROUPS)} class groups of a {width:,} x {height:,} raster on a 12 km grid, in one pass"
    return [Figure(work, f"{peak:,.0f} MB, {seconds:.0f} s of CPU", "under 2,000 MB", peak < 2000)]
