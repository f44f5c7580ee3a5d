"""The results of trajectories: a Dataset, tables drawn from it, and their files."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any, Protocol

import numpy as np
import pandas as pd
import xarray as xr

from smokepy.config.mechanisms import bands_of
from smokepy.config.model import Config
from smokepy.config.trajectory import TrajectorySpec
from smokepy.core.arrays import TimeArray
from smokepy.core.errors import InputError
from smokepy.core.version import __version__
from smokepy.impacts.trajectory.coagulation import MASS, NUMBER
from smokepy.impacts.trajectory.column import BUDGET, LAYERS, ColumnModel, ColumnRun
from smokepy.impacts.trajectory.emissions import Emissions
from smokepy.io.csv_writing import write_csv
from smokepy.io.files import check_targets, written_atomically
from smokepy.outputs.streams import creation_time

FRACTIONS = {"pm10": 10.0, "pm2_5": 2.5, "pm1": 1.0, "pm0_1": 0.1}  # µm
_TRACK = {
    "longitude": ("longitude", "degrees_east"),
    "latitude": ("latitude", "degrees_north"),
    "distance_km": ("distance from the start", "km"),
    "friction_velocity_m_s": ("friction velocity", "m s-1"),
    "inverse_obukhov_length_per_m": ("inverse of the Obukhov length", "m-1"),
    "mixing_height_m": ("mixing height", "m"),
    "temperature_k": ("air temperature", "K"),
    "pressure_pa": ("air pressure", "Pa"),
    "rain_mm_h": ("rain", "mm h-1"),
}
_FILES = ("trajectories.nc", "concentrations.csv", "numbers.csv", "budget.csv", "receptor.csv")


def as_dataset(model: ColumnModel, starts: TimeArray, runs: Sequence[ColumnRun]) -> xr.Dataset:
    along, bands = ("trajectory", "step"), model.bands
    layered = (*along, "layer")
    mass = np.stack([run.states[:, :, MASS] for run in runs]) * 1e9
    number = np.stack([run.states[:, :, NUMBER] for run in runs]) / 1e6

    def variable(dimensions: Sequence[str], values: Any, name: str, unit: str | None = None) -> xr.Variable:
        return xr.Variable(dimensions, values, {"long_name": name} | ({"units": unit} if unit else {}))

    variables = {
        **{
            name: variable(layered, mass @ bands.shares_below(size * 1e-6), f"PM{size:g}", "ug m-3")
            for name, size in FRACTIONS.items()
        },
        "total_number": variable(layered, number.sum(axis=-1), "particles in all bands", "cm-3"),
        "mass": variable((*layered, "band"), mass, "mass in the band", "ug m-3"),
        "number": variable((*layered, "band"), number, "particles in the band", "cm-3"),
        "depth_m": variable(layered, [run.depth_m for run in runs], "depth of the layer", "m"),
        "budget": variable(("trajectory", "term"), [each.budget * 1e9 for each in runs], "column mass", "ug m-2"),
        **{name: variable(along, [run.track[name] for run in runs], *about) for name, about in _TRACK.items()},
    }
    seconds = starts.astype("M8[s]")
    coordinates = {
        "start": variable(["trajectory"], seconds, "start of the trajectory"),
        "time": variable(along, np.add.outer(seconds, model.steps_s.astype("m8[s]")), "time"),
        "age_h": variable(["step"], model.steps_s / 3600, "time since the start", "h"),
        "layer": variable(["layer"], list(LAYERS), "layer of the column"),
        "term": variable(["term"], list(BUDGET), "term of the budget; the others add up to the last"),
        "diameter_nm": variable(["band"], bands.diameters_m * 1e9, "geometric middle of the band", "nm"),
        "lower_diameter_nm": variable(["band"], bands.edges_m[:-1] * 1e9, "lower edge of the band", "nm"),
        "upper_diameter_nm": variable(["band"], bands.edges_m[1:] * 1e9, "upper edge of the band", "nm"),
    }
    header = {"Conventions": "CF-1.8", "title": "Particles along trajectories", "source": f"smokepy {__version__}"}
    dataset = xr.Dataset(variables, coordinates, header).set_coords(["longitude", "latitude"])
    for name in ("time", "longitude", "latitude"):
        dataset[name].attrs["standard_name"] = name
    return dataset


class LoadedConfig(Protocol):
    """What is needed of a `Case`."""

    config: Config
    folder: Path


@dataclass(frozen=True)
class Trajectories:
    """Made by `trajectories`. ``dataset`` has the dimensions trajectory, step, layer and band."""

    dataset: xr.Dataset
    notes: Sequence[str]
    spec: TrajectorySpec
    case: LoadedConfig
    emissions: Emissions = field(repr=False)

    def __repr__(self) -> str:
        return f"<{self.dataset.sizes['trajectory']} trajectories of {self.spec.hours:g} h>"

    @property
    def shown(self) -> int:
        """The position of the trajectory that figures show."""
        starts = self.dataset["start"].to_numpy()
        if self.spec.shown and np.datetime64(self.spec.shown) in starts:
            return int(np.searchsorted(starts, np.datetime64(self.spec.shown)))
        return int(self.dataset["pm10"].sel(layer="surface").max("step").to_numpy().argmax())

    def concentrations(self) -> pd.DataFrame:
        """A row per trajectory, step and layer."""
        names = ["start", "time", "longitude", "latitude", "distance_km", "layer", "depth_m"]
        return _table(self.dataset, [*names, *FRACTIONS, "total_number"])

    def numbers(self) -> pd.DataFrame:
        """Particles per cm³, with a row per trajectory, step and layer and a column per band."""
        return self._with_bands(self.dataset, ["start", "time", "layer"])

    def receptor(self) -> pd.DataFrame:
        """The surface layer of each trajectory as it passes the receptor; no rows without a receptor."""
        step = int(np.abs(self.dataset["age_h"].to_numpy() * 3600 - self.spec.anchor_s).argmin())
        passing = self.dataset.isel(step=[step] if self.spec.receptor else slice(0), layer=[0])
        return self._with_bands(passing, ["start", "time", *FRACTIONS, "total_number"])

    def budget(self) -> pd.DataFrame:
        """µg per m² of the column, with a row per trajectory. Gains are positive; the terms add up to the last."""
        table = pd.DataFrame(self.dataset["budget"].to_numpy(), columns=[f"{term}_ug_m2" for term in BUDGET])
        table.insert(0, "start", self.dataset["start"].to_numpy())
        return table

    def imbalance(self) -> float:
        """The largest relative gap in the mass budget of any trajectory."""
        terms = self.dataset["budget"].to_numpy()
        gaps = np.abs(terms[:, :-1].sum(axis=1) - terms[:, -1])
        return float((gaps / np.maximum(np.abs(terms).sum(axis=1) / 2, 1e-300)).max())

    def _with_bands(self, dataset: xr.Dataset, names: Sequence[str]) -> pd.DataFrame:
        titles = [f"n_{label}nm_per_cm3" for label in bands_of(self.spec.particles).labels]
        numbers = pd.DataFrame(dataset["number"].to_numpy().reshape(-1, len(titles)), columns=titles)
        return pd.concat([_table(dataset, names), numbers], axis=1)

    def targets(self, names: Sequence[str], folder: str | PathLike[str] | None = None) -> list[Path]:
        """Where files of these names go. None may replace an input."""
        config, first = self.case.config, self.case.config.period.hours.first
        folder = folder or (self.spec.output.at(first) if self.spec.output else None)
        paths = [Path(folder or config.outputs[0].path.at(first).parent / "trajectory") / name for name in names]
        inputs = [*self.emissions.paths, *(path for pattern in config.inputs for path in pattern.every_file())]
        remedy = "Name another folder under `output` in the `trajectory` section."
        check_targets(paths, inputs, lambda _, cause: InputError(cause, remedy))
        return paths

    def write(self, folder: str | PathLike[str] | None = None) -> list[Path]:
        """Write the netCDF file and the tables, by default into the section's `output`."""
        paths = self.targets(_FILES if self.spec.receptor else _FILES[:-1], folder)
        times = {"units": f"seconds since {np.datetime_as_string(self.dataset['start'].to_numpy()[0], 's')}"}
        encoding: dict[Any, dict[str, Any]] = {name: {"_FillValue": None} for name in self.dataset.variables}
        for name in ("start", "time"):
            encoding[name] |= times | {"dtype": "float64", "calendar": "standard"}
        for name in ("mass", "number"):
            encoding[name] |= {"dtype": "float32"}
        for name in ("layer", "term"):
            encoding[name] = {"dtype": "S1"}
        stamped = self.dataset.assign_attrs(history=f"{creation_time()}Z smokepy trajectory")
        with written_atomically(paths[0]) as temporary:
            stamped.to_netcdf(temporary, engine="netcdf4", encoding=encoding)
        tables = [self.concentrations, self.numbers, self.budget, self.receptor]
        for path, table in zip(paths[1:], tables, strict=False):
            write_table(table(), path, exact=table == self.budget)
        return paths


def _table(dataset: xr.Dataset, names: Sequence[str]) -> pd.DataFrame:
    titles = {name: f"{name}_ug_m3" for name in FRACTIONS} | {"total_number": "number_per_cm3"}
    rows = dataset["pm10"]
    columns = {name: dataset[name].broadcast_like(rows).transpose(*rows.dims).to_numpy().ravel() for name in names}
    return pd.DataFrame(columns).rename(columns=titles)


def write_table(table: pd.DataFrame, path: Path, *, exact: bool = False) -> None:
    """Times in ISO 8601, and numbers to seven digits unless ``exact``."""
    columns = {}
    for name, column in table.items():
        if column.dtype.kind == "M":
            codes, times = pd.factorize(column)
            columns[name] = pd.Categorical.from_codes(codes, times.strftime("%Y-%m-%dT%H:%M:%SZ"))
        else:
            columns[name] = column.astype(np.float32) if column.dtype.kind == "f" and not exact else column
    write_csv(pd.DataFrame(columns), path)
