"""The commands that make and inspect inputs."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from smokepy.cli.impacts import run_cities_example
from smokepy.cli.printing import print_csv, print_notes, print_table
from smokepy.core.errors import collecting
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
