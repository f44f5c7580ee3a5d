"""The accounts of a `InventoryCategory`: from a tally of hours to postings and implied amounts."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from smokepy.core.allocation import Allocation
from smokepy.core.arrays import sum_by
from smokepy.core.postings import EMITTED, OUTSIDE_DOMAIN, OUTSIDE_PERIOD, Postings
from smokepy.core.types import FloatArray
from smokepy.engine.factors import SourceFactors
from smokepy.engine.matrices import SpeciationMatrix

CALENDAR_DRIFT = "calendar drift"
_ROUNDING = 1e-11  # of a row's mass: not worth a posting


@dataclass(frozen=True)
class InventoryBalance:
    allocation: Allocation
    terms: SourceFactors

    def _emitted(self, tally: FloatArray) -> FloatArray:
        terms = self.terms
        return sum_by(
            terms.row, terms.kg * terms.tally_weight * tally[terms.tally_entry], len(self.allocation.inventory)
        )

    def close(self, tally: FloatArray, postings: Postings) -> Mapping[str, Mapping[str, float]]:
        inventory, gridding = self.allocation.inventory, self.allocation.gridding
        inside = inventory.kg * sum_by(gridding.row, gridding.inside, len(inventory))
        in_year, emitted = self._emitted(self.terms.year_tally), self._emitted(tally)
        changes = {
            OUTSIDE_DOMAIN: inside - inventory.kg,
            # Our own calendar has no drift to post: if it had, the ledger would not close.
            CALENDAR_DRIFT: (in_year - inside) * self.allocation.compatible,
            OUTSIDE_PERIOD: emitted - in_year,
        }
        for posting, kg in changes.items():
            postings.post(posting, inventory, np.where(np.abs(kg) > _ROUNDING * inventory.kg, kg, 0))
        postings.post(EMITTED, inventory, emitted)
        return {name: SpeciationMatrix(each).totals(emitted) for name, each in self.allocation.speciation.items()}
