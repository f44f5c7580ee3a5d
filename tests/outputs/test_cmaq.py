import json
import subprocess

import netCDF4
import numpy as np
import pyproj
import pytest

import smokepy
from smokepy.io.fields.field import read_grid_like
from tests.builders import write_text
from tests.outputs.runs import EVERYTHING, HIGH, LAMBERT, POLAR, check, header, output, read, run, with_plumes

INLINE = {"stacks": "out/stacks.nc", "emissions": "out/inline.nc"}
# The header of SMOKE 5.2.1's files: each attribute in order, with its type or the length of its text.
SMOKE_HEADER = (
    "IOAPI_VERSION:80 EXEC_ID:80 FTYPE:i4 CDATE:i4 CTIME:i4 WDATE:i4 WTIME:i4 SDATE:i4 STIME:i4 TSTEP:i4 NTHIK:i4 "
    "NCOLS:i4 NROWS:i4 NLAYS:i4 NVARS:i4 GDTYP:i4 P_ALP:f8 P_BET:f8 P_GAM:f8 XCENT:f8 YCENT:f8 XORIG:f8 YORIG:f8 "
    "XCELL:f8 YCELL:f8 VGTYP:i4 VGTOP:f4 VGLVLS:f4 GDNAM:16 UPNAM:16 VAR-LIST:{} FILEDESC:4800 HISTORY:0"
)
SMOKE_STACKS = (
    "ISTACK:i4:none,LATITUDE:f4:degrees,LONGITUDE:f4:degrees,STKDM:f4:m,STKHT:f4:m,STKTK:f4:degrees K,STKVE:f4:m/s,"
    "STKFLW:f4:m**3/s,STKCNT:i4:none,ROW:i4:none,COL:i4:none,XLOCA:f4:METERS,YLOCA:f4:METERS,IFIP:i4:none,"
    "LMAJOR:i4:none,LPING:i4:none"
)


@pytest.fixture(scope="module")
def inline(tmp_path_factory):
    folder = tmp_path_factory.mktemp("inline")
    outputs = [output("cmaq", inline=INLINE), output("layer_fractions")]
    run(folder, outputs, grid=LAMBERT, **with_plumes(folder))
    return folder / "out"


@pytest.mark.parametrize("compress", [False, True])
def test_gases_are_in_moles_and_particles_in_grams_per_second(tmp_path, compress):
    (path,) = run(tmp_path, [output("cmaq", compress=compress)], EVERYTHING, "high", **HIGH).paths
    expected = np.zeros((25, 3, 2, 4))
    expected[:, :, 1, 1] = 0.25, 0.75, 0
    assert read(path, "SO2") == pytest.approx(expected)
    assert read(path, "NO") == pytest.approx(0.9 * expected)  # 165.636 kg/h as NO2 is 1 mol/s
    assert read(path, "PMC") == pytest.approx(2 * expected)  # 10.8 - 3.6 kg/h
    assert [header(path, name)["units"] for name in ("SO2", "PMC")] == ["moles/s".ljust(16), "g/s".ljust(16)]
    assert read(path, "TFLAG")[[0, 23, 24], 0].tolist() == [[2018017, 0], [2018017, 230000], [2018018, 0]]


def test_an_inline_stack_is_in_its_own_files_and_not_in_the_grid(inline):
    assert not read(inline / "cmaq.nc", "SO2").any()
    assert read(inline / "inline.nc", "SO2") == pytest.approx(np.ones((25, 1, 1, 1)))
    expected = {"STKHT": 80, "STKDM": 2, "STKTK": 400, "STKVE": 10, "STKFLW": 10 * np.pi, "ROW": 2, "COL": 3}
    assert {name: read(inline / "stacks.nc", name).item() for name in expected} == pytest.approx(expected)
    assert [read(inline / "stacks.nc", name).item() for name in ("XLOCA", "YLOCA")] == pytest.approx([0, 0], abs=0.01)


def test_layer_fractions_add_up_to_one_above_the_stack(inline):
    fractions = read(inline / "layer_fractions.nc", "LFRAC")[:, :, 0, 0]
    assert fractions.sum(axis=1) == pytest.approx(np.ones(25))
    assert not fractions[:, 0].any()  # the lowest 20 m, under an 80 m stack


@pytest.mark.parametrize(("name", "count"), [("cmaq.nc", 1), ("inline.nc", 1), ("stacks.nc", 16)])
def test_headers_are_laid_out_as_smokes(inline, name, count):
    with netCDF4.Dataset(inline / name) as dataset:
        kinds = {key: len(each) if isinstance(each, str) else each.dtype.str[1:] for key, each in vars(dataset).items()}
        assert " ".join(f"{key}:{kind}" for key, kind in kinds.items()) == SMOKE_HEADER.format(16 * count)
        assert dataset.file_format == "NETCDF3_64BIT_OFFSET"
        assert list(dataset.dimensions) == ["TSTEP", "DATE-TIME", "LAY", "VAR", "ROW", "COL"]
        assert dataset.dimensions["TSTEP"].isunlimited()
        flags, *variables = dataset.variables.values()
        assert (flags.dtype, flags.dimensions) == ("int32", ("TSTEP", "VAR", "DATE-TIME"))
        assert list(vars(flags).items()) == [
            ("units", "<YYYYDDD,HHMMSS>"),
            ("long_name", "TFLAG".ljust(16)),
            ("var_desc", "Timestep-valid flags:  (1) YYYYDDD or (2) HHMMSS".ljust(80)),
        ]
        for each in variables:
            lengths = [(key, len(text)) for key, text in vars(each).items()]
            assert lengths == [("long_name", 16), ("units", 16), ("var_desc", 80)]
            assert each.dimensions == ("TSTEP", "LAY", "ROW", "COL")
        listed = ",".join(f"{each.name}:{each.dtype.str[1:]}:{each.units.strip()}" for each in variables)
        assert listed == (SMOKE_STACKS if count > 1 else "SO2:f4:moles/s")


@pytest.mark.parametrize(
    ("grid", "parameters"),
    [
        ({"crs": "EPSG:4326", "origin": [10, 50], "cell": 1}, (1, 0, 0, 0, 0, 0)),
        (LAMBERT, (2, 51.5, 51.5, 11.5, 11.5, 51.5)),
        ({"crs": "+proj=lcc +lat_1=60 +lat_2=30 +lat_0=50 +lon_0=10 +x_0=1e5 +y_0=-2e5"}, (2, 30, 60, 10, 10, 50)),
        ({"crs": "+proj=lcc +lat_1=-15 +lat_2=-40 +lat_0=-27 +lon_0=133"}, (2, -40, -15, 133, 133, -27)),
        ({"crs": "EPSG:32632", "origin": [600000, 5700000]}, (5, 32, 0, 0, 0, 0)),
        ({"crs": "EPSG:32733", "origin": [600000, 7000000]}, (5, -33, 0, 0, 0, 0)),
        (POLAR, (6, 1, 60, 10, 10, 90)),
        ({"crs": "+proj=stere +lat_0=-90 +lat_ts=-71 +lon_0=0"}, (6, -1, -71, 0, 0, -90)),
        ({"crs": "+proj=merc +lat_ts=20 +lon_0=10"}, (7, 20, 0, 10, 10, 0)),
    ],
)
def test_a_projection_comes_back_from_the_header(tmp_path, grid, parameters):
    grid = {"origin": [50000, 50000], "cell": 20000, "shape": [4, 3]} | grid
    x, y = np.add(grid["origin"], np.multiply(grid["cell"], [2.5, 1.5]))
    crs = grid["crs"] + " +R=6370000" * ("+proj" in grid["crs"] and "+R" not in grid["crs"])
    place = (x, y) if grid["cell"] == 1 else pyproj.Proj(crs)(x, y, inverse=True)
    paths = run(tmp_path, [output("cmaq"), output("cf")], grid=grid, place=place).paths
    assert read_grid_like(paths[0]).locate(*np.array(place)[:, None]) == [6]
    assert read(paths[0], "SO2")[0, 0, 1, 2] == pytest.approx(1)
    given = header(paths[0])
    assert [given[name] for name in ("GDTYP", "P_ALP", "P_BET", "P_GAM", "XCENT", "YCENT")] == pytest.approx(parameters)
    assert np.array(read_grid_like(paths[0]).centres) == pytest.approx(np.array(read_grid_like(paths[1]).centres))


@pytest.mark.parametrize(
    "projection", ["2 35 65 10 12 52", "9 43 62 10 10 52", "10 52 0 10 10 52", "5 32 0 0 6e5 57e5"]
)
def test_a_griddesc_is_copied_into_the_header(tmp_path, projection):
    write_text(tmp_path / "GRIDDESC", f"' '\n'P'\n{projection}\n' '\n'G'\n'P' -90000 -80000 60000 60000 4 3 1\n' '\n")
    given = header(run(tmp_path, [output("cmaq")], grid={"griddesc": "GRIDDESC"}).paths[0])
    keys = ("GDTYP", "P_ALP", "P_BET", "P_GAM", "XCENT", "YCENT", "XORIG", "YORIG")
    assert [given[key] for key in keys] == [*map(float, projection.split()), -90000, -80000]


_ORACLE = """
import json, sys, PseudoNetCDF
file = PseudoNetCDF.pncopen(sys.argv[1], format="ioapi")
column, row = map(int, file.ll2ij(13.405, 52.52))
print(json.dumps([column, row, float(file.variables["SO2"][0, 0, row, column]), str(file.getTimes()[1])]))
"""


@pytest.mark.parametrize(("name", "value"), [("cmaq", 1), ("camx", 3600)])
def test_pseudonetcdf_finds_berlin(tmp_path, oracle_python, name, value):
    # Berlin is 1.02° north of the origin (113 km, and 2 km more on the map) and 1.905° east (129 km).
    grid = LAMBERT | {"origin": [0, 0], "shape": [15, 14]}
    (path,) = run(tmp_path, [output(name)], grid=grid, place=(13.405, 52.52)).paths
    printed = subprocess.run([oracle_python, "-c", _ORACLE, path], capture_output=True, check=True).stdout
    assert json.loads(printed) == [12, 11, pytest.approx(value), "2018-01-17 01:00:00+00:00"]


def test_names_that_agree_in_their_first_16_characters_are_refused(tmp_path):
    rows = [f"SOx,SULPHUR_OF_SECTOR_{letter},0.5,mol/mol" for letter in "AB"]
    write_text(tmp_path / "own.csv", "\n".join(["pollutant,species,factor,unit", *rows]))
    with pytest.raises(smokepy.InputError, match='cannot hold the species name "SULPHUR_OF_SECTOR_A"'):
        check(tmp_path, [output("cmaq")], mechanism="own", mechanisms={"own": {"path": "own.csv"}})


def test_inline_emissions_need_stack_groups(tmp_path):
    with pytest.raises(smokepy.InputError, match="Add `stacks`"):
        check(tmp_path, [output("cmaq", inline={"emissions": "inline.nc"})], **with_plumes(tmp_path))
