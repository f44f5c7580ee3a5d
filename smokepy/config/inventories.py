"""The `inventories` section."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from smokepy.config.base import Files, MatchSpec, NonNegative, OneOrMore, Pollutant, Region, Sector, TableFile, Text
from smokepy.config.gridded import GriddedKeys
from smokepy.core.units import flux_unit, kilograms_per


def _mass_unit(unit: str) -> str:
    try:
        kilograms_per(unit)
    except ValueError:
        flux_unit(unit)
    return unit


class SplitSpec(TableFile):
    """Divides a sector into sub-sectors, such as `F/cars`, which rules and scenarios can match."""

    by: Literal["vehicle", "mode"] | None = None
    """Built-in shares by country and year: road transport by vehicle class, or SNAP 8 and GNFR I by mode."""
    path: Files | None = None
    """A table with the columns `subsector, share` or a column per sub-sector, and any of `sector, region, year,
    pollutant`."""
    shares: dict[Text, NonNegative] | None = None
    """The same shares everywhere: `{urban: 0.3, rural: 0.4, motorway: 0.3}`."""
    sector: Sector | None = None
    """The sector to divide, for `shares` or a table without a `sector` column."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.shares is not None and not (self.sector and any(self.shares.values())):
            raise ValueError("`shares` needs a sector and a share above zero; write {sector: F, shares: {...}}")
        if self.by and self.sector:
            raise ValueError("built-in shares name their own sector; remove `sector`")
        return self.exactly_one("by", "path", "shares")


class InventorySpec(GriddedKeys):
    """Annual emissions in one or more files."""

    path: Files
    """The files."""
    format: str | None = None
    """Overrides the format that is detected from the content."""
    part_of: Text | None = None
    """Another inventory whose totals include this one. This mass is taken out of them."""
    only: MatchSpec | None = None
    """Keep just the emissions that match. The ledger shows the rest as excluded."""
    include_memo: OneOrMore[Sector] | None = None
    """Memo sectors to keep, such as `P`."""
    missing_years: Literal["error", "hold", "interpolate", "trend"] | None = None
    """For a year that the files lack: stop, hold the last earlier year (else the first), interpolate, or scale the
    nearest year by the trend of the totals under `part_of`. By default `trend` with `part_of`, else `error`."""
    facilities: Files | None = None
    """The facility tables of a register whose releases come without coordinates, unless `path` matches them too."""
    split: OneOrMore[SplitSpec] | None = None
    """Divisions of sectors into sub-sectors, applied in order."""
    nox_as: Literal["NO2", "NO", "N"] | None = None
    """What the mass of NOx is counted as; NO2 unless the format says otherwise."""
    unit: Annotated[Text, AfterValidator(_mass_unit)] | None = None
    """Of a table without a `unit` column, or of a gridded file whose own is missing or ambiguous."""
    year: int | None = None
    """Of a table without a `year` column. With neither, the table holds for every year."""
    region: Region | None = None
    """Of a table without a `region` column. Stacks otherwise take the region that they stand in."""
    sector: Sector | None = None
    """Of a table without a `sector` column."""
    pollutant: Pollutant | None = None
    """Of a table without a `pollutant` column."""
    columns: dict[Text, Text] = Field(default_factory=dict)
    """Our column or pollutant names, each with the file's own: `{region: Land, NOx: Stickoxide}`."""
    sectors: dict[Text, Sector] = Field(default_factory=dict)
    """The file's own sector names, each with the code that it stands for: `{traffic: F}`.
    For a register, its activity codes or NACE codes or names: `{"5(b)": A}`."""

    @model_validator(mode="after")
    def _trend_has_totals(self) -> Self:
        if self.missing_years == "trend" and self.part_of is None:
            raise ValueError("`missing_years: trend` needs totals to follow; name them under `part_of`")
        return self

    def own_sector(self, text: str) -> str | None:
        """The code that `sectors` gives to a name of the file."""
        return next((code for name, code in self.sectors.items() if name.casefold() == text.casefold()), None)
