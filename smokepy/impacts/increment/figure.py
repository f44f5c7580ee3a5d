"""One picture of the increments: the map, and the largest cities."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from smokepy.config.spatial import RegionsSpec
from smokepy.core.grid import Grid
from smokepy.outputs.maps import Map
from smokepy.plotting.maps import border_lines, draw_map, literal, save_png
from smokepy.spatial.borders import Borders

_MOST_CITIES = 20
_STACKED = {
    "dust_and_sea_salt_ug_m3": ("dust and sea salt", "#d9c8a0"),
    "background_ug_m3": ("regional background", "#9db7cc"),
    "city_delta_ug_m3": ("city-delta", "#c0392b"),
}


def draw_increments(
    cities: pd.DataFrame, grid: Grid, maps: Mapping[str, Map], regions: Sequence[RegionsSpec], path: Path
) -> None:
    figure = Figure(figsize=(11, 6.2), layout="constrained")
    left, right = figure.subplots(1, 2)
    name, title = ("pm25", "Mean PM2.5") if "pm25" in maps else ("increment", "Urban increment of PM2.5")
    draw_map(left, grid, maps[name].values, title, "µg/m³", border_lines(Borders(regions).land, grid), cmap="YlOrRd")
    shown = cities.nlargest(_MOST_CITIES, "population_k")[::-1]
    rows, start = np.arange(len(shown)), np.zeros(len(shown))
    for column, (label, colour) in _STACKED.items():
        if column in shown and shown[column].any():
            right.barh(rows, shown[column], left=start, label=label, color=colour)
            start = start + shown[column].fillna(0).to_numpy()
    right.plot(shown["computed_increment_ug_m3"], rows, "k.", label="urban increment")
    right.set_yticks(rows, [literal(city) for city in shown["city"]])
    right.set(title="The largest cities", xlabel="µg/m³")
    figure.legend(loc="outside lower right", ncols=4, frameon=False)
    save_png(figure, path)
