"""The inputs of the example ``europe``."""

import shutil
from pathlib import Path

from smokepy.examples.geodata import write_airports, write_borders, write_places
from smokepy.shipped import shipped_path, shipped_rows

_TOTALS = "configs/data/europe_2018.csv"


def write_inputs(folder: Path) -> None:
    countries = {row["region"] for row in shipped_rows(_TOTALS)}
    shutil.copyfile(shipped_path(_TOTALS), folder / "totals.csv")
    write_borders(folder / "countries.geojson", (-30, 32, 50, 72))
    write_places(folder / "places.csv", countries)
    write_airports(folder / "airports.csv", countries)
