"""The map of each microenvironment: the share of its population in each cell."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from smokepy.config.impacts import ExposureSpec, LandUseSpec
from smokepy.core.arrays import AnyArray, BoolArray, FloatArray
from smokepy.core.errors import listing, note, suggestion
from smokepy.core.grid import Grid
from smokepy.core.shapes import valid_polygons
from smokepy.impacts.exposure.tables import MICROENVIRONMENTS, Mode, Tag, parse_tags, read_land_use_weights
from smokepy.io.fields.opening import field_format
from smokepy.io.osm import is_osm, read_osm
from smokepy.io.rasters import Raster, Window, open_raster
from smokepy.io.vectors import field_text, read_features
from smokepy.spatial.cells import line_lengths_m, polygon_cover, raster_sums
from smokepy.spatial.population import population_by_cell
from smokepy.spatial.proxies import corine_raster_values

_AWAY = MICROENVIRONMENTS[1:]
_ROADS = parse_tags("highway")


def microenvironment_maps(
    spec: ExposureSpec, grid: Grid, residents: FloatArray, modes: Sequence[Mode]
) -> dict[str, FloatArray]:
    """Each map adds up to 1. A mode without any line in the grid has none."""
    names = [*_AWAY, *(mode.name for mode in modes)]
    for name in spec.places:
        if name not in names:
            raise spec.error(f'"{name}" is no microenvironment or mode in use.', suggestion(name, names), "places")
    found = {name: population_by_cell(layer, grid, head_count=False) for name, layer in spec.places.items()}
    if spec.land_use:
        by_use = zip(_AWAY, _land_use(spec.land_use, grid).T, strict=True)
        found = {name: area for name, area in by_use if area.any()} | found
    wanted = {mode.name: mode.lines for mode in modes} | {"transport": _ROADS}
    wanted = {name: lines for name, lines in wanted.items() if lines and name not in found}
    if spec.osm and wanted:
        lengths = _line_lengths(spec.osm.file(), wanted, grid)
        if not any(length.any() for length in lengths.values()):
            raise spec.error("none of the file's roads and railways is within the grid.", "Check both.", "osm")
        found |= {name: length for name, length in lengths.items() if length.any()}
        if "transport" in wanted and "transport" in found:
            note("In the dynamic approach, people in transport are spread along OpenStreetMap's roads and paths.")
    if absent := [name for name in _AWAY if name not in found]:
        note(f"There is no map of {', '.join(absent)}: the residents' map stands in.")
    found |= dict.fromkeys(["home", *absent], residents)
    return {name: amounts / amounts.sum() for name, amounts in found.items()}


def usable_split(split: Mapping[str, float], modes: Sequence[Mode], maps: Mapping[str, FloatArray]) -> dict[str, float]:
    """The population of a mode without lines goes to the other modes of its group, or else to all others."""
    usable = {name: share for name, share in split.items() if name in maps}
    if not any(usable.values()):
        raise ValueError("no mode of transport has lines within the grid; add `osm`, or maps under `places`")
    shares = dict(usable)
    for mode in modes:
        if mode.name not in usable and split[mode.name]:
            alike = [each.name for each in modes if mode.group and each.group == mode.group and usable.get(each.name)]
            takers = alike or [name for name in usable if usable[name]]
            note(f"There are no lines of {mode.name} within the grid; its people go by {listing(takers)}.")
            for name in takers:
                shares[name] += split[mode.name] * usable[name] / sum(usable[each] for each in takers)
    return shares


def _line_lengths(path: Path, wanted: Mapping[str, Sequence[Sequence[Tag]]], grid: Grid) -> dict[str, FloatArray]:
    choices = [choice for lines in wanted.values() for choice in lines]
    needed = {next(tag.key for tag in choice if not tag.negated): None for choice in choices}
    features = read_osm(path, needed, [tag.key for choice in choices for tag in choice])
    lengths = line_lengths_m(features.shapes, grid)
    return {name: _matching(features.fields, lines).astype(float) @ lengths for name, lines in wanted.items()}


def _matching(fields: pd.DataFrame, choices: Sequence[Sequence[Tag]]) -> BoolArray:
    def has(tag: Tag) -> BoolArray:
        found = fields[tag.key].isin(tag.values) if tag.values else ~fields[tag.key].isin(["", "no"])
        return np.asarray(found.to_numpy(dtype=bool) != tag.negated)

    return np.asarray(np.any([np.all([has(tag) for tag in choice], axis=0) for choice in choices], axis=0))


def _land_use(spec: LandUseSpec, grid: Grid) -> FloatArray:
    """Weighted square metres, as (cell, work or other or transport)."""
    weights = read_land_use_weights(spec.weights, spec.legend)
    for name, code in spec.classes.items():
        if code not in weights:
            raise spec.error(f'the class "{code}" has no weights.', suggestion(code, weights), "classes")
        weights[name] = weights[code]
    areas = np.zeros((grid.size, len(_AWAY)))
    for path in spec.path.files():
        if is_osm(path) != (spec.legend == "osm"):
            raise spec.error(f"{path.name} does not fit the legend.", "Use `legend: osm` for OpenStreetMap files only.")
        if field_format(path):
            with open_raster(path, spec.layer, spec.crs) as raster:
                areas += _raster_areas(raster, weights, spec.legend, grid)
        elif spec.legend == "osm":
            areas += _osm_cover(path, weights, grid) * grid.cell_areas_m2.reshape(-1, 1)
        else:
            areas += _vector_cover(path, spec, weights, grid) * grid.cell_areas_m2.reshape(-1, 1)
    if not areas.any():
        cause = f"none of the classes {listing(weights)} occurs within the grid."
        raise spec.error(cause, "Check `legend` and `field`, or give the file's own names under `classes`.")
    return areas


def _raster_areas(raster: Raster, weights: Mapping[str, FloatArray], legend: str, grid: Grid) -> FloatArray:
    by_value = {int(name): weight for name, weight in weights.items() if name.isdigit()}
    if legend == "corine":
        stored = corine_raster_values()
        by_value = {int(stored[name]): weight for name, weight in weights.items() if name in stored} | by_value

    def amounts(window: Window, values: AnyArray, valid: BoolArray) -> FloatArray:
        weighted = np.zeros((*values.shape, len(_AWAY)))
        for value, weight in by_value.items():
            weighted[valid & (values == value)] = weight
        return weighted * raster.pixel_areas_m2(window)[..., None]

    return raster_sums(raster, grid, amounts, len(_AWAY))


def _vector_cover(path: Path, spec: LandUseSpec, weights: Mapping[str, FloatArray], grid: Grid) -> FloatArray:
    if spec.field is None:
        raise spec.error(f"say which field of {path.name} holds the class.", "Set `field`, such as code_2018.")
    features = read_features(path, [spec.field], spec.layer, spec.crs)
    classes = field_text(features.fields[spec.field])
    by_class = {name.casefold(): weight for name, weight in weights.items()}
    position = pd.Index(by_class).get_indexer(classes.str.casefold())
    if unnamed := [name for name in classes[position < 0].unique() if name and not name.isdigit()]:
        note(f"Nobody works, travels or spends leisure in these classes of {path.name}: {listing(unnamed, 20)}.")
    cover, _ = polygon_cover(valid_polygons(features.shapes[position >= 0]), grid)
    return np.asarray(cover.T @ np.array(list(by_class.values()))[position[position >= 0]])


def _osm_cover(path: Path, weights: Mapping[str, FloatArray], grid: Grid) -> FloatArray:
    tags = [name.partition("=")[::2] for name in weights]
    wanted = {key: [value for other, value in tags if other == key] for key, _ in tags}
    features = read_osm(path, wanted, layer="multipolygons")
    table = np.array(list(weights.values()))
    has_tag = np.array([(features.fields[key] == value).to_numpy(dtype=bool) for key, value in tags])
    cover, _ = polygon_cover(valid_polygons(features.shapes), grid)
    weighted = cover.T @ (has_tag[:, :, None] * table[:, None, :]).max(axis=0)
    return np.asarray(np.minimum(weighted, table.max(axis=0)))  # areas nest: a pitch in a park
