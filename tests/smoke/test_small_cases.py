"""One or two sources whose results follow by hand: our own arithmetic, losses and refusals."""

import calendar
import re

import numpy as np
import pytest

from smokepy.core.errors import InputError
from smokepy.core.postings import Postings
from tests.smoke.cases import AREA, POINT, TPRO, load, variables

TON = 907.18474
HEADER = "#COUNTRY=LAND\n#YEAR=2020\n"
GRID = "#GRID G 10 50 1 1 3 2 1 LAT-LON degrees 0 0 0 0 0\n"
SOURCE = "XX,01001,,,,2104008100,,"
STACK = "XX,01001,,F1,U,R,P,,,,,10100202,CO,1,,Name,2,{},,10.5,50.5\n"
FILES = {
    "GRIDDESC": "' '\n'LL'\n1 0 0 0 0 0\n' '\n'G'\n'LL' 10 50 1 1 3 2 1\n' '\n",
    "costcy.txt": f"/COUNTRY/\n1 LAND\n/STATE/\n/COUNTY/\n{' S1 Münster':25}101001        CET\n",
    "invtable.txt": "".join(f"{name:16}{name:25}Y      1\n" for name in ("CO", "SO2", "PM10", "PM2_5", "PMC")),
    "nonpoint_ff10.csv": f"#FORMAT=FF10_NONPOINT\n{HEADER}{SOURCE}CO,100\n{SOURCE}PM10,10\n{SOURCE}PM2_5,4\n",
    "point_ff10.csv": f"#FORMAT=FF10_POINT\n{HEADER}{STACK.format('100,10,212,,10')}",
    "srgdesc.txt": f'{GRID}LAND,100,"People",srg.txt\n',
    "srg.txt": f"{GRID}100 101001 1 1 0.75\n100 101001 3 2 0.25\n",
    "gref.txt": "0;0;100\n",
    "gspro.txt": "0,CO,CO,1,1,1\n0,PM2_5,FINE,1,1,1\n0,PMC,PMC,1,1,1\n",
    "gscnv.txt": "#BY PROFILE\n",
    **dict.fromkeys(["gsref_area.txt", "gsref_point.txt"], "0;0;CO\n0;0;PM2_5\n0;0;PMC\n"),
    **dict.fromkeys(
        ["tref_area.csv", "tref_point.csv"], "0,0,,,,,0,MONTHLY,M\n0,0,,,,,0,WEEKLY,W\n0,0,,,,,0,ALLDAY,NOON\n"
    ),
    "tpro_monthly.csv": "M,1,2,3,4,5,6,7,8,9,10,11,12\n",
    "tpro_weekly.csv": "W,9,1,1,1,1,1,1\n",
    "tpro_hourly.csv": f"NOON{',0' * 12},1{',0' * 11}\nNIGHT,0,0,0,1{',0' * 20}\n",
    "holidays.txt": "0 6 1 2020 Sunday\n",
    "pstk.txt": "0,0,10,1,300,5\n",
    "gcntl.txt": "",
    "pelvconfig.txt": "/SPECIFY ELEV/\nRISE > 0\n/END/\n",
}
EVERYTHING = {"area": AREA | {"gcntl": "gcntl.txt"}, "point": POINT | {"pelvconfig": "pelvconfig.txt"}}


@pytest.fixture
def case(tmp_path):
    """``add`` appends to files; ``files`` replaces them."""

    def make(add=None, files=None, smoke=None, day="2020-03-18", **keys):
        for name, text in (FILES | (files or {})).items():
            (tmp_path / name).write_text(text + (add or {}).get(name, ""), encoding="utf-8")
        return load(tmp_path, tmp_path, day, {"compatible": False, "area": AREA} | (smoke or {}), **keys)

    return make


def allocation(case):
    return case.planner().allocations(2020, Postings())[0]


def tons(case):
    return (allocation(case).inventory.rows.groupby("pollutant", observed=True)["kg"].sum() / TON).to_dict()


def hour_of_emission(case):
    return int(np.argmax(variables(case.run().paths[0])["CO"][:24].sum(axis=(1, 2, 3))))


def test_a_leap_year_adds_up_and_monthly_weights_are_shares(case):
    rates = case().emissions("2020-01-01", "2020-12-31")["CO"].to_numpy()
    starts = 24 * np.cumsum([0] + [calendar.monthrange(2020, month)[1] for month in range(1, 12)])
    kg = np.add.reduceat(rates.sum(axis=(1, 2, 3), dtype=float), starts) * 3600
    np.testing.assert_allclose(kg, 100 * TON * np.arange(1, 13) / 78, rtol=1e-6)


@pytest.mark.parametrize(
    ("smoke", "zone", "hour"),
    [
        ({}, "CET", 11),
        ({"compatible": True}, "CET", 10),  # on 18 March only the United States have summer time
        ({}, "EST", 16),
        ({}, "ESTx", 17),
        ({"time_zones": {"CET": "Asia/Tokyo"}}, "CET", 3),
        ({"time_zones": {101000: "Asia/Tokyo"}}, "???", 3),
        ({"strict": False}, "???", 16),
    ],
)
def test_local_noon(case, smoke, zone, hour):
    assert hour_of_emission(case(files={"costcy.txt": FILES["costcy.txt"].replace("CET", zone)}, smoke=smoke)) == hour


@pytest.mark.parametrize(("compatible", "hour"), [(False, 2), (True, 10)])
def test_only_smoke_skips_a_pollutant_without_an_scc(case, compatible, hour):
    assert (
        hour_of_emission(case({"tref_area.csv": "0,0,,,,,CO,ALLDAY,NIGHT\n"}, smoke={"compatible": compatible})) == hour
    )


def test_geocodes_have_no_state_wildcard(case):
    files = {
        "level4.txt": '"0XX001001007","A, place",EST,x\n',
        "nonpoint_ff10.csv": FILES["nonpoint_ff10.csv"].replace("01001,", "01001,7"),
        "srg.txt": FILES["srg.txt"].replace("101001", "XX001001007"),
    }
    add = {"tref_area.csv": "0,0XX001001000,,,,,0,ALLDAY,NIGHT\n"}
    assert hour_of_emission(case(add, files, {"costcy": None, "geocode": "level4.txt"})) == 17


@pytest.mark.parametrize(
    ("rows", "ours", "smokes"),
    [("0,0,0.5,PM10", 1, 6), ("0,0,0.5", 3, 3), ("0,0,0.5,PM2_5", 8, 6), ("0,0,0.5\n0,0,2,PMC", 12, 12)],
)
def test_coarse_particles_follow_the_controls(case, rows, ours, smokes):
    files = {"gcntl.txt": f"/PROJECTION 2020 2030/\n{rows}\n/END/\n"}
    for compatible, expected in ((False, ours), (True, smokes)):
        smoke = {"area": EVERYTHING["area"], "compatible": compatible}
        assert tons(case(files=files, smoke=smoke))["PMC"] == pytest.approx(expected)


def test_a_control_that_is_switched_off_is_no_match(case):
    files = {"gcntl.txt": "/CONTROL/\n0,0,CO,0,50,100,100,,,Y,A\n0,2104008100,CO,0,90,100,100,,,N,A\n/END/\n"}
    assert tons(case(files=files, smoke={"area": EVERYTHING["area"]}))["CO"] == pytest.approx(50)


def test_monthly_values_can_be_switched_off_and_sectors_listed(case):
    files = {"monthly.csv": f"#FORMAT=FF10_NONPOINT\n{HEADER}{SOURCE}CO,20{',' * 12}1,2\n"}
    for monthly, expected in ((True, 103), (False, 120)):
        second = AREA | {"inventory": "monthly.csv", "monthly": monthly}
        assert tons(case(files=files, smoke={"area": [AREA, second]}))["CO"] == pytest.approx(expected)


def test_the_last_row_gives_the_stack_within_limits(case):
    last = STACK.format(f"99999,2,0,{np.pi * 50},7")
    for from_flow, feet_per_second in ((False, 7), (True, 50)):
        smoke = {"area": None, "point": POINT | {"velocity_from_flow": from_flow}}
        rows = allocation(case({"point_ff10.csv": last}, smoke=smoke)).inventory.rows
        stacks = rows[["stack_height_m", "stack_diameter_m", "exit_temperature_k", "exit_velocity_m_s"]]
        np.testing.assert_allclose(stacks, [[5100, 0.6096, 300, feet_per_second * 0.3048]] * 2)


@pytest.mark.parametrize(("lines", "chosen"), [("HT > 30 AND TK >= 400", False), ("HT > 31\nVE < 4", True)])
def test_conditions_for_inline_stacks(case, lines, chosen):
    files = {"pelvconfig.txt": f"/SPECIFY ELEV/\n{lines}\n/END/\n"}
    assert allocation(case(files=files, smoke=EVERYTHING | {"area": None})).inline.tolist() == [chosen]


def test_a_window_of_the_surrogates_grid_and_mass_as_such(case, tmp_path):
    grid = {"crs": "EPSG:4326", "origin": [11, 51], "cell": 1, "shape": [2, 1]}
    result = case(grid=grid, mechanism="none").run()
    written = variables(result.paths[0])
    assert list(written) == ["CO", "PM10", "PM2_5", "PMC"]
    assert written["CO"].any(axis=(0, 1)).tolist() == [[False, True]]
    assert result.ledger.totals().loc["CO", "outside the domain"] == pytest.approx(-75 * TON)


@pytest.mark.parametrize(
    ("add", "detail", "named"),
    [
        ({"nonpoint_ff10.csv": "XX,01003,,,,2104008100,,CO,7\n"}, "no surrogate", "101003 SCC 2104008100"),
        ({"nonpoint_ff10.csv": f"{SOURCE}HG,7\n"}, "not in INVTABLE", "lacks HG.*101001 SCC 2104008100"),
        ({"nonpoint_ff10.csv": f"{SOURCE}SO2,7\n"}, "no speciation profile", "for SO2.*101001 SCC 2104008100"),
    ],
)
def test_lost_mass_stops_the_run_or_shows_in_the_ledger(case, add, detail, named):
    with pytest.raises(InputError, match=named):
        case(add).run()
    result = case(add, smoke={"compatible": True}).run()
    postings = result.ledger.postings
    assert postings.loc[postings["detail"] == detail, "kg"].sum() == pytest.approx(-7 * TON)
    assert re.search(named, "\n".join(result.notes))


def test_regions_known_to_lie_outside_the_grid_are_no_loss(case):
    result = case({"nonpoint_ff10.csv": "XX,02003,,,,2104008100,,CO,7\n"}, smoke={"outside_grid": 102000}).run()
    assert result.ledger.totals().loc["CO", "outside the domain"] == pytest.approx(-7 * TON)


def test_ignored_pollutants_are_no_error(case):
    add = {"nonpoint_ff10.csv": f"{SOURCE}HG,7\n{SOURCE}SO2,7\n"}
    assert case(add, ignore_pollutants=["HG", "SO2"]).run().ledger.totals()["excluded"].sum() == pytest.approx(
        -14 * TON
    )


def test_an_unknown_profile_gives_way_to_the_default_only_if_allowed(case):
    add = {"gsref_area.txt": "2104008100;NEW;CO\n"}
    with pytest.raises(InputError, match=r'line 4: .*no CO profile "NEW".*101001'):
        case(add).check()
    [explained] = case(add, smoke={"strict": False}).explain(pollutant="CO")
    assert explained.steps[-1].factors == ("per kg: CO 1000 g",)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        *(("gcntl.txt", f"/{name}/\n/END/\n", f"line 1: the /{name.split()[0]}/ packet is not supported")
          for name in ("REACTIVITY 2020 2030 VOC", "ALLOWABLE", "CTG", "MACT")),
        ("gcntl.txt", "/CONTROL/\n/END/\n/CONTROL/\n/END/\n", "line 3: a second /CONTROL/"),
        ("gcntl.txt", "/CONTROL/\n", "has no /END/"),
        ("gcntl.txt", "0,0,2\n/CONTROL/\n/END/\n", "line 1: this row is in no packet"),
        ("gcntl.txt", "/PROJECTION 2020 2030/\n0,0,2,,2819\n/END/\n", "line 2: packet rows by SIC"),
        ("gcntl.txt", "/PROJECTION 2011 2030/\n/END/\n", "does not start from 2020"),
        ("pelvconfig.txt", "/SPECIFY PING/\n", 'line 4: "/SPECIFY PING/" is not supported'),
        ("pelvconfig.txt", "/SPECIFY ELEV GROUPS/\n", "GROUPS/. is not supported"),
        ("pelvconfig.txt", "/SPECIFY ELEV/\nNOX TOP 10\n", '"NOX TOP 10" is not supported'),
        ("tref_area.csv", "2104008100,0,,,,,0,HOURLY,1\n", "line 4: HOURLY profiles .* not supported"),
        ("tref_area.csv", "0,0,,,,,0,MONDAY,NIGHT\n", "line 4: this row and line 3 .* different MONDAY"),
        ("tref_area.csv", "2104008100,0,,,,,0,WEEKLY,X\n", 'line 4: tpro_weekly.csv has no profile "X"'),
        ("tref_area.csv", "2104008100,0,,,,,0,DAILY,X\n", "Add `daily` under `tpro`"),
        ("tref_point.csv", "0,0,F1,,,,0,ALLDAY,NIGHT\n", "line 4: .*no place for a row that names plant"),
        ("tpro_weekly.csv", "X,1,2,3\n", r"line 2: weight 4 of 7 \(field 5\) is missing"),
        ("tpro_weekly.csv", "W,1,1,1,1,1,1,1\n", 'line 2: profile "W" is already on line 1'),
        ("gsref_area.txt", "2104008100;COMBO;CO\n", "line 4: COMBO profiles"),
        ("gsref_area.txt", "2104008100;0;0\n", "line 4: the pollutant .* is missing"),
        ("gsref_area.txt", "2104008100;0;CO;;;;;;;;;;0.5\n", "line 4: the weights .* do not add up"),
        ("gspro.txt", "0,CO,CO,1,28,1\n", "line 4: this profile already has CO"),
        ("gref.txt", "0;2104008100;555\n", "surrogates 555 are not in srgdesc.txt"),
        ("srg.txt", "100 101001 4 1 0.1\n", "line 4: the cell is not in the grid"),
        ("holidays.txt", "101000 1 6 2020 Sunday\n", "line 2: holidays of single regions"),
        ("holidays.txt", "0 2 30 2020 Sunday\n", "line 2: there is no such date"),
        ("invtable.txt", "NOX NOX Y 1\n", "line 6: the columns are out of place"),
        ("invtable.txt", f"{'VMT':16}{'CO':25}Y      1N N N Y\n", r"activity data \(CO\)"),
        ("nonpoint_ff10.csv", f"#COUNTRY=MARS\n{SOURCE}CO,1\n", '"MARS" is not in costcy.txt'),
        ("point_ff10.csv", STACK.format("1,1,1,,1").replace("01001", "02001"), "lacks the regions 102001"),
    ],
)  # fmt: skip
def test_refused_by_name(case, name, text, message):
    with pytest.raises(InputError, match=message):
        allocation(case({name: text}, smoke=EVERYTHING))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"files": {"gscnv.txt": "VOC TOG\n"}}, "conversions by region and SCC are not supported"),
        ({"files": {"srg.txt": FILES["srg.txt"].replace("G 10 50", "G 10.5 50")}}, "neither that nor a window"),
        ({"files": {"gref.txt": "0;2201001000;100\n"}}, "no row gives a surrogate .*101001 SCC 2104008100"),
        ({"files": {"tref_area.csv": ""}}, "no row gives a MONTHLY profile"),
        ({"smoke": {"area": AREA | {"inventory": "point_ff10.csv"}}}, "holds point sources"),
        ({"smoke": {"area": [AREA, AREA]}}, "named twice"),
        ({"smoke": {"tpro": TPRO | {"weekly": "tpro_hourly.csv"}}}, "more than 7 weights"),
        ({"rules": [{"match": {}, "temporal": "flat"}]}, "`rules` does not apply to `smoke`"),
    ],
)
def test_files_that_do_not_fit(case, keys, message):
    with pytest.raises(InputError, match=message):
        allocation(case(**keys))
