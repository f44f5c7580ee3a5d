"""Pictures of trajectories, of the kinds that Clarke et al. (2004) show."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure

from smokepy.impacts.trajectory.column import LAYERS
from smokepy.impacts.trajectory.results import FRACTIONS, Trajectories
from smokepy.impacts.trajectory.run import AS_CONFIGURED, HEAVY_RAIN, NO_COAGULATION, NO_DEPOSITION
from smokepy.plotting.maps import draw_map, save_png

_MASS_UNIT = "µg/m³"
_MAP_MARGIN = 10  # cells


def draw_trajectories(result: Trajectories, picture: Path) -> None:
    """The paths on the emissions, one trajectory's concentrations and sizes, and the cycle at the receptor."""
    figure, (paths, fractions, cycle, layers, masses, numbers) = _panels(result)
    column, surface = result.dataset.isel(trajectory=result.shown), _surface(result)
    _draw_map(paths, result)
    for name in FRACTIONS:
        _along(fractions, result, surface[name], surface[name].attrs["long_name"])
        _cycle(cycle, result, name, surface[name].attrs["long_name"])
    fractions.set(title="Surface layer", ylabel=_MASS_UNIT, ylim=(0, None))
    cycle.set_ylim(bottom=0)
    for layer in LAYERS:
        _along(layers, result, column["pm10"].sel(layer=layer).where(column["depth_m"].sel(layer=layer) > 0), layer)
    layers.set(title="PM10 by layer", ylabel=_MASS_UNIT)
    width = np.log10(surface["upper_diameter_nm"] / surface["lower_diameter_nm"])
    steps = np.unique(np.linspace(0, surface.sizes["step"] - 1, 6).round().astype(int))
    for axes, name, label in (masses, "mass", f"dM/dlog D, {_MASS_UNIT}"), (numbers, "number", "dN/dlog D, per cm³"):
        for step, colour in zip(steps, colormaps["viridis"](np.linspace(0.9, 0, len(steps))), strict=True):
            age = f"{float(surface['age_h'][step]):.2g} h"
            axes.semilogx(surface["diameter_nm"], surface[name][step] / width, color=colour, label=age)
        axes.set(title=f"Sizes by {name}, surface layer", xlabel="diameter, nm", ylabel=label)
    if most := float((surface["number"] / width).max()):
        numbers.set(yscale="log", ylim=(most / 1e6, most * 2))
    _save(figure, picture)


def draw_experiments(results: Mapping[str, Trajectories], picture: Path) -> None:
    """What stability, rain, dry deposition and coagulation do to the surface layer."""
    base = results[AS_CONFIGURED]
    figure, (along, cycle, rain, deposition, number, loss) = _panels(base)
    for name, result in results.items():
        if name not in (AS_CONFIGURED, HEAVY_RAIN, NO_DEPOSITION, NO_COAGULATION):
            _along(along, result, _surface(result)["pm10"], name)
            _cycle(cycle, result, "pm10", name)
    cycle.set_ylabel(f"PM10, {_MASS_UNIT}")
    along.set(title="PM10 by stability", ylabel=_MASS_UNIT)
    for axes, title, experiment in (rain, "Rain", HEAVY_RAIN), (deposition, "Dry deposition", NO_DEPOSITION):
        for name, style in (AS_CONFIGURED, "-"), (experiment, "--"):
            for fraction, colour in ("pm10", "C0"), ("pm2_5", "C1"):
                values = _surface(results[name])[fraction]
                _along(axes, base, values, f"{values.attrs['long_name']}, {name}", colour + style)
        axes.set(title=title, ylabel=_MASS_UNIT)
    for name, style in (AS_CONFIGURED, "C0-"), (NO_COAGULATION, "C0--"):
        _along(number, base, _surface(results[name])["total_number"], name, style)
    number.set(title="Number", ylabel="per cm³")
    ratio = _surface(base)["number"] / _surface(results[NO_COAGULATION])["number"]
    for step in sorted({round(0.6 * (len(ratio) - 1)), len(ratio) - 1}):
        loss.semilogx(ratio["diameter_nm"], 100 * (ratio[step] - 1), label=f"{float(ratio['age_h'][step]):.2g} h")
    loss.set(title="Change of number by coagulation", xlabel="diameter, nm", ylabel="%")
    _save(figure, picture)


def _surface(result: Trajectories) -> xr.Dataset:
    return result.dataset.isel(trajectory=result.shown, layer=0)


def _panels(result: Trajectories) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=(14, 8.2))
    layout = {"left": 0.055, "right": 0.975, "bottom": 0.07, "top": 0.9, "wspace": 0.27, "hspace": 0.32}
    figure.suptitle(f"The trajectory that starts at {_surface(result)['start'].to_numpy().astype('M8[m]')} UTC")
    return figure, list(figure.subplots(2, 3, gridspec_kw=layout).ravel())


def _along(axes: Axes, result: Trajectories, values: xr.DataArray, label: str, style: str = "-") -> None:
    axes.plot(values["age_h"], values, style, label=label)
    axes.set_xlabel(f"hours along {float(_surface(result)['distance_km'][-1]):.0f} km")


def _cycle(axes: Axes, result: Trajectories, fraction: str, label: str) -> None:
    if result.spec.receptor:
        table = result.receptor()
        times, values = table["time"], table[f"{fraction}_ug_m3"]
    else:
        ends = result.dataset.isel(step=-1, layer=0)
        times, values = ends["time"], ends[fraction]
    axes.plot(times, values, ".-", label=label)
    axes.xaxis.set_major_locator(locator := AutoDateLocator(minticks=3, maxticks=7))  # type: ignore[no-untyped-call]
    axes.xaxis.set_major_formatter(ConciseDateFormatter(locator, show_offset=False))  # type: ignore[no-untyped-call]
    title = "At the receptor" if result.spec.receptor else "At the end of each trajectory"
    axes.set(title=title, xlabel="UTC", ylabel=_MASS_UNIT)


def _draw_map(axes: Axes, result: Trajectories) -> None:
    grid, dataset = result.emissions.grid, result.dataset
    lon, lat = dataset["longitude"].to_numpy(), dataset["latitude"].to_numpy()
    columns, rows = (
        np.arange(*np.clip([position.min() - _MAP_MARGIN, position.max() + _MAP_MARGIN], 0, size).astype(int))
        for position, size in zip(grid.position(lon, lat), (grid.nx, grid.ny), strict=True)
    )
    cells = np.add.outer(rows * grid.nx, columns)
    hour = np.full(cells.size, dataset["start"].to_numpy()[result.shown].astype("M8[h]"))
    flux = result.emissions.fluxes(hour, cells.ravel()).sum(axis=0).reshape(cells.shape) * 3.6e9
    top = float(flux.max()) or 1.0
    part = replace(grid, x0=grid.x_edges[columns[0]], y0=grid.y_edges[rows[0]], nx=len(columns), ny=len(rows))
    title, norm = f"{result.spec.particles.pollutant} emitted in the first hour", LogNorm(top / 1e3, top)
    draw_map(axes, part, np.ma.masked_equal(flux, 0), title, "kg per km² and hour", norm=norm, cmap="YlOrRd")
    axes.autoscale()  # paths may leave the grid
    x, y = grid.from_lonlat(lon, lat)
    axes.plot(x.T, y.T, color="0.4", linewidth=0.4)
    axes.plot(x[result.shown], y[result.shown], "k-o", markevery=[0], label="path")
    if result.spec.receptor:
        axes.plot(*grid.from_lonlat(*np.array(result.spec.receptor)[:, None]), "c*", markersize=12, label="receptor")


def _save(figure: Figure, picture: Path) -> None:
    for axes in figure.axes:
        if axes.get_legend_handles_labels()[0]:
            axes.legend(fontsize=9, framealpha=0.85)
    save_png(figure, picture)
