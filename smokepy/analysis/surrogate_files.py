"""Surrogates as maps, as GeoTIFF and in SMOKE's format."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
import shapely
from scipy import sparse

from smokepy.core.grid import Grid
from smokepy.core.projections import ALBERS, LAMBERT, LATLON, MERCATOR, POLAR, UTM, parse_crs
from smokepy.core.types import AnyArray, FloatArray
from smokepy.io.csv_writing import write_csv
from smokepy.io.files import written_atomically
from smokepy.spatial.pieces import on_grid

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
    from matplotlib.collections import LineCollection
    from matplotlib.colors import LogNorm
    from matplotlib.figure import Figure

    columns = int(np.ceil(np.sqrt(len(areas_m2))))
    rows = -(-len(areas_m2) // columns)
    aspect = 1 / np.cos(np.radians(grid.y.mean())) if grid.in_degrees else 1
    height = _PANEL_INCHES * np.clip(aspect * grid.ny * grid.dy / (grid.nx * grid.dx), 0.4, 1.6) + 0.3
    figure = Figure(figsize=(_PANEL_INCHES * columns + 1, height * rows), layout="constrained")
    panels = figure.subplots(rows, columns, squeeze=False).ravel()
    land = shapely.simplify(on_grid(outlines, grid)[0], grid.nx * grid.dx / 1500, preserve_topology=False)
    rings = [shapely.get_coordinates(ring) for ring in shapely.get_rings(shapely.get_parts(land))]
    extent = (grid.x0, grid.x_edges[-1], grid.y0, grid.y_edges[-1])
    for panel, (name, values) in zip(panels, areas_m2.items(), strict=False):
        density = np.ma.masked_equal(values.reshape(grid.ny, grid.nx) / grid.cell_areas_m2, 0)
        image = panel.imshow(
            density, "YlOrRd", LogNorm(0.03, 30), aspect=aspect, interpolation="nearest", origin="lower", extent=extent
        )
        panel.add_collection(LineCollection(rings, colors="0.25", linewidths=0.3), autolim=False)
        panel.set_title(name, parse_math=False)
        panel.set(xticks=[], yticks=[])
    for panel in panels[len(areas_m2) :]:
        panel.set_axis_off()
    figure.colorbar(image, ax=panels, label="density over the region's mean", shrink=0.6, aspect=35, extend="both")
    with written_atomically(path) as temporary:
        figure.savefig(temporary, format="png", dpi=100)


def write_geotiff(shares: sparse.csr_array, regions: Sequence[str], grid: Grid, path: Path) -> None:
    """A band for each region, named after it, with the share of its total in each cell."""
    import rasterio

    crs = parse_crs(grid.crs).to_wkt()
    corner = rasterio.Affine(grid.dx, 0, grid.x0, 0, -grid.dy, float(grid.y_edges[-1]))
    layout = {"width": grid.nx, "height": grid.ny, "count": len(regions), "dtype": "float64", "interleave": "band"}
    # Built in memory, where it is small: GDAL does not report every failure to write.
    with rasterio.Env(GDAL_PAM_ENABLED="NO"), rasterio.MemoryFile() as memory:
        with memory.open(driver="GTiff", crs=crs, transform=corner, compress="deflate", **layout) as raster:
            raster.update_tags(crs_wkt=crs)  # GeoTIFF has no keys for a rotated pole
            for band, region in enumerate(regions, 1):
                raster.write(shares[[band - 1]].toarray().reshape(grid.ny, grid.nx)[::-1], band)
                raster.set_band_description(band, region)
        with written_atomically(path) as temporary:
            temporary.write_bytes(memory.read())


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
