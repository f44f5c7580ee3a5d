import pytest

from smokepy.codes.pollutants import pollutant_name
from smokepy.codes.regions import country_of, region_code, region_lineage
from smokepy.codes.sectors import is_memo_item, nearest, nfr_edition, sector_code, sector_lineage
from smokepy.core.units import kilograms_per
from smokepy.shipped import shipped_rows


@pytest.mark.parametrize(
    ("code", "spellings"),
    [
        ("snap:1", ["1", "01", "S1", "snap 1", "SNAP_01", "1.0"]),
        ("C", ["c", "C_OtherStatComb", "N14 C_OtherStationaryComb", "GNFR_C"]),
        ("gnfr09:F", ["F_Solvents", "N09 F_Solvents", "gnfr09:F"]),
        ("nfr:1A3bi", ["1A3bi", "N14 1A3bi", "1.A.3.b.i", "1 A 3 b i", "nfr:1a3bi"]),
        ("nfr09:6A", ["N09 6 A", "nfr09:6A"]),
        ("snap:7/cars", ["S7/cars", "07/cars"]),
        ("Farms/forests", ["Farms/forests"]),
    ],
)
def test_sector_spellings(code, spellings):
    assert {sector_code(text) for text in spellings} == {code}


@pytest.mark.parametrize(
    ("sector", "inside", "outside"),
    [
        ("snap:10", [], ["snap:1", "K"]),
        ("gnfr09:F", ["E", "snap:6"], ["F"]),
        ("nfr:1A1b", ["B"], ["A"]),
        ("nfr:1A2a", ["snap:3", "B"], ["snap:4"]),
        ("nfr:3B2", ["K"], ["E"]),
        ("nfr09:3B2", ["E"], ["K", "nfr:3B2"]),
        ("nfr09:1A3c", ["nfr:1A3c", "I/rail", "snap:8/rail", "I"], ["F"]),
        ("snap:7/cars/urban", ["F", "F/cars", "F/urban", "F/cars/urban"], ["F/rural"]),
        ("snap:8/ships", ["G"], ["I"]),
    ],
)
def test_sectors_nest_by_table(sector, inside, outside):
    lineage = sector_lineage(sector)
    assert all(lineage[wider] <= lineage[sector] for wider in inside)
    assert not set(outside) & set(lineage)


def test_the_deepest_profile_serves_a_sub_sector():
    assert nearest({"F": "exhaust", "F4": "wear"}, "F/tyre_brake_wear") == "wear"
    assert nearest({"F": "exhaust", "F4": "wear"}, "F/cars") == "exhaust"


def test_every_nfr_code_lies_in_one_gnfr_sector_or_is_a_memo_item():
    for row in shipped_rows("profiles/nomenclature/nfr.csv"):
        letters = set(sector_lineage(row["sector"])) & set("ABCDEFGHIJKLM")
        assert len(letters) == (0 if is_memo_item(row["sector"]) else 1), row
        assert sector_code(row["sector"]) == row["sector"]


def test_the_edition_of_nfr_is_told_by_the_other_codes():
    assert nfr_edition(["6 A", "4 B 8"]) == "nfr09"
    assert nfr_edition(["6A", "3B3"]) == nfr_edition(["6A"]) == "nfr"


@pytest.mark.parametrize(
    ("code", "spellings"),
    [
        ("DE", ["de", "DEU", " Germany "]),
        ("GR", ["EL", "GRC"]),
        ("GB", ["UK"]),
        ("CZ", ["Czech Republic"]),
        ("NA", ["NAM"]),
    ],
)
def test_country_spellings(code, spellings):
    assert {region_code(text) for text in spellings} == {code}


def test_regions_nest_by_table():
    assert list(region_lineage("DE60")) == ["DE60", "DE6", "DE"]
    assert [country_of(code) for code in ("FGD", "EL30", "NOS")] == ["DE", "GR", None]
    assert (region_code("ARE", "iso"), region_code("ARE", "emep")) == ("AE", "ARE")
    with pytest.raises(ValueError, match="nuts:FRG or emep:FRG"):
        region_code("FRG")


def test_pollutant_spellings():
    assert {pollutant_name(text) for text in ("PM2.5", "pm25", "PM2_5", "PM2,5", "PM₂.₅")} == {"PM2.5"}
    assert [pollutant_name(text) for text in ("SO2", "Nitrogen oxides (NOX)", "NO", "Odd")] == [
        "SOx",
        "NOx",
        "NO",
        "Odd",
    ]


@pytest.mark.parametrize(
    ("unit", "kg"),
    [("Mg", 1e3), ("mg", 1e-6), ("Gg/yr", 1e6), ("kt a-1", 1e6), ("tonnes per year", 1e3), ("short ton", 907.18474)],
)
def test_units(unit, kg):
    assert kilograms_per(unit) == kg


@pytest.mark.parametrize(
    ("unit", "message"), [("tons/year", "short_ton"), ("MG", "ambiguous"), ("", "missing"), ("kg/s", "per year")]
)
def test_units_that_could_mislead_are_refused(unit, message):
    with pytest.raises(ValueError, match=message):
        kilograms_per(unit)
