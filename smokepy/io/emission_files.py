"""Reading gridded emission files back, ours or anybody's: I/O API, CAMx netCDF, WRF-Chem and CF."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from smokepy.core.arrays import FloatArray, TimeArray
from smokepy.core.errors import InputError, blaming, suggestion
from smokepy.core.grid import Grid
from smokepy.core.period import HOUR
from smokepy.core.units import unit_factor
from smokepy.io.fields.field import ALL, Field, field_of, gridded_variables
from smokepy.io.fields.opening import open_dataset
from smokepy.io.fields.time_axis import TimeAxis
from smokepy.io.fields.values import Index, numbers_of
from smokepy.io.netcdf import text_of, texts_of

# Each kind of unit in a file, with ours and the factor to it.
_RATES = {"mol": ("mol", 1), "kg": ("g", 1000), "1": ("particles", 1)}


@dataclass(frozen=True)
class EmissionFile:
    path: Path
    grid: Grid
    times: TimeArray  # the start of each hour, without the closing record of a CMAQ file
    layers: int
    layer_tops_m: tuple[float, ...] | None  # None where the file has only a model's sigma levels
    units: Mapping[str, str]  # "mol", "g" or "particles", by species
    groups: Mapping[str, Sequence[str]]  # the labels along each axis of `by`
    closing: np.datetime64 | None  # the hour of the record after `times`
    sigma_levels: tuple[float, ...] | None
    unknown_units: Mapping[str, str]  # of the fields that cannot be read, by name
    field: Field  # of the species with the most dimensions

    @classmethod
    def open(cls, path: Path) -> "EmissionFile":
        with open_dataset(path) as dataset:
            return cls.of(dataset, path)

    @classmethod
    def of(cls, dataset: Any, path: Path) -> "EmissionFile":
        fields = {name: dataset.variables[name] for name in gridded_variables(dataset)}
        rates = {name: rate for name, each in fields.items() if (rate := rate_unit(text_of(each, "units")))}
        unknown = {name: text_of(each, "units") for name, each in fields.items() if name not in rates and each.ndim > 2}
        with blaming(InputError, path):
            name = max(rates, key=lambda each: fields[each].ndim, default=None)
            field = None if name is None or holds_stacks(dataset) else field_of(dataset, name, path)
            if field is None or field.time is None:
                units = f' (its fields are in "{next(iter(unknown.values()))}")' if unknown and not rates else ""
                raise ValueError(f"holds no hourly gridded emissions{units}; give a `cf` or `cmaq` file")
            grid, (times, closing) = field.place.grid, record_hours(dataset, field.time)
        layer, levels = _layer_dimension(dataset, field), np.ravel(dataset.attrs.get("VGLVLS", ()))
        tops = np.sort(numbers_of(dataset["layer_top"])) if "layer_top" in dataset.variables else None
        if dataset.attrs.get("VGTYP") == 6 and levels.any():
            tops = levels[1:]
        return cls(
            path,
            grid,
            times,
            field.others.get(layer, 1),
            None if tops is None else tuple(tops.tolist()),
            {name: rate[0] for name, rate in rates.items() if {*field.place.dimensions} <= {*fields[name].dims}},
            {axis: texts_of(dataset[axis]) for axis in field.others if axis != layer},
            closing,
            tuple(levels.tolist()) if tops is None and levels.any() else None,
            unknown,
            field,
        )

    def rates(
        self, species: str, hours: slice = ALL, layers: slice = ALL, window: tuple[slice, slice] = (ALL, ALL)
    ) -> FloatArray:
        """mol/s, g/s or particles/s per cell, as (*groups, hour, layer, y, x). ``window`` is rows and columns."""
        if species not in self.units:
            raise InputError(f'has no species "{species}".', suggestion(species, self.units), self.path)
        with open_dataset(self.path) as dataset:
            return self.read(dataset, species, slice(*hours.indices(len(self.times))), layers, window)

    def read(
        self, dataset: Any, species: str, records: slice, layers: slice = ALL, window: tuple[slice, slice] = (ALL, ALL)
    ) -> FloatArray:
        """Like `rates`, from the open file, and with the closing record within reach."""
        field, variable = self.field, dataset.variables[species]
        _, factor, per_area = rate_unit(text_of(variable, "units")) or ("", 1.0, False)
        layer = next((name for name in field.others if name not in self.groups), "")
        is_direct = layer in variable.dims and field.upward.get(layer, [0])[0] == 0
        at: dict[str | None, Index] = {**dict.fromkeys(self.groups, ALL), field.time_dimension: records}
        values = field.read(variable, at | {layer: layers if is_direct else ALL}, *window)
        if not is_direct:  # stored from the top, or a surface field beside others with layers
            above = [(0, 0)] * (values.ndim - 3) + [(0, self.layers - values.shape[-3]), (0, 0), (0, 0)]
            values = np.pad(np.flip(values, -3), above)[..., layers, :, :]
        scale = factor * self.grid.cell_areas_m2[window] if per_area else factor
        return values * scale if per_area or factor != 1 else values


def _layer_dimension(dataset: Any, field: Field) -> str:
    """A vertical one, else the last that has no labels of text."""
    bare = [name for name in field.others if name not in dataset.variables or dataset[name].dtype.kind in "fiu"]
    return next(iter([*field.upward, *bare[::-1]]), "")


def holds_stacks(dataset: Any) -> bool:
    """Whether the rows of an I/O API file, or the columns of CAMx's, are stacks and not cells."""
    if {"LFRAC", "STKHT", "stkheight"} & set(dataset.variables):
        return True
    return bool(dataset.attrs.get("NCOLS", 0) == 1 and dataset.attrs.get("VGTYP", 0) < 0)


def record_hours(dataset: Any, axis: TimeAxis) -> tuple[TimeArray, np.datetime64 | None]:
    """The hour of each record; and apart from them that of a last one which only closes the period.

    CMAQ and CHIMERE interpolate between records, so their files end with one. CAMx's state each record's end. Where
    neither smokepy nor SMOKE signs an I/O API file, one whose last hour ends a day is taken to lack that record.
    """
    times = axis.hours()[0]
    signed = "SMOKEPY" in text_of(dataset, "UPNAM") or "/VERSION/ SMOKE" in text_of(dataset, "FILEDESC")
    if "TFLAG" in dataset.variables and "ETFLAG" not in dataset.variables:
        closes = len(times) > 1 and (signed or (times[-1] + HOUR).astype(int) % 24 > 0)
    else:
        closes = len(times) > 1 and {"species", "Times"} <= set(dataset.variables)
    return (times[:-1], times[-1]) if closes else (times, None)


@lru_cache(maxsize=64)
def rate_unit(text: str) -> tuple[str, float, bool] | None:
    """Our unit, the factor to it, and whether it is per square metre. None for what is no rate of emission."""
    for base, (ours, size) in _RATES.items():
        for per_area in (False, True):
            if factor := unit_factor(text, {base + "/m2" * per_area + "/s": size}):
                return ours, factor, per_area
    return None
