"""The command that sets modelled concentrations against stations."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from smokepy.cli.printing import print_csv, print_notes, print_table
from smokepy.core.errors import collecting, listing, short_path

if TYPE_CHECKING:
    import pandas as pd


def evaluate(
    observations: Annotated[
        list[str], Argument(metavar="OBSERVATIONS...", help="AirBase, EEA, EBAS or plain files, folders or globs.")
    ],
    model: Annotated[str | None, Option(help="Concentrations: a file, a folder or a glob in quotes.")] = None,
    pollutant: Annotated[str | None, Option(help="Only this one, such as NO2.")] = None,
    stations: Annotated[Path | None, Option(help="A table of station, longitude and latitude.")] = None,
    daily: Annotated[bool, Option("--daily", help="Compare daily means.")] = False,
    coverage: Annotated[float, Option(help="The share of the period that a station must cover, such as 0.9.")] = 0.0,
    start: Annotated[str | None, Option(help="The first year, day or hour, UTC.")] = None,
    end: Annotated[str | None, Option(help="The last year, day or hour, UTC.")] = None,
    utc_offset: Annotated[float | None, Option(help="In hours, of observed times that state none.")] = None,
    unit: Annotated[str | None, Option(help="Of observations that state none; µg/m³ by default.")] = None,
    variable: Annotated[list[str] | None, Option(help="The model's variable. Repeated, they are summed.")] = None,
    model_unit: Annotated[str | None, Option(help="Of a model's variable that states none.")] = None,
    encoding: Annotated[str | None, Option(help="Of a table that is not Unicode, such as cp1250.")] = None,
    decimal: Annotated[str | None, Option(help="The decimal mark of a table, where it is ambiguous.")] = None,
    sheet: Annotated[str | None, Option(help="Of a workbook with several tables.")] = None,
    out: Annotated[Path | None, Option(help="A folder for the tables and the scatter and Taylor plots.")] = None,
    as_csv: Annotated[bool, Option("--csv", help="Print the statistics as CSV.")] = False,
) -> None:
    """Set modelled concentrations against stations. Without a model or pairs, sum up the observations."""
    from smokepy.analysis.evaluate.evaluation import evaluate_samples
    from smokepy.analysis.evaluate.observations import read_observations
    from smokepy.analysis.evaluate.statistics import MEASURES

    with collecting() as notes:
        samples = read_observations(
            observations,
            pollutant=pollutant,
            stations=stations,
            start=start,
            end=end,
            utc_offset=utc_offset,
            unit=unit,
            encoding=encoding,
            decimal=decimal,
            sheet=sheet,
        )
        if not (model or daily or coverage or variable or out) and samples["modelled"].isna().all():
            print_notes([*notes, "These are the observations alone; --model gives the concentrations to evaluate."])
            _print_observations(samples, as_csv)
            return
        result = evaluate_samples(samples, model, daily, coverage, variable or (), model_unit, start, end)
    print_notes(notes)
    table = result.statistics
    if as_csv:
        print_csv(table)
    else:
        titles = {"stations": "stations"} | {name: f"{name:<14}{text}" for name, text in MEASURES.items()}
        print_table(["", *table["pollutant"]], ([title, *map(_text, table[name])] for name, title in titles.items()))
    if out:
        print_notes([f"Wrote {listing(path.name for path in result.write(out))} in {short_path(out)}."])


def _text(value: float) -> str:
    return f"{value:,}" if isinstance(value, int) else "-" if math.isnan(value) else f"{value:.4f}"


def _print_observations(samples: "pd.DataFrame", as_csv: bool) -> None:
    table = (
        samples.dropna(subset="observed")
        .groupby("pollutant")
        .agg(
            stations=("station", "nunique"),
            n=("observed", "size"),
            mean_observed=("observed", "mean"),
            start=("start", "min"),
            end=("end", "max"),
        )
        .reset_index()
    )
    table = table.assign(**{name: table[name].dt.strftime("%Y-%m-%dT%H:%MZ").fillna("") for name in ("start", "end")})
    if as_csv:
        print_csv(table)
    else:
        print_table(["pollutant", "stations", "valid", "mean (µg/m³)", "from", "to"], table.itertuples(index=False))
