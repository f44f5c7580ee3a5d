"""Gridded inventories that list their sources, each with coordinates."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from smokepy.core.arrays import BoolArray, FloatArray
from smokepy.core.inventory import concatenate_rows, constant_column
from smokepy.core.mesh import MAX_PIXELS, Mesh
from smokepy.inventories.gridded.rows import listed_rows
from smokepy.inventories.reader import Request
from smokepy.spatial.remap import OUTSIDE

_ROUNDING = 0.07  # of a cell: 1/120° written with three decimals


def off_lattice(values: FloatArray, size: float, origin: float) -> BoolArray:
    """The values that are not a whole number of cells from the origin."""
    steps = (values - origin) / size
    return np.asarray(np.abs(steps - np.round(steps)) > _ROUNDING)


def mesh_around(crs: str, centres: Sequence[FloatArray], size: Sequence[float], known: Sequence[float]) -> Mesh:
    """The mesh that holds the x and y of some centres, given any one ``known`` centre."""
    spans = [
        (round((values.min() - origin) / step), round((values.max() - origin) / step)) if len(values) else (0, 0)
        for values, step, origin in zip(centres, size, known, strict=True)
    ]
    if np.prod([float(last - first + 1) for first, last in spans]) > MAX_PIXELS:
        raise ValueError(f"the coordinates span more than {MAX_PIXELS:,} cells; check them and `cell_size`")
    x_edges, y_edges = (
        np.round(origin + step * (np.arange(first, last + 2) - 0.5), 10)
        for (first, last), step, origin in zip(spans, size, known, strict=True)
    )
    return Mesh.of(crs, x_edges, y_edges)


def source_rows(
    sources: pd.DataFrame, amounts: Sequence[tuple[str | pd.Categorical, FloatArray]], mesh: Mesh, request: Request
) -> pd.DataFrame:
    """``sources`` has ``x``, ``y``, ``is_point`` and labels; ``amounts`` has their kg by pollutant. Points stay so."""
    is_point = sources["is_point"].to_numpy()
    x, y = sources["x"].to_numpy(), sources["y"].to_numpy()
    labels = sources.drop(columns=["x", "y", "is_point"]).reset_index(drop=True)
    pixel = mesh.pixel_at(x, y)
    if (pixel[~is_point] < 0).any():
        raise ValueError("some sources lie off the file's own grid; check their coordinates")
    frames = []
    for pollutant, kg in amounts:
        if isinstance(pollutant, str):
            pollutant = constant_column(pollutant, len(kg))
        rows, given = labels.assign(pollutant=pollutant, kg=kg), ~np.isnan(kg)
        frames.append(listed_rows(rows.assign(pixel=pixel)[given & ~is_point], mesh, request))
        if (stacks := given & is_point & (kg != 0)).any():
            points = rows[stacks].assign(longitude=x[stacks], latitude=y[stacks])
            points = points.assign(month=points.get("month", np.int8(0)))
            frames.append(points.assign(cell=np.int32(OUTSIDE), areas=np.int64(0)))
    rows = concatenate_rows(frames)
    if "longitude" in rows:
        rows["source_type"] = pd.Categorical.from_codes(rows["longitude"].notna().astype(int), ["gridded", "point"])
    return rows
