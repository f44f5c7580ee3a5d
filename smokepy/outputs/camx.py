"""CAMx 7's netCDF emissions: the gridded file and, on request, the file of point sources."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from smokepy.config.outputs import OutputSpec
from smokepy.core.errors import listing, note
from smokepy.core.grid import Grid, Layers
from smokepy.core.inventory import STACK_COLUMNS
from smokepy.core.period import HOUR
from smokepy.core.projections import LAMBERT, LATLON, LONLAT, MERCATOR, POLAR, UTM, Projection, transform
from smokepy.io.netcdf import ioapi_flags
from smokepy.io.paths import FilePattern
from smokepy.outputs.chemistry import Translation
from smokepy.outputs.ioapi import FLAG_UNIT, NO_LAYERS, check_grid, check_names, ioapi_schema, ioapi_variable
from smokepy.outputs.schema import Schema, Variable
from smokepy.outputs.streams import open_streams
from smokepy.outputs.writer import Block, Format, Layout

NAME_LENGTH = 10
GRIDDED, POINTS = "EMISSIONS", "PTSOURCE"
# By GDTYP: CPROJ, and the name in the control file.
PROJECTIONS = {
    LATLON: (0, "LATLON"), UTM: (1, "UTM"), LAMBERT: (2, "LAMBERT"), POLAR: (4, "POLAR"), MERCATOR: (5, "MERCATOR"),
}  # fmt: skip
_SECONDS = 3600  # CAMx takes amounts per input interval


class _CamxWriter:
    def __init__(self, paths: Sequence[Path], layout: Layout, spec: OutputSpec) -> None:
        self._translation = Translation("camx", layout.species)
        species = self._translation.species
        items = [ioapi_variable(each.name, f"{each.unit} hr-1", f"{each.name} emissions") for each in species]
        schemas = {"grid": _schema(GRIDDED, layout, _layers(layout, spec), items)}
        if spec.inline:
            schemas["stacks"] = _point_schema(layout, items)
        self._files, self.close = open_streams(paths, schemas, layout, spec.compress)

    def write(self, block: Block) -> None:
        for each, share in self._translation.translate(block):
            values = each.values if each.target == "grid" else each.values[:, 0, :, 0]
            self._files[each.target].write(each.species.name, each.record, values * np.float32(share * _SECONDS))


def _header_grid(grid: Grid) -> Grid:
    """The same cells in CAMx's terms: it has no offsets to UTM, and its origin lies on the central meridian."""
    check_grid(grid)
    given, x0, y0 = grid.as_ioapi()
    if given.gdtyp not in PROJECTIONS:
        raise ValueError("CAMx has no equal-area projection; use a Lambert conformal, polar, Mercator or UTM grid")
    if given.gdtyp == UTM:
        projection, x0, y0 = Projection(UTM, given.alpha), x0 + given.xcent, y0 + given.ycent
    elif given.gdtyp == LATLON:
        projection = Projection(LATLON)
    else:
        projection = replace(given, xcent=given.gamma)
        if projection != given:
            x, y = transform(LONLAT, projection.crs(), np.array(given.xcent), np.array(given.ycent))
            x0, y0 = x0 + float(x), y0 + float(y)
    crs = projection.crs()
    if given.gdtyp == POLAR:  # CAMx compares P_ALP with its true latitude, where the I/O API has the hemisphere
        projection = replace(projection, alpha=given.beta)
    return replace(grid, crs=crs, x0=x0, y0=y0, projection=projection)


def _layers(layout: Layout, spec: OutputSpec) -> Layers:
    layers = layout.layers
    empty = (spec.model_layers or 0) - len(layers)
    if len(layers) == 1 or empty <= 0:
        return layers
    tops, levels = layers.tops_m, layers.levels
    return replace(layers, tops_m=tops + tops[-1:] * empty, vglvls=levels + levels[-1:] * empty)


def _schema(
    name: str, layout: Layout, layers: Layers, items: Sequence[Variable], shape: tuple[int, int] | None = None
) -> Schema:
    grid = _header_grid(layout.grid)
    schema = ioapi_schema(name, replace(layout, grid=grid, layers=layers), items, shape)
    starts = schema.variables[0]
    flags = np.repeat(ioapi_flags(layout.times + HOUR)[:, None], len(items), axis=1)
    ends = ioapi_variable("ETFLAG", FLAG_UNIT, "End time flags:  (1) YYYYDDD or (2) HHMMSS", flags, starts.dimensions)
    projection = grid.as_ioapi()[0]
    attributes = {
        "CAMx_NAME": name.ljust(NAME_LENGTH),
        "ITZON": np.int32(0),
        "IUTM": np.int32(projection.alpha if projection.gdtyp == UTM else 0),
        "CPROJ": np.int32(PROJECTIONS[projection.gdtyp][0]),
    }
    return replace(schema, variables=[starts, ends, *items], attributes={**schema.attributes, **attributes})


def _point_schema(layout: Layout, items: Sequence[Variable]) -> Schema:
    stacks, grid = layout.stacks, _header_grid(layout.grid)
    schema = _schema(POINTS, layout, NO_LAYERS, items, (1, len(stacks)))
    column, row = layout.grid.position(stacks["longitude"].to_numpy(), stacks["latitude"].to_numpy())
    height, diameter, temperature, velocity = (stacks[name].to_numpy() for name in STACK_COLUMNS)
    length = "degrees" if grid.in_degrees else "m"
    fixed = [
        ("xcoord", length, "Projection x coordinate", grid.x0 + column * grid.dx),
        ("ycoord", length, "Projection y coordinate", grid.y0 + row * grid.dy),
        ("stkheight", "m", "Stack height", height),
        ("stkdiam", "m", "Stack diameter", diameter),
        ("stktemp", "K", "Stack exit temperature", temperature),
        ("stkspeed", "m hr-1", "Stack exit velocity", velocity * _SECONDS),
    ]
    variables = [
        *schema.variables[:2],
        *(ioapi_variable(name, unit, text, values.astype(np.float32), ("COL",)) for name, unit, text, values in fixed),
        ioapi_variable("pigflag", "none", "1 for plume in grid, else 0", np.zeros(len(stacks), np.int32), ("COL",)),
        *(replace(item, dimensions=("TSTEP", "COL")) for item in items),
    ]
    return replace(schema, variables=variables)


def _check(layout: Layout, spec: OutputSpec) -> None:
    _header_grid(layout.grid)
    translation, chemistry = Translation("camx", layout.species), layout.chemistry
    translation.check("CAMx", chemistry, "give this output the mechanism cb6 or cb05", chemistry.may_pass)
    names = [each.name for each in translation.species]
    check_names(names)
    if unfit := [name for name in names if len(name) > NAME_LENGTH or name == "ETFLAG"]:
        raise ValueError(f"CAMx cannot hold the species name {listing(unfit)}; use up to {NAME_LENGTH} characters")
    count = len(layout.layers)
    if spec.model_layers and spec.model_layers < count:
        raise ValueError(
            f"the emissions have {count} layers, more than `model_layers`; list CAMx's lowest layers under `layers`"
        )
    if count > 1 and not spec.model_layers:
        note(
            f"CAMx reads {spec.path} only if it runs with exactly {count} layers. "
            "Otherwise list its lowest layers under `layers` and set `model_layers`."
        )
    if spec.inline and spec.inline.stacks:
        note(f"CAMx has its stacks in {spec.inline.emissions}; {spec.inline.stacks} is not written.")


def _advice(layout: Layout, spec: OutputSpec) -> str:
    grid = _header_grid(layout.grid)
    projection, per_unit = grid.as_ioapi()[0], 1 if grid.in_degrees else 1000
    settings: dict[str, object] = {"Time_Zone": 0, "Ems_Input_Frequency": 60}
    settings["Map_Projection"] = f"'{PROJECTIONS[projection.gdtyp][1]}'"
    if projection.gdtyp == UTM:
        settings["UTM_Zone"] = round(projection.alpha)
    else:
        settings |= {"Longitude_Pole": projection.xcent, "Latitude_Pole": projection.ycent}
        settings |= {"True_Latitude1": projection.alpha, "True_Latitude2": projection.beta}
    settings |= {"Master_SW_XCoord": grid.x0 / per_unit, "Master_SW_YCoord": grid.y0 / per_unit}
    settings |= {"Master_Cell_XSize": grid.dx / per_unit, "Master_Cell_YSize": grid.dy / per_unit}
    settings |= {"Master_Grid_Columns": grid.nx, "Master_Grid_Rows": grid.ny}
    if len(layout.layers) > 1:
        settings["Number_of_Layers"] = len(_layers(layout, spec))
    settings |= {"Gridded_Emissions": ".true."} | ({"Point_Emissions": ".true."} if spec.inline else {})
    lines = (f" {name} = {round(value, 9) if isinstance(value, float) else value}," for name, value in settings.items())
    return "\n".join(["! CAMx: merge into &CAMx_Control, if this is the master grid", *lines])


def _paths(spec: OutputSpec) -> list[FilePattern]:
    return [spec.path, spec.inline.emissions] if spec.inline else [spec.path]


FORMAT = Format(_CamxWriter, _check, options=("compress", "inline", "model_layers"), paths=_paths, advice=_advice)
