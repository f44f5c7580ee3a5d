"""One picture of a run: a map, a time series and a height profile."""

import warnings
from pathlib import Path

from matplotlib.figure import Figure
from matplotlib.patches import Patch

from smokepy.analysis.report import charts
from smokepy.analysis.report.labels import dates, duration, sector_colours, sector_name
from smokepy.analysis.report.record import Record
from smokepy.analysis.report.survey import Survey, ranked_pollutants, survey
from smokepy.io.paths import FilePattern
from smokepy.plotting.maps import border_lines, save_png
from smokepy.run.case import Case

_LONGEST_LABEL = 36


def draw_case(case: Case, target: FilePattern) -> Path:
    """Draw the config's `figure` for its finished run: NOx, or failing that the report's first pollutant."""
    picture, record = target.at(case.config.period.hours.first), Record.of(case)
    found = survey(record, ranked_pollutants(record)[:1])
    with charts.style(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure(figsize=(12, 6.2), layout="constrained")
        if found.sums:
            _draw(figure, found, dates(record.span))
        else:
            figure.text(0.5, 0.5, "Nothing was emitted.", ha="center", fontsize=14)
        save_png(figure, picture, 120)
    return picture


def _draw(figure: Figure, found: Survey, period: str) -> None:
    ((pollutant, sums),) = found.sums.items()
    by_sector = sector_colours({pollutant: sums.sectors})[pollutant]
    colours = [by_sector[sector] for sector in sums.sectors]
    axes = figure.subplot_mosaic([["map", "time"], ["map", "height"]], width_ratios=[1, 1.25])
    charts.draw_emissions(axes["map"], found, sums, border_lines(found.mass.inputs.borders.land, found.grid))
    charts.draw_hours(axes["time"], found, sums, colours)
    charts.draw_heights(axes["height"], found, sums, colours)
    sample = f" (a sample of {duration(found.hours)})" if found.is_sample else ""
    titles = {"map": f"{pollutant}, {period}{sample}", "time": "Over time (UTC)", "height": "By height above ground"}
    for name, title in titles.items():
        axes[name].set_title(title, loc="left", fontweight="bold", parse_math=False)
    patches = [Patch(color=colour) for colour in colours]
    legend = axes["height"].legend(patches, ["sector"] * len(patches), frameon=False, loc="upper right")
    for text, sector in zip(legend.get_texts(), sums.sectors, strict=True):
        text.set(text=sector_name(sector)[:_LONGEST_LABEL], parse_math=False)  # a label may start with _ or hold $
