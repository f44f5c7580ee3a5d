"""Rasters in netCDF: the known products, and anybody's file through `variables` and `dimensions`."""

import itertools
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from smokepy.codes.pollutants import pollutant_name
from smokepy.codes.regions import region_code
from smokepy.config.gridded import VariableSpec
from smokepy.config.inventories import InventorySpec
from smokepy.core.errors import InputError, cause_and_remedy, listing, short_path, suggestion
from smokepy.core.fluxes import FluxUnit, flux_unit
from smokepy.core.notes import note
from smokepy.core.types import FloatArray
from smokepy.inventories.gridded.axes import labels_of, mesh_of, records_of, role_of
from smokepy.inventories.gridded.names import date_in_name, mapped_sector, product_sector, sector_named
from smokepy.inventories.gridded.products import PRODUCTS, Meaning
from smokepy.inventories.gridded.rows import TOTAL, EmissionField, Rasters, unread_note
from smokepy.inventories.reader import ANY_YEAR
from smokepy.io.archives import read_bytes
from smokepy.io.netcdf import filled, is_netcdf, open_netcdf, text_of


def holds_netcdf(path: Path) -> bool:
    """Also inside gzip, or a zip of one file."""
    try:
        return read_bytes(path, 4) in (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")
    except InputError:  # some other reader's archive
        return False


@contextmanager
def opened(path: Path) -> Iterator[Any]:
    """The data set, with each ValueError of the block blamed on the file."""
    try:
        if is_netcdf(path) or not holds_netcdf(path):
            with open_netcdf(path) as dataset:
                yield dataset
        else:
            with tempfile.TemporaryDirectory() as folder:
                (Path(folder) / path.name).write_bytes(read_bytes(path))
                with open_netcdf(Path(folder) / path.name) as dataset:
                    yield dataset
    except ValueError as error:
        raise InputError(*cause_and_remedy(error), path) from None


def unit_of(written: str, own: VariableSpec, spec: InventorySpec) -> FluxUnit:
    stated = own.unit or spec.unit
    if not (written or stated):
        raise ValueError('the unit is missing; set `unit`, such as "t/year" or "kg m-2 s-1"')
    try:
        return flux_unit(written, stated)
    except ValueError as error:
        remedy = "" if "`unit`" in str(error) else ", under `unit`"
        raise ValueError(f"{error}{remedy}") from None


def kilograms(unit: FluxUnit, pollutant: str, spec: InventorySpec, nox_as: str | None = None) -> float:
    """Where `nox_as` is set, it is applied to all rows later, and overrules the file."""
    if pollutant == "NOx" and not unit.is_moles:
        unit = replace(unit, counted_as="" if spec.nox_as else unit.counted_as or nox_as or "")
    return unit.kilograms(pollutant)


@contextmanager
def open_rasters(path: Path, spec: InventorySpec, product: str) -> Iterator[Rasters]:
    with opened(path) as dataset:
        mesh, plane, flips = mesh_of(dataset, path, spec)
        file = _File(dataset, path, spec, product, plane, flips, cache(mesh.areas_m2))
        fields: list[EmissionField] = []
        for name, meaning in file.meanings().items():
            try:
                fields += file.fields(dataset[name], meaning)
            except ValueError as error:
                raise InputError(*cause_and_remedy(error), path, f"variable {name}") from None
        yield Rasters(mesh, fields)


@dataclass(frozen=True)
class _File:
    dataset: Any
    path: Path
    spec: InventorySpec
    product: str
    plane: tuple[str, str]  # the y and x dimensions
    flips: tuple[slice, slice]
    areas_m2: Callable[[], FloatArray]

    def meanings(self) -> dict[str, Meaning]:
        """Of the variables to read."""
        dataset, spec = self.dataset, self.spec
        on_mesh = [name for name, each in dataset.variables.items() if set(self.plane) <= set(each.dimensions)]
        known = PRODUCTS[self.product](dataset, self.path)
        for role, name in spec.dimensions.items():
            if name not in (*dataset.dimensions, *dataset.variables):
                raise InputError(
                    f'has no dimension "{name}" for {role}.', suggestion(name, dataset.dimensions), self.path
                )
        if spec.variables:
            chosen = [name for name in spec.variables if name in on_mesh]
            for name in (name for name in spec.variables if name not in on_mesh):
                if not chosen or len(spec.path.every_file()) < 2:  # else another file may have it
                    raise InputError(f'has no gridded variable "{name}".', suggestion(name, on_mesh), self.path)
                note(f'{short_path(self.path)} has no variable "{name}".')
        else:
            chosen = [name for name in on_mesh if name in known or (self.product == "netcdf" and self._emits(name))]
            if not chosen:
                remedy = f"Say what to read, as in `variables: {{{(on_mesh or ['name'])[0]}: NOx}}`."
                raise InputError(
                    f"no variable is known to hold emissions; it has {listing(on_mesh)}.", remedy, self.path
                )
            guessed = [name for name in chosen if name not in known and not mapped_sector(name, spec)]
            if guessed and len(chosen) > 1 and (spec.sector or not all(text_of(dataset[n], "units") for n in guessed)):
                remedy = "List those that do under `variables`."
                raise InputError(f"it is unclear which of {listing(chosen)} hold emissions.", remedy, self.path)
            if self.product != "emep_model":
                unread_note(self.path, [name for name in on_mesh if name not in chosen and self._emits(name)])
        return {name: known.get(name, Meaning()) for name in chosen}

    def _emits(self, name: str) -> bool:
        """Whether a variable's unit is, or may be, one of emission."""
        written = text_of(self.dataset[name], "units")
        try:
            flux_unit(written, None if written else self.spec.unit)
        except ValueError as error:
            return "ambiguous" in str(error)
        return True

    def _roles(self, variable: Any) -> dict[str, str]:
        """The variable's further dimensions, by role."""
        roles: dict[str, str] = {}
        for dimension, size in zip(variable.dimensions, variable.shape, strict=True):
            if dimension not in self.plane:
                role = role_of(self.dataset, dimension, self.spec)
                if role and role not in roles:
                    roles[role] = dimension
                elif size != 1:
                    raise ValueError(
                        f'what dimension "{dimension}" stands for is unknown; say so under `dimensions`, as in '
                        f"`{{sector: {dimension}}}`"
                    )
        return roles

    def _sectors(self, variable: Any, dimension: str | None, meaning: Meaning, own: VariableSpec) -> list[str]:
        spec, product = self.spec, self.product
        if dimension:
            labels = labels_of(self.dataset, dimension)
            if given := own.sector or (spec.sector if len(labels) == 1 else None):
                return [given] * len(labels)
            bare = [
                label
                for label in labels
                if label.isdigit() and not (mapped_sector(label, spec) or product_sector(label, product))
            ]
            if bare and dimension.lower() != "snap":
                raise ValueError(
                    f"the sectors are bare numbers ({listing(bare)}); map them, as in `sectors: {{{bare[0]}: A}}`"
                )
            return [sector_named(label, spec, product) for label in labels]
        sector = own.sector or mapped_sector(variable.name, spec)
        if not sector and meaning.sector and not (spec.sector and product == "edgar"):
            sector = sector_named(meaning.sector, spec, product)
        if not (sector := sector or spec.sector) and product == "netcdf" and spec.pollutant and not meaning.pollutant:
            named = sector_named(variable.name, spec, product)
            sector = named if sum(map(self._emits, self.dataset.variables)) > 1 else None
        if not sector:
            note(f'{short_path(self.path)} names no sector and is read as sector "{TOTAL}". Set `sector` for another.')
        return [sector or TOTAL]

    def fields(self, variable: Any, meaning: Meaning) -> Iterator[EmissionField]:
        dataset, spec, roles = self.dataset, self.spec, self._roles(variable)
        own = spec.variables.get(variable.name, VariableSpec())
        if "pollutant" in roles and not own.pollutant:
            pollutants = [pollutant_name(label) for label in labels_of(dataset, roles["pollutant"])]
        elif "pollutant" in roles and len(dataset.dimensions[roles["pollutant"]]) > 1:
            raise ValueError("it has a dimension of pollutants; remove `pollutant` from its entry under `variables`")
        elif pollutant := own.pollutant or meaning.pollutant or spec.pollutant:
            pollutants = [pollutant]
        else:
            raise ValueError(f"the pollutant is unknown; set `pollutant`, or `variables: {{{variable.name}: NOx}}`")
        regions: Sequence[str | None] = [meaning.region or spec.region]
        if "region" in roles:
            regions = [region_code(label) for label in labels_of(dataset, roles["region"])]
        unit = unit_of(text_of(variable, "units") or text_of(variable, "unit"), own, spec)
        month = meaning.month or (date_in_name(self.path)[1] if spec.time_step == "month" else None)
        year = spec.year or meaning.year or (date_in_name(self.path)[0] if month else None) or ANY_YEAR
        records, calendar = records_of(dataset, roles.get("time"), self.path, spec, year, month)
        if "level" in roles and len(dataset.dimensions[roles["level"]]) > 1:
            note(f"The levels of {short_path(self.path)} are added up; the rules give the heights.")
        along: dict[str, Sequence[Any]] = {
            "time": records,
            "sector": self._sectors(variable, roles.get("sector"), meaning, own),
            "pollutant": pollutants,
            "region": regions,
        }
        if "NOx" in pollutants and meaning.nox_as == "NO" and not (spec.nox_as or unit.counted_as):
            note("CAMS-GLOB-ANT counts NOx as NO; it is converted to NO2. Set `nox_as` if a file differs.")
        for positions in itertools.product(*(range(len(values)) for values in along.values())):
            record, sector, pollutant, region = (
                values[each] for values, each in zip(along.values(), positions, strict=True)
            )
            at: dict[str | None, int | slice] = dict(zip(map(roles.get, along), positions, strict=True))
            at |= dict.fromkeys([*self.plane, roles.get("level")], slice(None))
            factor = kilograms(unit, pollutant, spec, meaning.nox_as) * unit.times_in(
                *record.days(calendar or meaning.calendar)
            )
            read = partial(self._kg, variable, tuple(at.get(each, 0) for each in variable.dimensions), factor, unit)
            name = f"{meaning.sector or variable.name} {positions[1]}"
            yield EmissionField(sector, pollutant, record.year, record.month, read, region, meaning.excluded, name)

    def _kg(self, variable: Any, index: tuple[int | slice, ...], factor: float, unit: FluxUnit) -> FloatArray:
        kept = [name for name, each in zip(variable.dimensions, index, strict=True) if isinstance(each, slice)]
        values = np.moveaxis(filled(variable[index]), [kept.index(name) for name in self.plane], [-2, -1])
        if values.ndim == 3:
            values = values[0] if len(values) == 1 else np.where(np.isnan(values).all(0), np.nan, np.nansum(values, 0))
        kg = (values[self.flips] * factor).ravel()
        return kg * (self.areas_m2() / unit.square_metres) if unit.square_metres else kg
