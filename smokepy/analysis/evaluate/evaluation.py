"""`evaluate` and its result."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from smokepy.analysis.evaluate.observations import read_observations
from smokepy.analysis.evaluate.pairing import coverage_of, daily_means, seconds, with_model
from smokepy.analysis.evaluate.statistics import measures
from smokepy.analysis.selection import Moment, PathLike, file_name, files_of, hours_between, pattern_of
from smokepy.codes.pollutants import pollutant_name
from smokepy.config.impacts import ConcentrationSpec
from smokepy.core.errors import InputError, collecting, listing, note
from smokepy.io.concentrations import Series, open_series
from smokepy.io.csv_writing import write_csv


@dataclass(frozen=True, repr=False)
class Evaluation:
    statistics: pd.DataFrame  # a row for each pollutant, over all its pairs
    stations: pd.DataFrame  # a row for each pollutant and station
    pairs: pd.DataFrame
    notes: list[str]

    def __repr__(self) -> str:
        return f"<Evaluation of {listing(self.statistics['pollutant'])}: {len(self.pairs):,} pairs>"

    def write(self, folder: PathLike, *, figures: bool = True) -> list[Path]:
        """The three tables as CSV, and for each pollutant a scatter plot beside a Taylor diagram."""
        from smokepy.analysis.evaluate.figure import draw_pollutant

        times = {name: self.pairs[name].dt.strftime("%Y-%m-%dT%H:%M:%SZ") for name in ("start", "end")}
        tables = {"statistics": self.statistics, "stations": self.stations, "pairs": self.pairs.assign(**times)}
        paths = [Path(folder, f"evaluate_{name}.csv") for name in tables]
        for table, path in zip(tables.values(), paths, strict=True):
            write_csv(table, path)
        for _, whole in self.statistics.iterrows() if figures else ():
            pairs, stations = (each[each["pollutant"] == whole["pollutant"]] for each in (self.pairs, self.stations))
            paths.append(Path(folder, f"evaluate_{file_name(whole['pollutant'])}.png"))
            draw_pollutant(whole, stations, pairs, paths[-1])
        return paths


def evaluate(
    observations: PathLike | Sequence[PathLike],
    model: PathLike | None = None,
    *,
    daily: bool = False,
    coverage: float = 0.0,
    variable: str | Sequence[str] = (),
    model_unit: str | None = None,
    start: Moment = None,
    end: Moment = None,
    **reading: Any,
) -> Evaluation:
    """Set a model's concentrations against observations; without ``model``, the files must hold the pairs.

    ``coverage`` is the share of the period that a station's pairs must fill. ``variable`` names the model's
    variable, or several to be summed. Further keywords are those of `read_observations`.
    """
    with collecting() as notes:
        samples = read_observations(observations, start=start, end=end, **reading)
        result = evaluate_samples(samples, model, daily, coverage, variable, model_unit, start, end)
    return Evaluation(result.statistics, result.stations, result.pairs, notes)


def evaluate_samples(
    samples: pd.DataFrame,
    model: PathLike | None,
    daily: bool,
    coverage: float,
    variable: str | Sequence[str],
    model_unit: str | None,
    start: Moment,
    end: Moment,
) -> Evaluation:
    if not 0 <= coverage <= 1:
        raise InputError(f"the coverage cannot be {coverage:g}.", "Give a share from 0 to 1: 0.9 is 90 %.")
    if model is None and samples["modelled"].isna().all():
        raise InputError("the observations hold no modelled values.", "Give the model's files with --model.")
    first, stop = hours_between(start, end)
    names = list(samples["pollutant"][samples["observed"].notna()].unique())
    series = {} if model is None else _open_model(model, names, variable, model_unit)
    found = []
    with collecting() as notes:
        for name in series or names:
            own = samples[samples["pollutant"] == name]
            pairs = own.dropna(subset="observed")
            if series:
                pairs, period_s = with_model(pairs, series[name], first, stop)
            else:
                span = [first if start else own["start"].min(), stop if end else own["end"].max()]
                period_s = float(np.diff(seconds(pd.Series(pd.to_datetime(span))))[0])
            pairs = _covering(pairs.dropna(subset="modelled"), period_s, coverage)
            pairs = daily_means(pairs) if daily else pairs
            if len(pairs):
                found.append(pairs)
                continue
            times = f" Observed: {own['start'].min()} to {own['end'].max()}." if own["start"].notna().any() else ""
            note(f"No pair of {name} is left.{times}" + (f" Modelled: {series[name].span}." if series else ""))
    if not found:
        raise InputError(" ".join(notes), "Check the periods, --coverage and --daily.")
    return _evaluation(pd.concat(found).sort_values(["pollutant", "station", "start"], ignore_index=True), notes)


def _open_model(
    model: PathLike, names: list[str], variable: str | Sequence[str], unit: str | None
) -> dict[str, Series]:
    variables = [variable] if isinstance(variable, str) else list(variable)
    if variables and len(names) > 1:
        raise InputError(f"--variable fits one pollutant, not {listing(names)}.", "Choose one with --pollutant.")
    pattern = Path(model, "*.nc") if Path(model).is_dir() else model
    files_of(pattern)
    spec = ConcentrationSpec(path=pattern_of(pattern), variables={names[0]: variables} if variables else {}, unit=unit)
    try:
        series = open_series(spec, [pollutant_name(name) for name in names], required=False)
    except InputError as error:  # its remedies name the keys of a config
        remedy = "Name the model's variable with --variable." if "`variables`" in error.remedy else error.remedy
        file, place = (error.file, error.place) if error.file else (Path(pattern), "")
        raise InputError(error.cause, remedy.replace("`unit`", "--model-unit"), file, place) from None
    if absent := [name for name in names if pollutant_name(name) not in series]:
        note(f"The model's files hold no {listing(absent)}; name a variable with --pollutant and --variable.")
    return {name: series[pollutant_name(name)] for name in names if name not in absent}


def _covering(pairs: pd.DataFrame, period_s: float, least: float) -> pd.DataFrame:
    timed = pairs[pairs["start"].notna()]
    shares = pairs["station"].map(coverage_of(timed, period_s)) if len(timed) else np.nan
    pairs = pairs.assign(coverage=shares)
    sparse = pairs["coverage"] < least - 1e-9
    if sparse.any():
        names = pairs["station"][sparse].unique()
        note(
            f"Stations with less than {100 * least:g} % of {pairs['pollutant'].iloc[0]} are left out: {listing(names)}."
        )
    return pairs[~sparse]


def _evaluation(pairs: pd.DataFrame, notes: list[str]) -> Evaluation:
    observed, modelled = pairs["observed"].to_numpy(float), pairs["modelled"].to_numpy(float)
    if others := int((observed <= 0).sum()):
        note(f"{others:,} observations are not above zero; they count in every measure but mnb and mne.")
    by_pollutant, by_station = pairs.groupby("pollutant"), pairs.groupby(["pollutant", "station"])
    whole, stations = (
        labels.reset_index().join(measures(observed, modelled, groups.ngroup().to_numpy()))
        for groups, labels in (
            (by_pollutant, by_pollutant["station"].nunique().rename("stations")),
            (by_station, by_station[["longitude", "latitude", "coverage"]].first()),
        )
    )
    return Evaluation(whole, stations, pairs[["pollutant", "station", "start", "end", "observed", "modelled"]], notes)
