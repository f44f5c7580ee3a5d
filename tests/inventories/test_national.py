"""WebDab's exports and the Annex I workbook."""

import openpyxl
import pytest

from smokepy.codes.sectors import sector_lineage
from smokepy.core.errors import InputError, collecting
from tests.builders import write_text
from tests.inventories.helpers import Combined, rows_of, totals_of

FORMAT = "# Format: ISO2;YEAR;SECTOR;POLLUTANT;UNIT;NUMBER/FLAG\n"


def webdab(folder, *rows, name="export.txt", head=FORMAT):
    """Each row is region;year;sector;kg."""
    return write_text(folder / name, head + "".join("{};NOx;kg;{}\n".format(*row.rsplit(";", 1)) for row in rows))


def by_sector(path):
    return {key[1]: kg for key, kg in totals_of(path).items()}


@pytest.mark.parametrize("head", [FORMAT, "", FORMAT[10:]])
def test_only_what_makes_up_the_total_counts(tmp_path, head):
    path = webdab(
        tmp_path,
        *("NO;2010;A_PublicPower;1", "NO;2010;B_Industry;NO", "NO;2010;D_Fugitive;NA", "NO;2010;P_IntShipping;2"),
        *("NO;2010;NATIONAL TOTAL;1", "NO;2010p;A_PublicPower;4", "EU27;2010;A_PublicPower;8"),
        *("NOS;2010;P_IntShipping;16", "AL;2010;NATIONAL TOTAL;32"),
        head=head,
    )
    assert totals_of(path) == {
        ("AL", "total", "NOx", 2010): 32,
        ("NO", "A", "NOx", 2010): 1,
        ("NOS", "P", "NOx", 2010): 16,
    }


def test_rearranged_columns_go_by_name(tmp_path):
    path = write_text(tmp_path / "a.csv", "YEAR,NUMBER/FLAG,ISO2,SECTOR,POLLUTANT,UNIT,remark\n2010,2,DE,S1,SOx,Gg,x")
    assert totals_of(path) == {("DE", "snap:1", "SOx", 2010): 2e6}


def test_the_letters_of_gnfr_2009_keep_their_meaning(tmp_path):
    names = ("F_Solvents", "O_AgriLivestock", "P_AgriOther", "N_WasteIncin", "K_CivilAviCruise", "S_Natural", "z_memo")
    found = by_sector(webdab(tmp_path, *(f"DE;2010;{name};{kg}" for kg, name in enumerate(names, 1))))
    assert {next(code for code in sector_lineage(name) if len(code) == 1): kg for name, kg in found.items()} == {
        "E": 1,
        "K": 2,
        "L": 3,
        "J": 4,
    }


def test_nfr_codes_go_by_edition(tmp_path):
    new = webdab(tmp_path, "DE;2010;N14 6A;1", "DE;2010;N14 6B;2", "DE;2010;N14 1A3;4", "DE;2010;N14 NT COMPLIANCE;8")
    assert by_sector(new) == {"nfr:6A": 1}
    old = webdab(tmp_path, "DE;2010;6 B;2", "DE;2010;4 B 8;4", "DE;2010;1 A 3 a ii (ii);8", "DE;2010;GRID TOTAL;6")
    assert by_sector(old) == {"nfr09:6B": 2, "nfr09:4B8": 4}
    assert by_sector(webdab(tmp_path, "DE;2010;6 B;2", head="# Emission category: NFR09\n" + FORMAT)) == {"nfr09:6B": 2}


def test_a_former_country_never_counts_beside_its_members(tmp_path):
    rows = ("CS;2000;S1;5", "RS;2000;S1;4", "ME;2000;S1;2", "CS;1990;S1;7", "RS;1990;S1;6", "CS;1980;S1;3")
    found = {(key[0], key[3]): kg for key, kg in totals_of(webdab(tmp_path, *rows)).items()}
    assert found == {("RS", 2000): 4, ("ME", 2000): 2, ("CS", 1990): 7, ("CS", 1980): 3}


@pytest.mark.parametrize("second", ["A_PublicPower", "S2", "N14 1A1a"])
def test_two_editions_or_levels_are_refused(tmp_path, second):
    paths = webdab(tmp_path, "DE;2010;A_PublicPower;1"), webdab(tmp_path, f"DE;2010;{second};1", name="b.txt")
    with pytest.raises(InputError, match=r"b.txt, row 2.*already in"):
        totals_of(*paths)


def test_an_unknown_sector_is_refused_until_it_is_mapped(tmp_path):
    path = webdab(tmp_path, "DE;2010;1 A 2;1")
    with pytest.raises(InputError, match="not a sector"):
        totals_of(path)
    assert totals_of(path, sectors={"1 A 2": "B"}) == {("DE", "B", "NOx", 2010): 1}


def test_negative_values_count_as_zero(tmp_path):
    webdab(tmp_path, "DE;2018;S1;-3", "DE;2018;S2;5")
    combined = Combined(tmp_path, national={"path": "export.txt"})
    assert (combined.kg("national", "sector"), combined.posted("clipped")) == ({"snap:1": 0, "snap:2": 5}, 3)


def annex_rows(year, power=2.0, total=5.0):
    return [
        ["ANNEX 1: National sector emissions"],
        ["COUNTRY:", "AT", "(as ISO2 code)"],
        ["YEAR:", year, "(as YYYY)"],
        [],
        [None, "NFR sectors to be reported", None, "Main Pollutants"],
        [None, None, None, "NOx\n(as NO2)", "PCDD/ PCDF\n(dioxins/ furans)", "Liquid Fuels"],
        ["NFR Aggregation for Gridding and LPS (GNFR)", "NFR Code", "Long name", "kt", "g I-TEQ", "TJ NCV"],
        ["A_PublicPower", "1A1a", "Public electricity", power, 500, 99],
        ["F_RoadTransport", "1A3bi", "Cars", 3, "NE", 99],
        [None, "NATIONAL TOTAL", "On fuel sold", total, 500, None],
        [None, "1A3bi(fu)", "Cars, on fuel used", 2, None, None],
        ["MEMO ITEMS", None, None, None, None, None],
        ["P_IntShipping", "1A3di(i)", "International", 7, None, None],
        ["Note (a): a footnote"],
    ]


def annex(folder, **sheets):
    book = openpyxl.Workbook()
    book.active.append(["Read me"])
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(folder / "annex.xlsx")
    return folder / "annex.xlsx"


def test_annex_1_has_a_sheet_a_year(tmp_path):
    with collecting() as notes:
        found = totals_of(annex(tmp_path, **{"2018": annex_rows(2018), "latest": annex_rows(2019, power=1.234)}))
    assert found == pytest.approx(
        {("AT", "nfr:1A1a", "NOx", 2018): 2e6, ("AT", "nfr:1A1a", "NOx", 2019): 1.234e6}
        | {("AT", "nfr:1A3bi", "NOx", year): 3e6 for year in (2018, 2019)}
        | {("AT", "nfr:1A1a", "PCDD/F", year): 0.5 for year in (2018, 2019)}
    )
    assert ["NOx do not always add up" in note for note in notes] == [True]


def test_a_sheet_of_annex_1_saved_as_text(tmp_path):
    lines = (";".join(f'"{cell or ""}"'.replace(".0", ",0") for cell in row) for row in annex_rows(2018))
    path = write_text(tmp_path / "a.csv", "\n".join(lines))
    assert totals_of(path, region="AT13")["AT13", "nfr:1A1a", "NOx", 2018] == 2e6


@pytest.mark.parametrize(
    ("rows", "message"), [(annex_rows(2018, "two"), "row 8"), (annex_rows(2017), "its year is 2017")]
)
def test_faults_of_annex_1_name_the_sheet(tmp_path, rows, message):
    with pytest.raises(InputError, match=f'sheet "2018".*{message}'):
        rows_of(annex(tmp_path, **{"2018": rows}))
