"""Dividing sectors into sub-sectors, which rules can give their own profiles."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from smokepy.codes.pollutants import PM10, PM25
from smokepy.config.inventories import SplitSpec
from smokepy.core.arrays import FloatArray, codes_of, group_rows, sum_by
from smokepy.core.errors import listing, note
from smokepy.core.inventory import Inventory, concatenate_rows
from smokepy.core.postings import Postings
from smokepy.inventories.combine import MOVED_BETWEEN_SECTORS
from smokepy.inventories.shares import Shares, shares_of
from smokepy.inventories.totals import keys_of


def split_sectors(inventory: Inventory, specs: Sequence[SplitSpec], year: int, postings: Postings) -> Inventory:
    for spec in specs:
        tables = shares_of(spec)
        sectors = inventory.names("sector")
        if not any(shares.divides(sector) for shares in tables for sector in sectors):
            cause = f"the inventory has no sector {' or '.join(shares.sector for shares in tables)} to divide."
            raise spec.error(cause, f"It has: {listing(sectors, 15)}.")
        for shares in sorted(tables, key=lambda each: each.sector.count("/")):
            inventory = _split(inventory, shares, year, postings)
    return inventory


def _split(inventory: Inventory, shares: Shares, year: int, postings: Postings) -> Inventory:
    chosen = inventory.has("sector", *filter(shares.divides, inventory.names("sector")))
    rows = inventory.take(chosen)
    fractions = _fractions(rows, shares, year)
    has_shares = np.isfinite(fractions[:, 0])
    if len(undivided := rows.take(~has_shares & (rows.kg > 0))):
        pollutants, regions = (listing(undivided.names(column)) for column in ("pollutant", "region"))
        note(f"Sector {shares.sector} has no shares for {pollutants} in {regions}, and stays undivided there.")
    if not has_shares.any():
        return inventory
    chosen[chosen] = has_shares
    rows = rows.take(has_shares)
    kg = _keeping_fine_within_coarse(rows, fractions[has_shares])
    codes, sectors = rows.codes("sector")
    frames = []
    for name, amounts in zip(shares.names, kg.T, strict=True):
        labels = pd.Categorical.from_codes(codes, [f"{sector}/{name}" for sector in sectors])
        frames.append(rows.with_columns(sector=labels, kg=amounts).take(amounts > 0).rows)
    parts = Inventory(concatenate_rows(frames))
    postings.post(MOVED_BETWEEN_SECTORS, parts, parts.kg)
    result = postings.remove(MOVED_BETWEEN_SECTORS, inventory, chosen).with_rows(parts)
    return result.with_columns(source=group_rows([result.source, codes_of(result.rows["sector"])])[0])


def _fractions(rows: Inventory, shares: Shares, year: int) -> FloatArray:
    """A row per row and a column per sub-sector; NaN where there are no shares."""
    group, _, keys = keys_of(rows, ["region", "pollutant"])
    found = np.full((len(keys), len(shares.names)), np.nan)
    for position, (region, pollutant) in enumerate(keys):
        if (each := shares.of(region, pollutant, year)) is not None:
            found[position] = each
    return found[group]


def _keeping_fine_within_coarse(rows: Inventory, fractions: FloatArray) -> FloatArray:
    """Kilograms by sub-sector. PM10 departs from its shares where they would give a part less PM10 than PM2.5."""
    kg = rows.kg[:, None] * fractions
    total, fine = rows.has("pollutant", PM10) & (rows.kg > 0), rows.has("pollutant", PM25)
    if total.any() and fine.any():
        source, first = group_rows([rows.source, rows.month])
        fine_kg = np.column_stack([sum_by(source[fine], column, len(first)) for column in kg[fine].T])
        larger = np.maximum(sum_by(source[total], rows.kg[total], len(first)), fine_kg.sum(axis=1))
        floor = fine_kg[source[total]] * (rows.kg[total] / larger[source[total]])[:, None]
        above = np.maximum(kg[total] - floor, 0)
        coarse = np.maximum(rows.kg[total] - floor.sum(axis=1), 0)
        kg[total] = floor + above * (coarse / np.maximum(above.sum(axis=1), 1e-300))[:, None]
    return kg
