"""CF-1.8 netCDF, for analysis and for smokepy's own later stages."""

import json
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from smokepy.config.outputs import OutputSpec
from smokepy.core.profiles import Species
from smokepy.outputs.coordinates import bounded_axis, grid_variables, horizontal_dimensions, layer_variables, on_grid
from smokepy.outputs.schema import Schema, Variable
from smokepy.outputs.streams import creation_time, open_stream
from smokepy.outputs.writer import Block, Format, Layout

FORMAT_VERSION = 1
# The unit in the file, and how many of it one of ours is. A count has no unit in CF.
UNITS = {"mol": ("mol", 1.0), "g": ("kg", 1e-3), "particles": ("", 1.0)}
_RESERVED = {"time", "layer", "layer_top", "x", "y", "lon", "lat", "crs", "cell_area", "bound"}


class _CfWriter:
    def __init__(self, paths: Sequence[Path], layout: Layout, spec: OutputSpec) -> None:
        self._file = open_stream(paths[0], _schema(layout, spec), layout, spec.compress is not False)
        self._per_area = (1 / layout.grid.cell_areas_m2 if spec.flux else np.ones(1)).astype(np.float32)
        self.close = self._file.close

    def write(self, block: Block) -> None:
        factor = self._per_area * UNITS[block.species.unit][1]
        values = block.values if (factor == 1).all() else block.values * factor
        self._file.write(block.species.name, block.record, values, block.group)


def species_attributes(species: Species, *, flux: bool = False) -> dict[str, object]:
    attributes: dict[str, object] = {
        "long_name": f"emission of {species.name}" + ", in particles" * (species.unit == "particles"),
        "units": f"{UNITS[species.unit][0]} {'m-2 ' * flux}s-1".lstrip(),
    }
    return attributes | ({"molar_mass_g_per_mol": np.float64(species.molar_mass)} if species.molar_mass else {})


def _schema(layout: Layout, spec: OutputSpec) -> Schema:
    grid, period = layout.grid, layout.period
    rows, columns = horizontal_dimensions(grid)
    sizes = {"time": len(period), "layer": len(layout.layers), rows: grid.ny, columns: grid.nx, "bound": 2}
    edges = np.arange(len(period) + 1) + float(period.start.astype(np.int64))
    time = {"standard_name": "time", "long_name": "start of the hour", "axis": "T"}
    time |= {"units": "hours since 1970-01-01 00:00:00", "calendar": "standard"}
    variables = [*bounded_axis("time", edges[:-1], edges, time), *layer_variables(layout.layers), *grid_variables(grid)]
    for axis, labels in layout.groups.items():
        text = np.array([label.encode() for label in labels], dtype="S")
        characters = text.view("S1").reshape(len(labels), -1)
        sizes |= {axis: len(labels), f"{axis}_length": characters.shape[1]}
        attributes = {"long_name": axis.replace("_", " "), "_Encoding": "utf-8"}
        variables.append(Variable(axis, (axis, f"{axis}_length"), attributes, characters))
    shared = on_grid(grid) | {
        "cell_measures": "area: cell_area",
        "cell_methods": f"time: mean area: {'mean' if spec.flux else 'sum'} layer: sum",
    }
    dimensions = (*layout.groups, "time", "layer", rows, columns)
    variables += [
        Variable(species.name, dimensions, species_attributes(species, flux=spec.flux) | shared)
        for species in layout.species
    ]
    provenance = layout.provenance
    header = {
        "Conventions": "CF-1.8",
        "title": "Hourly emissions",
        "source": f"smokepy {provenance.version}",
        "history": f"{creation_time()}Z smokepy run",
        "smokepy_format": np.int32(FORMAT_VERSION),
        "smokepy_config": provenance.config,
        "smokepy_inputs_xxh128": json.dumps(dict(provenance.inputs)),
    }
    return Schema(sizes, "time", variables, header, unlimited=not layout.groups)


def _check(layout: Layout, spec: OutputSpec) -> None:
    for species in layout.species:
        if species.name in _RESERVED or species.name in layout.groups:
            raise ValueError(f'the species name "{species.name}" is taken by a coordinate; rename the species')
    if layout.groups and spec.compress is False:
        raise ValueError("files with `by` are always compressed; remove `compress: false`")


FORMAT = Format(_CfWriter, _check, options=("by", "compress", "flux"), compressed=True, for_model=False)
