"""A town of 3 x 2 cells of 1 km, in the week of 2016 in which clocks go forward and summer begins."""

from collections import Counter
from datetime import UTC
from zoneinfo import ZoneInfo

import netCDF4
import numpy as np
import pandas as pd
import pytest
import yaml

from smokepy import InputError
from smokepy.impacts.exposure.stage import population_exposure
from smokepy.shipped import shipped_path, shipped_rows
from tests.builders import write_features, write_raster, write_text
from tests.impacts.impact_files import CRS, SOUTH, WEST, box_km, hours_from, lonlat, write_field, write_people
from tests.spatial.osm_files import write_osm

TOTAL, WEIGHTED = "total_exposure_ug_m3_person_h", "population_weighted_ug_m3"
HOURS = hours_from("2016-03-26", 8 * 24)
NO2 = np.random.default_rng(1).uniform(5, 60, (len(HOURS), 2, 3)).astype(np.float32)
RESIDENTS = np.array([100.0, 200, 0, 300, 0, 400])
USES = [11100, 12100, 14100, 12220, 21000, 12210]
WAYS = [  # each 500 m long within one cell
    (0, {"highway": "footway"}),
    (1, {"highway": "footway", "bicycle": "yes"}),
    (2, {"highway": "primary", "cycleway": "lane"}),
    (3, {"highway": "motorway", "cycleway": "no"}),
    (4, {"highway": "secondary", "tunnel": "yes"}),
    (5, {"railway": "subway"}),
    (0, {"railway": "light_rail"}),
    (1, {"railway": "rail", "usage": "main"}),
    (2, {"railway": "rail", "usage": "industrial"}),
]
# By hand from the above and the paper's Tables 2, A1 and A2: the map, the share of transport, and NO2's factors.
PLACES = {
    "home": (RESIDENTS, 1, (0.7, 0.8)),
    "work": ([0.3, 1, 0, 0, 0, 0], 1, (0.75, 0.85)),
    "other": ([0.3, 0, 1, 0, 0, 0], 1, (0.8, 1)),
    "transport": ([0, 0, 0, 1, 0, 1], 1, (1, 1)),
    "walking": ([1, 1, 0, 0, 0, 0], 0.27, (1, 1)),
    "cycling": ([0, 1, 1, 0, 0, 0], 0.15, (1, 1)),
    "car": ([0, 0, 1, 1, 0, 0], 0.36, (0.9, 0.9)),
    "bus": ([0, 0, 1, 0, 1, 0], 0.22 * 36 / 99, (0.9, 0.9)),
    "subway": ([0, 0, 0, 0, 0, 1], 0.22 * 32 / 99, (0.6, 0.6)),
    "suburban_train": ([1, 0, 0, 0, 0, 0], 0.22 * 25 / 99, (0.7, 0.7)),
    "regional_train": ([0, 1, 0, 0, 0, 0], 0.22 * 6 / 99, (0.6, 0.6)),
}
APPROACHES = {
    "static": ["home"],
    "dynamic": list(PLACES)[:4],
    "dynamic_transport": [*list(PLACES)[:3], *list(PLACES)[4:]],
}


def write_ways(path, ways):
    def points(cell):
        return list(
            zip(
                *(each.round(7).tolist() for each in lonlat(cell % 3 + np.array([0.25, 0.75]), [cell // 3 + 0.5] * 2)),
                strict=True,
            )
        )

    write_osm(path, {number: (points(cell), tags) for number, (cell, tags) in enumerate(ways, 1)})


@pytest.fixture
def section(tmp_path):
    write_field(tmp_path / "no2.nc", HOURS, no2=NO2)
    write_people(tmp_path / "people.tif", RESIDENTS.reshape(2, 3))
    cells = [box_km(cell % 3, cell // 3, cell % 3 + 1, cell // 3 + 1) for cell in range(6)]
    write_features(tmp_path / "land.geojson", cells, code_2018=list(map(str, USES)))
    write_ways(tmp_path / "ways.osm", WAYS)
    return {
        "concentrations": "no2.nc",
        "population": {"path": "people.tif", "values": "count"},
        "land_use": {"path": "land.geojson", "field": "code_2018"},
        "osm": "ways.osm",
    }


@pytest.fixture
def work(tmp_path, section):
    return lambda **keys: population_exposure({"exposure": section | keys}, folder=tmp_path, write=False)


def figure(table, column=WEIGHTED, **where):
    wanted = {
        "case": "reference",
        "approach": "dynamic_transport",
        "district": "all",
        "microenvironment": "all",
    } | where
    return table.query(" and ".join(f"{key} == {value!r}" for key, value in wanted.items() if key in table))[
        column
    ].item()


def direct_loop(approach, concentrations, commuters=0, holidays=()):
    """Equations 3 and 4, term by term: exposure and person-hours by microenvironment and cell."""
    activity = {(row["day"], int(row["hour"])): row for row in shipped_rows("profiles/exposure/activity.csv")}
    exposure, person_hours = Counter(), Counter()
    for hour, field in zip(HOURS, concentrations, strict=True):
        local = hour.item().replace(tzinfo=UTC).astimezone(ZoneInfo("Europe/Berlin"))
        row = activity["weekend" if local.weekday() > 4 or str(local.date()) in holidays else "weekday", local.hour]
        for name in APPROACHES[approach]:
            weights, share, factors = PLACES[name]
            crowd = name if name in row else "transport"
            heads = 1000 * float(row[crowd]) / 100 + commuters * float(row.get(f"commuters_{crowd}", 0))
            for cell, value in enumerate(field.ravel().tolist()):
                if not np.isnan(value):
                    people = (1000 if approach == "static" else heads) * share * weights[cell] / sum(weights)
                    exposure[name, cell] += factors[4 <= local.month <= 9] * value * people
                    person_hours[name, cell] += people
    return pd.Series(exposure).unstack(), pd.Series(person_hours).unstack()


@pytest.mark.parametrize("gaps", [False, True])
def test_agrees_with_a_direct_loop(work, tmp_path, gaps):
    values = NO2.copy()
    if gaps:
        values[30:50], values[100:150, 0, 1] = np.nan, np.nan
        write_field(tmp_path / "no2.nc", np.delete(HOURS, range(30, 50)), no2=np.delete(values, range(30, 50), 0))
    write_features(tmp_path / "d.geojson", [box_km(0, 0, 1.5, 2), box_km(1.5, 0, 3, 2)], name=["West", "East"])
    result = work(commuters=150, holidays="DE", districts="d.geojson")
    for approach, names in APPROACHES.items():
        exposure, person_hours = direct_loop(approach, values, 150, ["2016-03-28"])  # Easter Monday
        for name in names:
            total = exposure.loc[name].sum()
            assert figure(result.table, TOTAL, approach=approach, microenvironment=name) == pytest.approx(
                total, rel=2e-5
            )
        by_cell, hours = exposure.sum().to_numpy(), person_hours.sum().to_numpy()
        assert figure(result.table, approach=approach) == pytest.approx(by_cell.sum() / hours.sum(), rel=2e-5)
        total, weighted = (result.maps[f"no2_{approach}_all_{kind}"].values.ravel() for kind in ("total", "pwe"))
        np.testing.assert_allclose(total, by_cell, rtol=1e-4, atol=1e-4 * by_cell.max())
        np.testing.assert_allclose(weighted[hours > 0], by_cell[hours > 0] / hours[hours > 0], rtol=1e-4)
        west = np.array([1, 0.5, 0] * 2)
        assert figure(result.table, approach=approach, district="West") == pytest.approx(
            west @ by_cell / (west @ hours), rel=1e-4
        )
    assert figure(result.table, "coverage", approach="static") == pytest.approx(1 - gaps * (20 + 50 * 0.2) / 192)
    assert any("20 of 192 hours" in message for message in result.notes) == gaps


def test_people_are_conserved_in_every_hour(work, tmp_path):
    result = work(commuters=150)
    local = result.people.index.tz_localize("UTC").tz_convert("Europe/Berlin")
    visitors = 150 * ((local.day_of_week < 5) & (local.hour >= 6) & (local.hour <= 18))
    np.testing.assert_allclose(result.people[["home", "work", "other", "transport"]].sum(axis=1), 1000 + visitors)
    write_ways(tmp_path / "ways.osm", WAYS[:5])
    one_hour = work(commuters=150, period={"start": "2016-03-29T06", "end": "2016-03-29T06"})  # 8 o'clock
    assert figure(one_hour.table, "person_hours") == pytest.approx(1150)
    assert figure(one_hour.table, "person_hours", microenvironment="bus") == pytest.approx(0.22 * (50 + 75))
    assert any("no lines of subway" in message for message in one_hour.notes)


def test_cases(work, tmp_path):
    write_field(tmp_path / "clean.nc", HOURS, no2=0.75 * NO2)
    table = (result := work(without={"road": "clean.nc"}, low="clean.nc", changed_modal_split={"car": 0.04})).table
    assert figure(result.contributions, "percent") == pytest.approx(25)
    assert figure(result.contributions, TOTAL) == pytest.approx(figure(table, TOTAL) / 4)
    np.testing.assert_allclose(
        result.maps["no2_static_all_pwe_from_road"].values, result.maps["no2_static_all_pwe"].values / 4, rtol=1e-5
    )
    by_car = figure(table, TOTAL, microenvironment="car")
    for case, factor in {"low": 0.75 * 0.7 / 0.9, "high": 1 / 0.9, "changed_modal_split": 1 / 9}.items():
        assert figure(table, TOTAL, case=case, microenvironment="car") == pytest.approx(by_car * factor)
    changed = {"case": "changed_modal_split", "column": "person_hours"}
    assert figure(table, **changed) == pytest.approx(1000 * 192)
    walking = figure(table, "person_hours", microenvironment="walking")
    assert figure(table, microenvironment="walking", **changed) == pytest.approx(walking * 0.96 / 0.64)


def test_a_pair_of_runs_is_compared_over_its_common_hours(work, tmp_path):
    write_field(tmp_path / "short.nc", HOURS[:50], no2=NO2[:50])
    assert figure(work(scenarios={"same": "short.nc"}).table, "change_ug_m3", case="same") == pytest.approx(0, abs=1e-5)


def test_residents_above_a_guideline(work, tmp_path):
    write_field(tmp_path / "no2.nc", HOURS[:24], no2=np.broadcast_to([[10, 11, 50], [20, 50, np.nan]], (24, 2, 3)))
    [row] = work().guidelines.itertuples()
    found = row.guideline_ug_m3, row.residents_above, row.residents_above_indoors, row.residents_without_data
    assert found == pytest.approx((10, 500, 300, 400))


def test_corine_openstreetmap_areas_and_own_maps(work, tmp_path):
    def workers(**keys):
        total = work(**keys).maps["no2_dynamic_work_total"].values.ravel()
        return total / total.sum()

    write_field(tmp_path / "no2.nc", HOURS[:24], no2=np.ones((24, 2, 3)))
    write_raster(tmp_path / "clc.tif", np.array([[1, 3, 10], [2, 2, 121]], dtype="u1"), WEST, SOUTH, 1000, CRS)
    np.testing.assert_allclose(
        workers(land_use={"path": "clc.tif", "legend": "corine"}) * 2.3, [0.3, 1, 0, 0, 0, 1], atol=1e-4
    )
    ring = [tuple(np.round(point, 7).tolist()) for point in box_km(1.5, 0.2, 2.5, 0.8).exterior.coords]
    write_osm(tmp_path / "areas.osm", {1: (ring, {"landuse": "industrial"})})
    np.testing.assert_allclose(
        workers(land_use={"path": "areas.osm", "legend": "osm"}), [0, 0.5, 0.5, 0, 0, 0], atol=1e-4
    )
    np.testing.assert_allclose(
        workers(places={"work": {"path": "people.tif", "values": "count"}}), RESIDENTS / 1000, atol=1e-6
    )


def test_every_table_can_be_replaced(work, tmp_path):
    rows = [f"{day},{hour},0.5,0,0.5,0" for day in ("Weekend", "Weekday") for hour in range(24)]
    write_text(tmp_path / "activity.csv", "\n".join(["day,hour,home,work,transport,other", *rows]))
    write_text(tmp_path / "modes.csv", "mode,share,lines\nTram,100,railway=light_rail")
    write_text(tmp_path / "f.csv", "microenvironment,pollutant,winter,summer\nhome,no2,0.2,0.2\ntram,NO2,0.4,0.4")
    write_text(tmp_path / "w.csv", "class,work,other,transport\n21000.0,0,0,1")
    land_use = {"path": "land.geojson", "field": "code_2018", "weights": "w.csv"}
    table = work(activity="activity.csv", modes="modes.csv", infiltration="f.csv", land_use=land_use).table
    means = NO2.mean(axis=0, dtype=float).ravel()
    assert figure(table) == pytest.approx((0.2 * means @ RESIDENTS / 1000 + 0.4 * means[0]) / 2, rel=1e-5)
    assert figure(table, approach="dynamic", microenvironment="transport") == pytest.approx(means[4], rel=1e-4)


def test_bad_input_is_explained(work, tmp_path):
    activity = shipped_path("profiles/exposure/activity.csv").read_text()
    write_text(tmp_path / "lost.csv", activity.replace("weekday,3,92", "weekday,3,82"))
    write_text(tmp_path / "short.csv", activity[: activity.index("weekend,23")])
    write_text(tmp_path / "f.csv", "microenvironment,pollutant,winter,summer\nhouse,NO2,1,1")
    write_field(tmp_path / "o3.nc", HOURS, o3=NO2)
    for keys, words in [
        ({"activity": "lost.csv"}, "hour 3 do not add up"),
        ({"activity": "short.csv"}, "no row for weekend 23"),
        ({"infiltration": "f.csv"}, 'row 2: there is no microenvironment "house"'),
        ({"concentrations": "o3.nc", "pollutants": "O3"}, "no infiltration factor of O3"),
        ({"modal_split": {"cars": 0.1}}, 'Did you mean "car"'),
        ({"modal_split": {"car": 0.7, "bus": 0.7}}, "add up to 1.4"),
        ({"osm": None, "approaches": "dynamic_transport"}, "no mode of transport has lines"),
        ({"period": {"start": "2017-01-01", "end": "2017-01-02"}}, "files run from 2016-03-26"),
        ({"land_use": {"path": "land.geojson", "field": "code_2018", "legend": "corine"}}, "none of the classes"),
        ({"time_zone": "Berlin"}, "not a time zone"),
        ({"scenarios": {"low": "no2.nc"}}, "taken"),
    ]:
        with pytest.raises(InputError, match=words):
            work(**keys)


def test_the_command_on_a_file_with_just_this_section(section, tmp_path, cli):
    write_features(tmp_path / "d.geojson", [box_km(0, 0, 1, 2)], name=["=1+1"])
    keys = {"districts": "d.geojson", "scenarios": {"$a_$": "no2.nc"}, "geotiff": True}
    (tmp_path / "e.yaml").write_text(yaml.safe_dump({"exposure": section | keys}))
    status, out, _ = cli("exposure", tmp_path / "e.yaml")
    assert status == 0
    assert "1,000 of 1,000 residents live above 10" in out
    table = pd.read_csv(tmp_path / "exposure/exposure.csv")
    assert set(table["district"]) == {"all", "'=1+1"}
    with netCDF4.Dataset(tmp_path / "exposure/exposure.nc") as maps:
        assert maps["no2_dynamic_transport_all_total"][:].sum() == pytest.approx(figure(table, TOTAL))
    assert (tmp_path / "exposure/exposure.png").read_bytes().startswith(b"\x89PNG")


def test_heidelberg_with_the_year_of_brussels(sample_data):
    cams, osm = (
        str(sample_data / name)
        for name in ("concentrations/cams_reanalysis_ixelles_2018_hourly.nc", "osm/heidelberg.osm.pbf")
    )
    section = {
        "concentrations": cams,
        "grid": {"crs": "EPSG:32632", "origin": [467_000, 5_465_000], "cell": 100, "shape": [190, 150]},
        "population": {
            "path": str(sample_data / "population/GHS_POP_E2015_R2019A_54009_1K_clip.tif"),
            "values": "count",
        },
        "land_use": {"path": osm, "legend": "osm"},
        "osm": osm,
    }
    table = population_exposure({"exposure": section}, write=False).table
    with netCDF4.Dataset(cams) as dataset:
        no2 = np.asarray(dataset["no2"][:], dtype=float)
    month = pd.date_range("2018", periods=8760, freq="h", tz="UTC").tz_convert("Europe/Berlin").month
    at_home = np.mean(no2 * np.where((month >= 4) & (month <= 9), 0.8, 0.7))
    assert figure(table, pollutant="NO2", approach="static") == pytest.approx(at_home)
    everybody = table.query("microenvironment == 'all'")["person_hours"]
    np.testing.assert_allclose(everybody, 150_487.4 * 8760, rtol=1e-6)
