"""Surrogates as maps and in SMOKE's format."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import sparse

from smokepy.core.arrays import AnyArray, FloatArray
from smokepy.core.grid import Grid
from smokepy.core.projections import ALBERS, LAMBERT, LATLON, MERCATOR, POLAR, UTM
from smokepy.io.csv_writing import write_csv
from smokepy.io.files import written_atomically
from smokepy.plotting.maps import border_lines, draw_map, literal, map_shape, save_png

_PROJECTIONS = {
    LATLON: "LAT-LON",
    LAMBERT: "LAMBERT",
    UTM: "UTM",
    POLAR: "POLAR",
    MERCATOR: "MERCATOR",
    ALBERS: "ALBERS",
}
_PANEL_INCHES = 4.2


def draw_maps(areas_m2: Mapping[str, FloatArray], grid: Grid, outlines: AnyArray, path: Path) -> None:
    """A panel for each surrogate, from its shares by cell times the areas of their regions."""
    from matplotlib.colors import LogNorm
    from matplotlib.figure import Figure

    columns = int(np.ceil(np.sqrt(len(areas_m2))))
    rows = -(-len(areas_m2) // columns)
    height = _PANEL_INCHES * np.clip(map_shape(grid), 0.4, 1.6) + 0.3
    figure = Figure(figsize=(_PANEL_INCHES * columns + 1, height * rows), layout="constrained")
    panels = figure.subplots(rows, columns, squeeze=False).ravel()
    borders = border_lines(outlines, grid)
    for panel, (name, values) in zip(panels, areas_m2.items(), strict=False):
        density = np.ma.masked_equal(values.reshape(grid.ny, grid.nx) / grid.cell_areas_m2, 0)
        image = draw_map(panel, grid, density, literal(name), "", borders, cmap="YlOrRd", norm=LogNorm(0.03, 30))
    for panel in panels[len(areas_m2) :]:
        panel.set_axis_off()
    figure.colorbar(image, ax=panels, label="density over the region's mean", shrink=0.6, aspect=35, extend="both")
    save_png(figure, path)


def write_smoke(
    shares: Mapping[str, sparse.csr_array], regions: Sequence[str], grid: Grid, paths: Sequence[Path]
) -> None:
    """``paths`` are those of SRGDESC, of the table of region numbers, and of each surrogate."""
    description, numbering, *files = paths
    header, numbers, entries = _grid_line(grid), _region_numbers(regions), []
    for position, ((name, matrix), path) in enumerate(zip(shares.items(), files, strict=True)):
        code, cells = 100 + position, matrix.sorted_indices().tocoo()
        columns = [code, numbers[cells.row], cells.col % grid.nx + 1, cells.col // grid.nx + 1, cells.data]
        with written_atomically(path) as temporary, temporary.open("w", encoding="utf-8", newline="") as file:
            file.write(header)
            table = pd.DataFrame(dict(enumerate(columns)))
            table.to_csv(file, sep=" ", header=False, index=False, float_format="%.8e", lineterminator="\n")
        label = re.sub(r"[^\w ()-]", "_", name)
        entries.append(f'SMOKEPY,{code},"{label}",{path.name}\n')
    write_csv(pd.DataFrame({"region": regions, "smoke_code": numbers}), numbering)
    with written_atomically(description) as temporary:
        temporary.write_text(header + "".join(entries), encoding="utf-8")


def _region_numbers(regions: Sequence[str]) -> AnyArray:
    """SMOKE's six digits for country, state and county. Codes that are numbers already are kept."""
    if all(re.fullmatch(r"\d{4,6}", region) for region in regions):
        return np.array([region.zfill(6) for region in regions])
    return np.array([f"1{1 + position // 999:02}{1 + position % 999:03}" for position in range(len(regions))])


def _grid_line(grid: Grid) -> str:
    projection, x0, y0 = grid.as_ioapi()
    word, unit = _PROJECTIONS.get(projection.gdtyp, "OTHER"), "degrees" if grid.in_degrees else "meters"
    place = " ".join(f"{value:.12g}" for value in (x0, y0, grid.dx, grid.dy))
    angles = (projection.alpha, projection.beta, projection.gamma, projection.xcent, projection.ycent)
    terms = " ".join(f"{value:.12g}" for value in angles)
    return f"#GRID {grid.name.replace(' ', '_')} {place} {grid.nx} {grid.ny} 1 {word} {unit} {terms}\n"
