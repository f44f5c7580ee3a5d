"""Grids from GRIDDESC files and from the headers of I/O API, WRF and CF files."""

import json
import re
from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import pyproj

from smokepy.core.errors import InputError, listing, suggestion
from smokepy.core.grid import Grid
from smokepy.core.projections import (
    LAMBERT,
    LONLAT,
    MERCATOR,
    MODEL_EARTH_RADIUS_M,
    POLAR,
    Projection,
    is_plain_lonlat,
    transform,
)
from smokepy.core.types import FloatArray
from smokepy.io.netcdf import filled, open_netcdf
from smokepy.io.text import read_text

_X_NAMES = ("x", "lon", "longitude", "rlon", "projection_x_coordinate", "grid_longitude")
_Y_NAMES = ("y", "lat", "latitude", "rlat", "projection_y_coordinate", "grid_latitude")


def read_griddesc(path: Path, name: str | None = None) -> Grid:
    """One grid of a GRIDDESC file. The name may be left out when the file holds a single grid."""
    projections, grids = _griddesc_sections(path)
    if name is None and len(grids) != 1:
        raise InputError(f"holds {len(grids)} grids.", f"Set grid.name to one of: {listing(grids, 30)}.", path)
    name = name or next(iter(grids))
    if name not in grids:
        raise InputError(f'has no grid "{name}".', suggestion(name, grids), path)
    line, (projection_name, *values) = grids[name]
    try:
        if projection_name not in projections:
            raise ValueError(f'its projection "{projection_name}" is not defined')
        gdtyp, *parameters = _fortran_numbers(projections[projection_name][1], 6)
        x0, y0, dx, dy, nx, ny = _fortran_numbers(values, 6)
        projection = Projection(int(gdtyp), *parameters)
        return Grid(projection.crs(), x0, y0, dx, dy, int(nx), int(ny), name, projection)
    except ValueError as error:
        raise InputError(
            f'grid "{name}": {error}.',
            "Write GDTYP P_ALP P_BET P_GAM XCENT YCENT, and for a grid 'PROJ' XORIG YORIG XCELL YCELL NCOLS NROWS.",
            path,
            f"line {line}",
        ) from None


def _griddesc_sections(path: Path) -> list[dict[str, tuple[int, list[str]]]]:
    sections: list[dict[str, tuple[int, list[str]]]] = [{}, {}]
    lines = [
        (number, [word.strip("'\"").strip() for word in words])
        for number, line in enumerate(read_text(path).splitlines()[1:], start=2)
        if (words := re.findall(r"""'[^']*'|"[^"]*"|[^\s,]+""", line.split("!")[0]))
    ]
    remaining = iter(lines)
    for section in sections:
        for number, (name, *_) in remaining:
            if not name:
                break
            section.setdefault(name, next(remaining, (number, [""])))
    return sections


def _fortran_numbers(words: list[str], count: int) -> list[float]:
    if len(words) < count:
        raise ValueError(f"{count} numbers are needed but there are {len(words)}")
    return [float(word.upper().replace("D", "E")) for word in words[:count]]


def read_grid_like(path: Path) -> Grid:
    with open_netcdf(path) as dataset:
        return grid_of(dataset, path)


def grid_of(dataset: Any, path: Path) -> Grid:
    """The grid of an open I/O API, WRF or CF file."""
    attributes = dataset.ncattrs()
    try:
        if "GDTYP" in attributes:
            return _ioapi_grid(dataset)
        return _wrf_grid(dataset) if "MAP_PROJ" in attributes else _cf_grid(dataset)
    except (ValueError, AttributeError, KeyError, pyproj.exceptions.CRSError) as error:
        raise InputError(
            f"its grid cannot be read: {error}.",
            "Use an I/O API, WRF or CF file on a regular grid, or give crs, origin, cell and shape.",
            path,
        ) from None


def _ioapi_grid(header: Any) -> Grid:
    parameters = (float(getattr(header, name)) for name in ("P_ALP", "P_BET", "P_GAM", "XCENT", "YCENT"))
    projection = Projection(int(header.GDTYP), *parameters)
    x0, y0, dx, dy = (float(getattr(header, name)) for name in ("XORIG", "YORIG", "XCELL", "YCELL"))
    name = str(getattr(header, "GDNAM", "")).strip() or "SMOKEPY"
    return Grid(projection.crs(), x0, y0, dx, dy, int(header.NCOLS), int(header.NROWS), name, projection)


def _wrf_grid(dataset: Any) -> Grid:
    attributes = {name: dataset.getncattr(name) for name in dataset.ncattrs()}
    nx, ny = len(dataset.dimensions["west_east"]), len(dataset.dimensions["south_north"])
    kind, dx, dy = int(dataset.MAP_PROJ), float(dataset.DX), float(dataset.DY)
    lon, lat = float(dataset.CEN_LON), float(dataset.CEN_LAT)
    true1, true2, meridian = float(dataset.TRUELAT1), float(dataset.TRUELAT2), float(dataset.STAND_LON)
    projections = {
        1: Projection(LAMBERT, min(true1, true2), max(true1, true2), meridian, meridian, lat),
        2: Projection(POLAR, float(np.sign(true1)), true1, meridian, meridian, lat),
        3: Projection(MERCATOR, true1, 0.0, lon, lon, 0.0),  # STAND_LON may be 1e20 here
    }
    if kind == 6 and float(attributes.get("POLE_LAT", 90)) == 90:
        crs, metres_per_degree = LONLAT, MODEL_EARTH_RADIUS_M * np.pi / 180
        dx, dy = round(dx / metres_per_degree, 7), round(dy / metres_per_degree, 7)
    elif kind in projections:
        crs = projections[kind].crs()
    else:
        raise ValueError(f"MAP_PROJ {kind}{' with a rotated pole' * (kind == 6)} is not supported")
    centre_x, centre_y = transform(LONLAT, crs, np.array(lon), np.array(lat))
    x0, y0 = float(centre_x) - nx * dx / 2, float(centre_y) - ny * dy / 2
    suffix = next((suffix for suffix in ("_M", "") if f"XLAT{suffix}" in dataset.variables), None)
    if suffix is not None:
        lons, lats = (filled(dataset[name + suffix][:]).reshape(-1, ny, nx)[0] for name in ("XLONG", "XLAT"))
        x, y = transform(LONLAT, crs, np.unwrap(lons, period=360), lats)
        corner_x, corner_y = x - dx * (np.arange(nx) + 0.5), y - dy * (np.arange(ny)[:, None] + 0.5)
        if np.ptp(corner_x) > dx / 2 or np.ptp(corner_y) > dy / 2:
            raise ValueError("XLAT and XLONG disagree with the projection in the header")
        if abs(corner_x.mean() - x0) > dx / 10 or abs(corner_y.mean() - y0) > dy / 10:
            x0, y0 = float(corner_x.mean()), float(corner_y.mean())  # a cropped file keeps the old centre
    name = f"WRF_D{int(attributes.get('GRID_ID', attributes.get('grid_id', 1))):02d}"
    return Grid(crs, x0, y0, dx, dy, nx, ny, name, projections.get(kind), attributes)


def cf_axes(dataset: Any, dimensions: Sequence[str] | None = None) -> tuple[Any, Any] | None:
    """The 1-D coordinate variables along x and y, if the file has them (along any of these ``dimensions``)."""
    candidates = [
        variable
        for variable in dataset.variables.values()
        if variable.ndim == 1 and (dimensions is None or variable.dimensions[0] in dimensions)
    ]
    candidates.sort(key=lambda variable: variable.name.lower() not in _X_NAMES + _Y_NAMES)  # staggered axes last

    def find(names: tuple[str, ...], axis: str, degrees: str) -> Any:
        for variable in candidates:
            words = (variable.name.lower(), getattr(variable, "standard_name", ""), getattr(variable, "units", ""))
            if getattr(variable, "axis", "") == axis or {*names, degrees} & set(words):
                return variable
        return None

    x, y = find(_X_NAMES, "X", "degrees_east"), find(_Y_NAMES, "Y", "degrees_north")
    return None if x is None or y is None or x.dimensions == y.dimensions else (x, y)


def cf_crs(dataset: Any, x_axis: Any) -> str:
    """The CRS of a CF file's axes."""
    for variable in dataset.variables.values():
        if {"grid_mapping_name", "crs_wkt"} & set(variable.ncattrs()):
            return _crs_of_mapping(json.dumps(variable.__dict__, default=lambda value: value.tolist()))
    if x_axis.name.lower() in ("lon", "longitude") or getattr(x_axis, "units", "").lower().startswith("degrees_e"):
        return LONLAT
    raise ValueError("the axes are not longitude and latitude, and there is no grid_mapping")


@lru_cache(maxsize=16)  # PROJ takes long over each, and a year may have thousands of files
def _crs_of_mapping(attributes_json: str) -> str:
    try:
        crs = pyproj.CRS.from_cf(json.loads(attributes_json)).to_wkt()
    except (KeyError, pyproj.exceptions.CRSError) as error:
        raise ValueError(f"the grid_mapping is incomplete or unknown ({error})") from None
    return LONLAT if is_plain_lonlat(crs) else crs


def axis_values(axis: Any) -> FloatArray:
    """Coordinates in metres or degrees, without a jump at 360° or the noise of single precision."""
    values = filled(axis[:])
    if axis.dtype == np.float32:
        values = values.astype(np.float32).astype(str).astype(float)
    unit = getattr(axis, "units", "").lower()
    if unit.startswith("degree") or axis.name.lower() in ("lon", "longitude"):
        return np.asarray(np.unwrap(values, period=360))
    return np.asarray(values * (1000 if unit == "km" else 1))


def _cf_grid(dataset: Any) -> Grid:
    axes = cf_axes(dataset)
    if axes is None:
        raise ValueError("it has no x and y axes")
    (x0, dx, nx), (y0, dy, ny) = (_regular_axis(dataset, axis) for axis in axes)
    return Grid(cf_crs(dataset, axes[0]), x0, y0, dx, dy, nx, ny)


def _regular_axis(dataset: Any, axis: Any) -> tuple[float, float, int]:
    values = np.sort(axis_values(axis))
    if values.size > 1:
        step = float(np.ptp(values) / (values.size - 1))
        if np.abs(values - values[0] - step * np.arange(values.size)).max() > 0.01 * step:
            raise ValueError(f"{axis.name} is not evenly spaced")
    else:
        step = float(np.ptp(dataset[axis.bounds][:]))
    return float(f"{values[0] - step / 2:.12g}"), float(f"{step:.12g}"), values.size
