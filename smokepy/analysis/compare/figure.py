"""One page of pictures for one species."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from smokepy.core.arrays import FloatArray
from smokepy.core.grid import Grid
from smokepy.plotting.maps import draw_map, literal, save_png

_COLOURS = {"a": "#c0392b", "b": "#2c6fad"}
_LINES = {"a": "-", "b": "--"}
_FEWEST_DAYS = 3  # below it, the hours of the day say more


def draw_species(tables: Mapping[str, pd.DataFrame], grid: Grid, a: FloatArray, b: FloatArray, path: Path) -> None:
    total = tables["totals"].iloc[0]
    unit = total["unit"]
    figure = Figure(figsize=(13, 11), layout="constrained")
    maps, middle, bottom = figure.subplots(3, 3, height_ratios=[1.3, 1, 1])
    figure.suptitle(
        f"{literal(total['species'])} in {total['hours']:,} hours: "
        f"A {total['total_a']:.5g} {unit}, B {total['total_b']:.5g} {unit}"
    )
    both = np.abs(np.stack([a, b]))
    largest = float(np.nanmax(both))
    least = min(max(float(both[both > 0].min()), largest * 1e-5), largest / 10)
    for axes, label, values in zip(maps, "AB", (a, b), strict=False):
        draw_map(axes, grid, values, label, f"{unit} per cell", cmap="YlOrRd", norm=LogNorm(least, largest))
    reach = float(np.nanpercentile(np.abs(a - b), 99.5) or np.nanmax(np.abs(a - b)) or 1)
    draw_map(maps[2], grid, a - b, "A − B", f"{unit} per cell", cmap="RdBu_r", vmin=-reach, vmax=reach)
    _distributions(middle[0], middle[1], tables["values"], tables["deviations"], unit)
    _vertical(middle[2], tables["vertical"])
    rings = tables["rings"]
    distance = (rings["inner_km"] + rings["outer_km"]) / 2
    for axes, column, title, label in (
        (bottom[0], "mean", "Ring averages", f"{unit} per cell"),
        (bottom[1], "semivariance", "Variogram", f"{unit}²"),
    ):
        _both(axes, distance, rings, column)
        axes.set(title=title, xlabel="km from the origin", ylabel=label)
    _in_time(bottom[2], tables["daily"], tables["hourly"], unit)
    save_png(figure, path, 80)


def _both(axes: Axes, x: pd.Series, table: pd.DataFrame, column: str) -> None:
    for side, colour in _COLOURS.items():
        marker = "." if len(table) < 60 else ""
        axes.plot(x, table[f"{column}_{side}"], linestyle=_LINES[side], marker=marker, color=colour, label=side.upper())
    axes.axhline(0, color="0.8", linewidth=0.5)
    axes.legend(frameon=False)


def _distributions(left: Axes, right: Axes, values: pd.DataFrame, deviations: pd.DataFrame, unit: str) -> None:
    if values.empty:
        return
    shown = values.iloc[1:]
    shown = shown[(shown["cells_a"] + shown["cells_b"]).cumsum() > 0]
    edges = [shown["lower"].iloc[0], *shown["upper"]]
    for side, colour in _COLOURS.items():
        label = f"{side.upper()} ({values[f'cells_{side}'].iloc[0]:,} cells at or near zero)"
        left.stairs(shown[f"cells_{side}"], edges, color=colour, linestyle=_LINES[side], label=label)
    left.set(title="Frequency of cell totals", xscale="log", xlabel=unit, ylabel="cells")
    left.margins(y=0.3)
    left.legend(frameon=False, loc="upper left")
    right.bar(np.arange(-100, 111, 10), deviations["cells"], width=9, color="0.45")
    right.set_xticks([-100, -50, 0, 50, 110], ["−100", "−50", "0", "50", "> 105"])
    right.set(title="Frequency of deviations", xlabel="(A − B) / B, %", ylabel="cells")


def _vertical(axes: Axes, table: pd.DataFrame) -> None:
    in_metres = bool(table["top_m"].notna().all())
    for side, colour in _COLOURS.items():
        own = table[table["side"] == side.upper()]
        edges = [0, *own["top_m"]] if in_metres else [0.5, *(own["layer"] + 0.5)]
        shares = 100 * own["share"].fillna(0)
        axes.stairs(shares, edges, orientation="horizontal", color=colour, linestyle=_LINES[side], label=side.upper())
    axes.yaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axes.set(title="Vertical profile", xlabel="% in the layer", ylabel="m above ground" if in_metres else "layer")
    axes.legend(frameon=False)


def _in_time(axes: Axes, daily: pd.DataFrame, hourly: pd.DataFrame, unit: str) -> None:
    if len(daily) < _FEWEST_DAYS:
        _both(axes, hourly["hour_utc"], hourly, "total")
        axes.set(title="By hour of the day", xlabel="hour, UTC", ylabel=unit)
        return
    _both(axes, pd.to_datetime(daily["date"]), daily, "total")
    locator = AutoDateLocator(minticks=2, maxticks=7)  # type: ignore[no-untyped-call]
    axes.xaxis.set(major_locator=locator, major_formatter=ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]
    axes.set(title="By day", ylabel=unit)
