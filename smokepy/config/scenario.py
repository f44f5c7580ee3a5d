"""The `scenario` section."""

from typing import Literal, Self

from pydantic import model_validator

from smokepy.config.base import DateText, Files, MatchSpec, NonNegative, OrPath, Section, TableFile, Text
from smokepy.config.inventories import AreaSpec
from smokepy.core.period import FIRST_YEAR, LAST_YEAR, Period
from smokepy.core.units import kilograms_per


class FactorTableSpec(TableFile):
    """A growth or control table. A bare path will do."""

    path: Files
    """Any of the columns `region, sector, pollutant, plant, year`, and one of `factor`, `reduction_percent` and
    `growth_percent_per_year`."""
    unmatched: Literal["error", "ignore"] = "error"
    """For rows that match nothing, as in a table of more countries than the run has."""


class ScenarioStep(Section):
    """One change to the emissions: `scale`, `total`, `switch_off` or `table`. Steps apply in order."""

    name: Text | None = None
    """Shown in the ledger and by `explain`."""
    match: MatchSpec = MatchSpec()
    """Which emissions; all by default."""
    within: AreaSpec | None = None
    """Only what is emitted in this area."""
    start: DateText | None = None
    """Only from this UTC year, month, day or hour on."""
    end: DateText | None = None
    """Only up to and including this UTC year, month, day or hour."""
    scale: NonNegative | None = None
    """The factor."""
    total: NonNegative | None = None
    """What the matched emissions of one pollutant add up to afterwards, in each year or its part of the dates."""
    unit: Text | None = None
    """Of `total`, such as `t` or `kt`."""
    switch_off: bool | None = None
    """`true` removes the emissions."""
    table: OrPath[FactorTableSpec] | None = None
    """Factors from a file. Each source takes the row that matches it most closely."""

    @property
    def dates(self) -> Period:
        return Period.between(self.start or str(FIRST_YEAR), self.end or str(LAST_YEAR))

    @model_validator(mode="after")
    def _one_change(self) -> Self:
        self.exactly_one("scale", "total", "switch_off", "table")
        if self.switch_off is False:
            raise ValueError("`switch_off: false` does nothing; write true, or remove the step")
        if (self.total is None) != (self.unit is None):
            raise ValueError("`total` and `unit` go together; write both, such as `total: 500, unit: t`")
        if self.unit:
            kilograms_per(self.unit)
        len(self.dates)
        return self
