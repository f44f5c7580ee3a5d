import html
import re
import shutil

import numpy as np
import pytest
import yaml

import smokepy
from smokepy.analysis.report import modmat, page
from smokepy.analysis.report.flow import branches
from smokepy.analysis.report.labels import mass, number
from smokepy.analysis.report.record import Record
from smokepy.analysis.report.sections import largest_plants
from smokepy.analysis.report.survey import ranked_pollutants, sample, survey
from smokepy.core.period import Period
from smokepy.engine.mass import OTHER_SECTORS
from tests.builders import FLAT, small_config, write_raster, write_surface_weather, write_text

EVEN = FLAT | {"surrogate": "area", "vertical": "surface"}


def finished(folder, config):
    case = smokepy.load(config, folder=folder)
    case.run()
    return case


def surveyed(case):
    record = Record.of(case)
    return survey(record, ranked_pollutants(record))


def text_of(path):
    return html.unescape(re.sub(r"<[^>]*>", " ", path.read_text(encoding="utf-8")))


def saved(folder, config):
    return write_text(folder / "config.yaml", yaml.safe_dump(config))


@pytest.mark.parametrize(("model", "mechanism"), [("cmaq", "cb6"), ("wrfchem", "radm2")])
def test_mass_by_cell_hour_and_layer_whatever_the_format(tmp_path, model, mechanism):
    config = small_config(
        tmp_path,
        "DE,F,2018,NOx,8760,kg\nPL,A,2018,NOx,26280,kg",
        rules=[FLAT | {"surrogate": "area"}, {"match": {"sector": "A"}, "vertical": "aloft"}],
        layers=[50, 100, 200],
        height_profiles={"aloft": {"heights_m": [50, 200], "shares": [1]}},
        outputs=[{"format": model, "path": "out/{date}.nc", "mechanism": mechanism}],
    )
    sums = surveyed(finished(tmp_path, config)).sums["NOx"]
    assert sums.sectors == ["A", "F"]
    assert sums.by_hour == pytest.approx(np.repeat([[3], [1]], 24, axis=1), rel=1e-5)
    assert sums.by_layer == pytest.approx(np.array([[0, 24, 48], [24, 0, 0]]), rel=1e-5)
    assert sums.by_cell.reshape(2, 4).sum(axis=0) == pytest.approx([12, 12, 36, 36], rel=1e-5)


def test_hundreds_of_sectors_are_taken_together(tmp_path):
    totals = "\n".join(f"DE,own{n},2018,NOx,{8760 * n},kg" for n in range(1, 401))
    case = finished(tmp_path, small_config(tmp_path, totals, rules=[EVEN]))
    sums = surveyed(case).sums["NOx"]
    assert sums.sectors == [*(f"own{n}" for n in range(400, 394, -1)), OTHER_SECTORS]
    assert sums.by_hour[:, 0] == pytest.approx([400, 399, 398, 397, 396, 395, 394 * 395 / 2], rel=1e-5)
    assert "The first 300 of 400 rows" in text_of(page.report(case))


def test_the_flow_has_each_gain_and_loss(tmp_path):
    write_text(tmp_path / "plants.csv", """
        name,region,sector,longitude,latitude,year,pollutant,emission,unit
        Twin,DE,A,10.5,50.5,2018,NOx,200,kg
        Twin,DE,A,10.6,50.5,2018,NOx,100,kg
        Lone,DE,A,11.5,50.5,2018,NOx,250,kg
        Far,DE,A,11.5,51.5,2018,NOx,400,kg
    """)  # fmt: skip
    config = small_config(tmp_path, "DE,A,2018,NOx,1950,kg", rules=[EVEN])
    config["grid"] = config["grid"] | {"shape": [4, 1]}
    config["inventories"]["plants"] = {"path": "plants.csv", "part_of": "national"}
    case = finished(tmp_path, config)
    gains, losses = ({each.label: each.kg for each in side} for side in branches(Record.of(case).ledger.postings))
    assert gains == pytest.approx({"national (read)": 1950, "plants (read)": 950})
    north = np.diff(np.sin(np.radians([51, 52]))) / np.diff(np.sin(np.radians([50, 52])))
    assert losses == pytest.approx({"moved to stacks": 950, "outside the domain": 400 + 1000 * north[0]}, rel=1e-3)
    plants = largest_plants(surveyed(case).mass.allocations(2018))
    assert plants[["plant", "longitude", "kg"]].to_numpy().tolist() == [["Twin", 10.5, 300], ["Lone", 11.5, 250]]


@pytest.mark.parametrize("most_cells", [500, 2])
def test_heating_against_temperature_and_against_the_monthly_profile(tmp_path, monkeypatch, most_cells):
    monkeypatch.setattr(modmat, "MOST_CELLS", most_cells)
    hours = np.arange("2018-01-01T00", "2019-01-01T01", dtype="M8[h]")
    celsius = np.where(hours < np.datetime64("2018-02-01T00"), 0.0, 10.0)
    write_surface_weather(tmp_path / "weather.nc", hours, t2m=("K", 273.15 + celsius[:, None, None]))
    config = small_config(
        tmp_path, "DE,C,2018,NOx,3960,kg\nDE,F,2018,NOx,1000,kg", weather={"path": "weather.nc"},
        modulations={"heating": {"threshold_c": 20, "offset": 0}},
        time_profiles={"july": {"months": [1] * 6 + [2] + [1] * 5}},
        rules=[
            {"surrogate": "area", "vertical": "surface", "time_zone": "UTC"},
            {"match": {"sector": "C"}, "temporal": "july"},
        ],
    )  # fmt: skip
    case = finished(tmp_path, config)
    (year,) = modmat.modulated_years(surveyed(case).mass, 2018)
    january, july = 10, 195
    assert (year.name, year.sectors, year.is_sample) == ("heating", ["C"], most_cells == 2)
    assert year.kg[[january, july]] == pytest.approx([20, 10], rel=1e-3)  # 31 x 20 + 334 x 10 = 3960 degree days
    assert year.kg_by_profile[[january, july]] == pytest.approx([10, 20])
    assert year.celsius[[january, july]] == pytest.approx([0, 10], abs=1e-4)
    if year.is_sample:
        assert "From a sample" in text_of(page.report(case))


@pytest.mark.parametrize("alone", [True, False])
def test_biogenic_emissions_alone_and_beside_an_inventory(tmp_path, alone):
    write_raster(tmp_path / "cover.tif", np.full((2, 4), 24, dtype=np.uint8), 10, 50, 1)  # conifers
    hours = Period.between("2018-01-16", "2018-01-18").hours
    write_surface_weather(tmp_path / "weather.nc", hours, t2m=("K", 303), tcc=("1", 0))
    biogenic = {"land_cover": {"path": "cover.tif", "legend": "corine"}, "season": "summer"}
    config = small_config(tmp_path, biogenic=biogenic, weather={"path": "weather.nc"}, rules=[EVEN], mechanism="cb6")
    case = finished(tmp_path, config | ({"inventories": None, "regions": None, "rules": None} if alone else {}))
    found = surveyed(case)
    standard_kg_per_km2 = 1.380  # of conifers, per hour at 303 K
    expected = 24 * standard_kg_per_km2 * found.grid.cell_areas_m2.ravel() / 1e6
    assert found.sums["monoterpenes_as_C"].by_cell == pytest.approx(expected, rel=1e-5)
    assert ("NOx" in found.sums) != alone
    if alone:
        assert "Where isoprene_as_C is emitted" in text_of(page.report(case))


def test_inline_stacks_need_no_weather_and_show_at_their_top(tmp_path):
    write_text(tmp_path / "plants.csv", """
        name,region,sector,longitude,latitude,stack_height_m,year,pollutant,emission,unit
        Tall,DE,A,10.5,50.5,150,2018,NOx,8760,kg
    """)  # fmt: skip
    output = {"format": "cmaq", "path": "out/surface.nc", "inline": {"stacks": "out/s.nc", "emissions": "out/e.nc"}}
    config = small_config(
        tmp_path, inventories={"plants": {"path": "plants.csv"}}, rules=[FLAT], mechanism="cb6", outputs=[output],
        layers=[50, 100, 200],
    )  # fmt: skip
    assert surveyed(finished(tmp_path, config)).sums["NOx"].by_layer[0] == pytest.approx([0, 0, 24], rel=1e-5)


def test_decades_are_sampled_in_four_seasons_of_three_years():
    weeks = sample([Period.between("1995", "2022")])
    expected = [(year, month, 168) for year in (1995, 2009, 2022) for month in (2, 5, 8, 11)]
    assert [(week.first.year, week.first.month, len(week)) for week in weeks] == expected


def test_a_sample_lies_within_the_run_and_its_budget():
    random = np.random.default_rng(0)
    for _ in range(300):
        edges = np.datetime64("2000-01-01T00") + np.cumsum((10 ** random.uniform(0, 4.5, 4)).astype(int))
        periods, budget = [Period(*edges[:2]), Period(*edges[2:])], int(random.integers(0, 100))
        hours = np.concatenate([each.hours for each in sample(periods, budget)])
        assert 0 < len(hours) <= 24 * max(budget, 1)
        assert (np.diff(hours).astype(int) > 0).all()
        assert (np.searchsorted(edges, hours, side="right") % 2 == 1).all()


def test_a_long_run_says_that_it_is_sampled_and_totals_every_hour(tmp_path):
    config = small_config(
        tmp_path, "DE,F,2017,NOx,100,t\nDE,F,2018,NOx,23,t", rules=[EVEN],
        period={"start": "2017-01-01", "end": "2018-12-31"}, outputs=[{"format": "cf", "path": "out/{year}.nc"}],
    )  # fmt: skip
    text = text_of(page.report(finished(tmp_path, config)))
    assert "a sample: 84 days from 2017-2018, of the run’s 730 days" in text
    assert "123 t" in text
    assert "By year" in text


def test_a_job_over_part_of_the_period_shows_its_own_days(tmp_path):
    config = small_config(tmp_path, rules=[EVEN], period={"start": "2018-01-01", "end": "2018-01-31"})
    case = smokepy.load(config, folder=tmp_path)
    case.run(start="2018-01-10", end="2018-01-11")
    text = text_of(page.report(case))
    assert "The run covers 10 Jan 2018 to 11 Jan 2018" in text
    assert "do not add up to" not in text


def test_the_command_shows_every_note_also_after_the_folder_has_moved(tmp_path, cli):
    (tmp_path / "made").mkdir()
    notes = smokepy.load(saved(tmp_path / "made", small_config(tmp_path / "made"))).run().notes
    shutil.move(tmp_path / "made", tmp_path / "moved")
    status, _, errors = cli("report", tmp_path / "moved/config.yaml")
    assert (status, errors) == (0, "")
    text = re.sub(r"\s", "", text_of(tmp_path / "moved/out/report.html"))
    assert notes
    assert [note for note in notes if re.sub(r"[\s`]", "", note) not in text] == []


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda folder, config: shutil.rmtree(folder / "out"), "has not been run"),
        (lambda folder, config: saved(folder, config | {"mechanism": "cb6"}), "`mechanism` changed after the run"),
        (lambda folder, config: small_config(folder, "DE,F,2018,NOx,1,kg"), "totals.csv changed after the run"),
        (lambda folder, config: write_text(folder / "out/run.json", "[1"), "is damaged"),
        (lambda folder, config: write_text(folder / "out/ledger.csv", "year,kg\n2018,1\n"), "is damaged"),
    ],
)
def test_a_missing_or_outdated_run_is_refused_with_the_remedy(tmp_path, cli, change, cause):
    config = small_config(tmp_path)
    smokepy.load(path := saved(tmp_path, config)).run()
    change(tmp_path, config)
    status, _, errors = cli("report", path)
    assert status == 2
    assert cause in errors
    assert "Run `smokepy run " in errors
    assert not (tmp_path / "out/report.html").exists()


def test_the_report_replaces_no_other_kind_of_file(tmp_path, cli):
    path = saved(tmp_path, small_config(tmp_path))
    status, _, errors = cli("report", path, "--output", path)
    assert (status, ".html" in errors) == (2, True)


def test_a_run_that_emits_nothing_has_a_report_and_a_figure(tmp_path, cli):
    config = small_config(tmp_path, figure="run.png")
    path = saved(tmp_path, config | {"grid": config["grid"] | {"origin": [30, 50]}})
    assert cli("run", path)[0] == 0
    assert "Nothing was emitted" in text_of(page.report(path, tmp_path / "empty.html"))


def test_the_figure_needs_no_particular_format_and_takes_any_name(tmp_path, cli):
    outputs = [{"format": "hemco", "path": "out/{date}.nc"}]
    config = small_config(tmp_path, "DE,_$a_{$,2018,NOx,1,t", rules=[EVEN], outputs=outputs, figure="run.png")
    assert cli("run", saved(tmp_path, config))[0] == 0
    assert (tmp_path / "run.png").read_bytes().startswith(b"\x89PNG")


def test_numbers_keep_three_digits():
    assert [number(each) for each in (0, 0.012345, 99.96, -1234.5678, 3e-7)] == [
        "0",
        "0.0123",
        "100",
        "−1,235",
        "3.0e-07",
    ]
    assert [mass(each) for each in (0, 0.5, 1500, 2.5e9)] == ["0 kg", "500 g", "1.50 t", "2.50 Mt"]
