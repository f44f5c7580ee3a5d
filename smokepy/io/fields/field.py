"""A variable of a gridded file: where and when it lies, which level is the ground, and a window of its values."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from smokepy.core.arrays import AnyArray, FloatArray, IntArray
from smokepy.core.errors import short_path
from smokepy.core.grid import Grid
from smokepy.core.units import unit_factor
from smokepy.io.fields.model_headers import MODEL_MARKS, model_grid, unreadable_grid
from smokepy.io.fields.opening import open_dataset
from smokepy.io.fields.place import Place, PlaceKeys, place_of
from smokepy.io.fields.time_axis import TimeAxis, time_axis_of
from smokepy.io.fields.values import Index, numbers_of, read_stored
from smokepy.io.netcdf import netcdf_names, open_netcdf, text_of

ALL = slice(None)
_AUXILIARY = re.compile(r"x?lon(g|gitude)?|x?lat(itude)?|.*_b(ou)?nds|E?TFLAG", re.IGNORECASE)
_FROM_THE_GROUND_UP = ("LAY", "bottom_top", "emissions_zdim", "layer", "z")


@dataclass(frozen=True, eq=False)
class Field:
    """It holds no open file, so it can be kept, and also reads the file's other variables that are laid out alike."""

    name: str
    unit: str
    place: Place
    time: TimeAxis | None  # None for a static field
    others: Mapping[str, int]  # the further dimensions, with their sizes
    upward: Mapping[str, IntArray]  # those of them that are vertical, with their positions from the ground up

    @property
    def time_dimension(self) -> str | None:
        return self.time.dimension if self.time else None

    def ground(self) -> dict[str | None, Index]:
        """The position of the lowest level along the further dimensions."""
        for name in (name for name, size in self.others.items() if size > 1 and name not in self.upward):
            raise ValueError(f"it also varies along {name}; select the lowest level, or one member")
        return {name: int(order[0]) for name, order in self.upward.items()}

    def stored(
        self, variable: Any, at: Mapping[str | None, Index], rows: slice = ALL, columns: slice = ALL
    ) -> AnyArray:
        """As `read_stored`, with y and x last. Rows and columns are counted, and given, from the south-west."""
        place = self.place
        if not place.is_mesh:
            return read_stored(variable, {**at, "": ALL, " ": ALL})
        window, steps = dict(at), [-1 if backwards else 1 for backwards in place.backwards]
        for name, wanted, axis, step in zip(place.dimensions, (rows, columns), (place.y, place.x), steps, strict=True):
            first, stop, _ = wanted.indices(len(axis))
            window[name] = slice(first, stop) if step > 0 else slice(len(axis) - stop, len(axis) - first)
        return read_stored(variable, window)[..., :: steps[0], :: steps[1]]

    def read(
        self, variable: Any, at: Mapping[str | None, Index], rows: slice = ALL, columns: slice = ALL
    ) -> FloatArray:
        """The same as numbers, with NaN where they are missing."""
        return numbers_of(variable, self.stored(variable, at, rows, columns))


def field_of(
    dataset: Any,
    name: str,
    path: Path,
    keys: PlaceKeys | None = None,
    *,
    timed: bool = True,
    known: dict[tuple[Any, ...], Field] | None = None,
) -> Field:
    """Of a variable of an xarray Dataset, decoded or not. ValueError("cause; remedy") if the file says too little.

    Without ``timed``, time is one of the further dimensions. ``known`` collects the layouts of one file.
    """
    variable, known = dataset.variables[name], {} if known is None else known
    unit = text_of(variable, "units") or text_of(variable, "unit")
    if (layout := (variable.dims, text_of(variable, "grid_mapping"), text_of(variable, "coordinates"))) in known:
        return replace(known[layout], name=name, unit=unit)
    place = replace(place_of(dataset, variable, keys or PlaceKeys(), path), file=short_path(path))
    if not {*place.dimensions} <= {*variable.dims} and (place.is_mesh or len(place.x) > 1):
        raise ValueError(
            f"it does not lie along {' and '.join(place.dimensions)}; choose a field at the cells' centres"
        )
    time = time_axis_of(dataset, variable) if timed else None
    others = {
        each: size for each, size in variable.sizes.items() if each not in (*place.dimensions, time and time.dimension)
    }
    upward = {each: order for each in others if (order := _from_the_ground(dataset, each)) is not None}
    return known.setdefault(layout, Field(name, unit, place, time, others, upward))


def pressures_pa(dataset: Any, dimension: str) -> FloatArray | None:
    axis = dataset.variables.get(dimension)
    factor = None if axis is None else unit_factor(text_of(axis, "units"), {"Pa": 1})
    return None if factor is None else numbers_of(axis) * factor


def _from_the_ground(dataset: Any, dimension: str) -> IntArray | None:
    axis = dataset.variables.get(dimension)
    if axis is None or axis.ndim != 1 or axis.dtype.kind not in "fiu":
        return np.arange(dataset.sizes[dimension]) if dimension in _FROM_THE_GROUND_UP else None
    direction = text_of(axis, "positive").lower()
    if direction == "down" or pressures_pa(dataset, dimension) is not None:
        return np.argsort(-numbers_of(axis))
    return np.argsort(numbers_of(axis)) if direction == "up" or unit_factor(text_of(axis, "units"), {"m": 1}) else None


def read_grid_like(path: Path) -> Grid:
    """The grid of an I/O API, WRF or CF file."""
    if MODEL_MARKS & netcdf_names(path):
        with open_netcdf(path) as header:
            return model_grid(header, path)
    with open_dataset(path) as dataset:
        try:
            return place_of(dataset, None, PlaceKeys(), path).grid
        except ValueError as error:
            raise unreadable_grid(error, path) from None


def gridded_variables(dataset: Any) -> list[str]:
    """Those with two dimensions or more, but for bounds, 2-D coordinates and labels."""
    named = {
        name
        for own, each in dataset.variables.items()
        for name in f"{text_of(each, 'bounds')} {text_of(each, 'coordinates')}".split()
        if name != own
    }
    return [
        name
        for name, each in dataset.variables.items()
        if each.ndim > 1 and each.dtype.kind in "fiub" and not (name in named or _AUXILIARY.fullmatch(name))
    ]
