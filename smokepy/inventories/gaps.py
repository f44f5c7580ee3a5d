"""A year that one region's report of one pollutant lacks, though the table has it for others."""

from collections import defaultdict
from collections.abc import Iterable
from functools import cache

import numpy as np
import pandas as pd

from smokepy.codes.regions import former_countries, region_lineage
from smokepy.config.inventories import InventorySpec
from smokepy.core.arrays import BoolArray
from smokepy.core.errors import listing, note
from smokepy.core.inventory import Inventory, concatenate_rows
from smokepy.core.period import year_weights
from smokepy.core.rules import matches

Report = tuple[str, str]  # region and pollutant
_REPORT = ["region", "pollutant"]


def with_gaps_filled(
    blend: pd.DataFrame, every_year: pd.DataFrame, year: int, name: str, spec: InventorySpec
) -> pd.DataFrame:
    """``blend``, which takes the same years for all rows, with each report that lacks one of them made from its own.

    Stacks are left alone: a plant that is missing has closed, or not yet opened.
    """
    totals = every_year[_is_total(every_year, spec)]
    years: dict[Report, list[int]] = defaultdict(list)
    kg = totals.groupby([*_REPORT, "year"], observed=True)["kg"].sum()
    for region, pollutant, each in kg.index:
        years[region, pollutant].append(each)
    emitting = {key[:2] for key in kg.index[kg > 0]}
    if zero := [" ".join(key[:2]) for key in kg.index[kg == 0] if key[2] == year and key[:2] in emitting]:
        note(f'Inventory "{name}" gives 0 in {year} for all of {listing(zero)}. It is used, but may mean "unreported".')
    used = set(blend["year"].unique().tolist())
    present = {report for report, known in years.items() if used & set(known)}
    lacking = [report for report, known in years.items() if not used <= set(known)]
    lacking = [report for report in lacking if not _is_covered(report, present - {report})]
    if not lacking:
        return blend
    names = listing(" ".join(report) for report in lacking)
    if spec.missing_years not in ("hold", "interpolate"):
        note(f'Inventory "{name}" has other years but not {year} for {names}: they count as zero. See `missing_years`.')
        return blend
    note(f'Inventory "{name}" lacks {year} for {names}, which are made from their own nearest years.')
    weights = {
        (*report, known): weight
        for report in lacking
        for known, weight in year_weights(year, years[report], interpolate=spec.missing_years == "interpolate").items()
    }
    weight = pd.Series(weights).reindex(pd.MultiIndex.from_frame(totals[[*_REPORT, "year"]])).to_numpy()
    made = totals.assign(kg=totals["kg"] * weight)[np.isfinite(weight)]
    replaced = _is_total(blend, spec) & pd.MultiIndex.from_frame(blend[_REPORT]).isin(lacking)
    return concatenate_rows([blend[~replaced], made])


def _is_total(rows: pd.DataFrame, spec: InventorySpec) -> BoolArray:
    wanted = np.asarray(rows["excluded"] == "")
    if "longitude" in rows:
        wanted = wanted & np.asarray(rows["longitude"].isna())
    if spec.only:
        codes = {column: each for column, each in spec.only.codes.items() if column in (*_REPORT, "sector")}
        wanted = wanted & matches(Inventory(rows), codes)
    return wanted


def _is_covered(report: Report, others: Iterable[Report]) -> bool:
    """Whether the same land is reported under another code: as its parts, its whole, or a former country."""
    region, pollutant = report
    return any(each == pollutant and (region in _wholes(other) or other in _wholes(region)) for other, each in others)


@cache
def _wholes(region: str) -> set[str]:
    lineage = set(region_lineage(region))
    return lineage | {whole for whole, members in former_countries().items() if lineage & set(members)}
