"""Real downloads, unedited, against sums that were computed from them apart from smokepy."""

import pytest

from smokepy.core.errors import collecting
from tests.inventories.helpers import rows_of

GNFR = {  # Germany in Gg: 2000, 2019, and sector C in 2000
    "NOx": (1865.516, 1116.881, 107.106),
    "SOx": (642.808, 258.597, 102.196),
    "NH3": (646.904, 581.943, 3.091),
    "NMVOC": (1798.490, 1054.000, 59.792),
    "CO": (5096.844, 2828.134, 929.225),
    "PM10": (295.001, 192.684, 25.973),
    "PM2.5": (163.912, 88.800, 24.208),
}


def select(rows, excluded="", **labels):
    for column, wanted in {"excluded": excluded, **labels}.items():
        rows = rows[rows[column].isin(wanted if isinstance(wanted, list) else [wanted])]
    return rows


def gigagrams(rows, **labels):
    return pytest.approx(select(rows, **labels)["kg"].sum() / 1e6, abs=6e-4)


def national(sample_data, pattern):
    return rows_of(*sorted(sample_data.glob(f"emep_national/{pattern}")))


def test_gnfr(sample_data):
    rows = select(national(sample_data, "gnfr/*"), region="DE")
    for pollutant, expected in GNFR.items():
        picks = ({"year": 2000}, {"year": 2019}, {"year": 2000, "sector": "C"})
        assert expected == tuple(gigagrams(rows, pollutant=pollutant, **pick) for pick in picks)


def test_snap_as_used_in_models(sample_data):
    rows = select(national(sample_data, "snap_as_in_models/*"), region=["FFR", "FGD"], year=2000)
    for pollutant, expected in {"NOx": 1925.446, "SOx": 644.905, "NMVOC": 1599.537, "CO": 4786.572}.items():
        assert gigagrams(rows, pollutant=pollutant) == expected
    assert gigagrams(rows, pollutant="NOx", sector="snap:2") == 107.226


def test_snap_as_reported(sample_data):
    rows = select(national(sample_data, "snap_reported/*"), region="DE", year=2000)
    assert (gigagrams(rows, pollutant="NOx"), gigagrams(rows, pollutant="NH3")) == (1584, 596)


def test_nfr(sample_data):
    rows = national(sample_data, "other/*LEVEL2*")
    for sector, expected in {"nfr:1A1a": 225.470, "nfr:1A4bi": 76.735}.items():
        assert gigagrams(rows, region="DE", year=2000, sector=sector) == expected
    assert gigagrams(rows, region="DE", year=2000, sector="other_total", excluded="memo item") == 1925.447
    assert gigagrams(rows, region="DE", year=2000) == 1925.447


def test_national_totals(sample_data):
    assert gigagrams(national(sample_data, "other/*Totals*"), region="DE", year=2000) == 1865.916


def test_annex_1(sample_data):
    rows = rows_of(sample_data / "nfr_annex1/BEF_2021.xlsx")
    assert select(rows, region="BEF", year=2019, pollutant="NOx")["kg"].sum() == pytest.approx(91.275278e6, abs=1)
    assert sorted(set(rows["year"])) == list(range(1990, 2020))


def test_coco2(sample_data):
    rows = rows_of(*sorted(sample_data.glob("points/coco2/*")))
    nox = select(rows, pollutant="NOx", year=2018)
    in_europe = nox["longitude"].between(-25, 45) & nox["latitude"].between(34, 72)
    assert (len(nox), in_europe.sum(), len(select(nox, region="DE"))) == (16461, 2289, 365)
    german = [select(rows, region="DE", pollutant=name)["kg"].sum() for name in ("NOx", "SOx")]
    assert german == pytest.approx([183_444_098, 107_651_236], abs=1)


def test_industrial_reporting(sample_data):
    with collecting() as notes:
        rows = rows_of(sample_data / "points/eprtr/F1_4_Air_Releases_Facilities_Nordics.csv")
    assert len(rows) == 22456
    for region, (count, kg) in {"SE": (68, 26_303_000), "DK": (80, 13_466_407.85)}.items():
        found = select(rows, region=region, year=2019, pollutant="NOx")
        assert (len(found), found["kg"].sum()) == (count, pytest.approx(kg, abs=0.01))
    assert "latitude 5.33" in notes[0]


def test_eper_and_eprtr(sample_data):
    rows = rows_of(sample_data / "points/eprtr/EPRTR_CO_Europe.csv")
    assert len(rows) == 5626
    for year, expected in {2001: (95, 964_268_000), 2014: (89, 870_526_000)}.items():
        found = select(rows, region="DE", year=year)
        assert (len(found), found["kg"].sum()) == expected


def test_large_point_sources(sample_data):
    rows = rows_of(sample_data / "points/eprtr/DE_LPS_from_PRTR.csv")
    assert (gigagrams(rows, pollutant="NOx"), gigagrams(rows, pollutant="SOx")) == (273.016, 189.747)
    largest = select(rows, pollutant="NOx").nlargest(1, "kg").iloc[0]
    assert ("Neurath" in largest["plant"], largest["kg"]) == (True, 21.6e6)
