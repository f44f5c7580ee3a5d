"""Surrogates on small made-up regions."""

import numpy as np

from smokepy.config.base import OneOrMore, Section, Text
from smokepy.config.load import load_section
from smokepy.config.spatial import RegionsSpec, SurrogateSpec
from smokepy.core.grid import Grid
from smokepy.io.cache import Cache
from smokepy.spatial.borders import Borders
from smokepy.spatial.surrogates import Surrogates
from tests.builders import BORDERS, write_features

# As `builders.GRID`: four columns and two rows of 1°, from 10°E 50°N.
GRID = Grid("EPSG:4326", 10, 50, 1, 1, 4, 2)
# The areas of its southern and northern cells are as these.
SOUTH, NORTH = np.diff(np.sin(np.radians([50, 51, 52])))


class Sections(Section):
    regions: OneOrMore[RegionsSpec]
    surrogates: dict[Text, SurrogateSpec]


def surrogates(folder, specs, borders=BORDERS, grid=GRID, territories=None, regions=None, cache=None):
    if regions is None:
        write_features(folder / "borders.geojson", list(borders.values()), code=list(borders))
        regions = {"path": "borders.geojson", "code": "code", "territory": "whole"}
    config = load_section(Sections, {"regions": regions, "surrogates": specs}, folder)
    return Surrogates(config.surrogates, Borders(config.regions), territories or list(borders), grid, Cache(cache))


def shares(source, name, year=2018):
    """As (territory, cell)."""
    return source.shares(name, year, np.ones(len(source.territories), dtype=bool))[0].inside.toarray()


def used(source, name):
    return source.shares(name, 2018, np.ones(len(source.territories), dtype=bool))[1]


def cells(**amounts):
    """``cells(c0=1, c5=3)`` is a quarter in cell 0 and the rest in cell 5."""
    values = np.zeros(GRID.size)
    for cell, amount in amounts.items():
        values[int(cell[1:])] = amount
    return values / values.sum()


def write_points(path, *rows):
    """Each row is longitude, latitude and weight."""
    path.write_text("lon,lat,weight\n" + "".join(f"{lon},{lat},{weight}\n" for lon, lat, weight in rows))
    return {"path": path.name, "weight": "weight"}
