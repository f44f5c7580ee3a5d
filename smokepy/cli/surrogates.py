"""The command that builds, draws and exports surrogates."""

from pathlib import Path
from typing import Annotated

from typer import Option

from smokepy.cli.printing import print_csv, print_notes, print_table
from smokepy.cli.running import ConfigFile
from smokepy.core.errors import collecting, listing, short_path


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
