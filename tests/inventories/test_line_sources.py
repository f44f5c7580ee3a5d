import pytest
import shapely

import smokepy
from smokepy.core.errors import InputError
from tests.builders import FLAT, kilograms, write_features, write_text
from tests.cities import UTM, cells, lonlat, run, table, town

ENDS = "x_start,y_start,x_end,y_end"
ACROSS = "499500,5500500,501500,5500500"  # 500 m outside the grid, 1000 m in cell 0 and 500 m in cell 1


def with_lines(folder, text, spec=(), **keys):
    write_text(folder / "lines.csv", text)
    lines = {"path": "lines.csv", "crs": UTM, "year": 2018, **dict(spec)}
    config = town(folder, inventories={"own": lines}, rules=[{"match": {}, **FLAT}], **keys)
    del config["urban"]["roads"]
    return config


@pytest.mark.parametrize(
    ("text", "spec"),
    [
        (f"{ENDS},sector,NOx\n{ACROSS},F,31536", {"unit": "kg"}),
        (f"{ENDS},NOx (g/s)\n{ACROSS},1", {"sector": "F"}),
        (f"{ENDS},NOx \uff08g/s\uff09\n{ACROSS},1", {"sector": "F"}),
        (f"{ENDS},NOx_kg_h\n{ACROSS},3.6", {"sector": "F"}),
        (f"{ENDS},sector,pollutant,emission,unit\n{ACROSS},F,NOx,86.4,kg/day", {}),
        ('wkt;NOx\n"LINESTRING (499500 5500500, 501500 5500500)";31,5360', {"sector": "F", "unit": "t"}),
        (
            f"snap,xcor_start,ycor_star,xcor_end,ycor_end,elevation,width,NOx,CO\n7,{ACROSS},0,-999,1,-999",
            {"unit": "g/s"},
        ),
    ],
)
def test_a_line_is_shared_by_length(tmp_path, text, spec):
    result = run(with_lines(tmp_path, text, spec), tmp_path)
    assert sorted(result.links["NOx_kg"]) == pytest.approx([7884, 15768])
    assert result.ledger.totals()["outside the domain"]["NOx"] == pytest.approx(-7884)
    assert kilograms(result.gridded.paths)[0, 0, 0] == pytest.approx([1.8, 0.9, 0])


def test_links_of_one_cell_keep_their_own_mass_names_and_scenarios(tmp_path):
    shapes = [shapely.LineString(lonlat((100, y), (900, y))) for y in (100, 200, 800)]
    fields = {"name": ["#1", None, None], "sector": ["F", "G", "F"], "width": [8, 30, None]}
    write_features(tmp_path / "own.geojson", shapes, **fields, PM10=[10, 20, 40], PM25=[12, 5, None])
    north = {"polygon": lonlat((0, 500), (1000, 500), (1000, 1000), (0, 1000))}
    config = with_lines(tmp_path, "", scenario=[{"match": {"sector": "F"}, "within": north, "scale": 0.5}])
    config["inventories"]["own"] = {"path": "own.geojson", "unit": "kg"}
    links = run(config, tmp_path).links.sort_values("y_start")
    assert list(links["PM10_kg"]) == pytest.approx([12, 20, 20])
    assert list(links["PM2_5_kg"]) == pytest.approx([12, 5, 0])
    assert links[["name", "snap", "width_m"]].to_numpy().tolist() == [["#1", 7, 8], ["", 8, 30], ["", 7, 12]]


def test_own_lines_beside_roads_and_within_their_total(tmp_path):
    config = town(tmp_path)
    write_text(tmp_path / "lines.csv", f"{ENDS},NOx\n500100,5501500,500900,5501500,500")
    own = {"path": "lines.csv", "crs": UTM, "year": 2018, "sector": "F", "unit": "kg", "part_of": "cells"}
    config["inventories"] = {"cells": cells("F", "NOx"), "own": own}
    run(config, tmp_path)
    assert list(table(tmp_path, "line")["NOx"] * 31_536) == pytest.approx([500, 14000 / 11, 600, 1400 / 11], rel=1e-4)


@pytest.mark.parametrize(
    ("text", "spec", "message"),
    [
        (f"{ENDS},NOx\n{ACROSS},1", {"crs": None}, "Set `crs`"),
        (f"{ENDS},NOx\n{ACROSS},1", {"unit": None}, "unit is missing"),
        (f"{ENDS},NOx\n{ACROSS},-1", {}, "row 2.*negative"),
        (f"{ENDS},NOx (kg/km/year)\n{ACROSS},1", {}, "per length"),
        (f"{ENDS},NOx_kg_km\n{ACROSS},1", {}, "per length"),
        (f"{ENDS},NOx (g/s)\n{ACROSS},1", {}, "the title says"),
        (f"{ENDS},NOx\n500100,5500100,500100,5500100,1", {}, "without length"),
        ("wkt,NOx\nPOINT (500100 5500100),1", {}, "no line"),
        (f"{ENDS},NOx\n{ACROSS},1", {"crs": "EPSG:4326"}, "not on the Earth"),
    ],
)
def test_bad_lines_are_refused(tmp_path, text, spec, message):
    with pytest.raises(InputError, match=message):
        smokepy.load(with_lines(tmp_path, text, {"sector": "F", "unit": "kg"} | spec), folder=tmp_path).check()


def test_a_feature_without_a_shape_is_not_passed_over(tmp_path):
    shapes = [shapely.LineString(lonlat((0, 10), (900, 10))), shapely.LineString()]
    write_features(tmp_path / "own.geojson", shapes, NOx=[1, 2])
    config = town(tmp_path, inventories={"own": {"path": "own.geojson", "sector": "F", "unit": "kg"}})
    with pytest.raises(InputError, match=r"row 2.*no shape"):
        run(config, tmp_path)
