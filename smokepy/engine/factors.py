"""The terms of an allocation, each with its place in the calendar and its normalisation."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from smokepy.core.allocation import Allocation, Modulation
from smokepy.core.arrays import group_rows, sum_by
from smokepy.core.errors import InputError, listing
from smokepy.core.notes import note
from smokepy.core.profiles import LocalTime
from smokepy.core.types import BoolArray, FloatArray, IntArray
from smokepy.io.cache import Cache
from smokepy.temporal.calendar import Calendar, TimeClasses
from smokepy.temporal.normat import ChangeMatrix, annual_sums

_MOSTLY_INSIDE = 0.9


@dataclass(frozen=True)
class Modulated:
    """The terms of one modulation, reduced to their distinct gridding rows and time classes."""

    change: ChangeMatrix
    weights: sparse.csr_array  # those gridding rows
    time_class: IntArray

    def on(self, day: np.datetime64) -> FloatArray:
        """The day's change matrix, by cell of the grid."""
        values = np.zeros(self.weights.shape[1])
        values[self.change.cells] = self.change.on(day)
        return values


@dataclass(frozen=True)
class SourceFactors:
    """A term emits ``kg`` x its gridding row x its time class's share, times its modulation's daily change matrix.

    A tally has an entry per time class, then one per row of each `Modulated`. A term has emitted
    ``kg`` x ``tally_weight`` x the entry at ``tally_entry``.
    """

    calendar: Calendar
    gridding_rows: sparse.csr_array
    modulations: Sequence[Modulated]
    row: IntArray
    kg: FloatArray
    gridding_row: IntArray
    time_class: IntArray
    modulation: IntArray  # 0 for none, else a position in ``modulations`` plus 1
    tally_entry: IntArray
    tally_weight: FloatArray
    year_tally: FloatArray  # the tally of the whole year


def source_factors(allocation: Allocation, year: int, cache: Cache) -> SourceFactors:
    inventory, gridding = allocation.inventory, allocation.gridding
    # A stack without emissions is still listed in files of stacks.
    kept = (gridding.inside > 0) & ((inventory.kg > 0) | inventory.has("source_type", "point"))[gridding.row]
    row, gridding_row, clock = gridding.row[kept], gridding.gridding_row[kept], gridding.clock[kept]
    inside = gridding.inside[kept]
    profile, profiles = allocation.temporal.distinct()
    chosen, modulations = allocation.modulation.distinct()
    is_modulated = allocation.modulation.where(lambda each: each is not None)[row]
    windows = allocation.windows
    keys = [profile[row], clock, inventory.month[row], is_modulated, *([windows.of_row[row]] if windows else [])]
    time_class, first = group_rows(keys)
    classes = TimeClasses(
        profiles, gridding.clocks, profile[row][first], clock[first], inventory.month[row][first], is_modulated[first]
    )
    kg, number = inventory.kg[row], np.zeros(len(row), dtype=np.int64)
    if windows:
        classes = replace(classes, window=windows.of_row[row][first], windows=windows.hours)
        kg = kg / np.where(windows.share > 0, windows.share, 1)[row]
    calendar = Calendar(classes, year, compatible=allocation.compatible, base_year=allocation.base_year)

    tally_entry, tally_weight = time_class.copy(), inside.copy()
    gridding_rows, modulated, year_tally = [gridding.gridding_rows], list[Modulated](), [calendar.year_totals]
    by_cell = (
        np.zeros(len(inventory), dtype=bool) if allocation.keeps_cell_totals is None else allocation.keeps_cell_totals
    )
    for position, modulation in enumerate(modulations):
        terms = np.flatnonzero(chosen[row] == position)
        if modulation is None or not len(terms):
            continue
        kind, first = group_rows([gridding_row[terms], time_class[terms], by_cell[row[terms]]])
        first = terms[first]
        change, weights, normat, in_window = _normat(
            modulation,
            calendar,
            gridding.gridding_rows[gridding_row[first]],
            time_class[first],
            by_cell[row[first]],
            cache,
        )
        # Equation 5: sum(G) / NORMAT over the region's cells in the grid, across its time zones.
        in_grid = sum_by(row[terms], inside[terms])[row[terms]]
        kg[terms] *= in_grid / sum_by(row[terms], normat[kind])[row[terms]]
        if (cut := (in_grid < _MOSTLY_INSIDE) & ~by_cell[row[terms]]).any():
            regions = listing(inventory.take(np.unique(row[terms][cut])).names("region"))
            note(
                f'Modulation "{modulation.name}" moves mass only between cells of the grid, which cuts {regions}. '
                "For nested grids that agree, use `normalise: cell`."
            )
        gridding_row[terms] = sum(part.shape[0] for part in gridding_rows) + kind
        tally_entry[terms], tally_weight[terms] = sum(map(len, year_tally)) + kind, 1.0
        gridding_rows.append(weights)
        year_tally.append(in_window)
        modulated.append(Modulated(change, weights, time_class[first]))
        number[terms] = len(modulated)
    stacked = sparse.csr_array(sparse.vstack(gridding_rows, format="csr"))
    return SourceFactors(
        calendar,
        stacked,
        modulated,
        row,
        kg,
        gridding_row,
        time_class,
        number,
        tally_entry,
        tally_weight,
        np.concatenate(year_tally),
    )


def window_shares(allocation: Allocation, year: int, cache: Cache) -> FloatArray:
    """How much of each row's mass falls in its window, for an allocation whose kg are still those of whole years.

    A row with nothing in the grid has neither a clock nor weather: its profile is taken in UTC.
    """
    inventory, gridding, windows = allocation.inventory, allocation.gridding, allocation.windows
    assert windows is not None
    terms = source_factors(allocation, year, cache)
    emitted = sum_by(terms.row, terms.kg * terms.tally_weight * terms.year_tally[terms.tally_entry], len(inventory))
    inside = inventory.kg * sum_by(gridding.row, gridding.inside, len(inventory))
    profile, profiles = allocation.temporal.distinct()
    group, first = group_rows([profile, inventory.month, windows.of_row])
    zeros = np.zeros(len(first), dtype=np.int64)
    in_utc = TimeClasses(
        profiles,
        [LocalTime()],
        profile[first],
        zeros,
        inventory.month[first],
        zeros > 0,
        windows.of_row[first],
        windows.hours,
    )
    shares = np.divide(emitted, inside, out=Calendar(in_utc, year).year_totals[group], where=inside > 0)
    return np.where(windows.of_row > 0, shares, 1.0)


def _normat(
    modulation: Modulation,
    calendar: Calendar,
    weights: sparse.csr_array,
    time_class: IntArray,
    by_cell: BoolArray,
    cache: Cache,
) -> tuple[ChangeMatrix, sparse.csr_array, FloatArray, FloatArray]:
    """The change matrix; the gridding rows, divided by the cell's annual sum where that is kept; and their sums over
    the year and over their window. A window never changes the normalisation."""
    owner = np.repeat(np.arange(len(time_class)), np.diff(weights.indptr))
    classes, class_of_row = np.unique(time_class, return_inverse=True)
    pair, first = group_rows([class_of_row[owner], weights.indices])
    pairs = class_of_row[owner[first]], weights.indices[first]
    change, sums = annual_sums(modulation, calendar.year, calendar.daily_shares(classes, windowed=False), *pairs, cache)
    sums = in_window = sums[pair]
    if calendar.classes.window is not None and calendar.classes.window[classes].any():
        in_window = annual_sums(modulation, calendar.year, calendar.daily_shares(classes), *pairs, cache)[1][pair]
    if not sum_by(owner, sums).all() or not sums[by_cell[owner]].all():
        raise InputError(
            f'modulation "{modulation.name}" is zero on every day of {calendar.year} in some place.',
            "Give it a `floor` above zero.",
        )
    weights.data = weights.data / np.where(by_cell[owner], sums, 1)
    return change, weights, sum_by(owner, weights.data * sums), sum_by(owner, weights.data * in_window)
