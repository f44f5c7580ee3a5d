"""Rasters in GeoTIFF. The YAML says what the bands hold, unless their descriptions do."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from smokepy.codes.pollutants import known_pollutant
from smokepy.config.gridded import VariableSpec
from smokepy.config.inventories import InventorySpec
from smokepy.core.errors import InputError, cause_and_remedy, short_path, suggestion
from smokepy.core.fluxes import FluxUnit
from smokepy.core.mesh import Mesh
from smokepy.core.notes import note
from smokepy.core.types import FloatArray
from smokepy.inventories.gridded.names import date_in_name, mapped_sector
from smokepy.inventories.gridded.netcdf import kilograms, unit_of
from smokepy.inventories.gridded.records import undated_records
from smokepy.inventories.gridded.rows import TOTAL, EmissionField, Rasters
from smokepy.inventories.reader import ANY_YEAR
from smokepy.io.files import reading
from smokepy.io.netcdf import filled


def is_geotiff(path: Path) -> bool:
    with reading(path), path.open("rb") as file:
        return file.read(4) in (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")


@contextmanager
def open_rasters(path: Path, spec: InventorySpec) -> Iterator[Rasters]:
    import rasterio

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
            with rasterio.open(path, driver="GTiff") as dataset:
                yield _rasters(dataset, path, spec)
    except rasterio.errors.RasterioError as error:
        raise InputError(f"cannot be read as a GeoTIFF: {error}", "Check that it is whole.", path) from None
    except ValueError as error:
        raise InputError(*cause_and_remedy(error), path) from None


def _bands(dataset: Any, path: Path, spec: InventorySpec) -> dict[int, VariableSpec]:
    """By number from 1. `variables` names bands by that number or by their description."""
    numbers = {name: band for band, text in enumerate(dataset.descriptions, 1) for name in (text, str(band)) if name}
    for name in spec.variables:
        if name not in numbers:
            raise InputError(f'has no band "{name}".', suggestion(name, numbers), path)
    chosen = {numbers[name]: own for name, own in spec.variables.items()}
    return chosen or dict.fromkeys(dataset.indexes, VariableSpec())


def _rasters(dataset: Any, path: Path, spec: InventorySpec) -> Rasters:
    dx, skew_x, x0, skew_y, dy, y0 = dataset.transform[:6]
    if skew_x or skew_y or dx <= 0 or dataset.transform.is_identity:
        raise ValueError("is rotated or has no position; warp it to a north-up raster")
    if not (spec.crs or dataset.crs):
        raise ValueError("names no coordinate reference system; set `crs`, such as EPSG:4326")
    x_edges, y_edges = x0 + dx * np.arange(dataset.width + 1), np.sort(y0 + dy * np.arange(dataset.height + 1))
    mesh = Mesh.of(spec.crs or dataset.crs.to_wkt(), x_edges, y_edges)
    areas_m2 = cache(mesh.areas_m2)

    def read(band: int, factor: float, unit: FluxUnit) -> FloatArray:
        values = filled(dataset.read(band, masked=True)) * dataset.scales[band - 1] + dataset.offsets[band - 1]
        kg: FloatArray = (values[:: -1 if dy < 0 else 1] * factor).ravel()
        return kg * (areas_m2() / unit.square_metres) if unit.square_metres else kg

    monthly = spec.time_step == "month"
    named_year, month = date_in_name(path) if monthly else (None, None)
    year = spec.year or (named_year if month else None) or ANY_YEAR
    by_band = monthly and dataset.count == 12
    records = undated_records(12 if by_band else 1, year, month, spec.time_step)
    fields, seen = [], set()
    for band, own in _bands(dataset, path, spec).items():
        text = dataset.descriptions[band - 1] or ""
        if not (pollutant := own.pollutant or known_pollutant(text) or spec.pollutant):
            raise ValueError(
                f"the pollutant of band {band} is unknown; set `pollutant`, or `variables: {{{band}: NOx}}`"
            )
        if not (sector := own.sector or mapped_sector(text, spec) or spec.sector):
            note(f'{short_path(path)} names no sector and is read as sector "{TOTAL}". Set `sector` for another.')
        record = records[band - 1 if by_band else 0]
        if (pollutant, sector, record) in seen and not spec.variables:
            raise ValueError(
                f"nothing tells its {dataset.count} bands apart; say what each holds under `variables`, "
                "or set `time_step: month` for twelve months"
            )
        seen.add((pollutant, sector, record))
        unit = unit_of(dataset.units[band - 1] or dataset.tags(band).get("units", ""), own, spec)
        kg = partial(read, band, kilograms(unit, pollutant, spec) * unit.times_in(*record.days()), unit)
        fields.append(EmissionField(sector or TOTAL, pollutant, record.year, record.month, kg, spec.region))
    return Rasters(mesh, fields)
