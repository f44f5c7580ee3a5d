import numpy as np
import pytest
import shapely

from smokepy import InputError
from smokepy.config.impacts import PopulationSpec
from smokepy.config.load import load_section
from smokepy.core.grid import Grid
from smokepy.spatial.cells import line_lengths_m
from smokepy.spatial.population import population_by_cell
from tests.builders import write_features, write_raster, write_text
from tests.impacts.impact_files import CRS, SOUTH, WEST, box_km, lonlat, write_people

GRID = Grid(CRS, WEST, SOUTH, 1000, 1000, 2, 2)


def people(path, grid=GRID, **keys):
    return population_by_cell(load_section(PopulationSpec, {"path": str(path)} | keys), grid)


def test_rasters_polygons_and_tables(tmp_path):
    raster = write_people(tmp_path / "a.tif", [[9, 0], [0, 18]], 1.5)
    np.testing.assert_allclose(people(raster, values="count", scale=2), [8, 4, 4, 2 + 4])
    np.testing.assert_allclose(people(raster, values="density"), [9, 4.5, 4.5, 2.25 + 4.5], rtol=4e-3)
    polygons = write_features(tmp_path / "a.geojson", [box_km(0.5, 0, 2.5, 1), box_km(0, 1, 1, 2)], Pop=[40, None])
    np.testing.assert_allclose(people(polygons, weight="pop"), [10, 20, 0, 0], atol=1e-3)
    table = write_text(tmp_path / "a.csv", f"x,y,n\n{WEST + 500},{SOUTH + 1000},6")
    np.testing.assert_allclose(people(table, weight="n", crs=CRS, cell_size=1000, anchor="corner"), [0, 0, 3, 3])
    for path, keys, words in [
        (raster, {}, "values: count"),
        (polygons, {}, "weight"),
        (table, {"weight": "n", "crs": 32633}, "nobody|Earth"),
    ]:
        with pytest.raises(InputError, match=words):
            people(path, **keys)


def test_a_raster_from_0_to_360_under_a_grid_of_several_blocks(tmp_path):
    raster = write_raster(tmp_path / "a.tif", np.tile(np.arange(36.0) + 1, (2, 1)), 0, 40, 10)
    found = people(raster, Grid("EPSG:4326", -10, 40, 0.04, 10, 500, 1), values="count")
    np.testing.assert_allclose(found, [36 / 250] * 250 + [1 / 250] * 250)


def test_lines_are_cut_at_the_cells_edges():
    line = shapely.LineString(np.column_stack(lonlat([-1, 1.5, 1.5], [-0.5, 2, 0.25])))
    diagonal = 500 * 2**0.5
    np.testing.assert_allclose(
        line_lengths_m(np.array([line]), GRID).toarray()[0], [diagonal, 750, diagonal, 1000 + diagonal], atol=1
    )


@pytest.mark.parametrize(
    ("name", "keys", "grid", "total"),
    [
        (
            "GHS_POP_E2015_R2019A_54009_1K_clip.tif",
            {"values": "count"},
            ("EPSG:32632", 460e3, 5460e3, 500, 500, 70, 60),
            150_487.4,
        ),
        ("paris_districts.geojson", {"weight": "population"}, ("EPSG:4326", 2.2, 48.8, 0.01, 0.01, 30, 12), 2_125_851),
    ],
)
def test_real_files_keep_their_totals(sample_data, name, keys, grid, total):
    assert people(sample_data / "population" / name, Grid(*grid), **keys).sum() == pytest.approx(total, rel=1e-6)
