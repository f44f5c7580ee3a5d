"""One picture of exposure: for each pollutant a map, the microenvironments and the cases."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from smokepy.config.spatial import RegionsSpec
from smokepy.core.grid import Grid
from smokepy.impacts.exposure.results import REFERENCE, WEIGHTED, map_name
from smokepy.impacts.exposure.sums import ALL
from smokepy.outputs.maps import Map
from smokepy.plotting.maps import border_lines, draw_map, literal, save_png
from smokepy.spatial.borders import Borders


def draw_exposure(
    table: pd.DataFrame, grid: Grid, maps: Mapping[str, Map], regions: Sequence[RegionsSpec], path: Path
) -> None:
    domain = table[table["district"] == ALL]
    pollutants = domain["pollutant"].unique()
    figure = Figure(figsize=(14, 4.8 * len(pollutants)), layout="constrained")
    panels = figure.subplots(len(pollutants), 3, squeeze=False, width_ratios=[1.3, 1, 1])
    borders = border_lines(Borders(regions).land, grid)
    for pollutant, (left, middle, right) in zip(pollutants, panels, strict=True):
        rows = domain[domain["pollutant"] == pollutant]
        reference = rows[rows["case"] == REFERENCE]
        approach = max(reference["approach"], key=list(reference["approach"]).count)  # the most detailed
        total = maps[map_name(pollutant, approach, ALL, "total")].values
        top = float(np.nanmax(total, initial=0)) or 1.0
        title = f"{literal(pollutant)}: total exposure, {approach.replace('_', ' ')}"
        shown = np.where(total > 0, total, np.nan)
        draw_map(left, grid, shown, title, "µg/m³ × person-hours", borders, cmap="YlOrRd", norm=LogNorm(top / 1e3, top))
        parts = reference[(reference["approach"] == approach) & (reference["microenvironment"] != ALL)]
        _bars(middle, parts["microenvironment"].str.replace("_", " "), parts[WEIGHTED], "By microenvironment")
        whole = rows[(rows["microenvironment"] == ALL) & ((rows["case"] == REFERENCE) | (rows["approach"] == approach))]
        labels = whole["case"].where(whole["case"] != REFERENCE, whole["approach"]).str.replace("_", " ")
        colours = ["#4a7fa5" if case == REFERENCE else "#d98c4a" for case in whole["case"]]
        _bars(right, labels, whole[WEIGHTED], "By approach (blue) and case", colours)
    save_png(figure, path)


def _bars(axes: Axes, labels: pd.Series, values: pd.Series, title: str, colours: str | list[str] = "#4a7fa5") -> None:
    axes.bar_label(axes.barh(range(len(values)), values, color=colours), fmt="%.2f", padding=3)
    axes.set_yticks(range(len(values)), [literal(label) for label in labels])
    axes.invert_yaxis()
    axes.margins(x=0.22)
    axes.set(title=title, xlabel="population-weighted exposure, µg/m³")
