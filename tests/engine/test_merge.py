"""Whole runs on small cases whose results can be worked out by hand."""

import netCDF4
import numpy as np
import pytest
import shapely

import smokepy
from smokepy.core.period import Period
from smokepy.engine import merge, plan
from tests.builders import FLAT, kilograms, small_config, write_raster, write_surface_weather, write_text

CMAQ = [{"format": "cmaq", "path": "out/{date}.nc"}]
AT_EIGHT = {"eight": {"hours": [float(hour == 8) for hour in range(24)]}}


def run(folder, totals="DE,F,2018,NOx,8760,kg", **keys):
    return smokepy.load(small_config(folder, totals, **keys), folder=folder).run()


def records(path, species="NOx"):
    with netCDF4.Dataset(path) as dataset:
        return dataset[species][:].filled(np.nan)


def test_a_country_half_outside_gets_its_inside_share(tmp_path):
    result = run(tmp_path, borders={"DE": shapely.box(8, 50, 12, 52)}, rules=[FLAT])
    assert kilograms(result.paths).sum() == pytest.approx(12)
    expected = {"read": 8760, "outside the domain": -4380, "outside the period": -4368, "emitted": 12}
    assert result.ledger.totals().loc["NOx"].to_dict() == pytest.approx(expected)


def test_a_shared_cell_keeps_each_countrys_clock(tmp_path):
    borders = {"ES": shapely.box(10, 50, 10.5, 51), "PT": shapely.box(10.5, 50, 11, 51)}
    rules = [
        {"temporal": "eight"},
        {"match": {"region": "ES"}, "time_zone": "Europe/Madrid"},
        {"match": {"region": "PT"}, "time_zone": "Europe/Lisbon"},
    ]
    result = run(
        tmp_path, "ES,F,2018,NOx,365,kg\nPT,F,2018,NOx,730,kg", borders=borders, rules=rules, time_profiles=AT_EIGHT
    )
    assert kilograms(result.paths)[6:10, 0, 0, 0] == pytest.approx([0, 1, 2, 0])


def test_each_cell_of_a_country_with_several_zones_has_its_own(tmp_path):
    grid = {"crs": "EPSG:4326", "origin": [30, 54], "cell": [20, 4], "shape": [2, 1]}  # Moscow and Yekaterinburg time
    result = run(
        tmp_path, "RU,F,2018,NOx,730,kg", borders={"RU": shapely.box(30, 54, 70, 58)},
        grid=grid, rules=[{"temporal": "eight"}], time_profiles=AT_EIGHT,
    )  # fmt: skip
    found = kilograms(result.paths)[:, 0, 0]
    assert found.argmax(axis=0).tolist() == [5, 3]
    assert found.max(axis=0) == pytest.approx([1, 1])


def test_a_leap_day_has_all_its_hours_on_both_sides_of_utc(tmp_path):
    rules = [
        {"match": {"region": "DE"}, "time_zone": "Etc/GMT+1"},
        {"match": {"region": "PL"}, "time_zone": "Etc/GMT-3"},
    ]
    result = run(
        tmp_path,
        "DE,F,2024,NOx,1,t\nPL,F,2024,NOx,1,t",
        rules=rules,
        period={"start": "2024-02-28", "end": "2024-03-01"},
    )
    assert kilograms(result.paths).shape == (72, 1, 2, 4)
    assert kilograms(result.paths).min() > 0


def test_the_closing_record_is_the_next_files_first_also_across_a_years_end(tmp_path):
    period = {"start": "2018-12-30", "end": "2019-01-01"}
    result = run(tmp_path, "DE,F,2018,NOx,1,t\nDE,F,2019,NOx,5,t", period=period, outputs=CMAQ)
    days = [records(path) for path in result.paths]
    np.testing.assert_array_equal(days[0][24], days[1][0])
    np.testing.assert_array_equal(days[1][24], days[2][0])
    assert sorted(result.ledger.postings["year"].unique()) == [2018, 2019]


def test_without_inputs_for_the_next_year_the_closing_record_holds_on(tmp_path):
    result = run(tmp_path, period={"start": "2018-12-31", "end": "2018-12-31"}, outputs=CMAQ)
    day = records(result.paths[0])
    np.testing.assert_array_equal(day[24], day[23])
    assert any("no inputs for 2019-01-01T00" in note for note in result.notes)


def test_a_height_profile_is_spread_by_overlap_and_the_top_layer_takes_the_rest(tmp_path):
    profiles = {"own": {"heights_m": [0, 40, 1000], "shares": [1, 3]}}
    result = run(tmp_path, layers=[20, 280, 400], height_profiles=profiles, rules=[FLAT | {"vertical": "own"}])
    by_layer = kilograms(result.paths).sum(axis=(2, 3))
    np.testing.assert_allclose(by_layer, [[1 / 8, 1 / 8 + 3 / 16, 9 / 16]] * 24, rtol=1e-6)


def test_without_wind_elevated_sectors_take_the_published_profile_but_their_voc_stays_down(tmp_path):
    result = run(tmp_path, "DE,A,2018,NOx,8760,kg\nDE,A,2018,NMVOC,8760,kg", rules=[FLAT])
    by_layer = kilograms(result.paths)[0].sum(axis=(1, 2))
    assert by_layer == pytest.approx([0, 0, 0, 0.0025, 0.51, 0.453, 0.0325, 0.002], abs=1e-7)
    assert kilograms(result.paths, "NMVOC")[0, 0].sum() == pytest.approx(1)
    assert any("no wind data" in note for note in result.notes)


@pytest.mark.parametrize("with_wind", [False, True])
def test_two_stacks_in_one_cell_each_keep_their_own_layer(tmp_path, with_wind):
    write_text(
        tmp_path / "plants.csv",
        """
        name,sector,longitude,latitude,stack_height_m,stack_diameter_m,exit_temperature_k,exit_velocity_m_s,NOx
        low,B,10.2,50.2,20,0.2,270,1,876000
        high,B,10.7,50.7,500,0.2,260,1,8760
        """,
    )
    write_surface_weather(
        tmp_path / "w.nc", Period.between("2018-01-17", "2018-01-17").hours, t2m=("K", 280), si10=("m/s", 4)
    )
    keys = {"weather": {"path": "w.nc"}} if with_wind else {}
    result = run(
        tmp_path,
        inventories={"plants": {"path": "plants.csv", "unit": "kg"}},
        layers=[50, 400, 800],
        rules=[FLAT],
        **keys,
    )
    np.testing.assert_allclose(kilograms(result.paths)[:, :, 0, 0], [[100, 0, 1]] * 24, rtol=1e-6)


def random_case(folder, seed, **keys):
    """Every operator at once, with one country partly outside the grid."""
    random = np.random.default_rng(seed)
    rows = [
        (region, sector, name)
        for region in ("DE", "PL")
        for sector in "ABCFJK"
        for name in ("NOx", "NMVOC", "PM10", "PM2.5")
    ]
    totals = dict(zip(rows, random.uniform(0, 1e6, len(rows)), strict=True))
    write_raster(folder / "people.tif", random.uniform(0, 9, (9, 20)), 9.1, 49.7, 0.3)
    hours = Period.between("2018", "2019-01-01").hours[::6]
    write_surface_weather(
        folder / "w.nc", hours, t2m=("K", random.uniform(260, 300, (len(hours), 2, 4))),
        si10=("m/s", random.uniform(0, 12, (len(hours), 2, 4))), tcc=("1", random.uniform(0, 1, (len(hours), 2, 4))),
    )  # fmt: skip
    day = str(np.datetime64("2018-01-01") + random.integers(360))
    keys = {
        "period": {"start": day, "end": day},
        "weather": {"path": "w.nc"},
        "surrogates": {"population": {"path": "people.tif", "values": "density"}},
        "borders": {
            "DE": shapely.Polygon([(10.1, 50.1), (12.4, 50.3), (11.5, 51.9)]),
            "PL": shapely.box(12.4, 50, 14.8, 52),
        },
    } | keys
    text = "\n".join(f"{region},{sector},2018,{name},{kg},kg" for (region, sector, name), kg in totals.items())
    return smokepy.load(small_config(folder, text, **keys), folder=folder), totals


@pytest.mark.parametrize("seed", range(2))
def test_a_random_year_conserves_mass_through_every_operator(tmp_path, seed):
    outputs = [{"format": "cf", "path": "year.nc", "by": "region", "mechanism": "cb4"}]
    case, totals = random_case(
        tmp_path, seed, period={"start": "2018", "end": "2018"}, outputs=outputs, layers=[30, 100, 300]
    )
    paths = case.run().paths

    def read(name):
        return np.array([kg for (region, _, pollutant), kg in totals.items() if (region, pollutant) == ("DE", name)])

    def written(*species):
        return sum(kilograms(paths, name)[0].sum() for name in species)

    assert written("NO", "NO2") * 46.01 == pytest.approx(read("NOx").sum(), rel=1e-6)
    assert written("PEC", "POA", "PNO3", "PSO4", "PMFINE") == pytest.approx(read("PM2.5").sum(), rel=1e-6)
    assert written("PMC") == pytest.approx(np.maximum(read("PM10") - read("PM2.5"), 0).sum(), rel=1e-6)


def test_values_do_not_depend_on_how_hours_are_cut_or_split(tmp_path, monkeypatch):
    whole = kilograms(random_case(tmp_path, 5)[0].run().paths)
    monkeypatch.setattr(plan, "_VALUES_AT_ONCE", 1)
    outputs = [{"format": "cf", "path": "a.nc"}, {"format": "cf", "path": "b.nc", "by": ["sector", "region"]}]
    paths = random_case(tmp_path, 5, outputs=outputs)[0].run().paths
    np.testing.assert_array_equal(kilograms(paths[:1]), whole)
    np.testing.assert_allclose(kilograms(paths[1:]).sum(axis=(0, 1)), whole, rtol=1e-6)


def test_the_lazy_dataset_holds_the_files_values(tmp_path):
    case, _ = random_case(tmp_path, 6)
    written, lazy = kilograms(case.run().paths), case.emissions()["NOx"]
    assert lazy.dims == ("time", "layer", "y", "x")
    np.testing.assert_allclose(lazy * 3600, written, rtol=1e-6)
    np.testing.assert_allclose(
        lazy.isel(time=[20, 3], layer=0, x=[3, 1]) * 3600, written[[20, 3], 0][..., [3, 1]], rtol=1e-6
    )
    np.testing.assert_allclose(lazy[::-5, 1:, 1, -1] * 3600, written[::-5, 1:, 1, -1], rtol=1e-6)
    assert float(lazy[7, 0, 0, 0]) * 3600 == pytest.approx(written[7, 0, 0, 0], rel=1e-6)


def test_the_lazy_dataset_computes_only_the_days_that_are_touched(tmp_path, monkeypatch):
    merged, during = [], plan.Plan.during
    monkeypatch.setattr(plan.Plan, "during", lambda self, period: merged.append(str(period)) or during(self, period))
    totals = "\n".join(f"DE,F,{year},NOx,{year},t" for year in range(1995, 2023))
    dataset = smokepy.load(small_config(tmp_path, totals, rules=[FLAT]), folder=tmp_path).emissions(
        "1995-01-01", "2022-12-31"
    )
    assert dataset.sizes["time"] == 245448
    assert merged == []
    assert float(dataset["NOx"].sel(time="2010-06-01").sum()) * 3600 == pytest.approx(2010e3 / 365, rel=1e-6)
    assert merged == ["2010-06-01T00 to 2010-06-01T23"]


def test_a_merge_that_loses_mass_fails_the_run_and_is_not_kept(tmp_path, monkeypatch):
    add = merge._InventoryHours.add

    def leaky(self, view, group, species, into):
        add(self, view, group, species, into)
        into[0] *= 0.99

    with monkeypatch.context() as patch:
        patch.setattr(merge._InventoryHours, "add", leaky)
        with pytest.raises(smokepy.LedgerError, match="NOx in out/cf"):
            run(tmp_path)
    assert not list(tmp_path.glob("out/*.nc"))
    assert run(tmp_path).skipped == []
