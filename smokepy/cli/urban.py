"""The command for street-scale files."""

from collections.abc import Callable

from smokepy.cli.printing import print_notes, print_table
from smokepy.cli.running import ConfigFile, End, Start
from smokepy.core.errors import short_path


def urban(config: ConfigFile, start: Start = None, end: End = None) -> None:
    """Run a config, then write its road links, UECT's tables and EPISODE-CityChem's hourly files."""
    from smokepy.run.case import load
    from smokepy.run.urban import urban_emissions

    result = urban_emissions(load(config), start=start, end=end)
    print_notes(result.notes)
    amounts = [name for name in result.links if name.endswith("_kg")]
    by_class = result.links.replace({"road_class": {"": "line sources"}}).groupby(["year", "road_class"])
    sums = by_class[["length_m", *amounts]].sum() / 1e3
    header = ["road class", "year", "links", "km", *(f"{name.removesuffix('_kg')} t" for name in amounts)]
    rows = zip(sums.itertuples(), by_class.size(), strict=True)
    print_table(header, [(name, year, count, *values) for ((year, name), *values), count in rows])
    gridded = result.gridded
    print(f"{len(result.paths)} files in {short_path(result.paths[0].parent)}, and {len(gridded.paths)} gridded ones.")
    print(f"The ledger closes to {result.ledger.imbalance():.0e}: {short_path(gridded.ledger_path)}")
    for advice in [*gridded.advice, *result.advice]:
        print(advice)


COMMANDS: list[Callable[..., None]] = [urban]
