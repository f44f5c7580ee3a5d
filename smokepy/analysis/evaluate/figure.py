"""A scatter plot and a Taylor diagram of one pollutant."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from smokepy.plotting.maps import literal, save_png

_MOST_DOTS = 2000
_CORRELATIONS = np.array([0, 0.2, 0.4, 0.6, 0.7, 0.8, 0.9, 0.95, 0.99])
_BLUE, _RED = "#2c6fad", "#c0392b"


def draw_pollutant(whole: pd.Series, stations: pd.DataFrame, pairs: pd.DataFrame, path: Path) -> None:
    figure = Figure(figsize=(13, 5.8), layout="constrained")
    figure.suptitle(f"{literal(whole['pollutant'])}. Pairs: {whole['n']:,}. Stations: {whole['stations']:,}.")
    _scatter(figure.add_subplot(1, 2, 1), whole, pairs)
    _taylor(figure.add_subplot(1, 2, 2, projection="polar"), whole, stations)
    save_png(figure, path, 90)


def _scatter(axes: Axes, whole: pd.Series, pairs: pd.DataFrame) -> None:
    observed, modelled = pairs["observed"], pairs["modelled"]
    low, high = min(0, observed.min(), modelled.min()), 1.03 * max(observed.max(), modelled.max(), 1e-9)
    if len(pairs) > _MOST_DOTS:
        density = axes.hexbin(observed, modelled, gridsize=70, bins="log", mincnt=1, extent=(low, high, low, high))
        axes.figure.colorbar(density, ax=axes, label="pairs", shrink=0.7)
    else:
        axes.scatter(observed, modelled, s=14, color=_BLUE, alpha=0.6, linewidths=0)
    axes.plot([0, high], [0, high], color="0.2", linewidth=1, label="1:1")
    axes.plot([high, 0, high / 2], [high / 2, 0, high], "--", color="0.4", linewidth=1, label="factor of two")
    axes.set(xlim=(low, high), ylim=(low, high), aspect="equal", xlabel="observed, µg/m³", ylabel="modelled, µg/m³")
    shown = {"FB": whole["fb"], "RMSE": whole["rmse"], "r": whole["r"], "FAC2": whole["fac2"]}
    axes.set_title("   ".join(f"{name} {value:.2f}" for name, value in shown.items() if not np.isnan(value)))
    axes.legend(loc="upper left", frameon=False)


def _taylor(axes: Any, whole: pd.Series, stations: pd.DataFrame) -> None:
    """The radius is the ratio of the standard deviations, and the cosine of the angle is the correlation."""
    stations = stations.dropna(subset="r")
    ratios = stations["sd_modelled"] / stations["sd_observed"]
    overall = whole["sd_modelled"] / whole["sd_observed"] if whole["sd_observed"] else 0.0
    reach = max(1.5, 1.1 * overall, min(3, 1.05 * ratios.max()) if len(ratios) else 0)
    is_wide = bool((stations["r"] < 0).any() or whole["r"] < 0)
    widest = np.pi if is_wide else np.pi / 2
    ticks = np.concatenate([_CORRELATIONS, -_CORRELATIONS[1:] if is_wide else []])
    axes.set(thetalim=(0, widest), ylim=(0, reach))
    axes.set_xticks(np.arccos(ticks), [f"{tick:g}" for tick in ticks])
    axes.set_yticks(np.arange(0, reach, max(0.5, round(reach / 4))))
    angle, radius = np.meshgrid(np.linspace(0, widest, 120), np.linspace(0, reach, 80))
    errors = np.sqrt(np.maximum(1 + radius**2 - 2 * radius * np.cos(angle), 0))
    axes.clabel(axes.contour(angle, radius, errors, [0.5, 1, 1.5, 2], colors="#5b9a68", linewidths=0.7), fontsize=8)
    axes.plot([], [], color="#5b9a68", linewidth=0.7, label="centred RMSE / observed deviation")
    if len(stations):
        hidden = int((ratios > reach).sum())
        label = "stations" + (f" ({hidden} beyond the rim)" if hidden else "")
        axes.scatter(np.arccos(stations["r"]), ratios, s=10, color=_BLUE, alpha=0.5, linewidths=0, label=label)
    if not np.isnan(whole["r"]):
        axes.plot(np.arccos(whole["r"]), overall, "D", color=_RED, markeredgecolor="white", ms=9, label="all pairs")
    axes.plot(0, 1, "k*", markersize=12, clip_on=False, label="observed")
    axes.set_title("Taylor diagram\nangle: correlation; radius: modelled / observed standard deviation", fontsize=10)
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, 0.15 if is_wide else -0.07), ncols=2, frameon=False)
