"""The emissions as an xarray Dataset that computes only the days that are touched."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
import xarray as xr
from xarray.backends import BackendArray
from xarray.core import indexing

from smokepy.core.arrays import AnyArray, FloatArray
from smokepy.core.errors import InputError, collecting, listing, note
from smokepy.core.period import Period
from smokepy.core.profiles import Species
from smokepy.core.version import __version__
from smokepy.engine.plan import Contents, Merge, OutputSelection, Plan, Scratch, contents
from smokepy.engine.planner import Planner
from smokepy.io.netcdf import NETCDF_LOCK
from smokepy.outputs.cf import UNITS, species_attributes

_KEPT_CHUNKS = 24  # so that a day's weather and plume rise serve all its species


class _Source:
    def __init__(self, planner: Planner, selection: OutputSelection, held: Contents) -> None:
        self.planner, self.selection, self.held = planner, selection, held
        self._merges: dict[Period, Merge] = {}
        self._scratch, self._said = Scratch(), set[str]()

    def __reduce__(self) -> tuple[type["_Source"], tuple[Planner, OutputSelection, Contents]]:
        return _Source, (self.planner, self.selection, self.held)

    def _plan(self, year: int) -> Plan:
        plan = self.planner.year(year).plan
        held = [each for category in plan.categories for each in category.species(self.selection)]
        if others := sorted({each.name for each in held if each not in self.held.species}):
            note(f"{year} also has {listing(others)}, which the first and last year lack. Ask for that year alone.")
        return plan

    def read(self, species: Species, hours: AnyArray, rest: tuple[int | slice, ...]) -> FloatArray:
        """(hour, layer, y, x) cut by ``rest``. The hours ascend."""
        grid, layers = self.planner.grid, len(self.held.layers)
        values = np.zeros((len(hours), *np.broadcast_to(0, (layers, grid.ny, grid.nx))[rest].shape), dtype=np.float32)
        with NETCDF_LOCK, collecting(pass_on=False) as notes:
            for day in np.unique(hours.astype("M8[D]")):
                wanted = hours[slice(*np.searchsorted(hours, [day, day + 1]))]
                plan = self._plan(day.item().year)
                for chunk in Period(wanted[0], wanted[-1] + 1).chunks(plan.block_hours):
                    self._merges[chunk] = self._merges.get(chunk) or plan.during(chunk)
                    block = next(
                        self._merges[chunk].blocks(
                            self.selection, replace(self.held, species=[species]), 0, self._scratch
                        )
                    )
                    whole = np.pad(block.values, [(0, 0), (0, layers - block.values.shape[1]), (0, 0), (0, 0)])
                    place = slice(*np.searchsorted(hours, [chunk.start, chunk.stop]))
                    values[place] = whole[(hours[place] - chunk.start).astype(int)][:, *rest]
                    self._merges = dict(list(self._merges.items())[-_KEPT_CHUNKS:])
        for message in notes:
            if message not in self._said:
                self._said.add(message)
                note(message)
        return values * np.float32(UNITS[species.unit][1])


class _SpeciesArray(BackendArray):
    def __init__(self, source: _Source, species: Species, hours: AnyArray) -> None:
        grid = source.planner.grid
        self.shape, self.dtype = (len(hours), len(source.held.layers), grid.ny, grid.nx), np.dtype(np.float32)
        self._source, self._species, self._hours = source, species, hours

    def __getitem__(self, key: indexing.ExplicitIndexer) -> FloatArray:
        return np.asarray(
            indexing.explicit_indexing_adapter(key, self.shape, indexing.IndexingSupport.OUTER, self._read)
        )

    def _read(self, key: tuple[int | slice | AnyArray, ...]) -> FloatArray:
        hours = self._hours[key[0]]
        basic = tuple(slice(None) if isinstance(category, np.ndarray) else category for category in key[1:])
        values = self._source.read(self._species, np.atleast_1d(hours), basic)
        for axis, category in enumerate(
            (category for category in key[1:] if not isinstance(category, int | np.integer)), start=1
        ):
            if isinstance(category, np.ndarray):
                values = values.take(category, axis)
        return values if np.ndim(hours) else np.asarray(values[0])


def lazy_dataset(planner: Planner, selection: OutputSelection, period: Period) -> xr.Dataset:
    grid, layers = planner.grid, planner.inputs.layers
    with collecting(pass_on=False):
        plans = [planner.year(period.years[0]).plan]
        with suppress(InputError):  # it is raised when that year is touched
            plans.append(planner.year(period.years[-1]).plan)
        species = contents(plans, selection).species
    source = _Source(planner, selection, Contents(species, {}, layers, None))
    hours = period.hours
    dimensions = ("time", "layer", "y", "x")
    variables = {
        each.name: xr.Variable(
            dimensions, indexing.LazilyIndexedArray(_SpeciesArray(source, each, hours)), species_attributes(each)
        )
        for each in species
    }
    lon, lat = (values.reshape(grid.ny, grid.nx) for values in grid.centres)
    coordinates = {
        "time": ("time", hours.astype("M8[ns]"), {"long_name": "start of the hour, UTC"}),
        "layer": ("layer", np.arange(len(layers)) + 1),
        "layer_top": ("layer", list(layers.tops_m), {"units": "m"}),
        "y": ("y", grid.y),
        "x": ("x", grid.x),
        "lon": (("y", "x"), lon, {"units": "degrees_east"}),
        "lat": (("y", "x"), lat, {"units": "degrees_north"}),
        "cell_area": (("y", "x"), grid.cell_areas_m2, {"units": "m2"}),
    }
    return xr.Dataset(variables, coordinates, {"source": f"smokepy {__version__}", "crs": grid.crs})
