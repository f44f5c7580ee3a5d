"""What files in WRF's layout share: its times, and the global attributes of a domain."""

import numpy as np

from smokepy.core.arrays import AnyArray, FloatArray, TimeArray
from smokepy.core.grid import Grid
from smokepy.core.projections import LAMBERT, LATLON, MERCATOR, MODEL_EARTH_RADIUS_M, POLAR, band_areas_m2
from smokepy.outputs.ioapi import check_grid
from smokepy.outputs.schema import Attributes

DATE_LENGTH = 19
LAND_USE = ("MMINLU", "ISWATER", "ISLAKE", "ISICE", "ISURBAN", "ISOILWATER")
_MAP_PROJ = {LAMBERT: 1, POLAR: 2, MERCATOR: 3, LATLON: 6}


def date_text(time: np.datetime64) -> str:
    return str(time.astype("M8[s]")).replace("T", "_")


def date_characters(times: TimeArray) -> AnyArray:
    return np.array([date_text(time) for time in times], dtype="S").view("S1").reshape(-1, DATE_LENGTH)


def cell_areas_m2(grid: Grid) -> FloatArray:
    """True areas on WRF's sphere: DX times DY over the map factors."""
    if not grid.is_lonlat:
        return grid.cell_areas_m2
    return band_areas_m2(grid.y_edges, grid.dx, MODEL_EARTH_RADIUS_M)[:, None]


def _staggered_sizes(grid: Grid) -> dict[str, int]:
    return {"WEST-EAST_GRID_DIMENSION": grid.nx + 1, "SOUTH-NORTH_GRID_DIMENSION": grid.ny + 1}


def is_cropped(grid: Grid) -> bool:
    """Whether the WRF file that gave the grid was cut out of a larger domain."""
    return any(grid.attributes.get(name, size) != size for name, size in _staggered_sizes(grid).items())


def domain_attributes(grid: Grid) -> Attributes:
    """Those of the WRF file that gave the grid, else those that follow from it. ValueError if WRF has no such grid."""
    copied = {name: _classic(value) for name, value in grid.attributes.items() if not isinstance(value, list)}
    return copied or _derived(grid)


def _classic(value: object) -> object:
    """As it is, but for the integer types that netCDF-3 lacks."""
    if isinstance(value, str):
        return value
    array = np.asarray(value)
    return array.astype(np.int32) if array.dtype.kind == "u" or array.dtype == np.int64 else value


def _derived(grid: Grid) -> Attributes:
    check_grid(grid)
    projection = grid.as_ioapi()[0]
    remedy = "take the grid from the model with `grid: {like: wrfinput_d01}`"
    if projection.gdtyp not in _MAP_PROJ:
        raise ValueError(f"WRF has only Lambert conformal, polar stereographic, Mercator and lat-lon grids; {remedy}")
    if not grid.in_degrees and grid.dx != grid.dy:
        raise ValueError(f"WRF's projected cells are square, and these are not; {remedy}")
    middle = (np.array(edges[[0, -1]].mean()) for edges in (grid.x_edges, grid.y_edges))
    lon, lat = map(float, grid.to_lonlat(*middle))
    lon = (lon + 180) % 360 - 180
    metres = MODEL_EARTH_RADIUS_M * np.pi / 180 if grid.in_degrees else 1
    first = projection.beta if projection.gdtyp == POLAR else projection.alpha
    integers = _staggered_sizes(grid) | {"MAP_PROJ": _MAP_PROJ[projection.gdtyp]}
    reals = {
        "DX": grid.dx * metres, "DY": grid.dy * metres, "CEN_LAT": lat, "CEN_LON": lon,
        "TRUELAT1": first, "TRUELAT2": projection.beta, "STAND_LON": projection.gamma, "POLE_LAT": 90, "POLE_LON": 0,
    }  # fmt: skip
    return {name: np.int32(value) for name, value in integers.items()} | {
        name: np.float32(value) for name, value in reals.items()
    }
