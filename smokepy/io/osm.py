"""Reading OpenStreetMap extracts (.osm.pbf, or .osm XML) by tag."""

import re
import warnings
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path

import pandas as pd

from smokepy.core.errors import InputError, suggestion
from smokepy.io.files import reading
from smokepy.io.vectors import Features, features_of

LAYERS = ("lines", "points", "multipolygons")
Bounds = tuple[float, float, float, float]  # west, south, east, north


def is_osm(path: Path) -> bool:
    if path.is_dir():
        return False
    with reading(path), path.open("rb") as file:
        start = file.read(512)
    return b"OSMHeader" in start[:32] or re.search(rb"<osm[\s>]", start) is not None


def read_osm(
    path: Path,
    wanted: Mapping[str, Collection[str] | None],
    tags: Sequence[str] = (),
    *,
    layer: str = "lines",
    bounds: Bounds | None = None,
) -> Features:
    """The features that have any of the wanted tags, as in ``{"highway": ["motorway"], "railway": None}``.

    None stands for any value. The fields are ``osm_id``, the wanted keys and the further ``tags``, as text that is
    empty where a feature lacks the tag. A way that leaves the extract keeps the nodes that the file has.
    """
    import pyogrio

    if layer not in LAYERS:
        raise InputError(f'has no layer "{layer}".', suggestion(layer, LAYERS), path)
    if not is_osm(path):
        raise InputError("is not an OpenStreetMap extract.", "Give a .osm.pbf or .osm file.", path)
    keys = list(dict.fromkeys([*wanted, *tags]))
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of rings that the extract cuts open
            own = set(pyogrio.read_info(path, layer=layer)["fields"])
            columns = own & {"osm_id", "osm_way_id", *(key if key in own else "other_tags" for key in keys)}
            where = " OR ".join(_condition(key, values, key in own) for key, values in wanted.items())
            # Not pyogrio's Arrow stream: it ends without an error where a download was cut short.
            frame = pyogrio.read_dataframe(
                path, layer, columns=list(columns), where=where or None, bbox=bounds, on_invalid="fix"
            )
    except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError) as error:
        raise InputError(f"cannot be read: {error}.", "Check that the download is whole.", path) from None
    features = features_of(frame, path, list(columns))
    read = features.fields.astype("string[pyarrow]").fillna("")
    fields = pd.DataFrame({key: read[key] if key in own else _tag(read["other_tags"], key) for key in keys}, read.index)
    fields["osm_id"] = read["osm_id"]
    if "osm_way_id" in read:  # ways and relations are numbered apart
        fields["osm_id"] = read["osm_way_id"].where(read["osm_id"] == "", "r" + read["osm_id"])
    kept = pd.Series(not wanted, fields.index)
    for key, choices in wanted.items():
        kept |= (fields[key] != "" if choices is None else fields[key].isin(list(choices))).astype(bool)
    return Features(path, features.shapes[kept.to_numpy()], fields[kept])


def _condition(key: str, values: Collection[str] | None, has_column: bool) -> str:
    """SQL that lets GDAL drop most features early."""
    if not has_column:
        return "other_tags LIKE " + _literal(f'%"{key}"=>%')
    return f'"{key}" IS NOT NULL' if not values else f'"{key}" IN ({", ".join(map(_literal, values))})'


def _literal(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"


def _tag(other_tags: pd.Series, key: str) -> pd.Series:
    """One tag out of GDAL's ``"key"=>"value",...``."""
    found = other_tags.str.extract(rf'(?:^|",)"{re.escape(key)}"=>"((?:[^"\\]|\\.)*)"', expand=False)
    return found.fillna("").str.replace(r"\\(.)", r"\1", regex=True)
