import gzip
from dataclasses import replace

import pytest
import shapely

from smokepy.core.errors import InputError, collecting
from tests.spatial.worlds import GRID, cells, shares, surrogates, write_points

# Each region is one column of the grid, and has its farms in the two cells of it.
NUTS = {code: shapely.box(10 + n, 50, 11 + n, 52) for n, code in enumerate(["DE11", "DE12", "DE21", "DE60"])}
FARMS = [(10.5, 50.5, 1), (10.5, 51.5, 3), (11.5, 50.5, 2), (12.5, 50.5, 6), (13.5, 50.5, 8)]
EXPECTED = cells(c0=10, c4=30, c1=20, c2=30, c3=10)  # for values of 40, 20, 30 and 10
LAYOUTS = {
    "old": "unit,sex,geo\\time\t2019 \t2018 \nTHS,T,DE11\t1 \t40 p\nTHS,T,DE12\t: c\t20.0 bu\nTHS,T,DE21\t1 \t30 \n"
    "THS,T,DE60\t1 \t10 e\nTHS,F,DE60\t1 \t5 \nTHS,T,EU28\t9 \t9 \nTHS,T,DEZZ\t0 n\t0 \n",
    "new": "freq,unit,geo\\TIME_PERIOD\t2017\t2018\nA,THS,DE11\t: \t40 \nA,THS,DE12\t: @C\t20 p\nA,THS,DE21\t: \t30 \n"
    "A,THS,DE60\t: \t10 \n",
    "sdmx": "DATAFLOW,LAST UPDATE,freq,geo,TIME_PERIOD,OBS_VALUE,OBS_FLAG\n"
    + "".join(
        f"ESTAT:X(1.0),1/1/24,A:Annual,{code}:Name,2018,{n},p\n" for code, n in zip(NUTS, (40, 20, 30, 10), strict=True)
    ),
    "plain": "Cattle\n\nRegion;Name;Value\nde11;a;4,0\nDE12;b;2\nDE21;c;3\nDE60;d;1\n",
    "finer than the polygons": "region,2018\nDE111,15\nDE112,25\nDE121,20\nDE211,30\nDE600,10\n",
}


def allocated(folder, table, borders=NUTS, farms=FARMS, grid=GRID, country="DE", **keys):
    (folder / "table.tsv.gz").write_bytes(gzip.compress(table.encode()))
    specs = {
        "farms": write_points(folder / "farms.csv", *farms),
        "cattle": {"path": "table.tsv.gz", "within": "farms"} | keys,
    }
    return shares(surrogates(folder, specs, borders, grid, [country]), "cattle")[0]


def plain(**values):
    return "region,value\n" + "".join(f"{code},{value}\n" for code, value in values.items())


@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_table_splits_the_country_and_the_proxy_each_region(tmp_path, layout):
    assert allocated(tmp_path, LAYOUTS[layout]) == pytest.approx(EXPECTED)


def test_regions_outside_the_grid_keep_their_share(tmp_path):
    assert allocated(tmp_path, LAYOUTS["new"], grid=replace(GRID, nx=2, ny=1)) == pytest.approx([0.1, 0.2])


def test_missing_regions_share_what_their_parent_has_left(tmp_path):
    with collecting() as notes:
        found = allocated(tmp_path, plain(DE=100, DE1=60, DE11=40, DE12=":", DE2=30))
    assert found == pytest.approx(EXPECTED)
    assert "lacks values for DE12, DE6." in notes[0]
    assert allocated(tmp_path, plain(DE1=60, DE2=30, DE6=10)) == pytest.approx(EXPECTED)  # farms are 4 : 2 in DE1
    # With no parent's value, DE60 gets as much for each farm as the others have: 90 / 12.
    found = allocated(tmp_path, plain(DE11=40, DE12=20, DE21=30))
    assert found == pytest.approx(cells(c0=10, c4=30, c1=20, c2=30, c3=60))
    # DE1 is not taken to be DE11 alone: it gets 40 / 14 for each of its farms, as DE2 and DE6 have together.
    found = allocated(tmp_path, plain(DE11=40, DE21=30, DE60=10))
    assert found == pytest.approx(cells(c0=1, c4=3, c1=2, c2=10.5, c3=3.5))


def test_a_country_that_the_table_lacks_follows_the_proxy(tmp_path):
    with collecting() as notes:
        assert allocated(tmp_path, plain(PL21=1)) == pytest.approx(cells(c0=1, c4=3, c1=2, c2=6, c3=8))
    assert "does not split DE" in notes[0]


def test_a_year_whose_values_do_not_add_up_is_passed_over(tmp_path):
    table = "geo,2015,2016\nDE,100,100\nDE1,60,6\nDE2,30,30\nDE6,10,10\n"
    with collecting() as notes:
        assert allocated(tmp_path, table) == pytest.approx(EXPECTED)
    assert "nearest usable values, from 2015" in notes[0]


def test_old_codes_find_the_new_polygons(tmp_path):
    france = dict(zip(["FRF1", "FRF3", "FRG0", "FR10"], NUTS.values(), strict=True))
    table = plain(FR=100, FR4=60, FR42=40, FR41=20, FR5=30, FR51=30, FR10=10)
    assert allocated(tmp_path, table, france, country="FR") == pytest.approx(EXPECTED)


def test_a_region_without_the_proxy_keeps_its_value(tmp_path):
    found = allocated(tmp_path, LAYOUTS["new"], farms=FARMS[:-1]).reshape(2, 4)
    assert found.sum(axis=0) == pytest.approx([0.4, 0.2, 0.3, 0.1])


def test_polygons_for_only_part_of_a_country(tmp_path):
    borders = {"DE": shapely.box(10, 50, 14, 52), "DE11": NUTS["DE11"]}
    found = allocated(tmp_path, plain(DE=100, DE1=60, DE11=40, DE12=20), borders)
    assert found == pytest.approx(cells(c0=10, c4=30, c1=7.5, c2=22.5, c3=30))


def test_categories_are_weighted(tmp_path):
    table = "animals,geo,value\ncows,DE1,10\ncows,DE2,0\ncows,DE6,0\npigs,DE1,0\npigs,DE2,60\npigs,DE6,20\nhens,DE6,9"
    found = allocated(tmp_path, table, select={"animals": {"cows": 6, "pigs": 0.5}})
    assert found == pytest.approx(EXPECTED)


@pytest.mark.parametrize(
    ("table", "keys", "message"),
    [
        ("animals,geo,value\ncows,DE1,1\npigs,DE1,2", {}, "several values of animals: COWS, PIGS"),
        ("animals,geo,value\ncows,DE1,1", {"select": {"animals": "cow"}}, 'Did you mean "COWS"'),
        ("animals,geo,value\ncows,DE1,1", {"select": {"animal": "cows"}}, 'no dimension "animal"'),
        ("geo,value\nDE1,1\nDE1,2", {}, "row 3: DE1 has a second value"),
        ("geo,value\nDE1,many", {}, 'row 2: column "value": "many" is not a number'),
        ("geo,value\nDE1,-1", {}, "row 2: the value -1 is negative"),
        ("geo,value\nDE1,:", {}, "has no values"),
        ("geo,value\nDE1,1", {"borders": {"DE": shapely.box(10, 50, 14, 52)}}, "Add a file of NUTS regions"),
    ],
)
def test_bad_tables_are_explained(tmp_path, table, keys, message):
    with pytest.raises(InputError, match=message):
        allocated(tmp_path, table, **keys)
