import gzip
import io

import pandas as pd
import pytest

from smokepy.core.errors import InputError
from smokepy.inventories.ff10 import read_us_inventory

TON = 907.18474
FF10 = (
    "#FORMAT=FF10_NONPOINT\n#COUNTRY=US\n#YEAR=2019\ncountry_cd,region_cd,,,,scc,,poll,ann_value\n"
    f"US,01001,,,,2104008100,,NOX,2.5\nUS,01001,,,,2104008100,,NOX,99{',' * 12}1,0.5\n"
)
ORL_POINT = "#ORL\n#YEAR 2002\n37119 F U 1 1 'A, B' 40201301 02 01 100 -9 212 -9 10 0 0 0 {} CO {} -9 -9\n"


@pytest.fixture
def totals(cli):
    def read(path):
        status, out, err = cli("inventory", path, "--csv")
        assert status == 0, err
        return pd.read_csv(io.StringIO(out), dtype={"region": str, "sector": str, "pollutant": str})

    return read


@pytest.mark.parametrize(
    "content",
    [
        FF10.encode(),
        FF10.replace("\n", "\r\n").encode("utf-8-sig"),
        FF10.encode("utf-16"),
        gzip.compress(FF10.encode()),
        FF10.replace("01001", "1001").replace("\n", ",,,\n").encode(),  # as a spreadsheet saves it
        FF10.replace("2104008100", "2104008100.0").encode(),
        FF10.replace(",", ";").encode(),
        FF10.replace(",", "\t").replace("=", " ").encode(),
    ],
    ids=["plain", "windows", "utf-16", "gzip", "spreadsheet", "floats", "semicolons", "tabs"],
)
def test_monthly_values_replace_the_annual_one(totals, tmp_path, content):
    (tmp_path / "inventory.csv").write_bytes(content)
    assert totals(tmp_path / "inventory.csv").to_numpy().tolist() == [
        ["01001", "2104008100", "NOx", 2019, pytest.approx(4 * TON)]
    ]


def test_a_list_and_files_joined_end_to_end(totals, tmp_path):
    (tmp_path / "both.csv").write_text(FF10 + FF10.replace("2019", "2020"))
    (tmp_path / "point.txt").write_text(ORL_POINT.format("L -80 35 0", "1 -9"))
    (tmp_path / "all.lst").write_text("#LIST\nboth.csv\n\npoint.txt ! stacks\n")
    assert totals(tmp_path / "all.lst").set_index("year")["kg"].to_dict() == pytest.approx(
        {2002: TON, 2019: 4 * TON, 2020: 4 * TON}
    )


def test_orl_point_in_utm_with_only_an_average_day(tmp_path):
    (tmp_path / "point.txt").write_text(ORL_POINT.format("U 500000 0 17", "-9 2"))
    row = read_us_inventory(tmp_path / "point.txt").iloc[0]
    assert [row.longitude, row.latitude, row.kg] == pytest.approx([-81, 0, 730 * TON])
    assert [row.stack_height_m, row.exit_temperature_k, row.exit_velocity_m_s] == pytest.approx([30.48, 373.15, 3.048])
    assert pd.isna(row.stack_diameter_m)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (FF10.replace("NONPOINT", "HOURLY_POINT"), "FF10_HOURLY_POINT is not supported"),
        (FF10.replace("NONPOINT", "ACTIVITY"), "FF10_ACTIVITY is not supported"),
        ("#IDA\n37  1", "IDA is not supported"),
        ("#ORL FIRE\n", "ORL FIRE is not supported"),
        ("#ORL\n37001,2260001010,NOX,1,-9\n", "ORL NONROAD and ONROAD are not supported"),
        (FF10.replace("2.5", "n/a"), 'line 5: the annual value .* "n/a"'),
        (FF10.replace("2104008100", "2.10401E+09"), "line 5: SCC .* was rounded"),
        (FF10 + "US,01001,,,,21040", "line 7: the pollutant .* is missing"),
        (FF10 + FF10.replace("NONPOINT", "POINT"), "line 7: a second format"),
        (ORL_POINT.format("L 35 -180 0", "1 -9"), "line 3: the stack has no valid position"),
    ],
)
def test_refusals(tmp_path, text, message):
    (tmp_path / "inventory.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        read_us_inventory(tmp_path / "inventory.csv")


@pytest.mark.parametrize(
    ("name", "records", "pollutant", "tons"),
    [
        ("ptinv.nti99_NC.txt", 204, "108883", 82.4218813),
        ("arinv.nonpoint.nti99_NC.txt", 394, "50000", 0.1456516),
        ("orl-extended-point.txt", 193, "NOx", 819.419),
        ("ff10_nonpoint_edited.csv", 13, "NOx", 21713.1448),
    ],
)
def test_real_files(totals, sample_data, name, records, pollutant, tons):
    path = sample_data / "us_formats" / name
    assert len(read_us_inventory(path)) == records
    assert totals(path).groupby("pollutant")["kg"].sum()[pollutant] == pytest.approx(tons * TON, rel=1e-6)
