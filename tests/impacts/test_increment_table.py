import io

import numpy as np
import pandas as pd
import pytest

from smokepy.impacts.increment.table import fit_increment, increment_table
from smokepy.shipped import shipped_path
from tests.builders import write_text

ANNEX = shipped_path("profiles/increment/annex.csv")
HEADER = "city,area_km2,diameter_km,wind_m_s,low_wind_days,total_t\n"
# 3153.6 t a year on 100 km² is 1 µg/m²/s, and sqrt(10 km / 4 m/s) is 50.
ROUND = "Round,100,10,4,73,3153.6\n"


def test_every_row_of_the_annex(cli):
    status, out, _ = cli("increment", ANNEX, "--csv")
    table, annex = pd.read_csv(io.StringIO(out)), pd.read_csv(ANNEX, comment="#")
    assert (status, len(table)) == (0, 473)
    pd.testing.assert_frame_equal(table.iloc[:, :-1], annex, check_dtype=False)
    assert (table["computed_increment_ug_m3"] - annex["increment_ug_m3"]).abs().max() < 0.29


def test_refitting_the_annex():
    fit = fit_increment(ANNEX)
    assert (round(fit.alpha, 4), round(fit.beta, 3), fit.cities) == (0.2195, 0.483, 473)


def test_equations_6_and_7_by_hand(tmp_path):
    row = increment_table(write_text(tmp_path / "a.csv", HEADER + ROUND), regional_cell_km=40).iloc[0]
    assert row["computed_increment_ug_m3"] == pytest.approx((0.22 + 0.48 / 5) * 50)
    assert row["city_delta_ug_m3"] == pytest.approx(0.316 * 1e8 / 2 * (100 / 1e8 - 200 / 1.6e9))


def test_a_german_spreadsheet_keeps_its_own_columns(tmp_path, cli):
    text = "City;Code;Lon;Area (km2);Diameter km;Wind m/s;Low wind days;SNAP2 t;SNAP7 t\n"
    text += "=Köln;007;-3,5;100;10;4;73;3000;153,6\n"
    (tmp_path / "a.csv").write_text(text, encoding="utf-8-sig")
    status, out, _ = cli("increment", tmp_path / "a.csv", "--csv", "--alpha", "0.1", "--beta", "0.5")
    *kept, increment = out.splitlines()[1].split(",")
    assert (status, kept[:3]) == (0, ["'=Köln", "007", "-3.5"])
    assert float(increment) == pytest.approx(10)


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("Total,100,10,4,3,1", "is a sum"),
        ("A,0,10,4,3,1", "area_km2 is 0"),
        ("A,100,10,0,3,1", "wind_m_s is 0"),
        ("A,100,10000,4,3,1", "Check the unit"),
        ("A,100,10,4,400,1", "more than 366"),
        ("A,100,10,4,3,-1", "negative"),
        ("A,100,10,4,,1", "low_wind_days"),
    ],
)
def test_bad_rows_are_named(tmp_path, cli, row, words):
    status, out, error = cli("increment", write_text(tmp_path / "a.csv", HEADER + ROUND + row), "--csv")
    assert (status, out) == (2, "")
    assert "row 3" in error
    assert words in error


def test_a_fit_recovers_the_coefficients_or_says_why_not(tmp_path, cli):
    def table(days):
        rows = [
            f"A,100,10,4,{each},{3153.6 * n},{n * 50 * (0.3 + 0.73 * each / 365)}" for n, each in enumerate(days, 1)
        ]
        return write_text(tmp_path / "a.csv", HEADER.strip() + ",increment_ug_m3\n" + "\n".join(rows))

    fit = fit_increment(table([0, 10, 50]))
    np.testing.assert_allclose([fit.alpha, fit.beta, fit.r_squared], [0.3, 0.73, 1])
    status, _, error = cli("increment", table([5, 5, 5]), "--fit")
    assert status == 2
    assert "cannot be told apart" in error
