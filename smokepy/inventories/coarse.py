"""Coarse particles: PM10 minus PM2.5, per source."""

import numpy as np

from smokepy.codes.pollutants import COARSE_PM, PM10, PM25
from smokepy.core.arrays import group_rows, sum_by
from smokepy.core.errors import listing
from smokepy.core.inventory import Inventory
from smokepy.core.notes import note
from smokepy.core.postings import CLIPPED, DERIVED, Postings
from smokepy.core.types import FloatArray


def add_coarse_particles(inventory: Inventory, postings: Postings) -> Inventory:
    derived = coarse_particles(inventory, PM25, postings)
    return inventory.with_rows(derived) if len(derived) else inventory


def coarse_particles(
    inventory: Inventory, fine_name: str, postings: Postings, month_shares: FloatArray | None = None
) -> Inventory:
    """A PMC row, never negative, for each source and month with PM10 and without a PMC of its own.

    Where a source gives one size by month and the other for the year, the annual one is spread over the months
    like the other, or else by ``month_shares``.
    """
    particles = inventory.take(inventory.has("pollutant", PM10, fine_name, COARSE_PM))
    has_own = np.isin(particles.source, particles.source[particles.has("pollutant", COARSE_PM)])
    particles = _in_like_months(particles.take(~has_own) if has_own.any() else particles, month_shares)
    group, first = group_rows([particles.source, particles.month])
    total = particles.has("pollutant", PM10)
    wanted, has_fine = (sum_by(group, rows, len(first)) > 0 for rows in (total, ~total))
    difference = sum_by(group, np.where(total, particles.kg, -particles.kg), len(first))[wanted]
    derived = particles.take(first[wanted]).with_columns(pollutant=COARSE_PM, kg=np.maximum(difference, 0))
    postings.post(DERIVED, derived, difference, "PM10 minus PM2.5")
    postings.post(CLIPPED, derived, derived.kg - difference, "PM2.5 above PM10")
    if (odd := difference < -1e-6).any():
        regions = listing(derived.take(odd).names("region"))
        note(f"PM2.5 exceeds PM10, so coarse PM is zero, for some sources in: {regions}.")
    if (odd := ~has_fine[wanted] & (difference > 0)).any():
        regions, names = (listing(derived.take(odd).names(column)) for column in ("region", "inventory"))
        note(
            f"PM10 comes without PM2.5, so all of it counts as coarse, for some sources in: {regions}. "
            f"If their PM2.5 is in another inventory than {names}, it counts twice: give both under one path."
        )
    return derived


def _in_like_months(particles: Inventory, month_shares: FloatArray | None) -> Inventory:
    """Spread the annual rows of the sources that also have monthly ones."""
    is_monthly = particles.month > 0
    if not is_monthly.any():
        return particles
    mixed = np.intersect1d(particles.source[is_monthly & (particles.kg > 0)], particles.source[~is_monthly])
    in_mixed = np.isin(particles.source, mixed)
    position, given = np.searchsorted(mixed, particles.source), in_mixed & is_monthly
    shape = np.zeros((len(mixed), 12))
    np.add.at(shape, (position[given], particles.month[given] - 1), particles.kg[given])
    if month_shares is not None:
        shape[:] = month_shares
    annual = np.flatnonzero(in_mixed & ~is_monthly)
    kg = particles.kg[annual, None] * (shape / shape.sum(axis=1, keepdims=True))[position[annual]]
    months = np.tile(np.arange(1, 13, dtype=np.int8), len(annual))
    spread = particles.take(np.repeat(annual, 12)).with_columns(month=months, kg=kg.ravel())
    return particles.take(is_monthly | ~in_mixed).with_rows(spread)
