"""Reading points, lines and polygons."""

import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from smokepy.core.errors import InputError, listing, suggestion
from smokepy.core.projections import LONLAT, is_plain_lonlat
from smokepy.core.shapes import reproject
from smokepy.core.types import AnyArray
from smokepy.io.files import reading

BATCH_FEATURES = 50_000
_SEEKABLE = (".gpkg", ".shp", ".gdb", ".fgb")


@dataclass(frozen=True)
class Features:
    path: Path
    shapes: AnyArray  # in longitude and latitude
    fields: pd.DataFrame


def gdal_name(path: Path) -> str:
    with reading(path):
        if path.is_dir():
            return str(path)
        with path.open("rb") as file:
            start = file.read(1024)
    if b"<OGRVRTDataSource" in start or b"<VRTDataset" in start or b"<GDAL_" in start:
        raise InputError("is a virtual data set, which may point to the network.", "Name the files themselves.", path)
    return f"/vsigzip/{path}" if start[:2] == b"\x1f\x8b" else str(path)


def read_features(path: Path, fields: Sequence[str], layer: str | None = None, crs: str | None = None) -> Features:
    """The shapes of a vector file and the named fields, whose letter case does not matter."""
    return _read(path, fields, _layer(path, layer), crs)[0]


def feature_batches(
    path: Path, fields: Sequence[str], layer: str | None = None, crs: str | None = None, more: str = ""
) -> Iterator[Features]:
    """The same, a part at a time where the format allows. Fields whose names match ``more`` are kept too."""
    layer, most, start = _layer(path, layer), BATCH_FEATURES if path.suffix.lower() in _SEEKABLE else None, 0
    while True:
        features, count = _read(path, fields, layer, crs, more, start, most)
        yield features
        if count != most:
            return
        start += count


@contextmanager
def _as_vector_file(path: Path) -> Iterator[str]:
    import pyogrio

    name = gdal_name(path)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of dropped heights, and of types that are not read
            yield name
    except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError) as error:
        cause = str(error).split(";")[0].replace(name, path.name)
        raise InputError(f"cannot be read as a vector file: {cause}", "Check that it is whole.", path) from None


def _layer(path: Path, layer: str | None) -> str | None:
    """The layer to read, if it has to be named."""
    import pyogrio

    if layer is None and {".geojson", ".json"} & set(path.suffixes):  # has one, and is parsed whole to list it
        return None
    with _as_vector_file(path) as name:
        layers = [str(each) for each, kind in pyogrio.list_layers(name) if kind]
    if layer is None and len(layers) != 1:
        raise InputError(f"has {len(layers)} layers with shapes: {listing(layers)}.", "Set `layer`.", path)
    if layer is not None and layer not in layers:
        raise InputError(f'has no layer "{layer}".', suggestion(layer, layers), path)
    return layer or layers[0]


def _read(
    path: Path, fields: Sequence[str], layer: str | None, crs: str | None,
    more: str = "", start: int = 0, most: int | None = None,
) -> tuple[Features, int]:  # fmt: skip
    """The features that have a shape, and the number that were read."""
    import pyogrio

    with _as_vector_file(path) as name:
        meta, _, geometry, values = pyogrio.raw.read(name, layer, force_2d=True, skip_features=start, max_features=most)
    by_name = {field.casefold(): column for field, column in zip(meta["fields"], values, strict=True)}
    for field in fields:
        if field.casefold() not in by_name:
            raise InputError(f'has no field "{field}".', suggestion(field, meta["fields"]), path)
    if not (crs := crs or meta["crs"]):
        raise InputError("names no coordinate reference system.", "Set `crs`, such as EPSG:4326.", path)
    names = {field: field.casefold() for field in fields}
    further = [field for field in meta["fields"] if more and re.fullmatch(more, field, re.IGNORECASE)]
    names |= {field: field.casefold() for field in further if field.casefold() not in names.values()}
    shapes = shapely.from_wkb(geometry, on_invalid="fix")
    table = pd.DataFrame({field: by_name[key] for field, key in names.items()}, range(start, start + len(shapes)))
    present = ~(shapely.is_missing(shapes) | shapely.is_empty(shapes))
    return Features(path, to_lonlat(shapes[present], crs, path), table[present]), len(shapes)


def to_lonlat(shapes: AnyArray, crs: str, path: Path) -> AnyArray:
    if not is_plain_lonlat(crs):
        shapes = reproject(shapes, crs, LONLAT)
    points = shapely.get_coordinates(shapes)
    if not (np.abs(points) <= [360.5, 90.5]).all():
        raise InputError("has coordinates that are not on the Earth in its CRS.", "Set the right `crs`.", path)
    return shapes


def field_text(values: pd.Series) -> pd.Series:
    """A field as text, with 121.0 as "121" and no value as empty."""
    texts = values.astype(object).where(values.notna(), "").astype(str).str.strip()
    return texts.str.removesuffix(".0") if pd.api.types.is_float_dtype(values) else texts
