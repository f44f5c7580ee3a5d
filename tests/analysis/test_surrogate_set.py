import numpy as np
import pytest
import rasterio
import yaml

import smokepy
from smokepy.shipped import shipped_path
from smokepy.spatial.recipes import with_recipes
from tests.builders import FLAT, GRID, kilograms, small_config, write_raster
from tests.spatial.worlds import write_points

TOTALS = "DE,B,2018,NOx,8760,kg\nPL,B,2018,NOx,87600,kg"


@pytest.fixture
def config(tmp_path):
    write_raster(tmp_path / "clc.tif", np.array([[2, 3, 12, 12], [12, 12, 12, 12]], dtype="u1"), 10, 50, 1)
    people = write_points(tmp_path / "people.csv", (10.5, 51.5, 1), (11.5, 50.5, 3), (12.5, 50.5, 1), (13.5, 50.5, 4))
    surrogates = {"population": people, "land": {"path": "clc.tif", "recipe": "corine"}}

    def write(**keys):
        path = tmp_path / "config.yaml"
        path.write_text(yaml.safe_dump(small_config(tmp_path, TOTALS, surrogates=surrogates, rules=[FLAT]) | keys))
        return path

    return write


def test_a_run_takes_its_sectors_surrogates_from_a_recipe(config):
    result = smokepy.load(config()).run()
    hourly = kilograms(result.paths).sum(axis=1).mean(axis=0)
    assert hourly == pytest.approx(np.array([[0, 1, 2, 8], [0, 0, 0, 0]]), rel=1e-6)
    assert not any("No rule uses" in note or "not given" in note for note in result.notes)


def test_the_command_exports_the_shares(cli, config, tmp_path):
    path = config(grid=GRID | {"shape": [3, 2]})
    status, printed, _ = cli("surrogates", path, "--name", "population", "--name", "industry", "--csv")
    assert status == 0
    assert printed.splitlines()[1:] == [
        "population,DE,population,1",
        "population,PL,population,0.2",
        "industry,DE,industry,1",
        "industry,PL,population,0.2",
    ]
    folder = tmp_path / "out/surrogates"
    with rasterio.open(folder / "srg_population.tif") as raster:
        assert (raster.descriptions, tuple(raster.bounds), raster.crs) == (("DE", "PL"), (10, 50, 13, 52), "EPSG:4326")
        assert raster.read(1).tolist() == [[0.25, 0, 0], [0, 0.75, 0]]
    header = "#GRID SMOKEPY 10 50 1 1 3 2 1 LAT-LON degrees 0 0 0 0 0"
    assert (folder / "srg_population.txt").read_text().splitlines() == [
        header,
        "100 101001 2 1 7.50000000e-01",
        "100 101001 1 2 2.50000000e-01",
        "100 101002 3 1 2.00000000e-01",
    ]
    assert (folder / "srgdesc.txt").read_text().splitlines()[::2] == [header, 'SMOKEPY,101,"industry",srg_industry.txt']
    assert (folder / "srg_regions.csv").read_text().split() == ["region,smoke_code", "DE,101001", "PL,101002"]
    assert (folder / "surrogates.png").read_bytes().startswith(b"\x89PNG")


def test_a_grid_that_smoke_cannot_describe(cli, config, tmp_path):
    rotated = "+proj=ob_tran +o_proj=longlat +o_lat_p=40 +lon_0=10 +R=6370000"
    path = config(grid={"crs": rotated, "origin": [0, 0], "cell": 1, "shape": [3, 2]})
    status, _, complaint = cli("surrogates", path, "--name", "area", "--format", "smoke")
    assert (status, "SMOKE cannot describe this grid" in complaint) == (2, True)
    assert cli("surrogates", path, "--name", "area", "--format", "geotiff")[0] == 0
    assert [each.name for each in (tmp_path / "out/surrogates").iterdir()] == ["srg_area.tif"]


def test_no_input_is_replaced_and_names_are_checked(cli, config, tmp_path):
    write_raster(tmp_path / "srg_own.tif", np.ones((2, 4)), 10, 50, 1)
    path = config(surrogates={"own": {"path": "srg_own.tif", "values": "count"}})
    assert "is an input" in cli("surrogates", path, "--out", tmp_path)[2]
    assert 'Did you mean "own"' in cli("surrogates", path, "--name", "onw")[2]
    assert 'Did you mean "geotiff"' in cli("surrogates", path, "--format", "geotif")[2]


def test_the_template_is_valid_and_its_rules_find_their_surrogates():
    config = smokepy.load(shipped_path("configs/templates/corine.yaml")).config
    assert {rule.surrogate for rule in config.rules} <= set(with_recipes(config.surrogates))
