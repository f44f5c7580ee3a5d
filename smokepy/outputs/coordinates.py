"""The CF coordinates of a grid and its layers."""

import warnings
from typing import Any

import numpy as np

from smokepy.core.arrays import FloatArray
from smokepy.core.grid import Grid, Layers
from smokepy.core.projections import parse_crs
from smokepy.outputs.schema import Variable

_LONGITUDE = {"standard_name": "longitude", "long_name": "longitude", "units": "degrees_east"}
_LATITUDE = {"standard_name": "latitude", "long_name": "latitude", "units": "degrees_north"}


def horizontal_dimensions(grid: Grid) -> tuple[str, str]:
    return ("lat", "lon") if grid.is_lonlat else ("y", "x")


def bounded_axis(name: str, values: FloatArray, edges: FloatArray, attributes: dict[str, str]) -> list[Variable]:
    return [
        Variable(name, (name,), attributes | {"bounds": f"{name}_bounds"}, values),
        Variable(f"{name}_bounds", (name, "bound"), {}, np.column_stack([edges[:-1], edges[1:]])),
    ]


def grid_variables(grid: Grid) -> list[Variable]:
    """Axes with bounds, ``crs`` and ``cell_area``; and 2-D ``lon`` and ``lat`` unless these are the axes."""
    dimensions = horizontal_dimensions(grid)
    if grid.is_lonlat:
        x, y = _LONGITUDE, _LATITUDE
    elif grid.in_degrees:
        x, y = (
            {"standard_name": name, "long_name": name, "units": "degrees"}
            for name in ("grid_longitude", "grid_latitude")
        )
    else:
        metres = parse_crs(grid.crs).axis_info[0].unit_conversion_factor
        unit = "m" if metres == 1 else f"{metres} m"
        x, y = ({"standard_name": f"projection_{axis}_coordinate", "long_name": axis, "units": unit} for axis in "xy")
    variables = [
        *bounded_axis(dimensions[0], grid.y, grid.y_edges, y | {"axis": "Y"}),
        *bounded_axis(dimensions[1], grid.x, grid.x_edges, x | {"axis": "X"}),
        Variable("crs", (), _grid_mapping(grid), np.array(0, dtype=np.int32)),
        Variable(
            "cell_area", dimensions, {"standard_name": "cell_area", "units": "m2", **on_grid(grid)}, grid.cell_areas_m2
        ),
    ]
    if not grid.is_lonlat:
        for name, attributes, values in zip(("lon", "lat"), (_LONGITUDE, _LATITUDE), grid.centres, strict=True):
            variables.append(Variable(name, dimensions, attributes, values.reshape(grid.ny, grid.nx)))
    return variables


def on_grid(grid: Grid) -> dict[str, str]:
    """The attributes that tie a variable to the grid."""
    return {"grid_mapping": "crs"} | ({} if grid.is_lonlat else {"coordinates": "lat lon"})


def _grid_mapping(grid: Grid) -> dict[str, Any]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # crs_wkt keeps whatever CF cannot say
        mapping = parse_crs(grid.crs).to_cf()
    if mapping.get("grid_mapping_name") == "polar_stereographic" and "standard_parallel" in mapping:
        mapping["latitude_of_projection_origin"] = float(np.copysign(90, mapping["standard_parallel"]))
    if mapping.get("grid_mapping_name") == "mercator" and "standard_parallel" in mapping:
        mapping.pop("scale_factor_at_projection_origin", None)
    if not mapping.get("inverse_flattening") and "semi_major_axis" in mapping:
        mapping["earth_radius"] = mapping["semi_major_axis"]
    return {
        name: value if isinstance(value, str) else np.asarray(value, dtype=float)
        for name, value in mapping.items()
        if not name.endswith("_name") or name == "grid_mapping_name"
    }


def layer_variables(layers: Layers) -> list[Variable]:
    tops = np.array(layers.tops_m, dtype=float)
    upward = {"axis": "Z", "positive": "up"}
    kind = "typical height" if layers.follow_weather else "height"
    top = Variable("layer_top", ("layer",), {"long_name": f"{kind} of the layer top above ground", "units": "m"}, tops)
    if layers.follow_weather:
        attributes = {"standard_name": "model_level_number", "long_name": "model layer", "units": "1", **upward}
        return [Variable("layer", ("layer",), attributes, np.arange(len(tops), dtype=np.int32) + 1), top]
    edges = np.concatenate([[0], tops])
    attributes = {"standard_name": "height", "long_name": "height above ground", "units": "m", **upward}
    return [*bounded_axis("layer", (edges[:-1] + edges[1:]) / 2, edges, attributes), top]
