"""The area of each land use in each cell, from land-cover maps and maps of tree species."""

from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from smokepy.config.biogenic import BiogenicSpec, LandCoverSpec
from smokepy.core.arrays import AnyArray, FloatArray, IntArray, sum_by
from smokepy.core.errors import InputError, listing, note, suggestion
from smokepy.core.grid import Grid
from smokepy.inventories.land_use_factors import read_legends
from smokepy.io.rasters import open_raster
from smokepy.spatial.cells import raster_overlaps


def land_use_shares(spec: BiogenicSpec, factors: pd.DataFrame, grid: Grid, year: int) -> FloatArray:
    """(cell, row of ``factors``): the share of the cell's ground."""
    legends = read_legends(spec, list(factors.index))
    shares = np.zeros((grid.size, len(factors)))
    for cover in spec.land_cover:
        if cover.legend.lower() not in legends:
            raise cover.error(f'there is no legend "{cover.legend}".', suggestion(cover.legend, legends), "legend")
        found = _cover_shares(cover, legends[cover.legend.lower()], grid, len(factors), year)
        open_ground = np.maximum(1 - shares.sum(axis=1), 0)
        shares += found * np.minimum(open_ground / np.maximum(found.sum(axis=1), 1e-12), 1)[:, None]
    unknown = 1 - np.average(shares.sum(axis=1), weights=grid.cell_areas_m2.ravel())
    if not shares.any():
        raise spec.error("the land cover has no data in the grid.", "Use a map that covers it.", "land_cover")
    if unknown > 0.01:
        note(f"The land cover has no data on {unknown:.0%} of the grid, which has no biogenic emissions.")
    return _with_trees(shares, spec, factors, grid, year)


def _overlaps(
    path: Path, layer: str | None, crs: str | None, grid: Grid
) -> Iterator[tuple[IntArray, AnyArray, FloatArray]]:
    """For one window after another: each overlap's cell, its pixel's value, and its share of the cell."""
    with open_raster(path, layer, crs) as raster:
        for window, cells, shares in raster_overlaps(raster, grid):
            values, valid = raster.read(window)
            cover, areas = shares.tocoo(), np.broadcast_to(raster.pixel_areas_m2(window), values.shape).ravel()
            kept = valid.ravel()[cover.col]
            cell, pixel = cells[cover.row[kept]], cover.col[kept]
            yield cell, values.ravel()[pixel], cover.data[kept] * areas[pixel] / grid.cell_areas_m2.ravel()[cell]


def _cover_shares(cover: LandCoverSpec, legend: Mapping[int, int], grid: Grid, land_uses: int, year: int) -> FloatArray:
    shares = np.zeros(grid.size * land_uses)
    for path in cover.path.files(year):
        for cell, values, share in _overlaps(path, cover.layer, cover.crs, grid):
            codes, classes = pd.factorize(values)
            if strange := sorted(each for each in classes.tolist() if each not in legend):
                cause = f'the legend "{cover.legend}" has no classes {listing(strange)}.'
                raise InputError(cause, "Correct `legend`, or map them in a table under `classes`.", path)
            use = np.array([legend[each] for each in classes.tolist()], dtype=int)[codes]
            shares += sum_by((cell * land_uses + use)[use >= 0], share[use >= 0], len(shares))
    return shares.reshape(grid.size, land_uses)


def _with_trees(shares: FloatArray, spec: BiogenicSpec, factors: pd.DataFrame, grid: Grid, year: int) -> FloatArray:
    """The species take their ground from the forest classes first, then from all other land."""
    trees, whole = np.zeros_like(shares), 100 if spec.trees_in == "percent" else 1
    for name, pattern in spec.trees.items():
        if name.lower() not in factors.index:
            raise spec.error(f'there are no factors for "{name}".', suggestion(name, factors.index), "trees")
        for path in pattern.files(year):
            for cell, values, share in _overlaps(path, None, None, grid):
                if ((values < 0) | (values > whole * 1.001)).any():
                    raise InputError(
                        f"holds values outside 0 to {whole}.", "Check `trees_in` and the nodata value.", path
                    )
                trees[:, factors.index.get_loc(name.lower())] += sum_by(cell, share * values / whole, grid.size)
    trees /= np.maximum(trees.sum(axis=1, keepdims=True), 1)
    wanted, forest = trees.sum(axis=1), factors["forest"].to_numpy() > 0
    for kind in (forest, ~forest):
        available = shares[:, kind].sum(axis=1)
        taken = np.minimum(wanted, available)
        shares[:, kind] *= (1 - taken / np.maximum(available, 1e-300))[:, None]
        wanted = wanted - taken
    return np.asarray(shares + trees)
