"""Where the values of a field lie: its axes, its CRS and the edges of its cells."""

import json
import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import pyproj

from smokepy.core.arrays import FloatArray
from smokepy.core.errors import note, short_path
from smokepy.core.grid import Grid, Mesh
from smokepy.core.projections import LONLAT, parse_crs, standard_crs, transform
from smokepy.core.units import unit_factor
from smokepy.io.fields.model_headers import IOAPI_PLANE, WRF_PLANE, model_grid
from smokepy.io.fields.values import numbers_of
from smokepy.io.netcdf import text_of

_EVEN = 0.01  # of a cell: what rounding leaves in the coordinates of a regular grid
# By name, standard name or unit; for x and for y.
_GEOGRAPHIC = (r"lon|long|longitude|degrees?_?e(ast)?", r"lat|latitude|degrees?_?n(orth)?")
_PROJECTED = (
    r"x|rlon|eastings?|projection_x_coordinate|grid_longitude",
    r"y|rlat|northings?|projection_y_coordinate|grid_latitude",
)
_FARTHEST_FROM_ORIGIN_M = 2e7


@dataclass(frozen=True)
class PlaceKeys:
    """What the user states where a file does not."""

    crs: str | None = None
    axes: tuple[str | None, str | None] = (None, None)  # the names of x and y
    cell_size: tuple[float, float] | tuple[None, None] = (None, None)
    are_corners: bool = False  # the coordinates are of the lower-left corners
    may_be_lonlat: bool = False  # bare x and y are, if they fit on the Earth


@dataclass(frozen=True, eq=False)
class Place:
    """A mesh has an x for each column and a y for each row, as stored. Other fields have both for each site."""

    dimensions: tuple[str, ...]  # of a mesh: y and x
    crs: str
    x: FloatArray
    y: FloatArray
    is_mesh: bool = True
    bounds: tuple[FloatArray | None, FloatArray | None] = (None, None)
    keys: PlaceKeys = PlaceKeys()
    header: Grid | None = None
    file: str = "a file"

    @property
    def backwards(self) -> tuple[bool, bool]:
        """Whether the rows run southward, and the columns westward."""
        return bool(self.y[0] > self.y[-1]), bool(self.x[0] > self.x[-1])

    @cached_property
    def edges(self) -> tuple[FloatArray, FloatArray]:
        """Of the columns and of the rows, ascending."""
        if self.header:
            return self.header.x_edges, self.header.y_edges
        if not self.is_mesh:
            raise ValueError("its cells are not in rows and columns of any known projection; set `crs`, or regrid it")
        x, y = (_edges(*axis, self) for axis in zip((self.x, self.y), self.bounds, self.keys.cell_size, strict=True))
        return x, y

    @property
    def mesh(self) -> Mesh:
        return Mesh.of(self.crs, *self.edges)

    @property
    def is_even(self) -> bool:
        return all(np.ptp(np.diff(edges)) < 1e-4 * np.diff(edges).min() for edges in self.edges)

    @property
    def grid(self) -> Grid:
        if not self.is_even:
            raise ValueError("its axes are not evenly spaced; regrid it to a regular grid")
        (x0, dx), (y0, dy) = ((float(f"{each:.12g}") for each in (e[0], np.diff(e).mean())) for e in self.edges)
        return self.header or Grid(self.crs, x0, y0, dx, dy, len(self.x), len(self.y))


def place_of(dataset: Any, variable: Any, keys: PlaceKeys, path: Path) -> Place:
    """``variable`` is None for the place of a whole file."""
    for mark, plane in (("GDTYP", IOAPI_PLANE), ("MAP_PROJ", WRF_PLANE)):
        if mark in dataset.attrs and not {"lon", "longitude"} & set(dataset.sizes):  # else it was regridded since
            grid, plane = model_grid(dataset, path), plane if plane[0] in dataset.sizes else variable.dims[-2:]
            return Place(plane, grid.crs, grid.x, grid.y, header=grid)
    along = {
        name: each
        for name, each in dataset.variables.items()
        if each.dtype.kind in "fiu" and (variable is None or each.size == 1 or {*each.dims} <= {*variable.dims})
    }
    named, only = _grid_mappings(dataset, variable)
    axes = {name: each for name, each in along.items() if each.ndim == 1}
    lon, lat = (_find(along, words) for words in _GEOGRAPHIC)
    x, y = (
        axes.get(own) if own else _find(axes, words, letter)
        for own, words, letter in zip(keys.axes, _PROJECTED, "XY", strict=True)
    )
    x, y = (
        geographic if each is None and not own else each
        for each, geographic, own in zip((x, y), (lon, lat), keys.axes, strict=True)
    )
    lon_and_lat = lon is not None and lat is not None
    if _are_axes(x, y, variable):
        is_lonlat = x is lon and y is lat
        says_so = text_of(x, "standard_name") == "longitude"
        if is_lonlat and named is not None and (says_so or not parse_crs(_crs(named)).is_geographic):
            named = None  # left over from the grid that the field was interpolated from
        mapping = named if named is not None or is_lonlat or keys.crs else only
        if keys.crs or mapping is not None or is_lonlat:
            return _on_axes(dataset, x, y, keys.crs or (LONLAT if mapping is None else _crs(mapping, x, y)), keys)
    if _are_axes(lon, lat, variable):
        return _on_axes(dataset, lon, lat, keys.crs or LONLAT, keys)
    if lon_and_lat and {*lon.dims} == {*lat.dims}:
        return _on_sites(lon, lat.transpose(*lon.dims), keys.crs or (None if named is None else _crs(named)), keys)
    if not _are_axes(x, y, variable):
        raise ValueError("it has no x and y axes, and no longitude and latitude; add them, with their CF units")
    fits_on_earth = np.abs(numbers_of(x)).max() <= 361 and np.abs(numbers_of(y)).max() <= 91
    if keys.may_be_lonlat and fits_on_earth and not _metres(x):
        note(f"The x and y of {short_path(path)} are taken for longitude and latitude; `crs` overrides it.")
        return _on_axes(dataset, x, y, LONLAT, keys)
    raise ValueError("it names no coordinate reference system (no grid_mapping); set `crs`, such as EPSG:4326")


def _find(variables: Mapping[str, Any], words: str, letter: str = "") -> Any:
    """By name before attributes, which staggered axes share; and an axis before a 2-D coordinate."""
    ranks = {}
    for name, each in variables.items():
        texts = [name, text_of(each, "standard_name"), text_of(each, "units")]
        is_rotated = any(re.fullmatch("r(lon|lat)|grid_l.*", text) for text in texts) and not letter
        hits = [bool(re.fullmatch(words, text, re.IGNORECASE)) for text in texts]
        if any(hits := [*hits, bool(letter) and text_of(each, "axis") == letter]) and not is_rotated and each.ndim < 3:
            ranks[name] = (each.ndim == 1, *hits)
    return variables[max(ranks, key=ranks.__getitem__)] if ranks else None


def _are_axes(x: Any, y: Any, variable: Any) -> bool:
    is_pair = x is not None and y is not None and x.ndim == y.ndim == 1 and x.dims != y.dims
    return is_pair and (variable is None or {*x.dims, *y.dims} <= {*variable.dims})


def _grid_mappings(dataset: Any, variable: Any) -> tuple[Any, Any]:
    """The one that the variable names (CF 5.6), and the file's only one, for axes that are nothing without it."""
    found = {
        name: each
        for name, each in dataset.variables.items()
        if {"grid_mapping_name", "crs_wkt", "spatial_ref"} & {*each.attrs}
    }
    holders = dataset.variables.values() if variable is None else [variable]
    names = [re.split(r"[:\s]", text_of(each, "grid_mapping"))[0] for each in holders]
    only = next(iter(found.values())) if len(found) == 1 else None
    return next((found[name] for name in names if name in found), None), only


def _metres(axis: Any) -> float | None:
    return None if axis is None else unit_factor(text_of(axis, "units"), {"m": 1})


def _crs(mapping: Any, *axes: Any) -> str:
    """CF gives a false origin in the unit of the axes. One that would put the field off the Earth is in metres."""
    attributes = {name: np.asarray(value).tolist() for name, value in mapping.attrs.items()}
    if axes and (metres := _metres(axes[0]) or 1) != 1:
        origin = {name: float(attributes.get(name, 0)) * metres for name in ("false_easting", "false_northing")}
        apart = [numbers_of(axis).mean() * metres - at for axis, at in zip(axes, origin.values(), strict=True)]
        attributes |= origin if np.hypot(*apart) < _FARTHEST_FROM_ORIGIN_M else {}
    return _crs_of_attributes(json.dumps(attributes, default=str))


@lru_cache(maxsize=16)  # PROJ takes long over each, and a year may have thousands of files
def _crs_of_attributes(attributes_json: str) -> str:
    try:
        return standard_crs(pyproj.CRS.from_cf(json.loads(attributes_json)).to_wkt())
    except (KeyError, pyproj.exceptions.CRSError) as error:
        raise ValueError(f"the grid_mapping is incomplete or unknown ({error}); set `crs`") from None


def _on_axes(dataset: Any, x: Any, y: Any, crs: str, keys: PlaceKeys) -> Place:
    """In the unit of the CRS, without a jump at 360° or the noise of single precision."""
    system, centres, bounds = parse_crs(crs), [], []
    for axis in (x, y):
        unit, stored, scale = text_of(axis, "units"), numbers_of(axis), 1.0
        values = stored.astype(np.float32).astype(str).astype(float) if axis.dtype == np.float32 else stored
        if system.is_geographic:
            values = np.unwrap(values, period=360)
        elif unit not in ("", "1") and not unit.startswith("degree"):
            if (metres := _metres(axis)) is None:
                raise ValueError(f'the unit "{unit}" of an axis is not a length; give it as "m" or "km"')
            scale = metres / system.axis_info[0].unit_conversion_factor
        centres.append(values * scale)
        stated = dataset.variables.get(text_of(axis, "bounds"))
        if stated is not None and stated.size == 2 * axis.size:
            stated = np.sort(numbers_of(stated.transpose(*axis.dims, ...)).reshape(-1, 2) - stored[:, None], axis=1)
        bounds.append((values[:, None] + stated) * scale if isinstance(stated, np.ndarray) else None)
    return Place((*y.dims, *x.dims), standard_crs(crs), centres[0], centres[1], True, (bounds[0], bounds[1]), keys)


def _on_sites(lon: Any, lat: Any, crs: str | None, keys: PlaceKeys) -> Place:
    """2-D longitudes and latitudes make a mesh if they fall into rows and columns, as they are or in the CRS."""
    degrees = numbers_of(lon), numbers_of(lat)
    for system in dict.fromkeys([crs or LONLAT, LONLAT]) if lon.ndim == 2 and min(lon.shape) > 1 else ():
        projected = np.stack(transform(LONLAT, system, *degrees))
        for (x, y), dimensions in ((projected, lon.dims), (projected.transpose(0, 2, 1), lon.dims[::-1])):
            x = np.unwrap(np.unwrap(x, period=360), period=360, axis=0) if parse_crs(system).is_geographic else x
            if all(np.ptp(each, axis=0).max() < _EVEN * np.abs(np.diff(each[0])).min() for each in (x, y.T)):
                return Place(dimensions, standard_crs(system), np.median(x, axis=0), np.median(y, axis=1), keys=keys)
    return Place(lon.dims, LONLAT, degrees[0].ravel(), degrees[1].ravel(), is_mesh=False)


def _edges(centres: FloatArray, bounds: FloatArray | None, size: float | None, place: Place) -> FloatArray:
    """Bounds count where they hold the centres and leave no gaps. Even cells get exactly even edges."""
    order = slice(None, None, -1 if centres[0] > centres[-1] else 1)
    centres, stated = centres[order], None
    if not (np.diff(centres) > 0).all():
        raise ValueError("its coordinates repeat or are not in order; sort the file along x and y")
    if bounds is not None:
        lower, upper = bounds[order].T
        slack = _EVEN * (upper - lower).min()
        gaps, misses = np.abs(lower[1:] - upper[:-1]), np.abs(centres.clip(lower, upper) - centres)
        if slack > 0 and (gaps <= slack).all() and (misses <= slack).all():
            stated, size = np.append(lower, upper[-1]), float(upper[0] - lower[0])
        else:
            note(f"The cell bounds in {place.file} leave gaps or miss the centres; the cells follow the centres.")
    if len(centres) == 1 and size is None:
        raise ValueError("an axis has one value, so the size of its cells is unknown; set `cell_size`")
    step = float(f"{np.ptp(centres) / (len(centres) - 1) if len(centres) > 1 else size:.12g}")
    steps, are_corners = step * np.arange(len(centres) + 1), place.keys.are_corners and stated is None
    even: FloatArray = np.round(centres[0] - (0 if are_corners else step / 2) + steps, 10)
    if stated is not None:
        return even if np.abs(even - stated).max() <= slack else stated
    if np.abs(centres - centres[0] - steps[:-1]).max() <= _EVEN * step:
        return even
    if are_corners:
        return np.append(centres, 2 * centres[-1] - centres[-2])
    middles = (centres[1:] + centres[:-1]) / 2
    return np.concatenate([[2 * centres[0] - middles[0]], middles, [2 * centres[-1] - middles[-1]]])
