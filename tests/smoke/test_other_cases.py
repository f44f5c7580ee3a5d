"""Other dates, grids, zones and formats than the reference case has, against a plain loop."""

from collections import defaultdict
from datetime import datetime, timedelta

import netCDF4
import numpy as np
import pytest

from smokepy.examples.mcip import write_mcip
from smokepy.io.fields.model_headers import read_griddesc
from tests.smoke import plain_loop, random_case
from tests.smoke.cases import AREA, POINT, TPRO, load, variables, with_stacks

SMOKE = {
    "tpro": TPRO | {"daily": "tpro_daily.csv"},
    "area": AREA | {"gcntl": "gcntl.txt"},
    "point": POINT | {"gcntl": "gcntl.txt", "pelvconfig": "pelvconfig.txt"},
}


def made(seed, folder, day, year, projection, orl):
    times = [datetime.fromisoformat(day) + timedelta(hours=hour) for hour in range(25)]
    return random_case.make(seed, folder, year, projection, orl, times[-1].date(), plain_loop.keys_of), times


@pytest.mark.parametrize(
    ("seed", "day", "inventory_year", "projection", "orl"),
    [
        (1, "2024-02-29", 2024, "lambert", False),
        (2, "2024-02-28", 2023, "polar", False),  # an inventory of a common year, run in a leap year
        (3, "2020-12-31", 2020, "mercator", False),  # the last record is in the next year
        (4, "2021-01-01", 2020, "lambert", True),  # west of Greenwich it is still the last one
        (5, "2004-04-03", 2002, "polar", True),  # summer time starts, by the old rule
        (6, "2004-10-30", 2002, "lambert", False),
        (7, "2021-03-13", 2021, "mercator", True),
        (8, "2021-11-06", 2021, "lambert", False),
    ],
)
def test_gridded_and_inline_rates(tmp_path, seed, day, inventory_year, projection, orl):
    case, times = made(seed, tmp_path, day, inventory_year, projection, orl)
    load(tmp_path, tmp_path, day, SMOKE, outputs=with_stacks(tmp_path)["outputs"][1:2]).run()

    gridded = defaultdict(lambda: np.zeros((25, random_case.ROWS, random_case.COLUMNS)))
    inline, stacks = defaultdict(list), []
    for source, rates in plain_loop.source_rates(case, times):
        cells = plain_loop.cells_of(case, source)
        if cells and "x" in source and plain_loop.is_inline(stack := plain_loop.stack_of(case, source)):
            stacks.append([*stack, int(source["x"]) + 1, int(source["y"]) + 1, int(source["region"])])
            for species, values in rates.items():
                inline[species].append(values)
            continue
        for species, values in rates.items():
            for (column, row), share in cells.items():
                gridded[species][:, row, column] += values * share

    surface, by_stack, groups = (variables(tmp_path / f"{name}.nc") for name in ("surface", "inln", "stack_groups"))
    assert list(surface) == ["NO", "NO2", "OLE", "PAR", "PEC", "POC", "BENZ", "PMC"]
    for species in surface:
        np.testing.assert_allclose(surface[species][:, 0], gridded[species], rtol=1e-6, err_msg=species)
        np.testing.assert_allclose(by_stack[species][:, 0, :, 0].T, inline[species], rtol=1e-6, err_msg=species)
    written = [groups[name].ravel() for name in ("STKHT", "STKDM", "STKTK", "STKVE", "COL", "ROW", "IFIP")]
    np.testing.assert_allclose(np.transpose(written), stacks, rtol=1e-6)


def test_plume_rise_in_rough_weather(tmp_path):
    day = "2024-02-29"
    case, times = made(9, tmp_path, day, 2024, "lambert", False)
    write_mcip(tmp_path, read_griddesc(tmp_path / "GRIDDESC"), np.array(times, dtype="M8[h]"))
    rng, met = np.random.default_rng(9), {}
    for path in sorted(tmp_path.glob("MET_*.nc")):
        with netCDF4.Dataset(path, "a") as dataset:
            for name in sorted({"HFX", "PBL", "USTAR", "UWINDC", "VWINDC"} & set(dataset.variables)):
                factors = [0, 0.2, 1, 2] if name == "HFX" else [0.1, 1, 2]
                dataset[name][:] = dataset[name][:] * rng.choice(factors, dataset[name][:, :1].shape)
            if (
                "TA" in dataset.variables
            ):  # in some hours the air is so unstable and the column so low that plumes reach the top
                dataset["TA"][10:15] = dataset["TA"][10:15] - 0.008 * dataset["ZH"][10:15]
                for name in ("ZH", "ZF"):
                    dataset[name][10:15] = dataset[name][10:15] * 0.3
                sigma = dataset.VGLVLS.tolist()
        met |= {name: values.astype(float) for name, values in variables(path).items()}
    load(tmp_path, tmp_path, day, SMOKE, **with_stacks(tmp_path)).run()

    sources = [source for source, _ in plain_loop.source_rates(case, times) if "x" in source]
    expected = np.zeros((25, len(sigma) - 1, len(sources)))
    for row, source in enumerate(sources):
        for step in range(25 if source["x"] >= 0 else 0):
            stack = plain_loop.stack_of(case, source)
            expected[step, :, row] = plain_loop.layer_fractions(met, sigma, step, source["x"], source["y"], stack)
    assert expected.any(axis=(0, 2)).all()
    np.testing.assert_allclose(variables(tmp_path / "play.nc")["LFRAC"][..., 0], expected, atol=1e-4)
