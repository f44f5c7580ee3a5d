"""What each stage did to the mass: the entries of the ledger."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from smokepy.core.arrays import BoolArray, FloatArray, codes_of, group_rows
from smokepy.core.errors import LedgerError
from smokepy.core.inventory import LEDGER_KEYS, Inventory, concatenate_rows

TOLERANCE = 1e-6

READ, EMITTED = "read", "emitted"
EXCLUDED = "excluded"
CLIPPED = "clipped"
DERIVED = "derived"
MOVED_TO_STACKS = "moved to stacks"
PLANT_EXCESS = "plant excess"
CHANGED_BY_SCENARIO = "changed by scenario"
OUTSIDE_DOMAIN = "outside the domain"
OUTSIDE_PERIOD = "outside the period"

POSTING_COLUMNS = ("year", *LEDGER_KEYS, "posting", "detail", "kg")


class Postings:
    """What the stages of one year did to the mass. Gains are positive, losses negative."""

    def __init__(self, entries: Sequence[tuple[str, str, Inventory, FloatArray]] = ()) -> None:
        self.entries = list(entries)

    def post(self, posting: str, inventory: Inventory, kg: FloatArray, detail: str = "") -> None:
        """Record an amount for each row of an inventory. Summing is left until the ledger is made."""
        if np.any(kg):
            self.entries.append((posting, detail, inventory, kg))

    def remove(self, posting: str, inventory: Inventory, rows: BoolArray, detail: str = "") -> Inventory:
        """Take rows out of an inventory, and record that."""
        if not rows.any():
            return inventory
        removed = inventory.take(rows)
        self.post(posting, removed, -removed.kg, detail)
        return inventory.take(~rows)

    def table(self, year: int) -> pd.DataFrame:
        """A row per key and posting, each key's postings in the order they were made."""
        if not self.entries:
            return pd.DataFrame({column: [] for column in POSTING_COLUMNS})
        inventories = {id(inventory): inventory for _, _, inventory, _ in self.entries}
        keys = concatenate_rows([inventory.rows[list(LEDGER_KEYS)] for inventory in inventories.values()])
        group, first = group_rows([codes_of(keys[column]) for column in LEDGER_KEYS])
        ends = np.cumsum([len(inventory) for inventory in inventories.values()])
        groups = dict(zip(inventories, np.split(group, ends[:-1]), strict=True))
        kinds = sorted(dict.fromkeys(entry[:2] for entry in self.entries), key=lambda kind: kind[0] != READ)
        amounts = np.zeros((len(kinds), len(first)))
        for posting, detail, inventory, kg in self.entries:
            amounts[kinds.index((posting, detail))] += np.bincount(groups[id(inventory)], kg, len(first))
        key, kind = np.nonzero(amounts.T)
        table = keys.iloc[first[key]].reset_index(drop=True)
        for column, labels in zip(("posting", "detail"), zip(*kinds, strict=True), strict=True):
            table[column] = pd.Categorical(labels).take(kind)
        return table.assign(year=year, kg=amounts[kind, key])[list(POSTING_COLUMNS)]


def require_whole(
    parts: FloatArray | float, whole: FloatArray | float, stage: str, slack: FloatArray | float = 0
) -> None:
    """For a stage that works before the ledger's keys exist: what it hands on must add up to what it was given."""
    if not np.all(np.abs(parts - whole) <= TOLERANCE * np.abs(whole) + slack):
        raise LedgerError(f"mass was lost or gained in {stage}; please report this.")
