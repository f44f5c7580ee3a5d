"""From concentrations and population to exposure."""

import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import sparse

from smokepy.codes.pollutants import PM25
from smokepy.config.impacts import Approach, ConcentrationSpec, ExposureSpec
from smokepy.core.arrays import FloatArray
from smokepy.core.errors import InputError, blaming, collecting, listing, note
from smokepy.core.grid import Grid
from smokepy.core.period import Period
from smokepy.impacts.exposure.microenvironments import microenvironment_maps, usable_split
from smokepy.impacts.exposure.results import REFERENCE, Results, Variant
from smokepy.impacts.exposure.sums import ALL, ExposureSums, Microenvironment, make_timeline, microenvironments
from smokepy.impacts.exposure.tables import LEVELS, read_activity, read_infiltration, read_modes, with_shares
from smokepy.impacts.study import Source, Study
from smokepy.io.concentrations import Series, open_series
from smokepy.io.csv_writing import write_csv
from smokepy.io.paths import FilePattern
from smokepy.outputs.maps import Map
from smokepy.shipped import shipped_rows
from smokepy.spatial.population import named_areas, population_by_cell

MAX_CELLS = 4_000_000
CHANGED_SPLIT = "changed_modal_split"
_LEAST_HOURS_OF_A_YEAR = 0.75 * 8760


@dataclass(frozen=True)
class Exposure:
    """The result of `population_exposure`."""

    table: pd.DataFrame  # by pollutant, case, approach, district and microenvironment
    guidelines: pd.DataFrame = field(repr=False)  # residents above each guideline value
    contributions: pd.DataFrame = field(repr=False)  # of the sources under `without`
    people: pd.DataFrame = field(repr=False)  # in each microenvironment, by UTC hour
    grid: Grid
    period: Period
    maps: dict[str, Map] = field(repr=False)
    paths: list[Path] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def population_exposure(
    config: Source, *, folder: str | os.PathLike[str] | None = None, write: bool = True
) -> Exposure:
    """Work out the `exposure` section of a YAML file or a dict, whose paths are relative to ``folder``."""
    study = Study.load(config, folder)
    if (spec := study.config.exposure) is None:
        raise study.lacks("exposure")
    tables = ["exposure.csv", "guidelines.csv", *["contributions.csv"] * bool(spec.without)]
    paths = study.result_paths("exposure", tables) if write else {}
    with collecting(pass_on=False) as notes:
        result = _compute(study, spec)
    if write:
        for name, table in zip(tables, [result.table, result.guidelines, result.contributions], strict=False):
            write_csv(table, paths[name])
        study.write_maps("exposure", "Population exposure", result.grid, result.period, result.maps)
        if spec.figure:
            from smokepy.impacts.exposure.figure import draw_exposure

            draw_exposure(result.table, result.grid, result.maps, study.config.regions or (), paths["exposure.png"])
    return replace(result, paths=list(paths.values()), notes=notes)


def _compute(study: Study, spec: ExposureSpec) -> Exposure:
    runs = _open_runs(study, spec)
    grid, period = _domain(study, spec, list(runs[REFERENCE].values()))
    activity, residents = read_activity(spec.activity), population_by_cell(spec.population, grid)
    population, weights = make_timeline(spec, activity, period, grid, residents)
    method = _Method(spec, grid, residents)
    factors = {pollutant: method.factors(pollutant) for pollutant in runs[REFERENCE]}
    results = Results(grid, residents, *_districts(spec, grid))
    guidelines = {row["pollutant"]: [float(row["ug_m3"])] for row in shipped_rows("profiles/exposure/guidelines.csv")}
    for pollutant in spec.guidelines:
        if pollutant not in factors:
            raise spec.error(f"{pollutant} is not among the pollutants.", "Add it to `pollutants`.", "guidelines")
    for pollutant in factors:
        sums = _sum_runs({case: run[pollutant] for case, run in runs.items()}, weights, period, grid)
        for variant in method.variants(pollutant, sums, factors[pollutant]):
            results.add(variant)
            if variant.case in runs:
                results.add_guidelines(variant, (guidelines | spec.guidelines).get(pollutant, []))
    table, contributions = results.tables()
    return Exposure(table, results.guidelines, contributions, population, grid, period, results.maps)


def _open_runs(study: Study, spec: ExposureSpec) -> dict[str, dict[str, Series]]:
    """By case and pollutant."""
    files = spec.concentrations or _increment_map(study, spec)
    reference = open_series(files, spec.pollutants or ["NO2", PM25], required=bool(spec.pollutants))
    others = {f"without {source}": run for source, run in spec.without.items()}
    for name in spec.scenarios:
        if name in (*LEVELS, CHANGED_SPLIT, *others):
            raise spec.error(f'the name "{name}" is taken by another case.', "Rename the scenario.", "scenarios")
    others |= spec.scenarios | {level: run for level, run in (("low", spec.low), ("high", spec.high)) if run}
    return {REFERENCE: reference} | {case: open_series(run, list(reference)) for case, run in others.items()}


def _increment_map(study: Study, spec: ExposureSpec) -> ConcentrationSpec:
    if study.config.increment is None or study.config.increment.background is None:
        raise spec.error("there are no concentrations.", "Set `concentrations`, or give `increment` a `background`.")
    path = study.results_folder("increment") / "increment.nc"
    if not path.exists():
        raise InputError("is not there yet.", "Run `smokepy increment` first, or set `concentrations`.", path)
    note("The increment's map is a mean over the period, so every hour has the same concentration.")
    return ConcentrationSpec(path=FilePattern(path.parent, path.name))


def _domain(study: Study, spec: ExposureSpec, series: list[Series]) -> tuple[Grid, Period]:
    grid = spec.grid.grid() if spec.grid else series[0].site
    if not isinstance(grid, Grid):
        raise spec.error(
            "the concentrations are of one place or of uneven cells, and give no grid.", "Set `grid` in this section."
        )
    if grid.size > MAX_CELLS:
        raise spec.error(f"{grid.size:,} cells exceed the limit of {MAX_CELLS:,}.", "Set a coarser or smaller `grid`.")
    spans = [each.span for each in series if each.span]
    whole = Period(min(span.start for span in spans), max(span.stop for span in spans)) if spans else None
    period = spec.period.hours if spec.period else study.period or whole
    if period is None:
        raise spec.error("the concentrations name no time.", "Set `period` to the time that they are a mean of.")
    return grid, period


def _districts(spec: ExposureSpec, grid: Grid) -> tuple[list[str], sparse.csr_array]:
    if spec.districts is None:
        return [], sparse.csr_array((0, grid.size))
    names, cover, inside = named_areas(spec.districts, grid)
    if ALL in names:
        raise spec.districts.error(f'the name "{ALL}" stands for the whole domain.', "Rename that district.")
    if (inside < 0.99).any():
        note(f"These districts lie partly or wholly outside the grid: {listing(np.array(names)[inside < 0.99])}.")
    return [name for name, share in zip(names, inside, strict=True) if share], cover[np.flatnonzero(inside)]


def _sum_runs(runs: Mapping[str, Series], weights: FloatArray, period: Period, grid: Grid) -> dict[str, ExposureSums]:
    """Over the hours that all the runs have, so that they can be compared."""
    reference, covered = runs[REFERENCE], [series.report_missing(period) for series in runs.values()]
    counted, pollutant = np.all(covered, axis=0), reference.pollutant
    if not counted.any():
        raise reference.spec.error(f"the runs have no hour of {pollutant} in common.", "Give runs of one period.")
    if counted.sum() < covered[0].sum():
        note(f"Only the {counted.sum():,} hours of {pollutant} that all runs have are counted, in the reference too.")
    if counted.sum() < _LEAST_HOURS_OF_A_YEAR:
        note(f"Guideline values are for annual means; the mean of {pollutant} is of {counted.sum():,} hours.")
    sums = {case: ExposureSums.of(series, weights, counted, period, grid) for case, series in runs.items()}
    full = counted.mean() * sums[REFERENCE].possible[0]
    for case, each in sums.items():
        if not each.person_hours.any():
            raise runs[case].spec.error(f"every value of {pollutant} is missing.", "Check the files.", "path")
        if gaps := int((each.person_hours[0] < full * (1 - 1e-6)).sum()):
            note(
                f"{runs[case].spec.path} lacks {pollutant} in {gaps:,} of {grid.size:,} cells, in some hours or all. "
                "People there are left out in those hours; see `coverage`."
            )
    return sums


class _Method:
    """The approaches that were asked for, with their maps, modal splits and infiltration factors."""

    def __init__(self, spec: ExposureSpec, grid: Grid, residents: FloatArray) -> None:
        self._spec = spec
        names: list[Approach] = spec.approaches or ["static", "dynamic"]
        if spec.osm and not spec.approaches:
            names.append("dynamic_transport")
        for key in ("modal_split", CHANGED_SPLIT, "modes"):
            if getattr(spec, key) and "dynamic_transport" not in names:
                raise spec.error("modes belong to the approach `dynamic_transport`.", "Add it, and `osm`.", key)
        modes = read_modes(spec.modes) if "dynamic_transport" in names else []
        self._infiltration = read_infiltration(spec.infiltration, [mode.name for mode in modes])
        moving = set(names) != {"static"}
        maps = microenvironment_maps(spec, grid, residents, modes) if moving else {"home": residents / residents.sum()}
        split, usable = {mode.name: mode.share for mode in modes}, []
        for key in ("modal_split", CHANGED_SPLIT):
            with blaming(spec.error, key if getattr(spec, key) else ""):
                split = with_shares(split, getattr(spec, key)) if modes else {}
                usable.append(usable_split(split, modes, maps) if modes else {})
        self._approaches = {name: microenvironments(name, maps, usable[0]) for name in names}
        self._changed: dict[Approach, list[Microenvironment]] = {}
        if spec.changed_modal_split:
            self._changed["dynamic_transport"] = microenvironments("dynamic_transport", maps, usable[1])

    def factors(self, pollutant: str) -> dict[str, FloatArray]:
        """By microenvironment, as (level, season)."""
        names = dict.fromkeys(each.name for environments in self._approaches.values() for each in environments)
        if absent := [name for name in names if (name, pollutant.upper()) not in self._infiltration]:
            raise self._spec.error(
                f"there is no infiltration factor of {pollutant} for {listing(absent, 20)}.",
                "Set `infiltration` to a table with microenvironment, pollutant, winter and summer; 1 is outdoors.",
            )
        return {name: self._infiltration[name, pollutant.upper()] for name in names}

    def variants(
        self, pollutant: str, sums: Mapping[str, ExposureSums], factors: Mapping[str, FloatArray]
    ) -> Iterator[Variant]:
        usual = {name: values[0] for name, values in factors.items()}
        sources = {f"without {source}": source for source in self._spec.without}
        for case in sums:
            if case not in LEVELS[1:]:
                yield Variant(pollutant, case, sums[case], self._approaches, usual, sources.get(case))
        if self._changed:
            yield Variant(pollutant, CHANGED_SPLIT, sums[REFERENCE], self._changed, usual)
        for level, case in enumerate(LEVELS[1:], start=1):
            own = {name: values[level] for name, values in factors.items()}
            affected = {
                approach: environments
                for approach, environments in self._approaches.items()
                if case in sums or any((own[each.name] != usual[each.name]).any() for each in environments)
            }
            yield Variant(pollutant, case, sums.get(case, sums[REFERENCE]), affected, own)
