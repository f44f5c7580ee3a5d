"""The inputs of the examples ``germany`` and ``germany-decades``."""

import shutil
from pathlib import Path

from smokepy.examples.geodata import reference_year_weather, write_airports, write_borders, write_places, write_table
from smokepy.shipped import shipped_path

_BOUNDS = (5.5, 47.0, 15.5, 55.2)


def write_decades_inputs(folder: Path) -> None:
    shutil.copyfile(shipped_path("configs/data/germany_1995_2022.csv"), folder / "totals.csv")
    write_borders(folder / "countries.geojson", _BOUNDS)
    write_places(folder / "places.csv", ["DE"])
    write_airports(folder / "airports.csv", ["DE"])


def write_inputs(folder: Path) -> None:
    write_decades_inputs(folder)
    shutil.copyfile(shipped_path("configs/data/germany_plants_2018.csv"), folder / "plants.csv")
    remarks = [
        "NOT the weather of 2018: a typical year, given the dates of 2018. Times are UTC.",
        "The 15 test reference years (TRY 2010) of the Deutscher Wetterdienst, through the package demandlib.",
    ]
    write_table(folder / "typical_year_weather.csv", remarks, reference_year_weather(2018))
