"""Reading gridded emission files back, ours or anybody's: I/O API, CAMx netCDF, WRF-Chem and CF."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from smokepy.core.errors import InputError, suggestion
from smokepy.core.grid import Grid
from smokepy.core.types import FloatArray, TimeArray
from smokepy.io.gridfiles import axis_values, cf_axes, grid_of
from smokepy.io.netcdf import cf_times, filled, ioapi_times, open_netcdf

# Each unit in a file, with ours, the factor to it, and whether it is per square metre.
_UNITS = {
    **dict.fromkeys(["moles/s", "mole/s", "mol/s", "mols/s", "mol s-1"], ("mol", 1.0, False)),
    **dict.fromkeys(["moles/hr", "mole/hr", "mol/hr", "mol hr-1"], ("mol", 1 / 3600, False)),
    **dict.fromkeys(["g/s", "g s-1"], ("g", 1.0, False)),
    **dict.fromkeys(["g/hr", "g hr-1"], ("g", 1 / 3600, False)),
    **dict.fromkeys(["kg/s", "kg s-1"], ("g", 1e3, False)),
    **dict.fromkeys(["#/s", "1/s", "s-1"], ("particles", 1.0, False)),
    "m-2 s-1": ("particles", 1.0, True),
    "mol m-2 s-1": ("mol", 1.0, True),
    **dict.fromkeys(["kg m-2 s-1", "kg/m2/s"], ("g", 1e3, True)),
    **dict.fromkeys(["mol km^-2 hr^-1", "mol km-2 hr-1"], ("mol", 1e-6 / 3600, True)),
    **dict.fromkeys(["ug m^-2 s^-1", "ug m-2 s-1", "ug/m3 m/s"], ("g", 1e-6, True)),
}
_ALL = slice(None)


@dataclass(frozen=True)
class EmissionFile:
    path: Path
    grid: Grid
    times: TimeArray  # the start of each hour, without the closing record of a CMAQ file
    layers: int
    layer_tops_m: tuple[float, ...] | None  # None where the file has only a model's sigma levels
    units: Mapping[str, str]  # "mol", "g" or "particles", by species
    groups: Mapping[str, Sequence[str]]  # the labels along each axis of `by`
    closing: np.datetime64 | None = None  # the hour of the record after `times`
    sigma_levels: tuple[float, ...] | None = None
    unknown_units: Mapping[str, str] = field(default_factory=dict)  # of the fields that cannot be read, by name
    backwards: tuple[bool, bool] = (False, False)  # whether the rows and the columns are stored in reverse

    @classmethod
    def open(cls, path: Path) -> "EmissionFile":
        with open_netcdf(path) as dataset:
            return cls.of(dataset, path)

    @classmethod
    def of(cls, dataset: Any, path: Path) -> "EmissionFile":
        fields = {name: each for name, each in dataset.variables.items() if _is_field(each)}
        species = {name: each for name, each in fields.items() if _unit(each) in _UNITS}
        unknown = {name: _unit(each) for name, each in fields.items() if name not in species}
        if not species or not {"TFLAG", "Times", "time"} & set(dataset.variables) or holds_stacks(dataset):
            units = f' (its fields are in "{next(iter(unknown.values()))}")' if unknown and not species else ""
            raise InputError(f"holds no hourly gridded emissions{units}.", "Give a `cf` or `cmaq` file.", path)
        first = max(species.values(), key=lambda each: each.ndim)
        times, closing = record_hours(dataset, path)
        tops = dataset["layer_top"][:] if "layer_top" in dataset.variables else None
        levels = np.ravel(getattr(dataset, "VGLVLS", ()))
        if getattr(dataset, "VGTYP", None) == 6 and levels.any():
            tops = levels[1:]
        return cls(
            path,
            grid_of(dataset, path),
            times,
            first.shape[-3] if first.ndim > 3 else 1,
            None if tops is None else tuple(tops.tolist()),
            {name: _UNITS[_unit(variable)][0] for name, variable in species.items()},
            {axis: _labels(dataset[axis]) for axis in first.dimensions[:-4]},
            closing,
            tuple(levels.tolist()) if tops is None and levels.any() else None,
            unknown,
            _backwards(dataset, first, path),
        )

    def rates(
        self, species: str, hours: slice = _ALL, layers: slice = _ALL, window: tuple[slice, slice] = (_ALL, _ALL)
    ) -> FloatArray:
        """mol/s, g/s or particles/s per cell, as (*groups, hour, layer, y, x). ``window`` is rows and columns."""
        if species not in self.units:
            raise InputError(f'has no species "{species}".', suggestion(species, self.units), self.path)
        with open_netcdf(self.path) as dataset:
            return self.read(dataset, species, slice(*hours.indices(len(self.times))), layers, window)

    def read(
        self,
        dataset: Any,
        species: str,
        records: slice,
        layers: slice = _ALL,
        window: tuple[slice, slice] = (_ALL, _ALL),
    ) -> FloatArray:
        """Like `rates`, from the open file, and with the closing record within reach."""
        variable = dataset[species]
        _, factor, per_area = _UNITS[_unit(variable)]
        stored = (_ALL, _ALL) if any(self.backwards) else window
        if variable.ndim > 3:
            values = filled(variable[..., records, layers, *stored])
        else:  # a surface field, perhaps beside others with layers
            values = np.pad(filled(variable[records, *stored])[:, None], [(0, 0), (0, self.layers - 1), (0, 0), (0, 0)])
            values = values[:, layers]
        if any(self.backwards):
            values = np.flip(values, tuple(axis for axis in (-2, -1) if self.backwards[axis]))[..., *window]
        if per_area or factor != 1:
            values *= factor * self.grid.cell_areas_m2[window] if per_area else factor
        return values


def holds_stacks(dataset: Any) -> bool:
    """Whether the rows of an I/O API file, or the columns of CAMx's, are stacks and not cells."""
    if {"LFRAC", "STKHT", "stkheight"} & set(dataset.variables):
        return True
    return bool(getattr(dataset, "NCOLS", 0) == 1 and getattr(dataset, "VGTYP", 0) < 0)


def record_hours(dataset: Any, path: Path) -> tuple[TimeArray, np.datetime64 | None]:
    """The hour of each record; and apart from them that of an I/O API file's last, which closes the period."""
    if "TFLAG" in dataset.variables:
        times = ioapi_times(dataset["TFLAG"][:, 0]).astype("M8[h]")
        closes = len(times) > 1 and len(times) != 24 and "ETFLAG" not in dataset.variables
        return (times[:-1], times[-1]) if closes else (times, None)
    if "Times" in dataset.variables:
        try:
            stamps = np.array([stamp.replace("_", "T") for stamp in _labels(dataset["Times"])], dtype="M8[s]")
        except ValueError as error:
            raise InputError(f"the times cannot be read ({error}).", "Write the file again.", path) from None
        return stamps.astype("M8[h]"), None
    return cf_times(dataset["time"], path).astype("M8[h]"), None


def rate_unit(variable: Any) -> tuple[str, float] | None:
    """Our unit and the factor to it, for a rate that is not per area."""
    unit, factor, per_area = _UNITS.get(_unit(variable), ("", 1.0, True))
    return None if per_area else (unit, factor)


def _is_field(variable: Any) -> bool:
    if variable.ndim == 3:
        return variable.dimensions[0].lower() == "time" and variable.name not in ("XLAT", "XLONG")
    return bool(variable.ndim > 3)


def _backwards(dataset: Any, variable: Any, path: Path) -> tuple[bool, bool]:
    axes = None if {"GDTYP", "MAP_PROJ"} & set(dataset.ncattrs()) else cf_axes(dataset)
    if axes is None:
        return False, False
    across, up = (np.diff(axis_values(axis)) for axis in axes)
    unordered = any((steps < 0).any() and (steps > 0).any() for steps in (across, up))
    if unordered or variable.dimensions[-1] != axes[0].dimensions[0]:
        raise InputError("its cells are not in rows and columns.", "Sort them, and store them as (y, x).", path)
    return bool((up < 0).any()), bool((across < 0).any())


def _unit(variable: Any) -> str:
    return str(getattr(variable, "units", "")).strip().lower()


def _labels(variable: Any) -> list[str]:
    values = variable[:]
    return [str(label) for label in (netCDF4.chartostring(values) if values.dtype == "S1" else values)]
