"""The first step of a two-step allocation: from a territory down to its zones, by regional statistics."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import pandas as pd

from smokepy.codes.regions import region_lineage
from smokepy.core.arrays import FloatArray

_SLIVER = 0.02  # of a region's area: less than this outside its subregions comes of coastlines that differ
_TOLERANCE = 0.05  # between a region's value and the sum of its parts
_YEARS_FOR_A_FULL_SET = 10.0  # how much further back or ahead to go for values that are complete and add up
_MOST_YEARS_FURTHER = 15  # than the table's nearest year

Members = list[int]  # zones


class RegionSplitter:
    """Splits from the top down, so that each level may come from the year, and the NUTS edition, that has it."""

    def __init__(
        self, values: pd.DataFrame, year: int, codes: Sequence[str], proxy: FloatArray, areas: FloatArray
    ) -> None:
        """``values`` are regions by years. Codes, amounts of the proxy and areas are those of the zones."""
        self._values = dict(zip(values.index, values.to_numpy(), strict=True))
        self._years = values.columns.to_numpy(dtype=int)
        self._distance = np.abs(self._years - year + 0.1)  # a tie goes to the earlier year
        self._codes, self._proxy, self._areas = codes, proxy, areas
        self._drawn = set(codes)
        self._finer: dict[str, set[str]] = {}
        for code in self._values:
            for part, wider in pairwise(region_lineage(code)):
                self._finer.setdefault(wider, set()).add(part)
        self.years_used: set[int] = set()
        self.estimated: set[str] = set()  # regions without a value, beside others that have one

    def total(self, code: str, subregions: Members) -> float:
        """The value of a region in the nearest year that has one; zero if none has."""
        series = self._series(code, subregions)
        return float(np.nan_to_num(series[np.argmin(np.where(np.isnan(series), np.inf, self._distance))]))

    def shares(self, code: str, subregions: Members) -> FloatArray:
        """Each zone's share of a region, over all zones. What no statistic decides follows the proxy."""
        parts, rest, is_sliver = self._parts(code, subregions)
        if not parts:
            return self._by_proxy(subregions)
        groups = [*parts.values(), *([] if is_sliver else [rest])]
        amounts = self._amounts(code, parts, groups)
        inner = [self.shares(*part) for part in parts.items()] + ([] if is_sliver else [self._by_proxy(rest)])
        shares = np.asarray(amounts @ np.array(inner))
        if is_sliver and (proxy := self._proxy[subregions].sum()) > 0:
            shares *= 1 - self._proxy[rest].sum() / proxy
            shares[rest] = self._proxy[rest] / proxy
        return shares

    def _parts(self, code: str, subregions: Members) -> tuple[dict[str, Members], Members, bool]:
        """The next finer regions with their zones, the zones in none of them, and whether these are mere slivers."""
        rest = [zone for zone in subregions if self._codes[zone] == code]
        is_sliver = bool(self._areas[rest].sum() <= _SLIVER * self._areas[subregions].sum())
        parts: dict[str, Members] = {}
        for zone in subregions:
            lineage = list(region_lineage(self._codes[zone]))
            # Where polygons are missing, a level that has none of its own may be incomplete and is passed over.
            finer = [each for each in lineage[: lineage.index(code)] if is_sliver or each in self._drawn]
            if finer:
                parts.setdefault(finer[-1], []).append(zone)
        return parts, rest, is_sliver

    def _series(self, code: str, subregions: Members) -> FloatArray:
        own = self._values.get(code, np.full(len(self._years), np.nan))
        parts, _, is_sliver = self._parts(code, subregions)
        if not parts and code not in self._values and code in self._finer:  # the table is finer than the polygons
            return np.asarray(np.sum([self._series(part, []) for part in sorted(self._finer[code])], axis=0))
        if not (parts and is_sliver and np.isnan(own).any()):
            return np.asarray(own)
        return np.where(np.isnan(own), np.sum([self._series(*part) for part in parts.items()], axis=0), own)

    def _amounts(self, code: str, parts: dict[str, Members], groups: list[Members]) -> FloatArray:
        """The share of each group of zones. The groups after the parts have no value of their own."""
        series = np.full((len(groups), len(self._years)), np.nan)
        series[: len(parts)] = [self._series(*part) for part in parts.items()]
        by_proxy = self._by_proxy([zone for group in groups for zone in group])
        expected = np.array([by_proxy[group].sum() for group in groups])
        whole, known = self._values.get(code, np.full(len(self._years), np.nan)), np.nansum(series, axis=0)
        missing = np.isnan(series).mean(axis=0)
        is_odd = (known > whole * (1 + _TOLERANCE)) | ((missing == 0) & (known < whole * (1 - _TOLERANCE)))
        usable = (missing < 1) & ((known > 0) | (missing > 0) & (whole > 0))
        usable &= self._distance <= self._distance.min() + _MOST_YEARS_FURTHER
        if len(groups) == 1 or not usable.any():
            return expected if len(groups) > 1 else np.ones(1)
        chosen = np.argmin(np.where(usable, self._distance + _YEARS_FOR_A_FULL_SET * (missing + is_odd), np.inf))
        self.years_used.add(int(self._years[chosen]))
        amounts, unknown = np.nan_to_num(series[:, chosen]), np.isnan(series[:, chosen])
        self.estimated |= {
            part for part, lacks in zip(parts, unknown, strict=False) if lacks and self._areas[parts[part]].any()
        }
        if np.isnan(whole[chosen]):  # as much for their proxy as the others have for theirs
            if not expected[~unknown].any():
                return expected
            left = known[chosen] * expected[unknown].sum() / expected[~unknown].sum()
        else:
            left = max(whole[chosen] - known[chosen], 0.0)
        among = self._by_proxy([zone for position in np.flatnonzero(unknown) for zone in groups[position]])
        amounts += left * np.array([among[group].sum() for group in groups])
        return np.asarray(amounts / amounts.sum()) if amounts.any() else expected

    def _by_proxy(self, subregions: Members) -> FloatArray:
        shares = np.zeros(len(self._codes))
        shares[subregions] = (self._proxy if self._proxy[subregions].any() else self._areas)[subregions]
        return np.asarray(shares / (shares.sum() or 1.0))
