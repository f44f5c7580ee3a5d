"""Concentrations summed over weighted hours, on the cells of a grid."""

import numpy as np
from scipy import sparse

from smokepy.core.arrays import FloatArray, IntArray, compiled
from smokepy.core.errors import note
from smokepy.core.grid import Grid
from smokepy.core.period import Period
from smokepy.core.projections import distance_m
from smokepy.io.concentration_files import Spot
from smokepy.io.concentrations import Series
from smokepy.io.fields.field import ALL
from smokepy.spatial.cells import grid_shares

_CELLS_IN_CACHE = 1024


def weighted_sums(series: Series, weights: FloatArray, period: Period, grid: Grid) -> tuple[FloatArray, FloatArray]:
    """For (kind, hour) weights: the sums of weight x concentration, and of the weights that met a value.

    Both are (kind, cell of ``grid``). A cell that is partly without data counts by the share that has some.
    """
    shares, rows, columns = _shares_of(series, grid)
    first, stop = series.hours_in(period)
    running = np.concatenate([np.zeros((len(weights), 1)), np.cumsum(weights, axis=1)], axis=1)
    by_record = running[:, stop] - running[:, first]
    chosen = np.flatnonzero(by_record.any(axis=0))
    sums, met = np.zeros((2, len(weights), shares.shape[1]))
    met_everywhere = np.zeros(len(weights))
    for positions, block, complete in series.blocks(chosen, rows, columns):
        kinds = np.flatnonzero(by_record[:, positions].any(axis=1))
        weight, values = by_record[np.ix_(kinds, positions)], block.reshape(len(positions), -1)
        if not complete:
            known = ~np.isnan(values)
            _add_products(met, kinds, weight, known.astype(np.float32))
            values = np.where(known, values, np.float32(0))
        else:
            met_everywhere[kinds] += weight.sum(axis=1)
        _add_products(sums, kinds, weight, np.ascontiguousarray(values))
    met += met_everywhere[:, None]
    return np.ascontiguousarray((shares @ sums.T).T), np.ascontiguousarray((shares @ met.T).T)


def _shares_of(series: Series, grid: Grid) -> tuple[sparse.csr_array, slice, slice]:
    """The cells of a grid by those of the smallest window of ours that holds them; and that window."""
    site = series.site
    if isinstance(site, Spot):
        middle = grid.to_lonlat(grid.x.mean(keepdims=True), grid.y.mean(keepdims=True))
        kilometres = distance_m(np.array([site.lon]), np.array([site.lat]), *middle)[0] / 1000
        note(
            f"{series.spec.path} holds one place, {site.lon:g}°E {site.lat:g}°N, {kilometres:.0f} km from the "
            "middle of the grid. Its values stand in for every cell."
        )
        return sparse.csr_array(np.ones((grid.size, 1))), ALL, ALL
    shares = grid_shares(site, grid)
    if not shares.nnz:
        raise series.spec.error("the concentrations lie outside the grid.", "Check the grid and the files.", "path")
    row, column = np.divmod(shares.indices, site.nx)
    rows, columns = (slice(int(each.min()), int(each.max()) + 1) for each in (row, column))
    height, width = rows.stop - rows.start, columns.stop - columns.start
    within = (row - rows.start) * width + column - columns.start
    return sparse.csr_array((shares.data, within, shares.indptr), (grid.size, height * width)), rows, columns


@compiled
def _add_products(sums: FloatArray, kinds: IntArray, weight: FloatArray, values: FloatArray) -> None:
    """``sums[kinds] += weight @ values``. A matrix library is several times slower on so few rows."""
    records, cells = values.shape
    in_fours = records - records % 4
    for first in range(0, cells, _CELLS_IN_CACHE):
        stop = min(first + _CELLS_IN_CACHE, cells)
        partial = np.zeros((len(kinds), stop - first), dtype=np.float32)
        for record in range(0, in_fours, 4):
            a, b = values[record, first:stop], values[record + 1, first:stop]
            c, d = values[record + 2, first:stop], values[record + 3, first:stop]
            for kind in range(len(kinds)):
                row, w = partial[kind], weight[kind, record : record + 4]
                wa, wb, wc, wd = np.float32(w[0]), np.float32(w[1]), np.float32(w[2]), np.float32(w[3])
                for cell in range(len(row)):
                    row[cell] += (wa * a[cell] + wb * b[cell]) + (wc * c[cell] + wd * d[cell])
        for kind in range(len(kinds)):
            row, total = partial[kind], sums[kinds[kind], first:stop]
            for cell in range(len(row)):
                total[cell] += row[cell]
            for record in range(in_fours, records):
                for cell in range(len(row)):
                    total[cell] += weight[kind, record] * values[record, first + cell]
