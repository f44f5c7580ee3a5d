"""A town of three by two cells of 1 km, whose results can be worked out by hand."""

import numpy as np
import pandas as pd
import pyproj

import smokepy
from smokepy.run.urban import urban_emissions
from tests.builders import write_raster
from tests.spatial.osm_files import write_osm

UTM, WEST, SOUTH = "EPSG:32632", 500_000, 5_500_000
GRID = {"crs": UTM, "origin": [WEST, SOUTH], "cell": [1000, 1000], "shape": [3, 2]}
_TO_LONLAT = pyproj.Transformer.from_crs(UTM, "EPSG:4326", always_xy=True)


def lonlat(*points):
    """Of points in metres from the grid's corner."""
    return [_TO_LONLAT.transform(WEST + x, SOUTH + y) for x, y in points]


def town(folder, urban_keys=(), roads=(), **keys):
    """Road NOx of 1400, 600 and 500 kg in the southern cells. The third has no road worth the name.

    Cell 0 has 1000 m of motorway and 500 m of primary road, and cell 1 has 400 m of that motorway.
    """
    ways = {
        1: (lonlat((-300, 500), (1400, 500)), {"highway": "motorway", "name": "A 1"}),
        2: (lonlat((200, 100), (200, 350), (200, 600)), {"highway": "primary_link", "tunnel": "yes"}),
        3: (lonlat((2100, 100), (2900, 100)), {"highway": "residential"}),
        4: (lonlat((2980, 300), (3500, 300)), {"highway": "trunk"}),
    }
    write_osm(folder / "town.osm", ways)
    write_raster(folder / "road.tif", [[1400.0, 600, 500], [0, 0, 0]], WEST, SOUTH, 1000, UTM)
    return {
        "version": 1,
        "period": {"start": "2018-01-17", "end": "2018-01-17"},
        "grid": GRID,
        "inventories": {"cells": cells("F", "NOx")},
        "mechanism": "none",
        "urban": {"roads": {"path": "town.osm", **dict(roads)}, "write": ["links", "uect"], **dict(urban_keys)},
        "outputs": [{"format": "cf", "path": "out/cf_{date}.nc"}],
    } | keys


def cells(sector, pollutant):
    return {"path": "road.tif", "unit": "kg/year", "sector": sector, "pollutant": pollutant, "year": 2018}


def run(config, folder):
    return urban_emissions(smokepy.load(config, folder=folder))


def table(folder, kind):
    return pd.read_csv(folder / f"out/urban/uect_{kind}_2018.csv")


def lines_of(folder, name):
    (path,) = (folder / "out/urban").glob(f"{name}_2*.txt")
    return path.read_text().splitlines()


def link_rates(folder, compound):
    """(hour, link), read as the model does: one line of heading, and no line that starts with a star."""
    count = len(lines_of(folder, "linesrc_meta")) - 8
    _, *values = (line for line in lines_of(folder, f"linesrc_traffic_{compound}") if not line.startswith("*"))
    return np.array(values, dtype=float).reshape(-1, count)


def area_rates(folder, kind, compound):
    """(hour, cell): after eight lines, blocks of a heading in the format (2A10, 2I3), the values and one more line."""
    lines, fields = lines_of(folder, f"asrc_{kind}_{compound}")[8:], []
    while lines:
        assert lines[0][10:20].index("no_index") > 0
        size = int(lines[0][20:23]) * int(lines[0][23:26])
        fields.append(lines[1 : 1 + size])
        lines = lines[size + 2 :]
    return np.array(fields, dtype=float)
