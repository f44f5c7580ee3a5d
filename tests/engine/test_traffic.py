import numpy as np
import pyogrio
import pytest
import shapely

import smokepy
from smokepy.core.errors import InputError
from smokepy.core.grid import Grid
from smokepy.shipped import shipped_path
from smokepy.spatial.segments import segments
from tests.builders import kilograms, write_features, write_text
from tests.cities import SOUTH, UTM, WEST, cells, lonlat, run, table, town

CLOSE = {"rel": 1e-4}  # OpenStreetMap holds positions to a centimetre


def cell_shares(result):
    by_cell = kilograms(result.gridded.paths).sum(axis=(0, 1)).ravel()
    return by_cell / by_cell.sum()


@pytest.mark.parametrize(
    ("roads", "on_links", "in_cells"),
    [
        ({}, [1750 * 10 / 11, 750, 1750 / 11], [1750, 750, 0]),
        ({"without_roads": "nearest"}, [1400 * 10 / 11, 1100, 1400 / 11], [1400, 1100, 0]),
        ({"without_roads": "area"}, [1400 * 10 / 11, 600, 1400 / 11], [1400, 600, 500]),
        ({"weighting": "class"}, [1750 * 10 / 12, 750, 1750 * 2 / 12], [1750, 750, 0]),
        ({"tunnels": False}, [1750, 750], [1750, 750, 0]),
        ({"min_length_m": 0}, [1400 * 10 / 11, 600, 1400 / 11, 500], [1400, 600, 500]),
        ({"classes": {"residential": {"weight": 1}}}, [2500], [0, 0, 2500]),
    ],
)
def test_links_share_their_cell_and_the_grid_agrees(tmp_path, roads, on_links, in_cells):
    result = run(town(tmp_path, roads=roads), tmp_path)
    assert list(result.links["NOx_kg"]) == pytest.approx(on_links, **CLOSE)
    assert cell_shares(result)[:3] * 2500 == pytest.approx(in_cells, abs=0.01)
    assert result.links["NOx_kg"].sum() + table(tmp_path, "area")["NOx"].sum() == pytest.approx(2500, rel=1e-12)


def test_the_geopackage_and_uect_hold_the_links(tmp_path):
    run(town(tmp_path), tmp_path)
    meta, _, shapes, values = pyogrio.raw.read(tmp_path / "out/urban/links_2018.gpkg")
    fields = dict(zip(meta["fields"], values, strict=True))
    assert meta["crs"] == UTM
    assert list(fields["name"]) == ["A 1", "A 1", ""]
    assert list(fields["road_class"]) == ["motorway", "motorway", "primary"]
    assert shapely.length(shapely.from_wkb(shapes)) == pytest.approx([1000, 400, 500], **CLOSE)
    second = table(tmp_path, "line").iloc[1].tolist()
    assert second[:7] == pytest.approx([7, WEST + 1000, SOUTH + 500, WEST + 1400, SOUTH + 500, 0, 20], abs=0.02)
    assert second[7:] == pytest.approx([750e3 / 31_536_000, 0, 0, 0, 0, 0, 0])


def test_the_centre_adds_mass_by_its_share_of_each_cell(tmp_path):
    centre = {"within": {"polygon": lonlat((-50, -50), (1500, -50), (1500, 1050), (-50, 1050))}, "pollutants": "NOx"}
    inventories = {"cells": cells("F", "NOx"), "co": cells("F", "CO"), "homes": cells("C", "NOx")}
    config = town(tmp_path, {"centre": centre}, {"without_roads": "area"}, inventories=inventories)
    result = run(config, tmp_path)
    added = result.ledger.totals("sector", "pollutant")["urban centre"]
    assert dict(added) == pytest.approx({("F", "NOx"): 2800 + 600, ("F", "CO"): 0, ("C", "NOx"): 0}, **CLOSE)
    assert list(result.links["NOx_kg"]) == pytest.approx([4200 * 10 / 11, 1200, 4200 / 11], **CLOSE)
    alone = smokepy.load(config, folder=tmp_path).run().ledger
    assert alone.totals()["urban centre"]["NOx"] == pytest.approx(3400, **CLOSE)


def test_overlapping_extracts_count_once_and_any_lines_serve(tmp_path):
    config = town(tmp_path, roads={"path": "*.osm"})
    (tmp_path / "again.osm").write_text((tmp_path / "town.osm").read_text())
    assert len(run(config, tmp_path).links) == 3
    write_features(tmp_path / "own.geojson", [shapely.LineString(lonlat((0, 10), (900, 10)))], fclass=["trunk"])
    config["urban"]["roads"] = {"path": "own.geojson", "field": "fclass"}
    assert list(run(config, tmp_path).links["NOx_kg"]) == pytest.approx([2500])


def test_pieces_keep_the_length_and_lie_in_their_cells():
    grid, random = Grid("EPSG:4326", 0, 0, 0.01, 0.01, 5, 4), np.random.default_rng(1)
    lines = shapely.linestrings(random.uniform(-0.02, 0.07, (50, 4, 2)))
    pieces = segments(lines, grid, 0)
    lengths = np.hypot(*(pieces.ends[:, 2:] - pieces.ends[:, :2]).T)
    assert np.bincount(pieces.owner, lengths) == pytest.approx(shapely.length(lines))
    for row, column in np.ndindex(4, 5):
        within = shapely.clip_by_rect(lines, column / 100, row / 100, (column + 1) / 100, (row + 1) / 100)
        assert lengths[pieces.cell == row * 5 + column].sum() == pytest.approx(shapely.length(within).sum())


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"roads": {"classes": {"track": {"weight": 1}}}}, "no road of the classes track"),
        ({"urban_keys": {"sectors": "G"}}, "no totals or cells of sector G"),
        ({"urban_keys": {"centre": {"within": {"box": [0, 0, 1, 1]}}}}, "outside the grid"),
        ({"grid": {"crs": "EPSG:4326", "origin": [9, 49.6], "cell": [0.1, 0.1], "shape": [1, 1]}}, "UTM"),
        ({"urban": None}, "section `urban`"),
    ],
)
def test_what_cannot_work_is_refused(tmp_path, keys, message):
    with pytest.raises(InputError, match=message):
        run(town(tmp_path, **keys), tmp_path)
    assert not list(tmp_path.glob("out/urban/*"))


def test_heidelbergs_roads_carry_the_gridded_total(tmp_path, sample_data):
    # Four cells of 0.1° x 0.05° that lie wholly in the grid.
    rows = "lon,lat,NOx\n8.65,49.375,310\n8.75,49.375,60\n8.65,49.425,420\n8.75,49.425,130\n"
    write_text(tmp_path / "regional.csv", rows)
    regional = {"path": "regional.csv", "format": "grid_table", "sector": "F", "unit": "t", "year": 2018}
    config = town(
        tmp_path,
        roads={"path": str(sample_data / "osm/heidelberg.osm.pbf")},
        grid={"crs": UTM, "origin": [470_000, 5_466_000], "cell": [1000, 1000], "shape": [16, 12]},
        surrogates={
            "people": {
                "path": str(sample_data / "population/GHS_POP_E2015_R2019A_54009_1K_clip.tif"),
                "values": "count",
            }
        },
        inventories={"regional": regional | {"cell_size": [0.1, 0.05], "downscale": "people"}},
    )
    links = run(config, tmp_path).links
    assert links["NOx_kg"].sum() == pytest.approx(920e3, rel=1e-9)
    assert table(tmp_path, "line")["NOx"].sum() * 31_536 == pytest.approx(920e3, rel=1e-9)
    assert set(links["road_class"]) == {"motorway", "trunk", "primary", "secondary"}
    assert "Kurfürsten-Anlage" in set(links["name"])


def test_the_template_spells_out_the_default_classes():
    roads = smokepy.load(shipped_path("configs/templates/city.yaml")).config.urban.roads
    assert roads.model_dump() == type(roads)(path=roads.path).model_dump()
