"""Mechanisms from the user's own tables."""

import pytest

from smokepy.config.load import load_section
from smokepy.config.mechanisms import mechanism
from smokepy.config.rules import MechanismSpec
from smokepy.core.errors import InputError

HEADER = "pollutant,sector,species,factor,unit\n"
ROWS = "NOx,,NO,0.75,mol/mol\nNOx,,NO2,0.25,mol/mol\nNOx,F,NO,0.02,mol/g\nPM2.5,02,SOOT,0.5,g/g\n"


@pytest.fixture
def own(tmp_path):
    def read(text, encoding="utf-8", **keys):
        (tmp_path / "own.csv").write_bytes(text.encode(encoding))
        spec = load_section(MechanismSpec, {"path": "own*.csv"} | keys, tmp_path)
        return mechanism("own", {"own": spec}, ["NOx", "PM2.5", "PM10"])

    return read


def amounts(found, *source):
    return dict(found.split(*source).amounts)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (HEADER + ROWS, "utf-8"),
        ((HEADER + ROWS).replace("\n", "\r\n"), "utf-8-sig"),
        ((HEADER + ROWS).replace(",", "\t"), "utf-16"),
        ((HEADER + ROWS).replace(",", ";").replace("0.", "0,"), "utf-8"),
        ("Our splits\n\n" + HEADER.title() + ROWS.replace(",", " , ").replace("NOx", "NOX") + ",,,,\n", "utf-8"),
    ],
)
def test_each_unit_becomes_an_amount_per_kilogram(own, text, encoding):
    found = own(text, encoding)
    assert amounts(found, "NOx", "A") == pytest.approx({"NO": 750 / 46.01, "NO2": 250 / 46.01}, rel=2e-4)
    assert amounts(found, "NOx", "F2") == {"NO": 20}
    assert amounts(found, "PM2.5", "C") == {"SOOT": 500}
    assert {name: each.unit for name, each in found.species.items()} == {"NO": "mol", "NO2": "mol", "SOOT": "g"}


def test_a_sector_without_rows_has_no_split_unless_a_rule_lends_one(own):
    found = own(HEADER + ROWS)
    assert found.split("PM2.5", "F") is None
    assert found.split("CO", "F") is None
    assert amounts(found, "PM2.5", "F", "C") == {"SOOT": 500}


def test_the_sector_column_may_be_left_out(own):
    assert amounts(own("pollutant,species,factor,unit\nHg,HG0,1,g/g\n"), "Hg", "A") == {"HG0": 1000}


@pytest.mark.parametrize("name", ["cb6", "CB6"])
def test_a_table_replaces_only_the_pollutants_that_it_names(own, name):
    found = own(HEADER + "NOx,,NO,1,mol/mol\n", extends=name)
    assert [each.name for each in found.species_of(["NOx", "CO"])] in (["NO", "CO"], ["CO", "NO"])
    assert amounts(found, "CO", "F") == pytest.approx({"CO": 1000 / 28.01}, rel=2e-4)
    assert list(amounts(mechanism("cb6", {}, []), "NOx", "F")) == ["NO", "NO2"]


def test_several_files_make_one_table(own, tmp_path):
    (tmp_path / "own_ships.csv").write_text(HEADER + "NOx,G,NO,0.01,mol/g\n")
    found = own(HEADER + ROWS)
    assert (amounts(found, "NOx", "G"), amounts(found, "NOx", "F")) == ({"NO": 10}, {"NO": 20})
    (tmp_path / "own_copy.csv").write_text(HEADER + "NOx,F,NO,0.01,mol/g\n")
    with pytest.raises(InputError, match="NOx in sector F is also split in"):
        own(HEADER + ROWS)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("NOx,,HONO,-0.1,mol/mol", "negative"),
        ("NOx,,HONO,some,mol/mol", "some"),
        ("NOx,,HONO,,mol/mol", "factor"),
        ("NOx,,HONO,0.1,percent", 'unit "percent" is unknown'),
        ("NOx,,2NO,0.1,mol/mol", "cannot name a variable"),
        ("NOx,,,0.1,mol/mol", "cannot name a variable"),
        (",,HONO,0.1,mol/mol", "pollutant is missing"),
        ("NMVOC,,PAR,0.1,mol/mol", "no molar mass"),
        ("NOx,C,NO,0.1,g/g", "moles in one row and in grams in another"),
        ("NOx,F,NO,0.1,mol/g", "appears twice"),
    ],
)
def test_a_bad_row_is_named(own, row, message):
    with pytest.raises(InputError, match=message) as refused:
        own(HEADER + ROWS + row + "\n")
    assert "own.csv, row 6" in str(refused.value)


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        (HEADER, {}, "no rows"),
        ("pollutant,species,factor\nNOx,NO,1\n", {}, "unit"),
        (HEADER + ROWS, {"extends": "cb66"}, 'Did you mean "cb6"'),
        (HEADER + "Hg,,CO,1,g/g\n", {"extends": "cb6"}, "moles in one place and in grams in another"),
        (HEADER + "Hg,,NUM_TOTAL,1,g/g\n", {"particles": {}}, "written twice"),
        (HEADER + ROWS, {"path": None}, "adds nothing"),
    ],
)
def test_a_bad_table_is_refused(own, text, keys, message):
    with pytest.raises((InputError, ValueError), match=message):
        own(text, **keys)


def test_an_unknown_name_gets_the_nearest():
    with pytest.raises(ValueError, match='Did you mean "particles"'):
        mechanism("particle", {}, [])


@pytest.mark.parametrize("name", ["particles", "own"])
def test_size_bands_can_be_left_out(name):
    specs = {"own": load_section(MechanismSpec, {"particles": {}})}
    found = mechanism(name, specs, ["NOx"], with_sizes=False)
    assert [each.name for each in found.species_of(["NOx", "PM10"])] == ["NOx"]
