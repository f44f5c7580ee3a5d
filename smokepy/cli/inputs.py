"""The commands that make and inspect inputs, surrogates among them."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from smokepy.cli.impacts import run_cities_example
from smokepy.cli.printing import print_csv, print_notes, print_table
from smokepy.cli.running import ConfigFile
from smokepy.core.errors import collecting, listing, short_path
from smokepy.examples.registry import EXAMPLES
from smokepy.examples.write import write_example


def example(
    name: Annotated[str, Argument(help=f"One of: {', '.join(EXAMPLES)}.")],
    folder: Annotated[Path, Argument(metavar="DIR")],
) -> None:
    """Write DIR/config.yaml and its inputs, ready to run and to edit."""
    written = write_example(name, folder)
    if name == "cities":
        print(f"Wrote {written}.")
        run_cities_example(folder)
    else:
        print(f"Wrote {written}. Run it with: smokepy run {folder / 'config.yaml'}")


def inventory(
    files: Annotated[list[Path], Argument(metavar="FILE...")],
    as_csv: Annotated[bool, Option("--csv", help="Print region,sector,pollutant,year,kg.")] = False,
    unit: Annotated[str | None, Option(help="Of a table without a unit column.")] = None,
    year: Annotated[int | None, Option(help="Of a file that names no year.")] = None,
    settings: Annotated[
        list[str] | None,
        Option("--set", metavar="KEY=VALUE", help="Any other key of an inventory, such as decimal=, ."),
    ] = None,
) -> None:
    """Read inventory files and print their totals, without memo items and aggregates."""
    from smokepy.config.inventories import InventorySpec
    from smokepy.config.load import load_section
    from smokepy.core.period import year_ranges
    from smokepy.inventories.files import totals

    keys = {key: value for key, _, value in (setting.partition("=") for setting in settings or ())}
    spec = load_section(InventorySpec, {"path": "unused", "unit": unit, "year": year} | keys)
    with collecting() as notes:
        table = totals(files, spec)
    print_notes(notes)
    if as_csv:
        print_csv(table.assign(year=table["year"].astype(str).replace("0", "")))
        return
    print(f"{table['region'].nunique()} regions, {table['sector'].nunique()} sectors")
    rows = [
        (
            pollutant,
            year_ranges(part["year"].tolist()) if part["year"].any() else "any",
            part["year"].max() or "",
            part.loc[part["year"] == part["year"].max(), "kg"].sum() / 1e6,
        )
        for pollutant, part in table.groupby("pollutant")
    ]
    print_table(["pollutant", "years", "latest", "Gg in the latest year"], rows)


def surrogates(
    config: ConfigFile,
    out: Annotated[Path | None, Option(metavar="DIR", help="By default out/surrogates beside the config.")] = None,
    name: Annotated[list[str] | None, Option(help="Only this surrogate; may be repeated.")] = None,
    format: Annotated[list[str] | None, Option(help="png, geotiff or smoke; may be repeated. By default all.")] = None,
    year: Annotated[int | None, Option(min=1750, max=2200, help="By default the period's first.")] = None,
    csv: Annotated[bool, Option("--csv", help="Print a row for each surrogate and region.")] = False,
) -> None:
    """Build the surrogates, draw them, and export them as GeoTIFF and in SMOKE's format."""
    from smokepy.analysis.surrogate_set import build_surrogates
    from smokepy.run.case import load

    case = load(config)
    folder = out or case.folder / "out/surrogates"
    built = build_surrogates(case, name, year)
    with collecting() as notes:
        paths = built.write(folder, format)
    print_notes([*built.notes, *notes])
    if csv:
        print_csv(built.summary())
        return
    rows = []
    for each, used in built.used.items():
        others = [region for region, got in zip(built.regions, used, strict=True) if got not in (each, "")]
        rows.append((each, used.count(each), len(set(built.shares[each].indices)), listing(others, 6)))
    print_table(["surrogate", "regions", "cells", "on a fallback"], rows)
    print(f"{len(paths)} files in {short_path(folder)}.")
