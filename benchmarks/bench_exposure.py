"""Exposure for a year of 300 x 300 cells, against the time that it takes just to read the concentrations."""

import json
import os
import time
from pathlib import Path

import netCDF4
import numpy as np
import pyproj
import shapely

from benchmarks.measuring import Figure, median_of
from smokepy.core.grid import Grid
from smokepy.impacts.exposure.stage import population_exposure
from smokepy.outputs.maps import Map, write_map_bands

GRID = Grid("EPSG:32632", 550_000, 5_920_000, 100, 100, 300, 300)  # Hamburg, as in the paper
HOURS, WINTER_HOURS = 8784, 4392  # of 2016; April to September is 183 days in local time too
FILES = [
    ("plain file in the page cache", False, False),
    ("plain file on disk", False, True),
    ("deflated file", True, False),
]
CLASSES = [11100, 11210, 12100, 12220, 14100, 21000]
TAGS = [{"highway": kind} for kind in ("footway", "cycleway", "primary", "motorway")] + [
    {"railway": "subway"},
    {"railway": "light_rail"},
    {"railway": "rail", "usage": "main"},
]


def _write_concentrations(path: Path, field: np.ndarray, compressed: bool) -> None:
    """The field times a daily cycle whose mean is 1."""
    day = ((1 + 0.5 * np.sin(np.arange(24) * np.pi / 12))[:, None, None] * field).astype(np.float32)
    with netCDF4.Dataset(path, "w") as dataset:
        axes = {"time": (np.arange(HOURS), "hours since 2016-01-01"), "y": (GRID.y, "m"), "x": (GRID.x, "m")}
        for name, (values, unit) in axes.items():
            dataset.createDimension(name, len(values))
            dataset.createVariable(name, "f8", (name,))[:] = values
            dataset[name].units = unit
        dataset.createVariable("crs", "i4").crs_wkt = pyproj.CRS(GRID.crs).to_wkt()
        storage = {"zlib": True, "complevel": 1, "chunksizes": (1, GRID.ny, GRID.nx)} if compressed else {}
        variable = dataset.createVariable("no2", "f4", tuple(axes), **storage)
        variable.units = "ug m-3"
        for hour in range(0, HOURS, 24):
            variable[hour : hour + 24] = day


def _write_city(folder: Path, people: np.ndarray, random: np.random.Generator) -> None:
    """Invented: 22,500 blocks of land use and 20,000 ways."""
    write_map_bands(folder / "people.tif", GRID, {"people": Map(people, "1", "")})
    x, y = (each.ravel() + 30 for each in np.meshgrid(GRID.x_edges[:-1:2], GRID.y_edges[:-1:2]))
    blocks = shapely.transform(shapely.box(x, y, x + 160, y + 160), GRID.to_lonlat, interleaved=False)
    features = [
        {"type": "Feature", "properties": {"code": int(code)}, "geometry": json.loads(text)}
        for code, text in zip(random.choice(CLASSES, len(blocks)), shapely.to_geojson(blocks), strict=True)
    ]
    (folder / "land.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    starts = random.uniform([GRID.x0, GRID.y0], [GRID.x_edges[-1], GRID.y_edges[-1]], (20_000, 1, 2))
    lon, lat = GRID.to_lonlat(*(starts + random.normal(0, 60, (20_000, 5, 2)).cumsum(axis=1)).reshape(-1, 2).T)
    lines = [f'<node id="{n + 1}" lon="{lon[n]:.7f}" lat="{lat[n]:.7f}"/>' for n in range(len(lon))]
    for way in range(20_000):
        nodes = "".join(f'<nd ref="{5 * way + n + 1}"/>' for n in range(5))
        tags = "".join(f'<tag k="{key}" v="{value}"/>' for key, value in TAGS[way % len(TAGS)].items())
        lines.append(f'<way id="{way + 1}">{nodes}{tags}</way>')
    (folder / "ways.osm").write_text("\n".join(['<?xml version="1.0"?>', '<osm version="0.6">', *lines, "</osm>"]))


def _drop_from_memory(path: Path) -> None:
    with path.open("rb") as file:
        os.fsync(file.fileno())
        os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)


def _read(path: Path, from_disk: bool) -> float:
    """As fast as the library can: a day at a time, without masking."""
    if from_disk:
        _drop_from_memory(path)
    started = time.perf_counter()
    with netCDF4.Dataset(path) as dataset:
        dataset.set_auto_maskandscale(False)
        for hour in range(0, HOURS, 24):
            dataset["no2"][hour : hour + 24]
    return time.perf_counter() - started


def _expose(path: Path, from_disk: bool, outdoors: float) -> float:
    if from_disk:
        _drop_from_memory(path)
    section = {
        "concentrations": path.name,
        "population": {"path": "people.tif", "values": "count"},
        "land_use": {"path": "land.geojson", "field": "code"},
        "osm": "ways.osm",
        "commuters": 223_000,
        "time_zone": "Europe/Berlin",
        "figure": False,
    }
    started = time.perf_counter()
    table = population_exposure({"exposure": section}, folder=path.parent).table
    seconds = time.perf_counter() - started
    by_hand = outdoors * (0.7 * WINTER_HOURS + 0.8 * (HOURS - WINTER_HOURS)) / HOURS
    static = table.query("approach == 'static' and microenvironment == 'all'")["population_weighted_ug_m3"].item()
    assert abs(static / by_hand - 1) < 1e-5, (static, by_hand)
    assert table["microenvironment"].nunique() == 12
    return seconds


def measure(folder: Path) -> list[Figure]:
    random = np.random.default_rng(7)
    field, people = random.uniform(10, 40, (2, GRID.ny, GRID.nx)).round(1)
    _write_city(folder, people, random)
    figures = []
    for kind, compressed, from_disk in FILES:
        path = folder / f"compressed_{compressed}.nc"
        if not path.exists():
            _write_concentrations(path, field, compressed)
        reading, _ = median_of(_read, path, from_disk)
        seconds, megabytes = median_of(_expose, path, from_disk, float(np.average(field, weights=people)))
        figures.append(
            Figure(
                f"Exposure, three approaches, 8784 hours of 300 x 300 cells, {kind}",
                f"{seconds:.1f} s, {seconds / reading:.1f} times the {reading:.1f} s of reading; {megabytes:.0f} MB",
                "twice the reading; 1 GB",
                seconds <= 2 * reading and megabytes < 1000,
            )
        )
    return figures
