"""Coarse particles: PM10 minus PM2.5, per source."""

from dataclasses import dataclass

import numpy as np

from smokepy.codes.pollutants import COARSE_PM, PM10
from smokepy.core.arrays import FloatArray, IntArray, group_rows, sum_by
from smokepy.core.errors import listing, note
from smokepy.core.inventory import Inventory
from smokepy.core.postings import CLIPPED, DERIVED, Postings

_ROUNDING = 1e-12  # of PM10


@dataclass(frozen=True)
class Differences:
    """One for each source and month with PM10 and without a PMC of its own."""

    entry: IntArray  # that of its PM10
    month: IntArray
    kg: FloatArray  # negative where PM2.5 exceeds PM10


def size_differences(
    inventory: Inventory, fine_name: str, row: IntArray, source: IntArray, kg: FloatArray,
    month_shares: FloatArray | None = None,
) -> Differences:  # fmt: skip
    """Of entries that each hold some kg of a row: the whole row, or one of its cells.

    Where a source gives one size by month and the other for the year, the annual one is spread over the months
    like the other, or else by ``month_shares``.
    """
    is_total, is_fine, is_coarse = (inventory.has("pollutant", name)[row] for name in (PM10, fine_name, COARSE_PM))
    entry: IntArray = np.flatnonzero((is_total | is_fine) & ~np.isin(source, source[is_coarse]))
    entry, month, kg = _in_like_months(entry, source[entry], inventory.month[row[entry]], kg[entry], month_shares)
    group, first = group_rows([source[entry], month])
    total, fine = (sum_by(group, kg * rows[entry], len(first)) for rows in (is_total, is_fine))
    of_total = np.flatnonzero(is_total[entry])
    first = of_total[group_rows([group[of_total]])[1]]
    fine_entries, total, fine = (each[group[first]] for each in (sum_by(group, is_fine[entry]), total, fine))
    difference, row = np.where(np.abs(total - fine) > _ROUNDING * total, total - fine, 0), row[entry[first]]
    if (odd := difference < -1e-6).any():
        regions = listing(inventory.take(np.unique(row[odd])).names("region"))
        note(f"PM2.5 exceeds PM10, so coarse PM is zero, for some sources in: {regions}.")
    if (odd := (fine_entries == 0) & (difference > 0)).any():
        regions, names = (listing(inventory.take(np.unique(row[odd])).names(key)) for key in ("region", "inventory"))
        note(
            f"PM10 comes without PM2.5, so all of it counts as coarse, for some sources in: {regions}. "
            f"If their PM2.5 is in another inventory than {names}, it counts twice: give both under one path."
        )
    return Differences(entry[first], month[first], difference)


def _in_like_months(
    entry: IntArray, source: IntArray, month: IntArray, kg: FloatArray, month_shares: FloatArray | None
) -> tuple[IntArray, IntArray, FloatArray]:
    """Spread the annual entries of the sources that also have monthly ones."""
    is_monthly = month > 0
    mixed = np.intersect1d(source[is_monthly & (kg > 0)], source[~is_monthly]) if is_monthly.any() else source[:0]
    in_mixed = np.isin(source, mixed)
    position, given, annual = np.searchsorted(mixed, source), in_mixed & is_monthly, in_mixed & ~is_monthly
    shape = np.zeros((len(mixed), 12))
    np.add.at(shape, (position[given], month[given] - 1), kg[given])
    if month_shares is not None:
        shape[:] = month_shares
    spread = kg[annual, None] * (shape / shape.sum(axis=1, keepdims=True))[position[annual]]
    months = np.tile(np.arange(1, 13, dtype=np.int8), len(spread))
    return (
        np.append(entry[~annual], np.repeat(entry[annual], 12)),
        np.append(month[~annual], months),
        np.append(kg[~annual], spread),
    )


def post_coarse(postings: Postings, derived: Inventory, difference: FloatArray, clipped: FloatArray) -> None:
    postings.post(DERIVED, derived, difference, "PM10 minus PM2.5")
    postings.post(CLIPPED, derived, clipped, "PM2.5 above PM10")


def coarse_particles(
    inventory: Inventory, fine_name: str, postings: Postings, month_shares: FloatArray | None = None
) -> Inventory:
    """The PMC rows, never negative, of an inventory whose rows are whole sources."""
    rows = np.flatnonzero(inventory.has("pollutant", PM10, fine_name, COARSE_PM))
    found = size_differences(inventory, fine_name, rows, inventory.source[rows], inventory.kg[rows], month_shares)
    derived = inventory.take(rows[found.entry])
    derived = derived.with_columns(pollutant=COARSE_PM, month=found.month, kg=np.maximum(found.kg, 0))
    post_coarse(postings, derived, found.kg, np.maximum(-found.kg, 0))
    return derived
