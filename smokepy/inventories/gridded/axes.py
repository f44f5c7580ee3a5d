"""The dimensions of a gridded netCDF file: its mesh, its records and its labels."""

import re
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from smokepy.config.inventories import InventorySpec
from smokepy.core.mesh import Mesh
from smokepy.core.types import FloatArray, TimeArray
from smokepy.inventories.gridded.records import RecordSpan, records_at, undated_records
from smokepy.io.gridfiles import axis_values, cf_axes, cf_crs, grid_of
from smokepy.io.netcdf import cf_times, filled, ioapi_times, text_of

_EVEN = 0.01  # of a cell: what rounding leaves in the coordinates of a regular grid
_ROLES = {
    "time": "time|times|t|date|months?|years?|tstep",
    "sector": "sectors?|category|categories|emis_cat|snap|gnfr",
    "pollutant": "pollutants?|species|substances?",
    "region": "country|countries|regions?",
    "level": "lev|levels?|lay|layers?|z|height|alt|altitude",
}


def edges_of(centres: FloatArray, size: float | None = None, *, are_corners: bool = False) -> FloatArray:
    """For ascending coordinates. Evenly spaced ones get exactly even edges, whatever their rounding."""
    if len(centres) == 1 and size is None:
        raise ValueError("an axis has one value, so the size of its cells is unknown; set `cell_size`")
    step = float(f"{np.ptp(centres) / (len(centres) - 1) if len(centres) > 1 else size:.12g}")
    steps = step * np.arange(len(centres) + 1)
    if np.abs(centres - centres[0] - steps[:-1]).max() <= _EVEN * step:
        return np.asarray(np.round(centres[0] - (0 if are_corners else step / 2) + steps, 10))
    if are_corners:
        return np.append(centres, 2 * centres[-1] - centres[-2])
    middles = (centres[1:] + centres[:-1]) / 2
    return np.concatenate([[2 * centres[0] - middles[0]], middles, [2 * centres[-1] - middles[-1]]])


def _axis_edges(dataset: Any, axis: Any, size: float | None, spec: InventorySpec) -> tuple[FloatArray, bool]:
    """Ascending edges, and whether the file runs the other way."""
    centres = axis_values(axis)
    descends = bool(centres[0] > centres[-1])
    order = slice(None, None, -1 if descends else 1)
    if (name := text_of(axis, "bounds")) in dataset.variables and dataset[name].shape == (len(centres), 2):
        offsets = (filled(dataset[name][:]) - filled(axis[:])[:, None]) * (
            1000 if text_of(axis, "units") == "km" else 1
        )
        stated = np.sort(centres[:, None] + offsets, axis=1)[order]
        bounds = np.append(stated[:, 0], stated[-1, 1])
        even = edges_of(centres[order], float(np.ptp(bounds)))
        return even if np.abs(even - bounds).max() <= _EVEN * np.diff(bounds).min() else bounds, descends
    return edges_of(centres[order], size, are_corners=spec.anchor == "corner"), descends


def mesh_of(dataset: Any, path: Path, spec: InventorySpec) -> tuple[Mesh, tuple[str, str], tuple[slice, slice]]:
    """The mesh, the names of its y and x dimensions, and the slices that make both ascend."""
    for marker, dimensions in (("GDTYP", ("ROW", "COL")), ("MAP_PROJ", ("south_north", "west_east"))):
        if marker in dataset.ncattrs():
            grid = grid_of(dataset, path)
            return Mesh.of_grid(grid), dimensions, (slice(None), slice(None))
    found = dict(zip("xy", cf_axes(dataset) or (), strict=False))
    found |= {role: dataset.variables.get(name) for role, name in spec.dimensions.items() if role in ("x", "y")}
    x, y = found.get("x"), found.get("y")
    if x is None or y is None or x.ndim != 1 or y.ndim != 1:
        raise ValueError(
            "the file has no one-dimensional x and y coordinates; name them with `dimensions: {x: ..., y: ...}`"
        )
    try:
        crs = spec.crs or cf_crs(dataset, x)
    except (ValueError, RuntimeError) as error:
        raise ValueError(f"{error}; set `crs`") from None
    width, height = spec.cell_size or (None, None)
    (x_edges, westward), (y_edges, southward) = (
        _axis_edges(dataset, x, width, spec),
        _axis_edges(dataset, y, height, spec),
    )
    flips = slice(None, None, -1 if southward else 1), slice(None, None, -1 if westward else 1)
    return Mesh.of(crs, x_edges, y_edges), (y.dimensions[0], x.dimensions[0]), flips


def role_of(dataset: Any, dimension: str, spec: InventorySpec) -> str | None:
    for role, name in spec.dimensions.items():
        if name == dimension:
            return role
    if dimension in dataset.variables and " since " in text_of(dataset[dimension], "units"):
        return "time"
    return next((role for role, names in _ROLES.items() if re.fullmatch(names, dimension, re.IGNORECASE)), None)


def texts_of(variable: Any) -> list[str]:
    """A variable of strings, of characters or of numbers, as trimmed text."""
    values = variable[:]
    if values.dtype.kind == "S" and values.ndim == 2:
        values = netCDF4.chartostring(np.ma.filled(values, b""))
    texts = [each.decode(errors="replace") if isinstance(each, bytes) else str(each) for each in values.tolist()]
    return [text.strip("\0 ").removesuffix(".0") for text in texts]


def labels_of(dataset: Any, dimension: str) -> list[str]:
    """From a variable of text along the dimension, else from the legend of its numbers, else the numbers."""
    own = dataset.variables.get(dimension)
    for variable in [*([] if own is None else [own]), *dataset.variables.values()]:
        is_text = variable.dtype is str or variable.dtype.kind == "S"
        if is_text and variable.dimensions[:1] == (dimension,) and variable.ndim <= 2:
            return texts_of(variable)
    if own is None:
        return [str(position) for position in range(len(dataset.dimensions[dimension]))]
    legend = dict(re.findall(r"(\d+)\s*:\s*([^;]*[^;\s])", text_of(own, "ids")))
    if {"flag_values", "flag_meanings"} <= set(own.ncattrs()):
        legend = dict(zip(map(str, np.atleast_1d(own.flag_values)), own.flag_meanings.split(), strict=False))
    return [legend.get(text, text) for text in texts_of(own)]


def _times(variable: Any, values: FloatArray, path: Path) -> TimeArray:
    """Of a time coordinate or its bounds, also where CF's "months since" and "years since" are meant as whole ones."""
    units, calendar = text_of(variable, "units"), text_of(variable, "calendar").lower() or "standard"
    if counted := re.match(r"(month|year)s? since (\d{4})(?:-(\d\d?))?", units):
        months = np.floor(values * (12 if counted[1] == "year" else 1) + 1e-6).astype(int) + int(counted[3] or 1) - 1
        return np.asarray((np.datetime64(f"{counted[2]}-01") + months).astype("M8[s]"))
    cf_times(variable, path)  # for its message where the units are wrong
    return np.array([day.isoformat() for day in netCDF4.num2date(values, units, calendar)], dtype="M8[s]")


def records_of(
    dataset: Any, dimension: str | None, path: Path, spec: InventorySpec, year: int, month: int | None
) -> tuple[list[RecordSpan], str]:
    """The records along a time dimension or without one, and their calendar. ``year`` and ``month`` fill in."""
    count = len(dataset.dimensions[dimension]) if dimension else 1
    if dimension == "TSTEP" and "TFLAG" in dataset.variables and dataset.TSTEP and dataset.SDATE > 0:
        starts = ioapi_times(np.asarray(dataset["TFLAG"][:, 0]))
        return records_at(starts, starts + np.timedelta64(int(dataset.TSTEP) // 10000, "h"), spec.time_step), "standard"
    variable = dataset.variables.get(dimension or "time")
    if variable is None or variable.size != count or variable.dtype is str or variable.dtype.kind == "S":
        return undated_records(count, year, month, spec.time_step), "standard"
    values = np.atleast_1d(filled(variable[...]))
    if " since " not in text_of(variable, "units"):
        if np.isin(values, np.arange(1750, 2201)).all():
            return [RecordSpan(int(each)) for each in values], "standard"
        if variable.name.lower().startswith("month") and np.isin(values, np.arange(1, 13)).all() and count < 12:
            return [RecordSpan(year, int(each)) for each in values], "standard"
        return undated_records(count, year, month, spec.time_step), "standard"
    starts, ends = _times(variable, values, path), None
    if (name := text_of(variable, "bounds")) in dataset.variables:
        starts, ends = (_times(variable, each, path) for each in filled(dataset[name][:]).reshape(-1, 2).T)
    step = spec.time_step or ("month" if month else None)
    return records_at(starts, ends, step), text_of(variable, "calendar").lower()
