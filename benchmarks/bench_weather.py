"""Reading a day of MCIP's 3-D fields for plume rise."""

import time
from pathlib import Path

import netCDF4
import numpy as np

from benchmarks.measuring import Figure, median_of
from smokepy.config.weather import WeatherSpec
from smokepy.io.fields.field import read_grid_like
from smokepy.io.netcdf import ioapi_flags
from smokepy.weather.catalogue import Catalogue
from smokepy.weather.columns import columns

SIDE, LAYERS = 200, 20
HOURS = np.datetime64("2018-07-01T00") + np.arange(25)
TARGETS_S = {12_000: 0.3, SIDE * SIDE: 0.4}


def _write(path: Path, layers: int, values: dict[str, float | np.ndarray], dot: bool = False) -> None:
    side, origin = SIDE + dot, -0.05 * dot
    with netCDF4.Dataset(path, "w", format="NETCDF3_64BIT_OFFSET") as file:
        file.set_fill_off()
        file.setncatts(dict.fromkeys(["P_ALP", "P_BET", "P_GAM", "XCENT", "YCENT"], 0.0))
        file.setncatts({"GDTYP": 1, "NCOLS": side, "NROWS": side, "XORIG": origin, "YORIG": origin, "TSTEP": 10000})
        file.setncatts({"XCELL": 0.1, "YCELL": 0.1, "VGTYP": 7, "VGTOP": 5e3, "VGLVLS": np.linspace(1, 0, layers + 1)})
        for name, size in {"TSTEP": None, "VAR": 1, "DATE-TIME": 2, "LAY": layers, "ROW": side, "COL": side}.items():
            file.createDimension(name, size)
        for name in values:
            file.createVariable(name, "f4", ("TSTEP", "LAY", "ROW", "COL"))
        file.createVariable("TFLAG", "i4", ("TSTEP", "VAR", "DATE-TIME"))[:] = ioapi_flags(HOURS)[:, None]
        for name, value in values.items():
            file[name][:] = np.broadcast_to(np.float32(value), file[name].shape)


def _read_day(folder: Path, count: int) -> float:
    grid = read_grid_like(folder / "METCRO2D")
    weather = Catalogue([WeatherSpec(path=folder / "MET*")], grid).weather("plume", 2018)
    cells = np.sort(np.random.default_rng(0).choice(grid.size, count, replace=False))
    columns(weather, HOURS[:1], cells)  # loads the compiled code
    start = time.process_time()
    for first in range(0, len(HOURS), 4):
        air = columns(weather, HOURS[first : first + 4], cells)
    seconds = time.process_time() - start
    assert (air.wind_m_s == 5).all()
    assert (air.temperature_k == 200 + cells % SIDE / 2).all()
    return seconds


def measure(folder: Path) -> list[Figure]:
    tops = 100.0 * np.arange(1, LAYERS + 1)[:, None, None]
    layered = {"TA": 200 + np.arange(SIDE) / 2, "QV": 0.01, "DENS": 1.2, "ZF": tops, "ZH": tops - 50}
    _write(folder / "METCRO2D", 1, {"TEMP2": 290, "PRSFC": 1e5, "HFX": 50, "USTAR": 0.3, "PBL": 700})
    _write(folder / "METCRO3D", LAYERS, layered)
    _write(folder / "METDOT3D", LAYERS, {"UWINDC": 3, "VWINDC": 4}, dot=True)
    figures = []
    for count, target in TARGETS_S.items():
        seconds, _ = median_of(_read_day, folder, count)
        work = f"Read a day of MCIP weather (200 x 200 x 20) in {count:,} cells"
        figures.append(Figure(work, f"{seconds:.2f} s of CPU", f"{target} s", seconds <= target))
    return figures
