"""What can only be judged once all the files of an inventory are read."""

import calendar

import numpy as np

from smokepy.config.inventories import InventorySpec
from smokepy.core.errors import MissingInputError, listing, note
from smokepy.core.inventory import Inventory
from smokepy.core.period import Period
from smokepy.spatial.areas import NO_REGION

_GRIDDED_ONLY = ("variables", "dimensions", "cell_size", "anchor", "downscale", "scale_to")


def check_gridded(name: str, inventory: Inventory, spec: InventorySpec, year: int, period: Period) -> None:
    gridded = inventory.has("source_type", "gridded")
    if len(inventory) and "cell" not in inventory.rows:
        for key in (key for key in _GRIDDED_ONLY if getattr(spec, key)):
            remedy = "Remove the key, or write `format: grid_table` if the table's rows are cells."
            raise spec.error(f"`{key}` is for gridded inventories, and this is none.", remedy, key)
    if not gridded.any():
        return
    if inventory.has("region", NO_REGION).all():
        note(f'Inventory "{name}" names no countries and lies in none of `regions`, so it has no public holidays.')
    present = np.flatnonzero(np.bincount(inventory.month[gridded], minlength=13))
    if 0 not in present and (lacking := [month for month in range(1, 13) if month not in present]):
        cause = f'inventory "{name}" has no {listing((calendar.month_name[month] for month in lacking), 12)} of {year}.'
        if any(len(Period.between(f"{year}-{month:02}", f"{year}-{month:02}").overlap(period)) for month in lacking):
            raise MissingInputError(
                cause, "Add those months, or shorten the period.", spec.path.folder / spec.path.text
            )
        note(f"The monthly {cause} They count as zero.")
