"""From the files of some surrogates to their weights, reading each file once."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import shapely

from smokepy.config.spatial import SurrogateSpec
from smokepy.core.arrays import AnyArray
from smokepy.core.errors import listing, note
from smokepy.core.shapes import EVERYWHERE
from smokepy.io.fields.opening import field_format
from smokepy.io.osm import is_osm, read_osm
from smokepy.io.rasters import Raster, open_raster
from smokepy.io.vectors import Features, feature_batches
from smokepy.shipped import shipped_rows
from smokepy.spatial.pieces import Pieces
from smokepy.spatial.proxy_tables import POPULATION_COLUMN, is_table, read_proxy_table
from smokepy.spatial.raster_overlay import raster_weights
from smokepy.spatial.reach import bounds_of, ground_of
from smokepy.spatial.vector_overlay import vector_weights
from smokepy.spatial.weights import Measure, Weights

_CORINE_FIELD = r"code_?\d\d(\d\d)?|clc_?code"
# Any extract has main roads, so they show its outline whichever tags are asked for.
_MAIN_ROADS, _ROAD_GAP_M = ("motorway", "trunk", "primary", "secondary"), 30_000.0
_GAP_M = 100_000.0  # population grids leave empty land without a value
_SPARSE_MARGIN_DEGREES = 0.5


def corine_raster_values() -> dict[str, str]:
    """By three-digit class."""
    return {row["class"]: row["raster_value"] for row in shipped_rows("surrogates/corine.csv")}


def stored_classes(spec: SurrogateSpec) -> dict[str, float]:
    """The weight of each stored value. CORINE's codes and its raster values 1 to 44 never collide."""
    classes = spec.classes or {}
    if not spec.legend:
        return classes
    stored = corine_raster_values()
    for name in classes:
        if name not in stored:
            raise spec.error(f'class "{name}" is not a three-digit CORINE class.', "Correct the list.", "classes")
    return classes | {stored[name]: weight for name, weight in classes.items()}


def raster_classes(spec: SurrogateSpec) -> dict[int, float]:
    classes = stored_classes(spec)
    for name in classes:
        if not name.removeprefix("-").isdecimal():
            raise spec.error(f'class "{name}" is not a whole number.', "Correct the list.", "classes")
    return {int(name): weight for name, weight in classes.items()}


@dataclass(frozen=True)
class Overlay:
    weights: Sequence[Weights]  # one for each surrogate
    reach: shapely.Geometry
    is_survey: bool  # whether the data describe all the ground that they reach, as a map does


def overlay_files(paths: Sequence[Path], specs: Sequence[SurrogateSpec], pieces: Pieces, land: AnyArray) -> Overlay:
    """The sum over the files, which are tiles of one proxy. The specs agree in how the files are read."""
    if all(map(is_osm, paths)):
        tiles = _osm_tiles(paths, specs, pieces, land)
    else:
        tiles = (tile for path in paths for tile in _tiles(path, specs, pieces, land))
    weights, outlines, is_survey = [Weights.none(len(pieces.codes), pieces.grid.size)] * len(specs), [], False
    for tile in tiles:
        weights = [total + more for total, more in zip(weights, tile.weights, strict=True)]
        outlines.append(tile.reach)
        is_survey |= tile.is_survey
    return Overlay(weights, outlines[0] if len(outlines) == 1 else shapely.union_all(outlines), is_survey)


def _tiles(path: Path, specs: Sequence[SurrogateSpec], pieces: Pieces, land: AnyArray) -> Iterator[Overlay]:
    first = specs[0]
    if field_format(path):
        with open_raster(path, first.layer, first.crs) as raster:
            yield _of_raster(raster, specs, pieces, land)
    elif is_table(path):
        proxy = read_proxy_table(path, first)
        if isinstance(proxy, Raster):
            spec = first.model_copy(update={"values": first.values or "count"})
            yield _of_raster(proxy, [spec], pieces, land)
        else:
            weight = next((name for name in proxy.fields if name != first.field), None)
            yield _of_features(proxy, [first.model_copy(update={"weight": weight})], pieces, land)
    else:
        fields = list(dict.fromkeys(name for spec in specs for name in (spec.weight, spec.field) if name))
        for features in feature_batches(path, fields, first.layer, first.crs, f"{_CORINE_FIELD}|{POPULATION_COLUMN}"):
            yield _of_features(features, [_with_fields(spec, features) for spec in specs], pieces, land)


def _of_raster(raster: Raster, specs: Sequence[SurrogateSpec], pieces: Pieces, land: AnyArray) -> Overlay:
    for spec in (spec for spec in specs if (spec.values is None) == (spec.classes is None)):
        remedy = "Set one of `values: count`, `values: density`, `classes` and `recipe`."
        raise spec.error(f"say what the pixels of {raster.path.name} hold.", remedy)
    measures = [
        Measure(spec.values, raster_classes(spec), keeps_coasts=spec.values == "count" and spec.edge_pixels == "land")
        for spec in specs
    ]
    return Overlay(*raster_weights(raster, measures, pieces, land, 0.0 if specs[0].legend else _GAP_M), is_survey=True)


def _of_fields(spec: SurrogateSpec) -> Measure:
    if spec.classes and spec.field is None:
        raise spec.error("`classes` of a vector file need the field that holds them.", "Set `field`.")
    return Measure(spec.values, stored_classes(spec), spec.field, spec.weight)


def _with_fields(spec: SurrogateSpec, features: Features) -> SurrogateSpec:
    """CORINE's class field and a population field are found by their names."""
    if spec.field or (not spec.legend and (spec.weight or spec.classes)):
        return spec
    key, pattern = ("field", _CORINE_FIELD) if spec.legend else ("weight", POPULATION_COLUMN)
    found = [name for name in features.fields if re.fullmatch(pattern, name, re.IGNORECASE)]
    if len(found) > 1:
        raise spec.error(f"{features.path.name} has the fields {listing(found)}.", f"Set `{key}` to one of them.")
    if found and key == "weight":
        note(f'The features of {features.path.name} are weighted by their field "{found[0]}"; `weight` overrides it.')
    return spec.model_copy(update={key: found[0]}) if found else spec


def _of_features(features: Features, specs: Sequence[SurrogateSpec], pieces: Pieces, land: AnyArray) -> Overlay:
    weights = [vector_weights(features, _of_fields(spec), pieces, land) for spec in specs]
    first, dimensions = specs[0], shapely.get_dimensions(features.shapes)
    if (first.legend or first.fill) and (dimensions == 2).all():
        return Overlay(weights, ground_of(features.shapes, 0.0), is_survey=True)
    if first.fill:
        return Overlay(weights, bounds_of(features.shapes, 0.0), is_survey=False)
    reach = bounds_of(features.shapes, _SPARSE_MARGIN_DEGREES) if dimensions.any() else EVERYWHERE
    return Overlay(weights, reach, is_survey=False)


def _osm_tiles(
    paths: Sequence[Path], specs: Sequence[SurrogateSpec], pieces: Pieces, land: AnyArray
) -> Iterator[Overlay]:
    layer = specs[0].layer or "lines"
    wanted: dict[str, set[str]] = {"highway": set(_MAIN_ROADS)} if layer == "lines" else {}
    for spec in specs:
        if not (spec.field and spec.classes):
            remedy = "Set `recipe: osm`, or `field` and `classes`, such as highway and [motorway, trunk]."
            raise spec.error(f"say which features of {paths[0].name} count.", remedy)
        wanted.setdefault(spec.field, set()).update(spec.classes, map(str.lower, spec.classes))
    if not pieces.needed.any():
        return
    bounds = tuple(
        shapely.total_bounds(pieces.whole(pieces.needed)) + _SPARSE_MARGIN_DEGREES * np.array([-1, -1, 1, 1])
    )
    seen = np.zeros(0, dtype=np.int64)
    for path in paths:
        found = read_osm(path, wanted, [spec.weight for spec in specs if spec.weight], layer=layer, bounds=bounds)
        # Neighbouring extracts overlap along their borders.
        numbers = found.fields["osm_id"].str.replace("r", "-").astype("int64").to_numpy()
        is_new = ~np.isin(numbers, seen)
        seen = np.concatenate([seen, numbers[is_new]])
        fresh = Features(path, found.shapes[is_new], found.fields[is_new])
        weights = [vector_weights(fresh, _of_fields(spec), pieces, land) for spec in specs]
        roads = found.shapes[(found.fields["highway"] != "").to_numpy(dtype=bool)] if layer == "lines" else []
        if len(roads):
            yield Overlay(weights, ground_of(np.asarray(roads), _ROAD_GAP_M), is_survey=True)
        else:
            yield Overlay(weights, bounds_of(found.shapes, _SPARSE_MARGIN_DEGREES), is_survey=False)
