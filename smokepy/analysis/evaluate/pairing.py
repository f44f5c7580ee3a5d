"""The model's value for each sample: that of the station's cell, over the sample's own time."""

import numpy as np
import pandas as pd

from smokepy.analysis.evaluate.records import DAY
from smokepy.core.arrays import FloatArray, IntArray, TimeArray
from smokepy.core.errors import InputError, listing, note
from smokepy.core.projections import distance_m
from smokepy.io.concentration_files import Spot
from smokepy.io.concentrations import Series

ENOUGH = 0.75  # of the time that a mean stands for
NEAR_M = 10_000  # how far a station may be from a file of one place


def seconds(times: pd.Series | TimeArray) -> IntArray:
    return np.asarray(times).astype("M8[s]").astype(np.int64)


def with_model(
    samples: pd.DataFrame, series: Series, first: np.datetime64, stop: np.datetime64
) -> tuple[pd.DataFrame, float]:
    """The samples that the model covers, with `modelled`; and the seconds of the period that it has records for."""
    samples = samples.assign(cell=_cells(samples, series)).query("cell >= 0")
    starts, stops = np.maximum(series.starts, first), np.minimum(series.stops, stop)
    if series.span is None:
        starts, stops = _period_of_a_mean(samples, first, stop)
    chosen = np.flatnonzero(stops > starts)
    if not len(chosen):
        raise InputError(f"the model runs from {series.span}, outside the period.", "Change --start and --end.")
    starts, stops = seconds(starts[chosen]), seconds(stops[chosen])
    untimed = samples["start"].isna()
    if untimed.any():
        note("Observations without a time are set against the model's mean; --start and --end give their period.")
        samples.loc[untimed, "start"], samples.loc[untimed, "end"] = np.array([starts[0], stops[-1]], dtype="M8[s]")
    samples = _no_finer_than(samples.assign(untimed=untimed), starts, stops)
    cells, column = np.unique(samples["cell"], return_inverse=True)
    modelled, period_s = np.full(len(samples), np.nan), float((stops - starts).sum())
    begin, end = seconds(samples["start"]), seconds(samples["end"])
    needed = ENOUGH * np.where(samples["untimed"], period_s, end - begin)
    values = _at_cells(series, chosen, cells) if len(cells) else np.empty((0, 0))
    edges = np.stack([starts, stops], axis=1).ravel()
    for position, rows in pd.Series(column).groupby(column).indices.items():
        known = ~np.isnan(values[:, position]) * (stops - starts)
        amount, time = (
            np.diff(
                np.interp([begin[rows], end[rows]], edges, np.repeat(np.append(0, np.cumsum(each)), 2)[1:-1]), axis=0
            )
            for each in (np.nan_to_num(values[:, position]) * known, known)
        )
        # Back in the model's single precision, a record's own value comes out of the running sums unchanged.
        modelled[rows] = (amount / np.where(time >= needed[rows], time, np.nan))[0].astype(np.float32)
    return samples.assign(modelled=modelled).drop(columns=["cell", "untimed"]), period_s


def _period_of_a_mean(samples: pd.DataFrame, first: np.datetime64, stop: np.datetime64) -> tuple[TimeArray, TimeArray]:
    note("The model's mean names no time, and is set against each station's mean; --start and --end give its period.")
    if samples["start"].notna().any():
        first, stop = samples["start"].min().to_numpy(), samples["end"].max().to_numpy()
    return np.array([first]), np.array([stop])


def _cells(samples: pd.DataFrame, series: Series) -> IntArray:
    lon, lat, site = samples["longitude"].to_numpy(), samples["latitude"].to_numpy(), series.site
    placed = ~np.isnan(lon + lat)
    cells = np.full(len(samples), -1)
    places, which = np.unique(lon[placed] + 1j * lat[placed], return_inverse=True)
    if not isinstance(site, Spot):
        cells[placed], beyond = site.locate(places.real, places.imag)[which], "lie outside the model's grid"
    else:
        apart_m = distance_m(places.real, places.imag, np.array([site.lon]), np.array([site.lat]))
        cells[placed] = np.where(apart_m <= NEAR_M, 0, -1)[which]
        beyond = f"lie over {NEAR_M // 1000} km from the model's one place, {site.lon:g}°E {site.lat:g}°N"
    for lost, cause, remedy in (
        (~placed, "have no position", "Give a table of station, longitude and latitude with --stations."),
        (placed & (cells < 0), beyond, "Check the model's files, and that longitude and latitude are not swapped."),
    ):
        names = samples["station"][lost].unique()
        if lost.all():
            raise InputError(f"the stations {cause}: {listing(names)}.", remedy)
        if lost.any():
            note(f"Stations that {cause} are left out: {listing(names)}.")
    return cells


def _at_cells(series: Series, chosen: IntArray, cells: IntArray) -> FloatArray:
    """As (record, cell). Only the window that holds the stations is read."""
    row, column = np.divmod(cells, 1 if isinstance(series.site, Spot) else series.site.nx)
    rows, columns = (slice(int(each.min()), int(each.max()) + 1) for each in (row, column))
    blocks = series.blocks(chosen, rows, columns)
    return np.concatenate([block[:, row - rows.start, column - columns.start] for _, block, _ in blocks])


def _no_finer_than(samples: pd.DataFrame, starts: IntArray, stops: IntArray) -> pd.DataFrame:
    """Samples shorter than the model's record are averaged over it: an hour is not held against a daily mean."""
    begin, end = seconds(samples["start"]), seconds(samples["end"])
    record = np.maximum(np.searchsorted(starts, (begin + end) // 2, "right") - 1, 0)
    finer = (end - begin < (stops - starts)[record]) & (end > starts[record]) & (begin < stops[record])
    if not finer.any():
        return samples
    means = _means(samples[finer], *(edge[record[finer]].astype("M8[s]") for edge in (starts, stops)))
    return pd.concat([samples[~finer], means], ignore_index=True)


def daily_means(pairs: pd.DataFrame) -> pd.DataFrame:
    """By UTC day, over the hours that both sides have. Samples of a day or more stay as they are."""
    length = pairs["end"] - pairs["start"]
    short = (length < DAY * 23 // 24).to_numpy()
    days = (pairs["start"] + length / 2)[short].to_numpy().astype("M8[D]").astype("M8[s]")
    means = _means(pairs[short], days, days + DAY)
    joined = pd.concat([pairs[~short], means]).sort_values(["station", "start"], kind="stable")
    return joined[~joined.duplicated(["station", "start", "end"]) | joined["start"].isna()]


def _means(samples: pd.DataFrame, start: TimeArray, end: TimeArray) -> pd.DataFrame:
    """By station and new interval, weighted by time, where the samples fill `ENOUGH` of it."""
    weight = seconds(samples["end"]) - seconds(samples["start"])
    weighted = {name: samples[name] * weight for name in ("observed", "modelled")}
    groups = samples.assign(start=start, end=end, **weighted, weight=weight).groupby(["station", "start", "end"])
    sums = groups[["observed", "modelled", "weight"]].sum(min_count=1)
    means = groups.first().assign(**{name: sums[name] / sums["weight"] for name in weighted}).reset_index()
    full = sums["weight"].to_numpy() >= ENOUGH * (seconds(means["end"]) - seconds(means["start"]))
    if not full.all():
        note(f"{(~full).sum():,} means are left out, as their samples fill less than {ENOUGH:.0%} of their time.")
    return means[full].drop(columns="weight")


def coverage_of(pairs: pd.DataFrame, period_s: float) -> pd.Series:
    """By station, the share of the period that its pairs fill. Samples that overlap count once."""
    pairs = pairs.sort_values(["station", "start"])
    station, begin, end = pairs["station"].to_numpy(), seconds(pairs["start"]), seconds(pairs["end"])
    reached = pd.Series(end).groupby(station).cummax().groupby(station).shift(fill_value=begin.min()).to_numpy()
    filled_s = pd.Series(np.maximum(end - np.maximum(begin, reached), 0)).groupby(station).sum()
    return (filled_s / period_s).clip(upper=1)
