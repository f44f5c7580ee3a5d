"""Third-party files as they are downloaded, against the check values of their sources."""

import numpy as np
import pytest
import shapely

from smokepy.config.load import load_section
from smokepy.config.spatial import SurrogateSpec
from smokepy.core.grid import Grid
from smokepy.core.projections import EARTH_RADIUS_M
from smokepy.io.rasters import open_raster
from smokepy.io.tables import has_columns, read_table
from smokepy.io.vectors import read_features
from smokepy.shipped import shipped_rows
from smokepy.spatial.statistics import read_statistics
from smokepy.spatial.vector_overlay import areas_m2, lengths_m
from tests.spatial.worlds import surrogates

EUROPE, WORLD = (-35, 25, 55, 75), (-180, -90, 180, 90)
# Our lengths and areas are those on the sphere; the check values are those in EPSG:3035.
SPHERE = 6e-3


def total(folder, path, box, **keys):
    """The amount of a proxy in a region that holds all of it, through the whole overlay."""
    west, south, east, north = box
    grid = Grid("EPSG:4326", west, south, (east - west) / 2, (north - south) / 2, 2, 2)
    source = surrogates(folder, {"proxy": {"path": str(path)} | keys}, {"all": shapely.box(*box)}, grid)
    return source.weights("proxy").inside.sum()


@pytest.mark.parametrize(
    ("name", "box", "keys", "expected", "tolerance"),
    [
        ("population/pop_2018_10km.csv", EUROPE, {}, 541_946_475, 1e-9),
        ("population/GHS_POP_E2015_R2019A_54009_1K_clip.tif", (8, 49, 9, 50), {"values": "count"}, 150_487.4, 1e-6),
        ("population/gpw_v4_population_density_rev11_2020_15_min.tif", WORLD, {"values": "density"}, 10.28e15, 2e-3),
        ("population/helsinki_population_grid_2020.gpkg", (24, 60, 26, 61), {}, 71_724, 1e-9),
        ("population/paris_districts.geojson", (2, 48, 3, 49), {}, 2_125_851, 1e-9),
        ("landcover/CLC2018_V2020_20u1_flanders.tif", (2, 50, 7, 52), {"classes": 2}, 483_087e4, 1e-9),
        ("landcover/clc-aachen_clipped.tif", (5, 50, 7, 52), {"legend": "corine", "classes": 121}, 8894e4, 1e-9),
        ("transport/ne_10m_ports.json", WORLD, {}, 1081, 0),
        ("transport/ne_10m_airports.json", WORLD, {"field": "type", "classes": "major"}, 367, 0),
        ("osm/aachenRoads.shp", (5, 50, 7, 52), {}, 3067.3e3, SPHERE),
        ("osm/aachen_rails.shp", EUROPE, {}, 399.4e3, SPHERE),
        ("urban_atlas/paris_land_use.zip", (2, 48, 3, 49), {}, 88.86e6, SPHERE),
        ("urban_atlas/UK568L1_CHESHIRE_WEST_AND_CHESTER_change_2012_2018.gpkg", (-4, 52, -2, 54), {}, 14.19e6, SPHERE),
    ],
)  # fmt: skip
def test_totals(sample_data, tmp_path, name, box, keys, expected, tolerance):
    assert total(tmp_path, sample_data / name, box, **keys) == pytest.approx(expected, rel=tolerance)


@pytest.mark.parametrize(
    ("name", "count", "km"),
    [
        ("europe_main_roads.geojson.gz", 178_622, 619_060.6),
        ("europe_railways.geojson.gz", 71_526, 222_888.9),
        ("marnet_plus_50km.gpkg", 15_498, None),
    ],
)
def test_networks(sample_data, name, count, km):
    lines = read_features(sample_data / "transport" / name, []).shapes
    assert len(lines) == count
    if km:
        assert lengths_m(lines).sum() == pytest.approx(km * 1e3, rel=SPHERE)


def test_world_rasters(sample_data):
    with open_raster(sample_data / "population/gpw_v4_population_density_rev11_2020_15_min.tif") as gpw:
        pixel = (*map(int, gpw.pixels_at(10.05, 53.55)), 1, 1)
        assert gpw.read(pixel)[0].item() == pytest.approx(1677.08, abs=0.01)
    with open_raster(sample_data / "landcover/MCD12C1.A2019001.006.2020220162300.tif") as modis:
        assert modis.crs == "EPSG:4326"
        assert sum((modis.read(window)[0] == 13).sum() for window in modis.windows(1 << 21)) == 26_961


def test_the_shipped_corine_legend_is_the_agencys(sample_data):
    legend = read_table(sample_data / "landcover/clc_legend.csv", has_columns("clc_code"), "")
    shipped = {row["class"]: row["raster_value"] for row in shipped_rows("surrogates/corine.csv")}
    assert shipped == dict(zip(legend.text("clc_code"), legend.text("grid_code"), strict=True))


@pytest.mark.parametrize(
    ("level", "count", "code", "km2"),
    [(0, 37, "DE", 357_763.1), (1, 125, "DE6", 752), (2, 334, "DE60", 752), (3, 1514, "DE600", 752)],
)
def test_nuts(sample_data, level, count, code, km2):
    regions = read_features(sample_data / f"nuts/NUTS_RG_03M_2021_4326_LEVL_{level}.geojson.gz", ["NUTS_ID"])
    assert len(regions.shapes) == count
    assert areas_m2(regions.shapes[regions.fields["NUTS_ID"] == code]) == pytest.approx(km2 * 1e6, rel=SPHERE)


@pytest.mark.parametrize(
    ("name", "select", "region", "year", "expected"),
    [
        ("lfst_r_lfe2en2.tsv.gz", {"nace_r2": "B-E", "age": "Y15-64"}, "DE60", 2015, 108.3),
        ("agr_r_animal.tsv.gz", {"animals": "A2000"}, "BE25", 2013, 405.2),
        ("agr_r_animal.tsv.gz", {"animals": "A2000"}, "FRH0", 2013, 2044),  # Brittany, written as FR52
        ("nama_10r_3empers_excerpt.tsv", {"nace_r2": "G-I"}, "DE", 2021, 9904),
    ],
)
def test_statistics(sample_data, name, select, region, year, expected):
    spec = load_section(SurrogateSpec, {"path": name, "within": "area", "select": select}, sample_data / "statistics")
    [(_, values)] = read_statistics(spec.files.file(), spec)
    assert values.loc[region, year] == expected


def test_the_built_in_seas_hold_most_of_emeps(sample_data):
    """EMEP's 50 km grid gives each sea's per cent of each cell."""
    area, i, j, percent = np.loadtxt(sample_data / "emep_grid/emep50/emep50official_country_grid_fraction.txt").T
    x, y, to_equator = i - 8, j - 110, EARTH_RADIUS_M / 50e3 * (1 + np.sin(np.radians(60)))
    lon, lat = np.degrees(np.arctan2(x, -y)) - 32, 90 - 2 * np.degrees(np.arctan(np.hypot(x, y) / to_equator))
    outlines = {row["code"]: shapely.from_wkt(row["outline"]) for row in shipped_rows("surrogates/sea_areas.csv")}
    for number, code in {30: "BAS", 31: "NOS", 33: "MED", 34: "BLS"}.items():
        own = area == number
        assert np.average(shapely.contains_xy(outlines[code], lon[own], lat[own]), weights=percent[own]) > 0.85
