"""Years that differ from each other, and configs that are nearly right."""

import pickle

import netCDF4
import numpy as np
import pytest
import shapely

import smokepy
from smokepy.codes.regions import country_of
from smokepy.config.load import load_section
from smokepy.config.spatial import RegionsSpec
from smokepy.core.period import Period
from smokepy.engine.countries import check_parts
from smokepy.spatial.borders import Borders
from tests.builders import FLAT, kilograms, small_config, write_surface_weather, write_text

GROWING = "DE,F,2018,NOx,8760,kg\nDE,F,2019,NOx,876,kg\nDE,A,2019,CO,876,kg"
NEW_YEAR = {"period": {"start": "2018-12-31", "end": "2019-01-01"}, "rules": [{"match": {}} | FLAT]}


def load(folder, *totals, **keys):
    return smokepy.load(small_config(folder, *totals, **keys), folder=folder)


def test_the_closing_record_holds_what_the_next_year_adds(tmp_path):
    outputs = [{"format": "cf", "path": "out/cf_{date}.nc"}, {"format": "cmaq", "path": "out/emis_{date}.nc"}]
    load(tmp_path, GROWING, outputs=outputs, **NEW_YEAR).run()
    with (
        netCDF4.Dataset(tmp_path / "out/emis_2018-12-31.nc") as old,
        netCDF4.Dataset(tmp_path / "out/emis_2019-01-01.nc") as new,
    ):
        assert len(new.dimensions["LAY"]) > 1
        for name in ("NOx", "CO"):
            np.testing.assert_array_equal(old[name][24], new[name][0])
            assert old[name][24].sum() == pytest.approx(0.1 / 3.6)
        assert not old["CO"][:24].any()


def test_the_dataset_has_a_species_that_comes_later_and_can_be_pickled(tmp_path):
    dataset = load(tmp_path, GROWING, **NEW_YEAR).emissions()
    for each in (dataset, pickle.loads(pickle.dumps(dataset))):
        assert float(each["CO"].sum()) * 3600 == pytest.approx(2.4)


def test_a_species_of_the_middle_years_alone_is_named(tmp_path, caplog):
    dataset = load(tmp_path, GROWING + "\nDE,F,2020,NOx,1,kg", **NEW_YEAR).emissions(end="2020-01-01")
    dataset["NOx"].sel(time="2019-06-01").load()
    assert "2019 also has CO" in caplog.text


def test_a_monthly_table_adds_up_in_its_month(tmp_path):
    case = load(tmp_path, rules=NEW_YEAR["rules"])
    write_text(tmp_path / "totals.csv", "region,sector,year,month,NOx (kg)\nDE,F,2018,1,744\nDE,F,2018,7,5\n")
    assert kilograms(case.run().paths).sum() == pytest.approx(24)


@pytest.mark.parametrize("key", ["rules", "scenario"])
def test_a_member_of_a_list_that_matches_nothing_is_named(tmp_path, key):
    entry = {"match": {"pollutant": ["NOx", "NOz", "CO"]}} | (FLAT if key == "rules" else {"scale": 2})
    notes = load(tmp_path, GROWING, **(NEW_YEAR | {key: [entry]})).check()
    assert [note for note in notes if "nothing has" in note] == [f"{key}[0]: nothing has pollutant NOz."]


@pytest.mark.parametrize(("path", "said"), [("out/", "is a folder"), (["a.nc", "b.nc"], "not a list")])
def test_a_path_that_names_no_file_is_refused_before_any_work(tmp_path, path, said):
    with pytest.raises(smokepy.InputError, match=said):
        load(tmp_path, outputs=[{"format": "cf", "path": path}]).check()


def test_heating_in_a_grid_that_cuts_its_region_is_noted(tmp_path):
    write_surface_weather(tmp_path / "w_t.nc", Period.of_year(2018).hours[::6], t2m=("K", 275))
    (tmp_path / "namelist.mcip").write_text("&FILENAMES\n/\n")
    for columns, is_cut in ((1, True), (2, False)):
        grid = {"crs": "EPSG:4326", "origin": [10, 50], "cell": [1, 1], "shape": [columns, 2]}
        notes = load(tmp_path, "DE,C,2018,NOx,1,t", grid=grid, weather={"path": "[wn]*"}).check()
        assert any("which cuts DE" in note for note in notes) == is_cut


def test_a_country_is_not_made_from_a_few_of_its_regions(tmp_path):
    with pytest.raises(smokepy.InputError, match="DEG cover only a part of it"):
        load(tmp_path, borders={"DEG": shapely.box(10, 50.3, 12.5, 51.5)}).check()


@pytest.mark.parametrize("level", [1, 3])
def test_every_country_can_be_made_from_all_its_regions(sample_data, level):
    path = sample_data / f"nuts/NUTS_RG_03M_2021_4326_LEVL_{level}.geojson.gz"
    borders = Borders([load_section(RegionsSpec, {"path": str(path), "code": "NUTS_ID"})])
    countries = {country_of(code) for code in borders.shapes}
    assert len(countries) == 37
    assert all(check_parts(country, borders) for country in countries)


def test_a_code_like_a_country_s_keeps_the_clock_of_its_polygon(tmp_path):
    hours = []
    for code in ("DE", "NI"):  # NI is Lower Saxony here
        case = load(tmp_path, f"{code},F,2018,NOx,1,t", borders={code: shapely.box(10, 51, 11, 52)})
        hours.append(kilograms(case.run().paths).sum(axis=(1, 2, 3)))
    np.testing.assert_allclose(*hours, rtol=1e-6)


def test_a_plant_of_a_country_belongs_to_the_region_that_it_stands_in(tmp_path):
    write_text(tmp_path / "plants.csv", "region,sector,longitude,latitude,NOx (kg)\nDE,A,10.5,50.5,8760\n")
    keys = {
        "borders": {"DE1": shapely.box(10, 50, 12, 52), "DE2": shapely.box(12, 50, 14, 52)},
        "inventories": {"plants": {"path": "plants.csv", "part_of": "totals"}, "totals": {"path": "totals.csv"}},
        "rules": NEW_YEAR["rules"],
    }
    totals = "DE1,A,2018,NOx,8760,kg\nDE2,A,2018,NOx,8760,kg"
    cells = kilograms(load(tmp_path, totals, **keys).run().paths).sum(axis=(0, 1))
    assert (cells[0, 0], cells[:, :2].sum(), cells[:, 2:].sum()) == pytest.approx((24, 24, 24))
    off = [{"match": {"region": "DE1"}, "switch_off": True}]
    assert kilograms(load(tmp_path, totals, scenario=off, **keys).run().paths).sum() == pytest.approx(24)


def test_faults_of_rules_and_scenario_are_listed_together(tmp_path):
    keys = {"rules": [{"match": {"sector": "B"}} | FLAT], "scenario": [{"match": {"sector": "C"}, "scale": 2}]}
    with pytest.raises(smokepy.InputError) as raised:
        load(tmp_path, **keys).check()
    assert {problem.cause for problem in raised.value.problems} == {f"nothing matches sector {x}." for x in "BC"}


def test_a_mistyped_end_year_gives_a_few_errors(tmp_path):
    with pytest.raises(smokepy.InputError, match="from 2024 on were not checked"):
        load(tmp_path).check(end="2081-01-17")
