"""Giving each row of an inventory its gridding row on the grid and its clock."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
from scipy import sparse

from smokepy.config.inventories import InventorySpec
from smokepy.core.allocation import GriddingMatrix, cell_rows
from smokepy.core.arrays import group_rows, sum_by
from smokepy.core.errors import listing
from smokepy.core.grid import Grid
from smokepy.core.inventory import LEDGER_KEYS, Inventory
from smokepy.core.notes import note
from smokepy.core.postings import EXCLUDED, Postings
from smokepy.core.profiles import LocalTime
from smokepy.core.rules import Assignment
from smokepy.core.types import IntArray
from smokepy.engine.countries import check_parts, country_for_clock
from smokepy.engine.matrices import batches
from smokepy.spatial.borders import Borders
from smokepy.spatial.surrogates import Surrogates
from smokepy.temporal.clocks import holidays_as_sundays, only_zone, zones_at


def without_unbordered(inventory: Inventory, spec: InventorySpec, borders: Borders, postings: Postings) -> Inventory:
    """A download lists every country, so `regions` selects among them. In a user's own table a gap is an error."""
    is_area = inventory.has("source_type", "area")
    regions = inventory.take(is_area).names("region")
    if regions and not borders.specs:
        raise spec.error("totals by region need borders.", "Add `regions: {path: ..., code: ...}` to the config.")
    lost = is_area & inventory.has("region", *(code for code in regions if borders.territory(code) is None))
    if joined := [code for code in regions if check_parts(borders.territory(code) or code, borders)]:
        note(f"{listing(joined)}: made from the regions within them, which must all be under `regions`.")
    with_mass = inventory.take(lost & (inventory.kg > 0))
    if len(with_mass):
        names = listing(with_mass.names("region"), 60)
        if (lost == is_area).all() or not with_mass.rows["listed"].all():
            raise spec.error(
                f"`regions` has no polygon for {names}; it has {listing(borders.shapes)}.",
                "Check `code` under `regions`, add the borders, or select regions with `only`.",
            )
        note(f"`regions` has no polygon for {names}. Their emissions are excluded, even where they lie in the grid.")
    return postings.remove(EXCLUDED, inventory, lost, "no polygon")


def collapse_cells(
    inventory: Inventory, gridding_rows: sparse.csr_array, but: Sequence[str] = ()
) -> tuple[Inventory, sparse.csr_array, IntArray]:
    """Join the cells that no rule can tell apart into one row, whose ``gridding_row`` is a further row of the matrix.

    The pollutants in ``but`` keep their cells. Also gives the position that each old row has in the new table.
    """
    on_cells = inventory.has("source_type", "gridded", "line") & ~inventory.has("pollutant", *but)
    on_cells &= np.isnan(inventory.numbers("gridding_row"))
    position = np.cumsum(~on_cells) - 1
    if not on_cells.any():
        return inventory, gridding_rows, position
    cells = inventory if on_cells.all() else inventory.take(on_cells)
    keys = [*LEDGER_KEYS, "source_type", "plant", "month", "zones", "window", "link"]
    group, first = cells.grouped(*(key for key in keys if key in cells.rows))
    kg, cell = sum_by(group, cells.kg), cells.rows["cell"].to_numpy(dtype=np.int64)
    used = (cell >= 0) & (cells.kg > 0)
    shares = cells.kg[used] / kg[group[used]]
    matrix = sparse.csr_array((shares, (group[used], cell[used])), shape=(len(first), gridding_rows.shape[1]))
    joined = cells.take(first).with_columns(kg=kg, gridding_row=gridding_rows.shape[0] + np.arange(len(first)))
    position[on_cells] = (~on_cells).sum() + group
    stacked = sparse.csr_array(sparse.vstack([gridding_rows, matrix], format="csr"))
    return inventory.take(~on_cells).with_rows(joined), stacked, position


def territories_of(inventory: Inventory, borders: Borders) -> dict[str, str]:
    """For each region with totals, the code whose shape stands for it."""
    regions = inventory.take(inventory.has("source_type", "area")).names("region")
    return {name: borders.territory(name) or name for name in regions}


def surrogate_rows(
    inventory: Inventory, surrogate: Assignment[str], territories: Mapping[str, str], source: Surrogates, year: int
) -> tuple[sparse.csr_array, IntArray, Assignment[str]]:
    """For the totals among the rows: gridding rows, the one of each row, and the surrogate that it got in the end."""
    areas, gridding_row = inventory.has("source_type", "area"), np.zeros(len(inventory), dtype=np.int64)
    used = Assignment.constant("its own position", len(inventory), "the inventory")
    region, names = inventory.codes("region")
    number = {code: position for position, code in enumerate(source.territories)}
    territory = np.array([number.get(territories.get(name, ""), 0) for name in names])[region]
    matrices: list[sparse.csr_array] = []
    for name in dict.fromkeys(surrogate.values):
        rows = areas & surrogate.where(name.__eq__)
        if rows.any():
            wanted = sum_by(territory[rows], inventory.kg[rows], len(number)) > 0
            matrix, got = source.shares(name, year, wanted)
            gridding_row[rows] = sum(each.shape[0] for each in matrices) + territory[rows]
            matrices.append(matrix)
            labels = [each if each == name else f"{each}, in place of {name}" for each in got]
            pair, first = group_rows([territory, surrogate.index])
            origins = [surrogate.origins[index] for index in surrogate.index[first]]
            used = used.overridden(rows, Assignment(pair, [labels[index] for index in territory[first]], origins))
    return sparse.csr_array(sparse.vstack(matrices, format="csr")), gridding_row, used


def place(
    inventory: Inventory, given: sparse.csr_array, surrogate: Assignment[str], time_zone: Assignment[str | None],
    surrogates: Callable[[Sequence[str]], Surrogates], borders: Borders, grid: Grid, year: int,
) -> tuple[GriddingMatrix, Assignment[str]]:  # fmt: skip
    """The gridding, and the surrogate that each row got in the end."""
    gridding_row = np.nan_to_num(inventory.numbers("gridding_row")).astype(np.int64)
    matrices = [given]
    used = Assignment.constant("its own position", len(inventory), "the inventory")

    stacks = inventory.has("source_type", "point")
    located = grid.locate(inventory.numbers("longitude")[stacks], inventory.numbers("latitude")[stacks])
    cells, position = np.unique(located, return_inverse=True)
    gridding_row[stacks] = given.shape[0] + position
    matrices.append(cell_rows(cells, grid.size))

    if territories := territories_of(inventory, borders):
        source = surrogates(sorted(set(territories.values())))
        matrix, of_row, used = surrogate_rows(inventory, surrogate, territories, source, year)
        uncut = inventory.has("source_type", "area") & np.isnan(inventory.numbers("gridding_row"))
        gridding_row[uncut] = sum(each.shape[0] for each in matrices) + of_row[uncut]
        matrices.append(matrix)
    gridding_rows = sparse.csr_array(sparse.vstack(matrices, format="csr"))
    gridding_rows.eliminate_zeros()
    return _with_clocks(inventory, gridding_rows, gridding_row, time_zone, borders, grid, year), used


def _with_clocks(
    inventory: Inventory,
    gridding_rows: sparse.csr_array,
    gridding_row: IntArray,
    time_zone: Assignment[str | None],
    borders: Borders,
    grid: Grid,
    year: int,
) -> GriddingMatrix:
    """A gridding row that spans time zones is cut into one for each."""
    region, names = inventory.codes("region")
    country, countries = (
        Assignment(region, names, names).map(lambda name, _: country_for_clock(name, borders)).distinct()
    )
    chosen_zone, chosen_zones = time_zone.distinct()
    clocks: dict[LocalTime, int] = {}
    matrices = [gridding_rows]
    terms = [np.zeros((3, 0), dtype=np.int64)]
    inside = np.flatnonzero(np.diff(gridding_rows.indptr)[gridding_row] > 0)
    for rows in batches([country, chosen_zone], inside):
        code = countries[country[rows[0]]]
        holidays = holidays_as_sundays(code, year)
        if zone := chosen_zones[chosen_zone[rows[0]]] or only_zone(code, year):
            clock = clocks.setdefault(LocalTime(zone, holidays=holidays), len(clocks))
            terms.append(np.stack([rows, gridding_row[rows], np.full(len(rows), clock)]))
            continue
        distinct, position = np.unique(gridding_row[rows], return_inverse=True)
        matrix = gridding_rows[distinct]
        cells = np.unique(matrix.indices)
        zones = np.array(zones_at(grid.centres[0][cells], grid.centres[1][cells], code))
        for zone in np.unique(zones).tolist():
            part = matrix.copy()
            part.data *= np.isin(part.indices, cells[zones == zone])
            part.eliminate_zeros()
            clock = clocks.setdefault(LocalTime(zone, holidays=holidays), len(clocks))
            offset = sum(each.shape[0] for each in matrices)
            terms.append(np.stack([rows, offset + position, np.full(len(rows), clock)]))
            matrices.append(part)
    row, gridding_row, clock_of_term = np.concatenate(terms, axis=1)
    return GriddingMatrix(
        sparse.csr_array(sparse.vstack(matrices, format="csr")), list(clocks), row, gridding_row, clock_of_term
    )
