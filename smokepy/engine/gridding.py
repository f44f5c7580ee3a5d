"""Giving each source its gridding row (SMOKE's Grdmat)."""

import numpy as np
import shapely
from scipy import sparse

from smokepy.core.arrays import FloatArray, IntArray, codes_of, group_rows, sum_by
from smokepy.core.inventory import Inventory
from smokepy.core.rules import matches
from smokepy.engine.assign import Rules
from smokepy.engine.inputs import Inputs
from smokepy.engine.sources import Sources
from smokepy.engine.surrogate_rows import cut_by_areas, surrogate_rows, territories_of
from smokepy.spatial.pieces import on_grid
from smokepy.spatial.weights import Weights, reciprocal

_ON_EDGE_DEGREES = 1e-9  # as in a cell, a stack on an area's west or south edge is inside


def grid_totals_and_stacks(sources: Sources, rules: Rules, inputs: Inputs, year: int) -> Sources:
    """Totals take their surrogate and stacks their cell. Both are marked, or cut, by the areas that they lie in."""
    inventory, areas = sources.inventory, sources.inventory.areas
    stacks = inventory.has("source_type", "point")
    lon, lat = (inventory.numbers(axis)[stacks] for axis in ("longitude", "latitude"))
    cells, which = np.unique(inputs.grid.locate(lon, lat), return_inverse=True)
    for bit, shape in enumerate(inputs.areas.shapes):
        areas[stacks] |= (
            shapely.contains_xy(shape, (lon + 180) % 360 - 180 + _ON_EDGE_DEGREES, lat + _ON_EDGE_DEGREES) << bit
        )
    sources = sources.with_columns(areas=areas).gridded(stacks, Weights.of_cells(cells, inputs.grid.size), which)
    if inventory.has("source_type", "area").any():
        sources = _on_surrogates(sources, rules, inputs, year)
    if not inputs.areas.shapes:
        return sources
    return sources.with_columns(source=group_rows([sources.inventory.source, codes_of(sources.inventory.areas)])[0])


def _on_surrogates(sources: Sources, rules: Rules, inputs: Inputs, year: int) -> Sources:
    inventory, totals = sources.inventory, sources.inventory.has("source_type", "area")
    rules.check_surrogates(sources)
    territories, (region, names) = territories_of(inventory, inputs.borders), inventory.codes("region")
    source = inputs.surrogates(sorted(set(territories.values())))
    territory = np.searchsorted(source.territories, [territories.get(name, "") for name in names])[region]
    kinds = np.append(sources.kind[totals], rules.coarse_kind[sources.kind[totals]])
    twice = np.tile(territory[totals], 2), np.tile(inventory.kg[totals] > 0, 2)
    shares, which, labels = surrogate_rows(rules.setting("surrogate", kinds), *twice, source, year)
    own, coarse = np.split(which, 2)
    sources = sources.gridded(totals, shares, own, labels)
    sources.coarse_gridding_row[totals] += coarse - own
    if not inputs.areas.shapes:
        return sources
    _check_totals(inputs, inventory)
    codes = np.array(source.territories, dtype=object)[territory]
    return cut_by_areas(sources, rules.setting("surrogate", sources.kind), codes, inputs, year)


def _check_totals(inputs: Inputs, inventory: Inventory) -> None:
    for position, step in enumerate(inputs.config.scenario):
        if step.within and step.total is not None:
            matched = inventory.take(matches(inventory, step.match.codes))
            land = [inputs.borders.shape(code) for code in set(territories_of(matched, inputs.borders).values())]
            shapes = shapely.buffer(
                shapely.intersection(np.array(land, dtype=object), inputs.areas.by_owner[position]), 0
            )
            if len(shapes) and on_grid(shapes, inputs.grid)[1].any():
                cause = "the area reaches beyond the grid, where it is unknown how much of a region's total it has."
                raise step.error(cause, "Use `scale`, or an area inside the grid.", "within")


def join_cells(sources: Sources) -> Sources:
    """The cells of a gridded inventory that no rule or step can tell apart become one row, with a gridding row."""
    on_cells = sources.gridding_row < 0
    if not on_cells.any():
        return sources
    cells = sources if on_cells.all() else sources.take(on_cells)
    inventory, link = cells.inventory, ["link"] * ("link" in cells.inventory.rows)
    group, first = group_rows([cells.kind, *(codes_of(inventory.rows[key]) for key in ("month", "areas", *link))])
    joined = from_cells(cells.take(first), group, inventory.rows["cell"].to_numpy(dtype=np.int64), inventory.kg)
    source, _ = joined.inventory.grouped("inventory", "source_type", "region", "sector", "plant", "areas", *link)
    return sources.take(~on_cells).with_rows(joined.with_columns(source=sources.inventory.source.max() + 1 + source))


def from_cells(rows: Sources, row: IntArray, cell: IntArray, kg: FloatArray) -> Sources:
    """Give rows the mass and the gridding rows of some entries, whose cell is -1 beyond the grid."""
    count, inside = len(rows.inventory), (cell >= 0) & (kg > 0)
    matrix = sparse.csr_array((kg[inside], (row[inside], cell[inside])), shape=(count, rows.gridding.inside.shape[1]))
    total, amounts = sum_by(row, kg, count), Weights(matrix, sum_by(row, kg * (cell < 0), count))
    return rows.with_columns(kg=total).gridded(slice(None), amounts.scaled(reciprocal(total)), np.arange(count))
