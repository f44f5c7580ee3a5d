"""MCIP's METCRO2D, METCRO3D and METDOT3D files, told apart by their variables."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from smokepy.config.weather import WeatherSpec
from smokepy.core.arrays import FloatArray, IntArray
from smokepy.core.errors import InputError
from smokepy.core.grid import Layers
from smokepy.io.fields.model_headers import model_grid
from smokepy.io.netcdf import ioapi_times, netcdf_names, open_netcdf
from smokepy.weather.fields import SECOND, Component, Loader, Stored
from smokepy.weather.model_files import ALL_LAYERS, Cells, is_encoded, is_mapped, model_variables, unless_all, words
from smokepy.weather.products import Product, WeatherReader
from smokepy.weather.sites import Axes
from smokepy.weather.variables import amount_factor

_SURFACE = {
    "temperature": "TEMP2",
    "wind_speed": "WSPD10",
    "surface_pressure": "PRSFC",
    "heat_flux": "HFX",
    "friction_velocity": "USTAR",
    "mixing_height": "PBL",
    "cloud_cover": "CFRAC",
    "solar_radiation": "RGRND",
    "surface_density": "DENS",
    "soil_temperature": "SOIT1",
    "soil_moisture": "SOIM1",
    "soil_type": "SLTYP",
    "field": "",
}
_LAYERED = {"layer_top": "ZF", "layer_middle": "ZH", "temperature_3d": "TA", "mixing_ratio_3d": "QV"}
_RAIN = ("RN", "RC")  # in cm over the step that ends at the record
_BOUNDARY_FILE = 2  # FTYPE
_MISSING_BELOW = -9e36


@dataclass(frozen=True)
class _Variable:
    name: str
    layered: bool
    nx: int
    encoded: bool

    def __call__(self, path: Path, records: IntArray, sites: IntArray) -> FloatArray:
        with model_variables(path, self.encoded) as variables:
            values = Cells(records, sites, self.nx).of(variables[self.name], ALL_LAYERS if self.layered else 0)
        if not self.layered:
            values[values < _MISSING_BELOW] = np.nan
        return values


@dataclass(frozen=True)
class _Rain:
    parts: tuple[_Variable, ...]

    def __call__(self, path: Path, records: IntArray, sites: IntArray) -> FloatArray:
        centimetres = np.sum([np.maximum(part(path, records, sites), 0) for part in self.parts], axis=0)  # RC may be -1
        return np.asarray(centimetres * amount_factor("precipitation", "cm"))


@dataclass(frozen=True)
class _Wind:
    """Speed at the cell centres, from the winds on the cell faces or else at the corners."""

    on_faces: bool
    nx: int
    encoded: bool

    def __call__(self, path: Path, records: IntArray, sites: IntArray) -> FloatArray:
        cells = Cells(records, sites, self.nx)
        with model_variables(path, self.encoded) as variables:
            u, v = (variables[name + "C" * self.on_faces] for name in ("UWIND", "VWIND"))
            if not self.on_faces:
                x, y = (sum(cells.of(w, north=north, east=east) for north in (0, 1) for east in (0, 1)) for w in (u, v))
                return np.asarray(np.hypot(x, y) / 4)
            if not (is_mapped(u) and is_mapped(v)):
                return cells.speed_from_faces(u, v)
            from smokepy.weather.swapping import face_speed

            speed = np.empty((len(records), u.shape[1], len(sites)), dtype=np.float32)
            chosen = unless_all(sites, self.nx * (u.shape[2] - 1))
            for record, out in zip(records, speed, strict=True):
                face_speed(words(u[record]), words(v[record]), self.nx, chosen, out)
            return speed


def _recognises(path: Path) -> bool:
    return "TFLAG" in netcdf_names(path)


def _scan(path: Path, spec: WeatherSpec) -> Product:
    with open_netcdf(path, masked=False) as dataset:
        held = set(dataset.variables)
        if "TFLAG" not in held:
            raise InputError("is not an I/O API file: it has no TFLAG.", "Check `format`.", path)
        flags, step = dataset["TFLAG"][:, 0], int(getattr(dataset, "TSTEP", 0))
        written = flags[:, 0] > 0
        if getattr(dataset, "FTYPE", 1) == _BOUNDARY_FILE or not step or not written.any():
            return Product({})
        grid, encoded = model_grid(dataset, path), is_encoded(dataset)
        if (len(dataset.dimensions["ROW"]), len(dataset.dimensions["COL"])) != (grid.ny, grid.nx):
            remedy = "Cut files with m3wndw, or correct NCOLS, NROWS, XORIG and YORIG."
            raise InputError("its rows and columns are not those of its header.", remedy, path)
        names = {ours: spec.variables.get(ours, theirs) for ours, theirs in (_SURFACE | _LAYERED).items()}
        loaders: dict[str, Loader] = {
            ours: _Variable(theirs, ours in _LAYERED, grid.nx, encoded)
            for ours, theirs in names.items()
            if theirs in held
        }
        if {"WSPD10", "WDIR10"} <= held:
            speed, direction = (_Variable(name, False, grid.nx, encoded) for name in ("WSPD10", "WDIR10"))
            loaders |= {"u_wind": Component(speed, direction, False), "v_wind": Component(speed, direction, True)}
        if set(_RAIN) <= held:
            loaders["precipitation"] = _Rain(tuple(_Variable(name, False, grid.nx, encoded) for name in _RAIN))
        if ({"UWINDC", "VWINDC"} <= held or {"UWIND", "VWIND"} <= held) and "TA" not in held:
            corner = {"x0": grid.x0 + grid.dx / 2, "y0": grid.y0 + grid.dy / 2}
            grid = replace(grid, **corner, nx=grid.nx - 1, ny=grid.ny - 1)  # type: ignore[arg-type]
            loaders = {"wind_speed_3d": _Wind({"UWINDC", "VWINDC"} <= held, grid.nx, encoded)}
        layers = None
        if "layer_top" in loaders:
            tops = dataset[names["layer_top"]][written.argmax()].mean(axis=(1, 2), dtype=float).round(1)
            levels = tuple(dataset.VGLVLS.tolist())
            layers = Layers(tuple(tops.tolist()), True, int(dataset.VGTYP), float(dataset.VGTOP), levels)
    sites, times = Axes.of_grid(grid), ioapi_times(flags[written])
    starts = times - (step // 10000 * 3600 + step // 100 % 100 * 60 + step % 100) * SECOND
    fields = {}
    for name, loader in loaders.items():
        field = Stored.of_file(name, sites, times, path, loader, since=starts if name == "precipitation" else None)
        fields[name] = replace(field, record=np.flatnonzero(written)[field.record])
    return Product(fields, layers)


READER = WeatherReader(_recognises, _scan)
