"""The tables and maps of exposure, case by case."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from smokepy.config.impacts import Approach
from smokepy.core.arrays import FloatArray
from smokepy.core.grid import Grid
from smokepy.impacts.exposure.sums import ALL, ExposureSums, Microenvironment, exposures, ratio
from smokepy.outputs.maps import CONCENTRATION, Map

REFERENCE = "reference"
TOTAL, WEIGHTED = "total_exposure_ug_m3_person_h", "population_weighted_ug_m3"
_HEAD_COUNTS = ["residents", "residents_above", "residents_above_indoors", "residents_without_data"]
_KEYS = ["pollutant", "approach", "district", "microenvironment"]


@dataclass(frozen=True)
class Variant:
    """One case of one pollutant."""

    pollutant: str
    case: str
    sums: ExposureSums
    approaches: Mapping[Approach, Sequence[Microenvironment]]
    factors: Mapping[str, FloatArray]  # by microenvironment: winter and summer
    source: str | None = None  # that the run leaves out


def map_name(*words: str) -> str:
    """A name that netCDF and GIS programs take: ``pm25_dynamic_all_pwe``."""
    return re.sub(r"[^a-z0-9]+", "_", "_".join(words).lower().replace(".", "")).strip("_")


class Results:
    """Collects the variants. The reference of a pollutant comes before its other cases."""

    def __init__(self, grid: Grid, residents: FloatArray, districts: Sequence[str], cover: sparse.csr_array) -> None:
        self._grid, self._residents, self._districts, self._cover = grid, residents, [ALL, *districts], cover
        self._rows: list[pd.DataFrame] = []
        self._guideline_rows: list[pd.DataFrame] = []
        self.maps: dict[str, Map] = {}
        self._map("residents", residents, "1", "residents")

    def _by_district(self, maps: FloatArray) -> FloatArray:
        return np.array([[each.sum(), *(self._cover @ each)] for each in maps])

    def _map(self, name: str, values: FloatArray, unit: str, description: str) -> None:
        while name in self.maps:  # two cases whose names differ only in signs
            name += "_"
        self.maps[name] = Map(values.astype(np.float32).reshape(self._grid.ny, self._grid.nx), unit, description)

    def add(self, variant: Variant) -> None:
        pollutant, case = variant.pollutant, variant.case
        if case == REFERENCE:
            self._map(map_name(pollutant, "mean"), variant.sums.mean(), CONCENTRATION, f"mean outdoor {pollutant}")
            coverage = variant.sums.person_hours[0] / variant.sums.possible[0]
            self._map(map_name(pollutant, "coverage"), coverage, "1", f"share of the hours that have {pollutant}")
        for approach, environments in variant.approaches.items():
            for name, maps in exposures(variant.sums, environments, variant.factors):
                total, hours, possible = self._by_district(maps)
                labels = {"pollutant": pollutant, "case": case, "approach": approach, "district": self._districts}
                figures = {"person_hours": hours, TOTAL: total, WEIGHTED: ratio(total, hours)}
                rest = {"coverage": ratio(hours, possible).round(9), "source": variant.source}
                self._rows.append(pd.DataFrame(labels | {"microenvironment": name} | figures | rest))
                self._add_maps(variant, approach, name, maps)

    def _add_maps(self, variant: Variant, approach: str, name: str, maps: FloatArray) -> None:
        stem = map_name(variant.pollutant, approach, name)
        words = f"exposure to {variant.pollutant}, {approach}, {name}"
        if variant.case == REFERENCE:
            is_stationary = name in ("home", "work", "other")
            if approach == "dynamic_transport" and is_stationary and "dynamic" in variant.approaches:
                return  # the same as in the dynamic approach
            total = np.where((maps[1] > 0) | (maps[2] == 0), maps[0], np.nan)
            self._map(f"{stem}_total", total, f"{CONCENTRATION} h", f"total {words} (person-hours)")
            self._map(f"{stem}_pwe", ratio(maps[0], maps[1]), CONCENTRATION, f"population-weighted {words}")
        elif name == ALL:
            change = ratio(maps[0], maps[1]) - self.maps[f"{stem}_pwe"].values.ravel()
            if variant.source is None:
                key, text = map_name("change", variant.case), f"change under {variant.case} in"
            else:
                key, text, change = map_name("from", variant.source), f"contribution of {variant.source} to", -change
            self._map(f"{stem}_pwe_{key}", change, CONCENTRATION, f"{text} population-weighted {words}")

    def add_guidelines(self, variant: Variant, guidelines: Sequence[float]) -> None:
        outdoors, indoors = variant.sums.mean(), variant.sums.mean(variant.factors["home"])
        for guideline in guidelines:
            limit = guideline * (1 + 1e-6)  # single precision must not lift a value that is at the guideline above it
            masks = np.array([np.ones(len(outdoors)), outdoors > limit, indoors > limit, np.isnan(outdoors)])
            labels = {"pollutant": variant.pollutant, "case": variant.case, "district": self._districts}
            counts = dict(zip(_HEAD_COUNTS, self._by_district(masks * self._residents), strict=True))
            self._guideline_rows.append(pd.DataFrame(labels | {"guideline_ug_m3": float(guideline)} | counts))

    @property
    def guidelines(self) -> pd.DataFrame:
        empty = pd.DataFrame(columns=["pollutant", "case", "district", "guideline_ug_m3", *_HEAD_COUNTS])
        return pd.concat(self._guideline_rows or [empty], ignore_index=True)

    def tables(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Exposure with each case's change from the reference; and the contributions of the sources left out."""
        table = pd.concat(self._rows, ignore_index=True)
        reference = table[_KEYS].merge(table[table["case"] == REFERENCE], "left", _KEYS)
        change = table[WEIGHTED] - reference[WEIGHTED]
        table["change_ug_m3"], table["change_percent"] = change, 100 * ratio(change, reference[WEIGHTED])
        source = table.pop("source")
        contributions = table[_KEYS].assign(
            **{TOTAL: -change * reference["person_hours"], WEIGHTED: -change, "percent": -table["change_percent"]}
        )
        contributions.insert(1, "source", source)
        return table, contributions[source.notna()].reset_index(drop=True)
