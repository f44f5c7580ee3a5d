"""Grids whose outline is no plain polygon in longitude and latitude."""

import numpy as np
import pytest
import shapely

import smokepy
from smokepy.core.grid import Grid, Mesh
from smokepy.spatial.remap import OUTSIDE, Overlap
from tests.builders import FLAT, kilograms, small_config

POLAR = "+proj=stere +lat_0=90 +lat_ts=45 +lon_0=-98 +R=6370000"
ACROSS = "+proj=lcc +lat_1=55 +lat_2=65 +lat_0=60 +lon_0=180 +R=6370000"
MOLLWEIDE = "ESRI:54009"


def inside(mesh, grid):
    overlap = Overlap.of(mesh, grid, np.zeros(0, dtype=object))
    return np.bincount(overlap.pixel, overlap.share * (overlap.cell != OUTSIDE), mesh.size)


@pytest.mark.parametrize("west", [-180, 0])
def test_the_hemispheric_grid_of_cmaq_holds_the_north_and_not_the_south(west):
    grid = Grid(POLAR, -10_098e3, -10_098e3, 1188e3, 1188e3, 17, 17)  # its sides reach 4° N, and its corners 15° S
    shares = inside(Mesh.of("EPSG:4326", west + np.arange(0.0, 361, 10), np.arange(-90.0, 91, 10)), grid).reshape(
        18, 36
    )
    assert shares[10:] == pytest.approx(np.ones((8, 36)))
    assert not shares[:7].any()


def test_a_world_map_under_a_grid_across_its_edge():
    mesh = Mesh.of(MOLLWEIDE, np.arange(-18e6, 18.01e6, 1e5), np.arange(6e6, 8.01e6, 1e5))
    shares = inside(mesh, Grid(ACROSS, -450e3, -450e3, 100e3, 100e3, 9, 9)).reshape(mesh.shape)
    assert not shares[:, 120:240].any()  # Europe
    assert shares.sum() * 1e10 == pytest.approx(900e3**2, rel=0.02)  # both projections keep areas about right here


def test_a_region_round_the_pole_is_spread_by_its_area(tmp_path):
    grid = {"crs": POLAR, "origin": [-1250e3, -1250e3], "cell": 100e3, "shape": [25, 25]}
    config = small_config(tmp_path, "ARC,F,2018,NOx,8760,kg", {"ARC": shapely.box(-180, 80, 180, 90)}, grid=grid)
    kg = kilograms(smokepy.load(config | {"rules": [FLAT]}, folder=tmp_path).run().paths).sum(axis=(0, 1))
    cap_m2 = 2 * np.pi * 6.37e6**2 * (1 - np.sin(np.radians(80)))
    pole_cell_m2 = (100e3 * 2 / (1 + np.sin(np.radians(45)))) ** 2
    assert kg.sum() == pytest.approx(24)
    assert kg[12, 12] == pytest.approx(24 * pole_cell_m2 / cap_m2, rel=0.05)  # so near the pole, edges curve sharply


def test_a_step_within_a_region_on_both_sides_of_180_degrees(tmp_path):
    borders = {"RU": shapely.box(176, 58, 180, 62), "US": shapely.box(-180, 58, -176, 62)}
    grid = {"crs": ACROSS, "origin": [-450e3, -450e3], "cell": 100e3, "shape": [9, 9]}
    step = {"within": {"region": ["RU", "US"]}, "scale": 0.5}
    config = small_config(
        tmp_path, "RU,F,2018,NOx,8760,kg\nUS,F,2018,NOx,8760,kg", borders, grid=grid, rules=[FLAT], scenario=[step]
    )
    assert kilograms(smokepy.load(config, folder=tmp_path).run().paths).sum() == pytest.approx(24, rel=1e-4)
