"""Invented weather in the layout of MCIP's files: a clear summer day with a stable night."""

from collections.abc import Mapping
from pathlib import Path

import netCDF4
import numpy as np

from smokepy.core.arrays import FloatArray, TimeArray
from smokepy.core.atmosphere import GAS_CONSTANT, GRAVITY
from smokepy.core.grid import Grid
from smokepy.io.netcdf import ioapi_flags

_SIGMA = np.array([1, 0.9975, 0.995, 0.99, 0.98, 0.97, 0.955, 0.94, 0.92, 0.89, 0.85, 0.8, 0.7], dtype=np.float32)
_TOP_PA = 5000.0


def write_mcip(folder: Path, grid: Grid, hours: TimeArray) -> None:
    """MET_CRO_2D.nc, MET_CRO_3D.nc and MET_DOT_3D.nc. Arrays are (hour, layer, row, column)."""
    east, north = np.meshgrid(np.linspace(0, 1, grid.nx), np.linspace(0, 1, grid.ny))
    solar_hour = hours.astype(int)[:, None, None, None] % 24 + grid.centres[0].reshape(grid.ny, grid.nx) / 15
    sun = np.cos((solar_hour - 13) * np.pi / 12)
    daylight = np.maximum(sun, 0)
    pressure = 101_000 - 2000 * north + 0 * sun
    temperature = 291 + 6 * sun + 3 * east - 4 * north
    mixing_height = 120 + (1000 + 500 * east) * daylight
    interfaces = _TOP_PA + _SIGMA[:, None, None] * (pressure - _TOP_PA)
    heights = GAS_CONSTANT * 285 / GRAVITY * np.log(pressure / interfaces)
    middle, layer_pressure = ((values[:, 1:] + values[:, :-1]) / 2 for values in (heights, interfaces))
    lapse_below = np.where(sun > 0, -0.0102, -0.02 * sun - 0.006)
    air = temperature + lapse_below * np.minimum(middle, mixing_height) - 0.005 * np.maximum(middle - mixing_height, 0)
    surface = {
        "PRSFC": ("Pa", pressure),
        "USTAR": ("m s-1", 0.15 + 0.3 * daylight + 0.05 * east),
        "PBL": ("m", mixing_height),
        "HFX": ("W m-2", 220 * daylight - 20),
        "TEMP2": ("K", temperature),
    }
    layered = {
        "TA": ("K", air),
        "QV": ("kg kg-1", 0.008 * np.exp(-middle / 2500)),
        "DENS": ("kg m-3", layer_pressure / (GAS_CONSTANT * air)),
        "PRES": ("Pa", layer_pressure),
        "ZH": ("m", middle),
        "ZF": ("m", heights[:, 1:]),
    }
    speed = np.pad((2 + daylight + 2 * north) * (middle / 10) ** 0.2, [(0, 0), (0, 0), (0, 1), (0, 1)], mode="edge")
    _write(folder / "MET_CRO_2D.nc", grid, hours, surface)
    _write(folder / "MET_CRO_3D.nc", grid, hours, layered)
    _write(folder / "MET_DOT_3D.nc", grid, hours, {"UWINDC": ("m s-1", 0.8 * speed), "VWINDC": ("m s-1", 0.6 * speed)})


def _write(path: Path, grid: Grid, hours: TimeArray, variables: Mapping[str, tuple[str, FloatArray]]) -> None:
    _, layers, rows, columns = next(iter(variables.values()))[1].shape
    projection, x0, y0 = grid.as_ioapi()
    shift, flags = (columns - grid.nx) / 2, ioapi_flags(hours)  # the dot points start half a cell earlier
    integers = {
        "FTYPE": 1, "SDATE": flags[0, 0], "STIME": flags[0, 1], "TSTEP": 10000, "NTHIK": 1, "NCOLS": columns,
        "NROWS": rows, "NLAYS": layers, "NVARS": len(variables), "GDTYP": projection.gdtyp, "VGTYP": 7,
    }  # fmt: skip
    others = {
        "P_ALP": projection.alpha, "P_BET": projection.beta, "P_GAM": projection.gamma,
        "XCENT": projection.xcent, "YCENT": projection.ycent,
        "XORIG": x0 - shift * grid.dx, "YORIG": y0 - shift * grid.dy, "XCELL": grid.dx, "YCELL": grid.dy,
        "VGTOP": np.float32(_TOP_PA), "VGLVLS": _SIGMA[: layers + 1], "GDNAM": grid.name.ljust(16),
        "VAR-LIST": "".join(name.ljust(16) for name in variables), "FILEDESC": "Invented weather",
    }  # fmt: skip
    sizes = {"TSTEP": None, "DATE-TIME": 2, "LAY": layers, "VAR": len(variables), "ROW": rows, "COL": columns}
    with netCDF4.Dataset(path, "w", format="NETCDF3_64BIT_OFFSET") as dataset:
        dataset.setncatts({name: np.int32(value) for name, value in integers.items()} | others)
        for name, size in sizes.items():
            dataset.createDimension(name, size)
        dataset.createVariable("TFLAG", "i4", ("TSTEP", "VAR", "DATE-TIME"))
        for name, (unit, _) in variables.items():
            dataset.createVariable(name, "f4", ("TSTEP", "LAY", "ROW", "COL")).units = unit.ljust(16)
        dataset["TFLAG"][:] = np.repeat(flags[:, None], len(variables), axis=1)
        for name, (_, values) in variables.items():
            dataset[name][:] = values
