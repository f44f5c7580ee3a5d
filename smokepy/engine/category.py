"""What a plan is made of. Inventories give one kind of part; anything that emits by the hour can give another."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, Protocol

import numpy as np
import pandas as pd

from smokepy.core.arrays import FloatArray
from smokepy.core.period import Period
from smokepy.core.postings import Postings
from smokepy.core.profiles import Species

Group = tuple[str, ...]  # a label for each entry of `OutputSelection.by`


@dataclass(frozen=True)
class OutputSelection:
    """One way of looking at the emissions. Outputs with equal selections share the work."""

    mechanism: str
    by: tuple[str, ...] = ()
    stacks: Literal["gridded", "inline", "fractions", "sites"] = "gridded"


class CategoryHours(Protocol):
    """A part during some hours of one day."""

    @property
    def tally(self) -> FloatArray:
        """Numbers that add up over hours, from which the part's `MassBalance` work out the mass emitted."""

    def layers_used(self, selection: OutputSelection, group: Group, species: str) -> int:
        """Counted from the ground; 0 if there is nothing."""

    def add(self, selection: OutputSelection, group: Group, species: str, into: FloatArray) -> None:
        """Add mol/s or g/s to an (hour, layer, cell) array."""

    def stack_rates(self, selection: OutputSelection, species: str) -> FloatArray:
        """(hour, stack), for the rows of `SourceCategory.stacks`."""

    def stack_fractions(self, layers: int) -> FloatArray:
        """(hour, layer, stack), likewise."""


class SourceCategory(Protocol):
    """Immutable and picklable: it is sent to the workers."""

    @property
    def digest(self) -> str:
        """Of all that its values depend on, but for the content of `files`."""

    @property
    def depth(self) -> int:
        """How many values per cell and hour it works on at once, which limits the hours merged together."""

    def species(self, selection: OutputSelection) -> Sequence[Species]: ...

    def groups(self, selection: OutputSelection) -> set[Group]: ...

    def is_elevated(self, selection: OutputSelection) -> bool: ...

    def stacks(self, selection: OutputSelection) -> pd.DataFrame:
        """The stacks that the selection lists one by one; none for a gridded selection."""

    def files(self, period: Period) -> Sequence[Path]:
        """The weather that these hours need. MissingInputError if some is lacking."""

    def during(self, period: Period, file_day: np.datetime64) -> CategoryHours:
        """``file_day`` differs from the period's own day only for the record that closes a file."""


class MassBalance(Protocol):
    """The accounts of a part. They stay with the process that makes the ledger."""

    def close(
        self, tally: FloatArray, periods: Sequence[Period], postings: Postings
    ) -> Mapping[str, Mapping[str, float]]:
        """Post the mass in and beyond the periods; give what it implies, in mol or g, by mechanism and species."""
