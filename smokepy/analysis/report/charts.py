"""The pictures of a run, each drawn onto given axes. They hold no text of the user's."""

import itertools
from collections.abc import Sequence
from contextlib import AbstractContextManager

import matplotlib as mpl
import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import BoundaryNorm
from matplotlib.dates import DateFormatter, MonthLocator
from matplotlib.ticker import MaxNLocator

from smokepy.analysis.report.labels import GREY, mass_unit
from smokepy.analysis.report.modmat import ModulatedYear
from smokepy.analysis.report.survey import Sums, Survey
from smokepy.core.arrays import FloatArray, IntArray, sum_by
from smokepy.core.grid import Grid
from smokepy.core.period import Period
from smokepy.plotting.maps import draw_map, map_shape

WEATHER_COLOUR, PROFILE_COLOUR, PERIOD_COLOUR = "#c8524f", "#3b6ea8", "#f6e7b4"
_INK, _FAINT = "#3a4350", "#e4e8ed"
_MOST_PIXELS = 450  # cells along a map's side: beyond that a stack could fall between the pixels
_CLASSES = 8
_MOST_HOURS = 31 * 24
_MAP_POINTS = 380  # about the longer side of a map, on paper


def style() -> AbstractContextManager[None]:
    """The same look, whatever the user's matplotlibrc says."""
    own = {"font.size": 9, "text.color": _INK, "axes.labelcolor": _INK, "axes.edgecolor": GREY}
    own |= {"xtick.color": GREY, "ytick.color": GREY, "xtick.labelcolor": _INK, "ytick.labelcolor": _INK}
    own |= {"axes.spines.top": False, "axes.spines.right": False, "grid.color": _FAINT, "axes.axisbelow": True}
    return matplotlib.style.context(["default", own])


def draw_emissions(axes: Axes, survey: Survey, sums: Sums, borders: Sequence[FloatArray]) -> None:
    grid = survey.grid
    step = -(-max(grid.nx, grid.ny) // _MOST_PIXELS)
    kg, km2 = (_in_blocks(each, step) for each in (sums.by_cell.reshape(grid.ny, -1), grid.cell_areas_m2 / 1e6))
    flux = kg / km2 / survey.hours * 24
    levels = _levels(flux[flux > 0])
    unit, size = mass_unit(levels[len(levels) // 2] * 10)
    colours = mpl.colormaps["YlOrRd"].with_extremes(over="#4a0d2e")
    norm = BoundaryNorm(levels / size, colours.N, extend="both")
    image = draw_map(
        axes, grid, np.ma.masked_less_equal(flux, 0) / size, "", "", borders, step, norm=norm, cmap=colours
    )
    if not borders:
        _draw_graticule(axes, grid)
    axes.set(facecolor="#f1f4f8")
    axes.spines[:].set_visible(True)
    bar = axes.figure.colorbar(image, cax=axes.inset_axes(_bar_place(grid)), orientation="horizontal")
    bar.set_ticks((levels / size).tolist(), labels=[f"{level:g}" for level in levels / size])
    bar.set_label(f"{unit} per km² and day")
    bar.ax.spines["outline"].set_visible(False)


def _bar_place(grid: Grid) -> tuple[float, float, float, float]:
    """In fractions of the map, such that the colour bar keeps its size below a flat or a narrow one."""
    shape = map_shape(grid)
    width, height = 0.9 * max(1.0, 0.8 * shape), 0.026 / min(1.0, shape)
    return (1 - width) / 2, -1.9 * height, width, height


def _in_blocks(values: FloatArray, step: int) -> FloatArray:
    rows = np.add.reduceat(values, np.arange(0, values.shape[0], step), axis=0)
    return np.asarray(np.add.reduceat(rows, np.arange(0, values.shape[1], step), axis=1))


def _levels(values: FloatArray) -> FloatArray:
    """Round class limits over the bulk of the values: steps of 1, 2, 5, or of 1, 3 where they span more."""
    low, high = np.quantile(values, [0.05, 0.998]) if len(values) else (1.0, 1.0)
    steps = (1, 2, 5) if high / low < 500 else (1, 3)
    ladder = np.outer(10.0 ** (np.floor(np.log10(high)) + np.arange(-5, 1)), steps).ravel()
    below = ladder[ladder <= high * (1 + 1e-9)]
    return np.asarray(below[-int(np.clip((below >= low).sum(), 4, _CLASSES)) :])


def _draw_graticule(axes: Axes, grid: Grid) -> None:
    x, y = np.meshgrid(*(np.linspace(edges[0], edges[-1], 41) for edges in (grid.x_edges, grid.y_edges)))
    lon, lat = grid.to_lonlat(x, y)
    lon = (lon - lon[20, 20] + 179.999) % 360 - 179.999 + lon[20, 20]
    for degrees, sides in ((lon, "EW"), (lat, "NS")):
        levels = MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values(float(np.nanmin(degrees)), float(np.nanmax(degrees)))
        lines = axes.contour(x, y, degrees, levels, colors=_INK, linewidths=0.4, linestyles="dotted")
        wrapped = {level: (level + 180) % 360 - 180 for level in np.asarray(lines.levels).tolist()}
        axes.clabel(lines, fmt={key: f"{abs(at):g}°{sides[at < 0]}" for key, at in wrapped.items()}, fontsize=7)


def mark_places(axes: Axes, grid: Grid, lon: FloatArray, lat: FloatArray) -> None:
    """Numbered from 1, each beside its place so that the cell stays in view."""
    circle = {"boxstyle": "circle,pad=0.22", "facecolor": "white", "edgecolor": _INK, "linewidth": 0.6}
    line = {"arrowstyle": "-", "color": _INK, "linewidth": 0.6, "shrinkA": 0, "shrinkB": 0}
    places = np.column_stack(grid.from_lonlat(lon, lat))
    size = _MAP_POINTS * np.array([1, map_shape(grid)]) / max(1.0, map_shape(grid))
    points = (places - [grid.x0, grid.y0]) / [grid.nx * grid.dx, grid.ny * grid.dy] * size
    angles = np.linspace(0, 2 * np.pi, 12, endpoint=False) + 0.8
    offsets, taken = 18 * np.column_stack([np.cos(angles), np.sin(angles)]), list(points)
    for number, (place, point) in enumerate(zip(places, points, strict=True), start=1):
        room = np.linalg.norm((point + offsets)[:, None] - taken, axis=2).min(axis=1)
        is_inside = (np.abs(point + offsets - size / 2) < size / 2 - 6).all(axis=1)
        offset = offsets[(room.round(1) * is_inside).argmax()]
        taken.append(point + offset)
        axes.annotate(
            str(number), place, offset, textcoords="offset points",
            ha="center", va="center", fontsize=7, bbox=circle, arrowprops=line,
        ).set_in_layout(False)  # fmt: skip


def is_drawn_by_day(survey: Survey) -> bool:
    return survey.hours > _MOST_HOURS


def _stack(axes: Axes, kg_per_hour: FloatArray, colours: Sequence[str]) -> None:
    unit, size = mass_unit(float(kg_per_hour.sum(axis=0).max()) / 3)
    rates, hours = np.column_stack([kg_per_hour, kg_per_hour[:, -1]]) / size, kg_per_hour.shape[1]
    axes.stackplot(np.arange(hours + 1), rates, colors=colours, step="post", linewidth=0)
    axes.set(xlim=(0, hours), ylabel=f"{unit} per hour")
    axes.grid(axis="y")


def _means(kg: FloatArray, group: IntArray, count: int = 0) -> FloatArray:
    """(sector, group) from (sector, hour)."""
    hours = np.maximum(np.bincount(group, minlength=count), 1)
    return np.array([sum_by(group, own, count) / hours for own in kg])


def draw_mean_day(axes: Axes, survey: Survey, sums: Sums, colours: Sequence[str]) -> None:
    _stack(axes, _means(sums.by_hour, survey.times.astype(int) % 24, 24), colours)
    axes.set_xticks(range(0, 24, 6), [f"{hour:02}:00" for hour in range(0, 24, 6)])


def draw_hours(axes: Axes, survey: Survey, sums: Sums, colours: Sequence[str]) -> None:
    """Stacked by sector; daily means where hours would be too narrow. The stretches of a sample stand side by side."""
    day = np.unique(survey.times.astype("M8[D]"), return_inverse=True)[1]
    _stack(axes, _means(sums.by_hour, day)[:, day] if is_drawn_by_day(survey) else sums.by_hour, colours)
    starts = np.cumsum([0, *map(len, survey.stretches)])[:-1]
    for start in starts[1:]:
        axes.axvline(start, color="white", linewidth=2.5)
    if len(starts) > 1:
        shown = list(zip(starts, survey.stretches, strict=True))[:: -(-len(starts) // 12)]
        ticks = {start: f"{each.first:%d %b}\n{each.first:%Y}" for start, each in shown}
    else:
        ticks = _time_ticks(survey.stretches[0])
    axes.set_xticks(list(ticks), list(ticks.values()), ha="left" if survey.hours > 48 else "center")


def _time_ticks(period: Period) -> dict[int, str]:
    step = next(hours for hours in (1, 3, 6, 24, 48, 168, 336) if len(period) <= 8 * hours)
    moments = [(position, each.item()) for position, each in enumerate(period.hours)]
    if step < 24:
        return {position: f"{at:%H}:00" for position, at in moments if at.hour % step == 0}
    return {position: f"{at:%a}\n{at.day} {at:%b}" for position, at in moments[-period.first.hour % 24 :: step]}


def draw_years(axes: Axes, years: Sequence[int], kg: FloatArray, colours: Sequence[str]) -> None:
    """``kg`` is (sector, year)."""
    unit, size = mass_unit(float(kg.sum(axis=0).max()) / 3)
    for own, top, colour in zip(kg / size, kg.cumsum(axis=0) / size, colours, strict=True):
        # One artist per sector: a bar for each year of each would take longer than all the rest.
        edges = (np.asarray(years)[:, None] + [-0.4, 0.4]).ravel()
        bottoms, tops = (np.repeat(each, 2)[:-1] * (np.arange(len(edges) - 1) % 2 == 0) for each in (top - own, top))
        axes.stairs(tops, edges, baseline=bottoms, fill=True, color=colour, linewidth=0)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    axes.ticklabel_format(axis="x", useOffset=False)
    axes.set(xlim=(years[0] - 0.6, years[-1] + 0.6), ylim=(0, None), ylabel=f"{unit} per year")
    axes.grid(axis="y")


def draw_heights(axes: Axes, survey: Survey, sums: Sums, colours: Sequence[str]) -> None:
    """Up to the layer that completes 99.95% of the mass."""
    in_use = int(np.searchsorted(sums.by_layer.sum(axis=0).cumsum(), 0.9995 * sums.by_layer.sum())) + 1
    count = min(max(in_use, 4), len(survey.layer_tops_m))
    shares = 100 * sums.by_layer[:, :count] / (sums.by_layer.sum() or 1)
    for own, right, colour in zip(shares, shares.cumsum(axis=0), colours, strict=True):
        axes.barh(np.flatnonzero(own), own[own > 0], 0.78, left=(right - own)[own > 0], color=colour)
    shown = range(0, count, -(-count // 14))
    bands = [f"{low:,.0f}–{high:,.0f} m" for low, high in itertools.pairwise([0, *survey.layer_tops_m])]
    for layer in shown:
        total = shares[:, layer].sum()
        axes.text(total, layer, f" {total:.1f}%" if total >= 0.05 else "", va="center", fontsize=8)
    axes.set_yticks(shown, [bands[layer] for layer in shown])
    axes.set(xlim=(0, 1.16 * shares.sum(axis=0).max() or 1), ylim=(-0.6, count - 0.4), xlabel="% of the mass")
    axes.tick_params(axis="y", length=0)


def draw_modulation(axes: Axes, year: ModulatedYear, periods: Sequence[Period]) -> None:
    unit, size = mass_unit(float(year.kg.max()) / 3)
    whole = Period.of_year(year.days[0].item().year)
    for own in (period.overlap(whole) for period in periods):
        if 0 < len(own) < len(whole):
            axes.fill_betweenx(
                [0, 1], own.start, own.stop, color=PERIOD_COLOUR, linewidth=0, transform=axes.get_xaxis_transform()
            )
    axes.plot(year.days, year.kg_by_profile / size, color=PROFILE_COLOUR, linewidth=1)
    axes.plot(year.days, year.kg / size, color=WEATHER_COLOUR, linewidth=1.2)
    axes.xaxis.set_major_locator(MonthLocator())  # type: ignore[no-untyped-call]
    axes.xaxis.set_major_formatter(DateFormatter("%b"))  # type: ignore[no-untyped-call]
    axes.set(xlim=year.days[[0, -1]], ylim=(0, None), ylabel=f"{unit} per day")
    axes.grid(axis="y")


def draw_against_temperature(axes: Axes, year: ModulatedYear, celsius: FloatArray) -> None:
    unit, size = mass_unit(float(year.kg.max()) / 3)
    axes.scatter(celsius, year.kg_by_profile / size, 7, PROFILE_COLOUR, alpha=0.45, linewidths=0)
    axes.scatter(celsius, year.kg / size, 8, WEATHER_COLOUR, alpha=0.75, linewidths=0)
    axes.set(xlabel="daily mean temperature, °C", ylabel=f"{unit} per day", ylim=(0, None))
    axes.grid()
